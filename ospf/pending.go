package ospf

import (
	"cmp"
	"maps"
	"slices"

	"ospfte/ospf/internal/heap"
	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/internal/mono"
)

// pendingLSAs holds the wanted contents of those LSAs of ours that cannot be originated yet. For
// all others, the database copy is the only record of what is wanted.
type pendingLSAs struct {
	// delayed LSAs wait for a time, usually the end of MinLSInterval, or for a sequence number
	// wrap.
	delayed   map[lsdb.Key]lsaContents
	deadlines heap.Min[mono.Time, lsdb.Key] // may name LSAs that are no longer delayed

	// suppressed LSAs wait for the end of a graceful restart or of a database overflow.
	suppressed map[lsdb.Key]lsaContents
}

func (p *pendingLSAs) isDelayed(key lsdb.Key) bool {
	_, ok := p.delayed[key]
	return ok
}

// delay keeps contents until the given time or, with Never, until releaseDelayed is called. An LSA
// that is already delayed gets the new contents and keeps its time.
func (p *pendingLSAs) delay(key lsdb.Key, wanted lsaContents, until mono.Time) {
	if p.delayed == nil {
		p.delayed = make(map[lsdb.Key]lsaContents)
	}
	if until != mono.Never && !p.isDelayed(key) {
		p.deadlines.Push(until, key)
	}
	p.delayed[key] = wanted
}

// removeDelayed forgets a delayed LSA.
func (p *pendingLSAs) removeDelayed(key lsdb.Key) {
	delete(p.delayed, key)
	if len(p.delayed) == 0 {
		p.delayed = nil // a map never shrinks
	}
}

// hasten brings forward all deadlines that are later than a time.
func (p *pendingLSAs) hasten(latest mono.Time) {
	var hastened heap.Min[mono.Time, lsdb.Key]
	for p.deadlines.Len() > 0 {
		due, key := p.deadlines.Pop()
		hastened.Push(min(due, latest), key)
	}
	p.deadlines = hastened
}

// deadline returns when the next delayed LSA is due.
func (p *pendingLSAs) deadline() mono.Time {
	if p.deadlines.Len() == 0 {
		return mono.Never
	}
	return p.deadlines.Lowest()
}

// suppress keeps contents until releaseSuppressed is called.
func (p *pendingLSAs) suppress(key lsdb.Key, wanted lsaContents) {
	if p.suppressed == nil {
		p.suppressed = make(map[lsdb.Key]lsaContents)
	}
	p.suppressed[key] = wanted
}

// cancel forgets the delayed and suppressed LSAs that match.
func (p *pendingLSAs) cancel(match func(lsdb.Key) bool) {
	for key := range p.delayed {
		if match(key) {
			p.removeDelayed(key)
		}
	}
	maps.DeleteFunc(p.suppressed, func(key lsdb.Key, _ lsaContents) bool { return match(key) })
}

// originateDelayed originates a batch of the delayed LSAs that are due.
func (r *Router) originateDelayed() {
	for range workBatch {
		if r.pending.deadline() > r.now {
			return
		}
		_, key := r.pending.deadlines.Pop()
		r.releaseDelayed(key)
	}
}

// releaseDelayed originates an LSA if it is delayed.
func (r *Router) releaseDelayed(key lsdb.Key) {
	wanted, delayed := r.pending.delayed[key]
	if delayed {
		r.pending.removeDelayed(key)
		r.originateNow(key, wanted)
	}
}

// releaseSuppressed hands the suppressed LSAs to originateDelayed, which originates them in
// batches. They are sorted, so that topology goes first and the order is the same in every run.
func (r *Router) releaseSuppressed() {
	suppressed := r.pending.suppressed
	r.pending.suppressed = nil
	keys := slices.SortedFunc(maps.Keys(suppressed), func(a, b lsdb.Key) int {
		return cmp.Or(cmp.Compare(a.Type, b.Type), cmp.Compare(a.Scope, b.Scope), cmp.Compare(a.ID, b.ID))
	})

	// Deadlines a nanosecond apart, all in the past, keep that order in the heap.
	first := r.now - mono.Time(len(keys))
	for at, key := range keys {
		if !r.pending.isDelayed(key) { // delayed contents are the more recent
			r.pending.delay(key, suppressed[key], first+mono.Time(at))
		}
	}
}
