package ospf

import (
	"fmt"
	"time"

	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// overflow keeps AS-external-LSAs from filling the database (RFC 1765).
type overflow struct {
	externals int       // non-default AS-external-LSAs in the database
	active    bool      // we are in OverflowState
	exitAt    mono.Time // when we next try to leave it
}

// isNonDefaultExternal reports whether an LSA counts towards the limit of RFC 1765.
func isNonDefaultExternal(key wire.LSAKey) bool { return key.Type == wire.LSAExternal && key.ID != 0 }

// externalShare returns the part of a limit that externals may use. A tenth is kept for topology.
func externalShare(limit int) int { return limit - limit/10 }

// externalLimit is the RFC's ospfExtLsdbLimit.
func (t *Tuning) externalLimit() int { return min(t.MaxExternals, externalShare(t.MaxLSAs)) }

// hasRoomFor reports whether an LSA may enter the database. oldLen is the length of the instance
// that it replaces, or 0 if there is none.
func (r *Router) hasRoomFor(header wire.LSAHeader, oldLen int) bool {
	tuning := &r.config.Tuning
	external := isNonDefaultExternal(header.LSAKey)

	if oldLen == 0 {
		if r.db.Len() >= tuning.MaxLSAs {
			return false
		}
		if external && r.overflow.externals >= tuning.externalLimit() {
			return false
		}
	}

	maxBytes := tuning.MaxBytes
	if external {
		maxBytes = externalShare(maxBytes)
	}
	growth := int(header.Length) - oldLen
	return growth <= 0 || r.db.Bytes()+growth <= maxBytes
}

// roomForExternals returns how many more AS-external-LSAs fit in the database.
func (r *Router) roomForExternals() int {
	const externalLen = 36 // without TOS metrics
	tuning := &r.config.Tuning
	byCount := tuning.externalLimit() - r.overflow.externals
	byBytes := (externalShare(tuning.MaxBytes) - r.db.Bytes()) / externalLen
	return min(byCount, byBytes)
}

// runOverflow enters and leaves OverflowState. It returns the next deadline.
func (r *Router) runOverflow() mono.Time {
	o := &r.overflow
	switch {
	case !o.active && r.roomForExternals() <= 0:
		r.enterOverflow()
	case o.active && o.exitAt <= r.now:
		r.tryLeavingOverflow()
	}

	if !o.active {
		return mono.Never
	}
	return o.exitAt
}

// enterOverflow flushes our own externals, which makes room on every router (RFC 1765 2.2).
func (r *Router) enterOverflow() {
	r.overflow.active = true
	r.totals.Overflows++
	r.startOverflowTimer()
	r.host.Notify(Event{Kind: OverflowBegan, Detail: fmt.Sprintf("%d external LSAs", r.overflow.externals)})

	for slot := range r.db.End() {
		if !r.db.Used(slot) || !r.isAdvertised(slot) {
			continue
		}
		key := r.db.Key(slot)
		if isNonDefaultExternal(key.LSAKey) {
			r.pending.suppress(key, contentsOf(r.db.LSA(slot)))
			r.scheduleFlush(slot)
		}
	}
}

// tryLeavingOverflow originates our externals again if they all fit below the limit, and otherwise
// restarts the timer (RFC 1765 2.4).
func (r *Router) tryLeavingOverflow() {
	if r.roomForExternals() <= len(r.pending.suppressed) {
		r.startOverflowTimer()
		return
	}
	r.overflow.active = false
	r.host.Notify(Event{Kind: OverflowEnded})
	r.releaseSuppressed()
}

// startOverflowTimer varies the interval by up to 10%, so that routers do not all leave
// OverflowState together.
func (r *Router) startOverflowTimer() {
	interval := r.config.Tuning.OverflowInterval
	if interval <= 0 {
		r.overflow.exitAt = mono.Never
		return
	}
	jitter := 0.9 + 0.2*r.random.Float64()
	r.overflow.exitAt = r.now.Add(time.Duration(float64(interval) * jitter))
}
