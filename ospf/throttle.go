package ospf

import (
	"slices"

	"ospfte/ospf/internal/mono"
)

// throttle limits how many neighbors exchange databases at once, first come first served
// (RFC 4222 section 2 (5)). A neighbor "has a turn" while it is in state Exchange or Loading.
//
// A neighbor asks for a turn only when the negotiation is complete, so one that is stuck in ExStart
// never has one. A slave may then use up a turn while its master still waits for one. But masters
// have the higher router IDs, so such waits form no cycle, and routers cannot deadlock.
type throttle struct {
	// waiting lists neighbors in state ExStart. One that has restarted the negotiation keeps its
	// place, but is passed over until it has a deferred packet again.
	waiting []*neighbor
}

// firstReady returns the first waiting neighbor whose negotiation is complete, or nil.
func (t *throttle) firstReady() *neighbor {
	for _, n := range t.waiting {
		if n.exchange.deferred != nil {
			return n
		}
	}
	return nil
}

func (t *throttle) remove(n *neighbor) {
	t.waiting = slices.DeleteFunc(t.waiting, func(other *neighbor) bool { return other == n })
}

func (r *Router) hasFreeTurn() bool {
	limit := r.config.Tuning.MaxForming
	return limit == 0 || r.exchanging < limit
}

// isNextInTurn reports whether a neighbor whose negotiation is complete may enter state Exchange.
func (n *neighbor) isNextInTurn() bool {
	first := n.router.throttle.firstReady()
	return n.router.hasFreeTurn() && (first == nil || first == n)
}

// waitForTurn queues the neighbor, unless it is queued already.
func (n *neighbor) waitForTurn() {
	r := n.router
	if !slices.Contains(r.throttle.waiting, n) {
		r.throttle.waiting = append(r.throttle.waiting, n)
		r.totals.Deferrals++
	}
}

// runThrottle gives free turns to waiting neighbors. While any waits, it restarts exchanges that
// have made no progress for Tuning.FormingTimeout, which frees their turns. It returns the next
// deadline.
func (r *Router) runThrottle() mono.Time {
	for {
		next := r.throttle.firstReady()
		if next == nil {
			return mono.Never
		}
		if r.hasFreeTurn() {
			next.negotiate(*next.exchange.deferred)
			continue
		}

		slowest := r.slowestExchange()
		deadline := slowest.exchange.progressAt.Add(r.config.Tuning.FormingTimeout)
		if r.now < deadline {
			return deadline
		}
		r.totals.Evictions++
		slowest.enterExStart("it makes no progress, and others are waiting")
	}
}

// slowestExchange returns the neighbor that has a turn and has gone longest without progress.
func (r *Router) slowestExchange() *neighbor {
	var slowest *neighbor
	for n := range r.neighbors {
		if !n.state.exchanging() {
			continue
		}
		if slowest == nil || n.exchange.progressAt < slowest.exchange.progressAt {
			slowest = n
		}
	}
	return slowest
}
