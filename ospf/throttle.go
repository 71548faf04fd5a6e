package ospf

import (
	"slices"

	"ospfte/ospf/internal/mono"
)

// throttle lets only so many adjacencies exchange databases at once, first come
// first served (RFC 4222 section 2 (5)).
//
// A neighbor takes its turn when negotiation is done, so one that is stuck in
// ExStart never has one. A slave may then hold a turn while its master has yet
// to get one. But masters have the higher router IDs, so such waits form no
// cycle, and throttling routers cannot deadlock.
type throttle struct {
	waiting []*neighbor // in state ExStart
}

// mayExchange reports whether it is the neighbor's turn, and queues it if not.
func (n *neighbor) mayExchange() bool {
	r, t := n.router, &n.router.throttle
	ahead := slices.IndexFunc(t.waiting, func(other *neighbor) bool { return other == n || other.exchange.deferred != nil })
	if r.hasFreeTurn() && (ahead < 0 || t.waiting[ahead] == n) {
		return true
	}
	if !slices.Contains(t.waiting, n) {
		t.waiting = append(t.waiting, n)
		r.totals.Deferrals++
	}
	return false
}

func (r *Router) hasFreeTurn() bool {
	limit := r.config.Tuning.MaxForming
	return limit == 0 || r.exchanging < limit
}

func (t *throttle) leave(n *neighbor) {
	t.waiting = slices.DeleteFunc(t.waiting, func(other *neighbor) bool { return other == n })
}

// runThrottle hands out free turns. While anyone waits, it takes the turn of a
// neighbor whose exchange has come to a halt.
func (r *Router) runThrottle() mono.Time {
	for {
		at := slices.IndexFunc(r.throttle.waiting, func(n *neighbor) bool { return n.exchange.deferred != nil })
		if at < 0 {
			return mono.Never
		}
		if n := r.throttle.waiting[at]; r.hasFreeTurn() {
			n.negotiate(*n.exchange.deferred)
			continue
		}
		var slowest *neighbor
		for n := range r.neighbors {
			if n.state.exchanging() && (slowest == nil || n.exchange.progressed < slowest.exchange.progressed) {
				slowest = n
			}
		}
		if deadline := slowest.exchange.progressed.Add(r.config.Tuning.FormingTimeout); r.now < deadline {
			return deadline
		}
		r.totals.Evictions++
		slowest.startExchange("it makes no progress, and others are waiting")
	}
}
