package plan

import (
	"cmp"
	"time"

	"ospfte/ospf/inet"
)

// zebra reads the top byte of a kernel metric as a distance. A route of ours with such a metric is
// installed behind one that we redistribute, so that zebra can see it, and remove a route of a higher
// distance, such as a floating static route.
//
// If two ASBRs got such a route together and both installed the other's, both would lose their own, get
// it back, and so on. So for a while after its route has come, the one that ranks higher does not.

// lowestMetricWithDistance is the lowest kernel metric that has a top byte.
const lowestMetricWithDistance = 1 << 24

// newRouteTime covers a tie-break that begins only when MinLSInterval has let both ASBRs advertise.
const newRouteTime = 2 * tieBreakTime

// newRoutes are the redistributed routes that have lately come while OSPF had no route to their prefix.
type newRoutes struct {
	batchOf map[inet.Prefix]*routeBatch
	open    *routeBatch   // those since the last Advance, if any
	batches []*routeBatch // the others, oldest first
}

// routeBatch is some routes that stop being new together.
type routeBatch struct {
	prefixes []inet.Prefix
	end      time.Time
}

func (n *newRoutes) add(prefix inet.Prefix) {
	if n.batchOf == nil {
		n.batchOf = make(map[inet.Prefix]*routeBatch)
	}
	if n.open == nil {
		n.open = &routeBatch{}
	}
	n.open.prefixes = append(n.open.prefixes, prefix)
	n.batchOf[prefix] = n.open
}

// advance returns the prefixes whose routes have just stopped being new.
func (n *newRoutes) advance(now time.Time) (aged []inet.Prefix) {
	if n.open != nil {
		n.open.end = now.Add(newRouteTime)
		n.batches = append(n.batches, n.open)
		n.open = nil
	}
	for len(n.batches) > 0 && !now.Before(n.batches[0].end) {
		for _, prefix := range n.batches[0].prefixes {
			if n.batchOf[prefix] == n.batches[0] { // or else it has come again since
				delete(n.batchOf, prefix)
				aged = append(aged, prefix)
			}
		}
		n.batches = n.batches[1:]
	}
	if len(n.batches) == 0 {
		*n = newRoutes{} // frees the memory of a full table
	}
	return aged
}

func (n *newRoutes) deadline() (time.Time, bool) {
	if len(n.batches) == 0 {
		return time.Time{}, false
	}
	return n.batches[0].end, true
}

// noteNewRoute is called when a prefix gets a route to redistribute, and had none.
func (p *Planner) noteNewRoute(prefix inet.Prefix) {
	delete(p.newRoutes.batchOf, prefix)
	if p.config.KernelMetric >= lowestMetricWithDistance && !p.hasOSPFRoute(prefix) {
		p.newRoutes.add(prefix)
	}
}

// ageNewRoutes gives way to the other ASBRs that have not done so themselves in time.
func (p *Planner) ageNewRoutes(now time.Time) {
	for _, prefix := range p.newRoutes.advance(now) {
		if p.hasOSPFRoute(prefix) {
			p.unsent.prefixes = append(p.unsent.prefixes, prefix)
		}
	}
}

func (p *Planner) hasOSPFRoute(prefix inet.Prefix) bool {
	return len(p.calculator.RouteTo(prefix).NextHops) > 0
}

// competesByDistance reports whether our route to a prefix is installed behind the one that we redistribute.
func (p *Planner) competesByDistance(prefix inet.Prefix, decision importDecision) bool {
	metric := cmp.Or(decision.metric, p.config.KernelMetric)
	foreign := p.foreign[prefix]
	if metric < lowestMetricWithDistance || metric <= foreign.KernelMetric || foreign.NotInTable {
		return false
	}
	isNew := p.newRoutes.batchOf[prefix] != nil
	return !isNew || !p.needsTieBreak(prefix)
}
