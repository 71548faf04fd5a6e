package sim

import (
	"slices"
	"testing"

	"ospfte/ospf/route"
	"ospfte/te"
	"ospfte/te/sr"
)

// withClass gives some routers of a network a class, for which some links are too narrow. With few,
// it takes segment lists, and with many it goes hop by hop.
func withClass(n *Network) *Network {
	oneIn := pick(n, 1, 2, 4)
	for i, r := range n.Routers {
		if i%oneIn == 0 {
			r.Classes = classes[:1]
		}
	}
	for _, segment := range n.Segments {
		bandwidth := pick(n, 100*te.Mbit, te.Gbit, te.Gbit, 10*te.Gbit)
		segment.Each(func(p *Port) { p.Bandwidth = bandwidth })
	}
	return n
}

func (g *goal) classPacket() Packet { return Packet{To: g.prefix.Addr(), DSCP: classes[0].DSCP} }

// measureClass follows a class's packets through each outage on their way that leaves them a path.
func (c *coverage) measureClass(j *repairJudge, unrepaired func(o outage, r *Router, g *goal, journey Journey)) {
	for _, o := range singleOutages(j.network) {
		var after *cabling
		o.during(func() { after = newCabling(j.network) })
		isHit := func(hop Hop) bool { return o.hits(direction{hop.From, hop.To}) }
		for _, g := range j.goals {
			for _, r := range j.network.Routers {
				hasRoute := len(r.FIB.Route(g.prefix, classes[0].DSCP)) > 0
				hasPath := !o.changes(g) && after.costTo(r, g) < far
				if !hasRoute || !hasPath || !slices.ContainsFunc(r.Trace(g.classPacket()).Hops, isHit) {
					continue
				}
				var journey Journey
				o.during(func() { journey = r.Trace(g.classPacket()) })
				c.tallies[o.kind].add(journey)
				if journey.Err() != nil {
					unrepaired(o, r, g, journey)
				}
			}
		}
	}
}

// pinnedRouters returns those that a class's packets are addressed to on their way: the ends of their
// segments, and their egress.
func pinnedRouters(from *Router, g *goal) []*Router {
	journey := from.Trace(g.classPacket())
	pinned := journey.Arrivals
	for _, hop := range journey.Hops {
		r := hop.From.Router
		calculator := r.Planner.Calculator()
		exit := route.Exit{ID: calculator.ExitOf(g.prefix), Prefix: g.prefix, Path: calculator.RouteTo(g.prefix).Path}
		for _, list := range r.Planner.ClassRoute(exit, classes[0]).Lists {
			for _, end := range r.network.Routers {
				if slices.ContainsFunc(list.Segments, func(s sr.Segment) bool { return s.Router == end.ID }) {
					pinned = append(pinned, end)
				}
			}
		}
	}
	return pinned
}

// classExcuse says why a class need not survive an outage, or returns "" if it must.
func (j *repairJudge) classExcuse(o outage, r *Router, g *goal) string {
	var after *cabling
	o.during(func() { after = newCabling(j.network) })
	pinned := pinnedRouters(r, g)
	if slices.ContainsFunc(pinned, func(end *Router) bool { return after.distance(r, end) >= far }) {
		return "the end of a segment, or the chosen egress, is lost (RFC 9855 6.2)"
	}

	for _, hop := range r.Trace(g.classPacket()).Hops {
		link := direction{hop.From, hop.To}
		mustChoose := func(end *Router) bool { return j.mustChooseProtection(link, goalAt(end)) }
		if o.kind == linkOutage || !o.hits(link) {
			continue
		}
		if j.mustChooseProtection(link, g) || slices.ContainsFunc(pinned, mustChoose) {
			return "no path avoids the node and all SRLGs of the link at once"
		}
	}
	return ""
}

// mustChooseProtection reports whether no one path avoids all that can fail with a link, other than the only egress.
func (j *repairJudge) mustChooseProtection(link direction, g *goal) bool {
	protection := sr.ProtectLink | sr.ProtectSRLG
	if len(g.egresses) > 1 || !g.isAt(link.to.Router) {
		protection |= sr.ProtectNode
	}
	return j.search(link, protection).after.costTo(link.from.Router, g) >= far
}

func TestClassesSurviveSingleFailuresOnTheirWay(t *testing.T) {
	t.Parallel()
	for _, flavor := range []srFlavor{plainSR, completeSR} {
		tiLFA, lfa := newCoverage(), newCoverage()
		eachSRNetwork(t, *seeds/4, []srFlavor{flavor}, func(t *testing.T, build func() *Network) {
			t.Helper()
			twin := newRepairJudge(t, started(withoutSR(withClass(build()))))
			lfa.measureClass(twin, func(outage, *Router, *goal, Journey) {})
			j := newRepairJudge(t, started(withClass(build())))
			tiLFA.measureClass(j, func(o outage, r *Router, g *goal, journey Journey) {
				excuse := j.classExcuse(o, r, g)
				tiLFA.excuses[o.kind.String()+": "+excuse]++
				if excuse == "" {
					j.complain("the class from %v to %v, when %v %s fails: %v",
						r.ID, g.prefix, o.kind, o.name, journey.Err())
				}
			})
		})
		t.Log(flavor.name)
		logCoverage(t, tiLFA, lfa)
	}
}

func TestNoMicroloopInAClass(t *testing.T) {
	t.Parallel()
	counts := make(loopCounts)
	eachSRNetwork(t, *seeds/6, []srFlavor{plainSR, completeSR}, func(t *testing.T, build func() *Network) {
		t.Helper()
		counts.judge(t, withClass(build()), classes[0].DSCP, nil)
	})
	counts.log(t)
}

// In these networks a router comes back whose SIDs, or whose external route, the class wants at once.
func TestNoMicroloopInAClassWhenARouterAppears(t *testing.T) {
	t.Parallel()
	for _, seed := range []uint64{10, 26, 35} {
		make(loopCounts).judge(t, withClass(completeSR.network(seed)), classes[0].DSCP, nil)
	}
}
