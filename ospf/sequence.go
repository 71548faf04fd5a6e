package ospf

import (
	"time"

	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// Other routers may keep an LSA of ours after we have removed it. FRR keeps a flush for a minute.
// If we started again from InitialSequenceNumber, they would send that back as the more recent
// instance (13 (8)), and our route would be gone until we had answered it. So the numbers go on.

const (
	// sequenceLifetime is how long the numbers are kept after the last removal.
	sequenceLifetime = 10 * time.Minute
	// maxRemovedSequences bounds the LSAs whose numbers are kept one by one.
	maxRemovedSequences = 4096
	// maxSharedSequence is beyond years of origination. A higher number is forged or comes from the
	// clock, and must not take other LSAs towards a wrap.
	maxSharedSequence = wire.InitialSequence + 1<<28
	// noSequence precedes InitialSequenceNumber. No LSA has it (12.1.6).
	noSequence = wire.InitialSequence - 1
)

// removedSequences has the last sequence numbers of the LSAs of ours that have left the database.
// It ignores their scope, since a link has a new one each time that it comes up.
type removedSequences struct {
	byLSA   map[wire.LSAKey]wire.Sequence
	others  wire.Sequence // the highest of those that byLSA had no room for
	expires mono.Time
}

// rememberSequence is called for an instance of an LSA of ours that the database does not keep.
func (r *Router) rememberSequence(header wire.LSAHeader) {
	if r.removed == nil {
		r.removed = &removedSequences{byLSA: make(map[wire.LSAKey]wire.Sequence), others: noSequence}
	}
	s := r.removed
	s.expires = r.now.Add(sequenceLifetime)

	last, known := s.byLSA[header.LSAKey]
	switch {
	case header.Sequence == wire.MaxSequence: // it wraps (12.1.6)
		delete(s.byLSA, header.LSAKey)
	case known:
		s.byLSA[header.LSAKey] = max(last, header.Sequence)
	case len(s.byLSA) < maxRemovedSequences:
		s.byLSA[header.LSAKey] = header.Sequence
	case header.Sequence <= maxSharedSequence:
		s.others = max(s.others, header.Sequence)
	}
}

// lastSequence returns the number that the next instance of an LSA of ours must exceed.
func (r *Router) lastSequence(key lsdb.Key) wire.Sequence {
	if slot, found := r.db.Find(key); found {
		return r.db.LSA(slot).Header().Sequence
	}
	if r.removed == nil {
		return noSequence
	}
	if last, known := r.removed.byLSA[key.LSAKey]; known {
		return max(last, r.removed.others) // it may have been among the others before
	}
	return r.removed.others
}

func (r *Router) expireSequences() {
	if r.removed != nil && r.removed.expires <= r.now {
		r.removed = nil
	}
}
