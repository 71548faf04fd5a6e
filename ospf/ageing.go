package ospf

import (
	"maps"
	"time"

	"ospfte/ospf/internal/fifo"
	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// No LSA has a timer. Once a tick, a sweep looks at a share of the database.
const (
	ageingTick    = time.Second
	ticksPerSweep = 10
	// refreshSpread is how much sooner than LSRefreshTime a refresh may come.
	refreshSpread = 600
	// reapBatch bounds the removals between two looks at the Hello timers.
	reapBatch = 16384
)

type ageing struct {
	next, nextTick mono.Time
	cursor         lsdb.Slot
	dying          fifo.Queue[lsdb.Slot]
	toReap         int // how many of the dying are still to be looked at in this tick
	sentBack       map[sendBack]bool
}

type sendBack struct {
	to   *neighbor
	slot lsdb.Slot
}

// maySendBack lets us answer an outdated LSA with ours once a tick (13 (8)).
func (a *ageing) maySendBack(to *neighbor, slot lsdb.Slot) bool {
	if a.sentBack == nil {
		a.sentBack = make(map[sendBack]bool)
	}
	first := !a.sentBack[sendBack{to, slot}]
	a.sentBack[sendBack{to, slot}] = true
	return first
}

// runAgeing refreshes, expires and removes LSAs (14).
func (r *Router) runAgeing() {
	a := &r.ageing
	if r.now >= a.nextTick {
		a.nextTick, a.sentBack, a.toReap = r.now.Add(ageingTick), nil, a.dying.Len()
		r.sweep()
		if r.backup != nil && r.backup.expires <= r.now {
			r.backup = nil
		}
	}
	if r.exchanging > 0 {
		a.toReap = 0
	}
	for range min(a.toReap, reapBatch) {
		a.toReap--
		r.reap(a.dying.Pop())
	}
	if a.next = a.nextTick; a.toReap > 0 {
		a.next = r.now
	}
}

func (r *Router) sweep() {
	a := &r.ageing
	for range (r.db.End() + ticksPerSweep - 1) / ticksPerSweep {
		slot := a.cursor
		a.cursor = (slot + 1) % r.db.End()
		if !r.db.Used(slot) || r.db.Has(slot, lsdb.Flushed) {
			continue
		}
		switch age := r.db.Age(slot, r.now); {
		case r.db.Has(slot, lsdb.Doomed):
		case r.db.Has(slot, lsdb.Own):
			if age >= wire.RefreshAge-refreshSpread && age >= r.refreshAge(slot) {
				r.refresh(slot)
			}
		case age == wire.MaxAge:
			r.withdraw(slot)
		}
	}
}

// refreshAge differs from one LSA and one instance to the next, so LSAs that
// were born together drift apart and never come to refresh in step.
func (r *Router) refreshAge(slot lsdb.Slot) wire.Age {
	const goldenRatio = 0x9e3779b1
	scatter := (uint32(slot) + uint32(r.db.LSA(slot).Header().Checksum)<<16) * goldenRatio
	return wire.RefreshAge - ticksPerSweep - wire.Age(uint64(scatter)*(refreshSpread-ticksPerSweep)>>32)
}

func (r *Router) refresh(slot lsdb.Slot) {
	key := r.db.Key(slot)
	if _, held := r.own.held[key]; !held {
		r.issue(key, intentOf(r.db.LSA(slot)))
	}
}

// condemn queues an LSA that has reached MaxAge for removal.
func (r *Router) condemn(slot lsdb.Slot) {
	if !r.db.Has(slot, lsdb.Dying) {
		r.ageing.dying.Push(slot)
	}
	r.db.Mark(slot, lsdb.Flushed|lsdb.Dying, true)
}

// reap removes a flushed LSA that nobody needs any more. It stays for at least
// MinLSInterval, because the next origination is timed from it.
func (r *Router) reap(slot lsdb.Slot) {
	switch {
	case !r.db.Has(slot, lsdb.Flushed):
		r.db.Mark(slot, lsdb.Dying, false) // a new instance has come
	case r.db.Held(slot) || r.db.Has(slot, lsdb.Unreported) ||
		r.now.Sub(r.db.Installed(slot)) < r.config.Tuning.MinLSInterval:
		r.ageing.dying.Push(slot)
	default:
		key := r.db.Key(slot)
		if r.db.Remove(slot); countsAsExternal(key.LSAKey) {
			r.overflow.externals--
		}
		if want, held := r.own.take(key); held {
			r.realize(key, want)
		}
	}
}

// forget removes the LSAs of an area or link that we have left. No interface
// is in their scope, so no list holds them. They go at once: as flushes they
// would spread if we joined the area again.
func (r *Router) forget(gone func(lsdb.Key) bool) {
	for key := range r.own.held {
		if gone(key) {
			r.own.take(key)
		}
	}
	doomed := func(slot lsdb.Slot) bool { return r.db.Used(slot) && gone(r.db.Key(slot)) }
	maps.DeleteFunc(r.own.parked, func(key lsdb.Key, _ intent) bool { return gone(key) })
	r.withdrawals.queue.DeleteFunc(doomed)
	r.ageing.dying.DeleteFunc(doomed)
	r.ageing.toReap = 0
	r.noteRemovals(doomed)
	for slot := range r.db.End() {
		if doomed(slot) {
			r.db.Remove(slot)
		}
	}
}
