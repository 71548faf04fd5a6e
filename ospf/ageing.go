package ospf

import (
	"slices"
	"time"

	"ospfte/ospf/internal/fifo"
	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// No LSA has a timer. At each tick, a sweep checks the ages in the next part of the database.
const (
	ageingTick    = time.Second
	ticksPerSweep = 10
	// refreshSpread is how many seconds before LSRefreshTime an LSA may be refreshed.
	refreshSpread = 600
	// removalBatch bounds the MaxAge LSAs that one Advance checks, so that Hellos are not delayed.
	removalBatch = 16384
	// maxPostponedTicks bounds how long a backlog of received packets delays their removal.
	maxPostponedTicks = 10
)

// ageing is the state for ageing the database (14).
type ageing struct {
	nextTick mono.Time
	cursor   lsdb.Slot // where the sweep continues

	maxAgeList fifo.Queue[lsdb.Slot] // flushed LSAs that await removal
	toCheck    int                   // how many of those are still to be checked in this tick
	postponed  int                   // for how many ticks in a row none was checked

	sentBack map[sentBackLSA]bool // in this tick; see sendBackDatabaseCopy
}

// runAgeing refreshes, flushes and removes LSAs (14). It returns the next deadline.
func (r *Router) runAgeing() mono.Time {
	a := &r.ageing
	if r.now >= a.nextTick {
		a.nextTick = r.now.Add(ageingTick)
		a.sentBack = nil
		r.startRemovals()
		r.sweep()
		r.expireBackup()
		r.expireEarlyAcks()
		r.expireStrayFlushes()
		r.expireContests()
		r.expireSequences()
	}

	// No MaxAge LSA may be removed while a neighbor is in state Exchange or Loading.
	if r.exchanging > 0 {
		a.toCheck = 0
	}
	for range min(a.toCheck, removalBatch) {
		a.toCheck--
		r.checkMaxAgeLSA(a.maxAgeList.Pop())
	}

	if a.toCheck > 0 {
		return r.now
	}
	return a.nextTick
}

// startRemovals has this tick check the MaxAge list, unless updates wait to be read. The
// acknowledgment of a flush may have overtaken one with the live instance, which would bring the
// LSA back if the flushed one were gone.
func (r *Router) startRemovals() {
	a := &r.ageing
	a.toCheck = a.maxAgeList.Len()
	if a.toCheck > 0 && a.postponed < maxPostponedTicks && slices.ContainsFunc(r.interfaces, (*iface).hasBacklog) {
		a.toCheck = 0
		a.postponed++
	} else {
		a.postponed = 0
	}
}

// sweep checks one tick's share of the database. It refreshes our own LSAs, and flushes others that
// have reached MaxAge.
func (r *Router) sweep() {
	a := &r.ageing
	share := (r.db.End() + ticksPerSweep - 1) / ticksPerSweep
	for range share {
		slot := a.cursor
		a.cursor = (slot + 1) % r.db.End()
		if !r.isLive(slot) || r.db.Has(slot, lsdb.FlushPending) {
			continue
		}

		age := r.db.Age(slot, r.now)
		if r.db.Has(slot, lsdb.Own) {
			if r.isRefreshDue(slot, age) {
				r.refresh(slot)
			}
		} else if age == wire.MaxAge {
			r.scheduleFlush(slot)
		}
	}
}

// isRefreshDue reports whether an LSA of ours has reached its refresh age. That age differs for
// each LSA and each instance, so that LSAs which were originated together are not refreshed
// together.
func (r *Router) isRefreshDue(slot lsdb.Slot, age wire.Age) bool {
	const (
		earliest = wire.RefreshAge - refreshSpread
		// latest leaves the sweep time to reach the LSA before LSRefreshTime.
		latest = wire.RefreshAge - ticksPerSweep
		// goldenRatio is the multiplier of Fibonacci hashing, which spreads consecutive slots
		// evenly.
		goldenRatio = 0x9e3779b1
	)
	if age < earliest {
		return false
	}

	checksum := r.db.LSA(slot).Header().Checksum
	hash := (uint32(slot) + uint32(checksum)<<16) * goldenRatio
	jitter := wire.Age(uint64(hash) * uint64(latest-earliest) >> 32) // scales the hash to that range
	return age >= latest-jitter
}

// refresh originates a new instance with the same contents, unless a change is about to do so.
func (r *Router) refresh(slot lsdb.Slot) {
	key := r.db.Key(slot)
	if !r.pending.isDelayed(key) {
		r.originateInstance(key, contentsOf(r.db.LSA(slot)))
	}
}

// markFlushed marks an LSA at MaxAge as withdrawn, and queues it for removal.
func (r *Router) markFlushed(slot lsdb.Slot) {
	if !r.db.Has(slot, lsdb.OnMaxAgeList) {
		r.ageing.maxAgeList.Push(slot)
	}
	r.db.Set(slot, lsdb.Flushed|lsdb.OnMaxAgeList)
}

// checkMaxAgeLSA takes an LSA from the MaxAge list, and removes it from the database if nothing
// needs it any more. Otherwise it goes back on the list.
func (r *Router) checkMaxAgeLSA(slot lsdb.Slot) {
	if !r.db.Has(slot, lsdb.Flushed) { // a new instance has replaced the flushed one
		r.db.Clear(slot, lsdb.OnMaxAgeList)
		return
	}

	// It stays for at least MinLSInterval, because the next origination is timed from the flush.
	recent := r.sinceInstalled(slot) < r.config.Tuning.MinLSInterval
	// If that origination is waiting, it needs the sequence number too.
	key := r.db.Key(slot)
	needed := r.pending.isDelayed(key) && r.db.LSA(slot).Header().Sequence != wire.MaxSequence
	listed := r.db.Referenced(slot) || r.db.Has(slot, lsdb.Unreported)
	// Without the flush, an older instance that waits for MinLSArrival would bring the LSA back.
	if recent || needed || r.mayHaveOvertakenWaitingLSA(slot) || listed {
		r.ageing.maxAgeList.Push(slot)
		return
	}
	r.remove(slot)

	// An LSA of ours whose sequence number wraps has been waiting for this removal (12.1.6).
	r.releaseDelayed(key)
}
