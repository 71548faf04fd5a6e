package ospf

import (
	"fmt"
	"time"

	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// overflow keeps externals from filling the database (RFC 1765).
type overflow struct {
	externals int // in the database, the default route aside
	active    bool
	retry     mono.Time
}

func countsAsExternal(name wire.LSAKey) bool { return name.Type == wire.LSAExternal && name.ID != 0 }

// hasRoomFor reports whether an LSA may enter the database, where it replaces
// one of a length, or of 0. Externals leave a tenth of the room to topology.
func (r *Router) hasRoomFor(header wire.LSAHeader, replaces int) bool {
	t := &r.config.Tuning
	growth := int(header.Length) - replaces
	if countsAsExternal(header.LSAKey) {
		return (replaces > 0 || r.overflow.externals < min(t.MaxExternals, t.MaxLSAs-t.MaxLSAs/10) && r.db.Len() < t.MaxLSAs) &&
			(growth <= 0 || r.db.Bytes()+growth <= t.MaxBytes-t.MaxBytes/10)
	}
	return (replaces > 0 || r.db.Len() < t.MaxLSAs) && (growth <= 0 || r.db.Bytes()+growth <= t.MaxBytes)
}

// roomForExternals returns how many more externals the database takes.
func (r *Router) roomForExternals() int {
	const usualLength = 36
	t := &r.config.Tuning
	return min(min(t.MaxExternals, t.MaxLSAs-t.MaxLSAs/10)-r.overflow.externals, (t.MaxBytes-t.MaxBytes/10-r.db.Bytes())/usualLength)
}

func (r *Router) runOverflow() mono.Time {
	o := &r.overflow
	switch {
	case !o.active && r.roomForExternals() <= 0:
		r.enterOverflow()
	case o.active && o.retry <= r.now && r.roomForExternals() > len(r.own.parked): // RFC 1765 2.4
		o.active = false
		r.host.Notify(Event{Kind: OverflowEnded})
		r.unpark()
	case o.active && o.retry <= r.now:
		r.armOverflowTimer()
	}
	if !o.active {
		return mono.Never
	}
	return o.retry
}

// enterOverflow withdraws our own externals, which makes room everywhere (RFC 1765 2.2).
func (r *Router) enterOverflow() {
	r.overflow.active = true
	r.totals.Overflows++
	r.armOverflowTimer()
	r.host.Notify(Event{Kind: OverflowBegan, Detail: fmt.Sprintf("%d external LSAs", r.overflow.externals)})
	for slot := range r.db.End() {
		if r.db.Used(slot) && r.db.Has(slot, lsdb.Own) && !r.db.Has(slot, lsdb.Doomed) && countsAsExternal(r.db.LSA(slot).Key()) {
			r.own.park(r.db.Key(slot), intentOf(r.db.LSA(slot)))
			r.withdraw(slot)
		}
	}
}

// armOverflowTimer varies the interval by a tenth, so that routers do not all leave together.
func (r *Router) armOverflowTimer() {
	r.overflow.retry = mono.Never
	if interval := r.config.Tuning.OverflowInterval; interval > 0 {
		r.overflow.retry = r.now.Add(time.Duration(float64(interval) * (0.9 + 0.2*r.random.Float64())))
	}
}
