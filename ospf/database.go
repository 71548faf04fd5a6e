package ospf

import (
	"time"

	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/internal/pace"
	"ospfte/ospf/wire"
)

// install puts an LSA in the database (13.2). It returns the slot, and the flags with which to
// flood the LSA.
func (r *Router) install(key lsdb.Key, lsa wire.LSA) (lsdb.Slot, pace.Flags) {
	var (
		previous wire.LSA
		flags    pace.Flags
	)
	if slot, found := r.db.Find(key); found {
		previous = r.liveLSA(slot)
		flags = r.nextInstanceFlags(slot)
		r.removeFromRetransmitLists(slot)
	} else if isNonDefaultExternal(key.LSAKey) {
		r.overflow.externals++
	}

	slot := r.db.Put(key.Scope, lsa, r.now)
	r.db.Clear(slot, lsdb.Flooded|lsdb.Own|lsdb.Flushed|lsdb.FlushPending)
	if lsa.Header().Age == wire.MaxAge {
		r.markFlushed(slot)
	}
	r.recordChange(slot, previous)
	return slot, flags
}

// remove takes an LSA out of the database. No list may refer to it.
func (r *Router) remove(slot lsdb.Slot) {
	key := r.db.LSA(slot).Key()
	if isNonDefaultExternal(key) {
		r.overflow.externals--
	}
	if key.Router == r.config.ID {
		r.rememberSequence(r.db.LSA(slot).Header())
	}
	r.db.Remove(slot)
}

// isLive reports whether a slot holds an LSA that is not flushed.
func (r *Router) isLive(slot lsdb.Slot) bool { return r.db.Used(slot) && !r.db.Has(slot, lsdb.Flushed) }

// liveLSA returns the LSA in a used slot, or nil if it is flushed.
func (r *Router) liveLSA(slot lsdb.Slot) wire.LSA {
	if r.db.Has(slot, lsdb.Flushed) {
		return nil
	}
	return r.db.LSA(slot)
}

// sinceInstalled returns how long ago the database copy was installed or flushed.
func (r *Router) sinceInstalled(slot lsdb.Slot) time.Duration { return r.now.Sub(r.db.Installed(slot)) }

// discardLSAs removes the LSAs that match, without flooding. It is for an area or a link that we
// have left, so no interface is in their scope and no neighbor's list refers to them.
//
// They are removed at once. If they were kept at MaxAge, they would be flooded as flushes when we
// joined the area again.
func (r *Router) discardLSAs(match func(lsdb.Key) bool) {
	discarded := func(slot lsdb.Slot) bool { return r.db.Used(slot) && match(r.db.Key(slot)) }

	r.pending.cancel(match)
	r.flushes.slots.DeleteFunc(discarded)
	r.ageing.maxAgeList.DeleteFunc(discarded)
	r.ageing.toCheck = 0
	r.recordDiscards(discarded)

	for slot := range r.db.End() {
		if discarded(slot) {
			r.remove(slot)
		}
	}
}
