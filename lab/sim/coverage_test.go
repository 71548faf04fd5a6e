package sim

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"ospfte/lab/corpus"
	"ospfte/ospf"
	"ospfte/ospf/wire"
	"ospfte/te/sr"
)

// incident is an outage that takes a next hop from a router's route, and leaves it a path.
type incident struct {
	outage int // its place among the singleOutages
	router wire.RouterID
	goal   int
}

// tally counts the incidents of one kind of outage.
type tally struct{ incidents, repaired, loops int }

func (t *tally) add(journey Journey) {
	t.incidents++
	if journey.Loop != nil {
		t.loops++
	}
	if journey.Err() == nil {
		t.repaired++
	}
}

func (t *tally) percent() string {
	if t.incidents == 0 {
		return "-"
	}
	return fmt.Sprintf("%.2f%%", 100*float64(t.repaired)/float64(t.incidents))
}

// coverage is what becomes of packets after single outages, before any SPF.
type coverage struct {
	tallies [outageKinds]tally
	// cutOff counts the routes that an outage leaves no path, which nothing can repair.
	cutOff   tally
	excuses  map[string]int // why incidents were not repaired
	repaired map[incident]bool
}

func newCoverage() *coverage { return &coverage{excuses: make(map[string]int)} }

// eachIncident calls a function during each outage, for each route that loses a next hop.
func (j *repairJudge) eachIncident(visit func(id incident, o outage, r *Router, g *goal, hasPath bool)) {
	type route struct {
		router *Router
		goal   int
	}
	routesOver := make(map[*Port][]route)
	for i, g := range j.goals {
		for _, r := range j.network.Routers {
			for _, link := range j.before.firstLinks(r, g) {
				if !g.isAt(r) {
					routesOver[link.from] = append(routesOver[link.from], route{r, i})
					routesOver[link.to] = append(routesOver[link.to], route{r, i})
				}
			}
		}
	}

	for i, o := range singleOutages(j.network) {
		var after *cabling
		o.during(func() { after = newCabling(j.network) })
		seen := make(map[route]bool)
		for _, port := range o.ports {
			for _, hit := range routesOver[port] {
				g := j.goals[hit.goal]
				isAlive := o.kind != nodeOutage || hit.router != port.Router
				if isAlive && !o.changes(g) && !seen[hit] {
					seen[hit] = true
					visit(incident{i, hit.router.ID, hit.goal}, o, hit.router, g, after.costTo(hit.router, g) < far)
				}
			}
		}
	}
}

// traceDuring returns the first journey that fails, of a plain and a labelled packet.
func traceDuring(o outage, r *Router, g *goal) (journey Journey) {
	o.during(func() {
		journey = r.Trace(g.packet())
		if packet, hasLabel := labelled(r, g); hasLabel && journey.Err() == nil {
			journey = r.Trace(packet)
		}
	})
	return journey
}

// measure adds a network's incidents. It calls unrepaired for each that loses packets.
func (c *coverage) measure(j *repairJudge, unrepaired func(id incident, o outage, r *Router, g *goal, err error)) {
	c.repaired = make(map[incident]bool)
	j.eachIncident(func(id incident, o outage, r *Router, g *goal, hasPath bool) {
		journey := traceDuring(o, r, g)
		counts := &c.tallies[o.kind]
		if !hasPath {
			counts = &c.cutOff
		}
		counts.add(journey)
		if journey.Err() == nil {
			c.repaired[id] = true
		} else if hasPath {
			unrepaired(id, o, r, g, journey.Err())
		}
	})
}

// excuse says why a router need not repair an outage, or returns "" if it must.
func (j *repairJudge) excuse(o outage, r *Router, g *goal) string {
	links := j.before.firstLinks(r, g)
	if slices.ContainsFunc(links, func(link direction) bool { return !o.hits(link) }) {
		// That router has an incident of its own.
		return "another next hop is left, and leads to a router that does not repair"
	}
	if !r.SR.Enabled {
		return "the router does not run SR"
	}

	// A router cannot tell these outages apart, and has one backup for all of them.
	var all outage
	for _, link := range links {
		protection := sr.ProtectLink | sr.ProtectSRLG
		isOnlyNeighbor := !slices.ContainsFunc(links, func(l direction) bool { return l.to.Router != link.to.Router })
		if isOnlyNeighbor && j.search(link, sr.ProtectNode).after.costTo(r, g) < far {
			protection |= sr.ProtectNode
		}
		if o.kind == linkOutage || o.kind == portOutage {
			protection = sr.ProtectLink
		}
		all.ports = append(all.ports, protectedOutage(j.network, link, protection).ports...)
	}
	search := newRepairSearch(j.network, j.before, r, all)
	labels, found := search.fewestLabels(g)
	switch {
	case j.search(links[0], sr.ProtectLink).after.costTo(r, g) >= far:
		return "every path crosses the LAN of the next hop"
	case o.kind == nodeOutage && j.search(links[0], sr.ProtectNode).after.costTo(r, g) >= far:
		return "every path without the node crosses the LAN of the next hop"
	case search.after.costTo(r, g) >= far:
		return "no path avoids the node and all SRLGs of the link at once"
	case !found:
		return "routers on the post-convergence path lack SR or labels"
	case labels > int(r.SR.MSD):
		return "the list is longer than the MSD"
	default:
		return ""
	}
}

// compareWithLFA measures a network with SR and without, and wants an excuse for all that SR does not repair.
func compareWithLFA(t *testing.T, build func() *Network, tiLFA, lfa *coverage) *repairJudge {
	t.Helper()
	lfa.measure(newRepairJudge(t, started(withoutSR(build()))), func(incident, outage, *Router, *goal, error) {})

	j := newRepairJudge(t, started(build()))
	tiLFA.measure(j, func(id incident, o outage, r *Router, g *goal, err error) {
		excuse := j.excuse(o, r, g)
		tiLFA.excuses[o.kind.String()+": "+excuse]++
		if excuse == "" {
			j.complain("%v does not repair %v when %v %s fails: %v", r.ID, g.prefix, o.kind, o.name, err)
		} else if o.kind == linkOutage && lfa.repaired[id] {
			j.complain("only without SR does %v repair %v when link %s fails: %v", r.ID, g.prefix, o.name, err)
		}
	})
	return j
}

func logCoverage(t *testing.T, tiLFA, lfa *coverage) {
	t.Helper()
	for kind, ours := range tiLFA.tallies {
		if theirs := lfa.tallies[kind]; ours.incidents > 0 {
			t.Logf("%v: %d incidents; LFA repairs %s and loops in %d; TI-LFA repairs %s and loops in %d",
				outageKind(kind), ours.incidents, theirs.percent(), theirs.loops, ours.percent(), ours.loops)
		}
	}
	if ours := tiLFA.cutOff; ours.incidents > 0 {
		t.Logf("no path left: %d incidents; LFA loops in %d, TI-LFA in %d",
			ours.incidents, lfa.cutOff.loops, ours.loops)
	}
	for _, excuse := range slices.Sorted(maps.Keys(tiLFA.excuses)) {
		t.Logf("not repaired %d times, %s", tiLFA.excuses[excuse], excuse)
	}
}

func TestSingleFailuresAreRepairedBeforeSPF(t *testing.T) {
	t.Parallel()
	for _, flavor := range []srFlavor{plainSR, completeSR, patchySR} {
		tiLFA, lfa := newCoverage(), newCoverage()
		eachSRNetwork(t, *seeds/3, []srFlavor{flavor}, func(t *testing.T, build func() *Network) {
			t.Helper()
			compareWithLFA(t, build, tiLFA, lfa)
		})
		t.Log(flavor.name)
		logCoverage(t, tiLFA, lfa)
		if flavor.plain && len(tiLFA.excuses) > 0 {
			t.Errorf("with point-to-point links alone, every failure can be repaired: %v", tiLFA.excuses)
		}
	}
}

// corpusNetwork reads one of Repetita's graphs, which have a line for each direction of a link.
func corpusNetwork(graph []byte) *Network {
	n := New(1)
	awaited := make(map[[2]int][]*Port) // the ports whose cost is still to come, by their direction
	_, edges, _ := strings.Cut(string(graph), "EDGES")
	for line := range strings.Lines(edges) {
		var label string
		var from, to int
		var cost wire.Metric
		if _, err := fmt.Sscan(line, &label, &from, &to, &cost); err != nil {
			continue
		}
		for len(n.Routers) <= max(from, to) {
			n.AddRouter().EnableSR(sr.Index(len(n.Routers)))
		}

		if ports := awaited[[2]int{from, to}]; len(ports) > 0 {
			ports[0].Cost = cost
			awaited[[2]int{from, to}] = ports[1:]
			continue
		}
		segment := n.Connect(ospf.PointToPoint, n.Routers[from], n.Routers[to]).Each(func(p *Port) {
			p.Cost = cost
			p.Bandwidth = 0
		})
		awaited[[2]int{to, from}] = append(awaited[[2]int{to, from}], segment.Ports[1])
	}
	return n
}

func TestCorpusTopologiesAreFullyProtected(t *testing.T) {
	t.Parallel()
	for _, file := range corpus.Files(t, "topologies") {
		name, isGraph := strings.CutSuffix(file.Name, ".graph")
		// The default takes two of the four. All take -seeds 80, and some minutes.
		if !isGraph || uint64(len(corpusNetwork(file.Data).Routers)) > 4**seeds {
			continue
		}
		t.Run(name, func(t *testing.T) {
			tiLFA, lfa := newCoverage(), newCoverage()
			j := compareWithLFA(t, func() *Network { return corpusNetwork(file.Data) }, tiLFA, lfa)
			logCoverage(t, tiLFA, lfa)
			if len(tiLFA.excuses) > 0 {
				t.Errorf("not all is repaired: %v", tiLFA.excuses)
			}

			// Brute force takes too long for the subnets of the links.
			j.goals = slices.DeleteFunc(j.goals, func(g *goal) bool { return len(g.sids) == 0 })
			j.checkPrimaries()
			j.checkBackups()
			j.checkAdjacencies()
			j.logLists()
		})
	}
}
