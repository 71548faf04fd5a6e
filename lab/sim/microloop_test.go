package sim

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/wire"
	"ospfte/te"
	"ospfte/te/sr"
)

// lag is how much later than in the simulation any route may get into its kernel. It is half the
// default microloop-delay, which must also cover flooding and the SPF back-off.
var lag = sr.DefaultSettings().MicroloopDelay / 2

// version is a router's FIB from some time on.
type version struct {
	since time.Time
	fib   *FIB
}

// history is the successive FIBs of each router.
type history struct {
	start    time.Time
	versions map[*Router][]version
	changes  []time.Time
	goals    []*goal // those that all routers reached at the start
}

// recordHistory makes a change, and records what follows until the network is at rest.
func recordHistory(n *Network, change func()) *history {
	h := &history{start: n.Now(), versions: make(map[*Router][]version)}
	h.goals = slices.DeleteFunc(goalsOf(n), func(g *goal) bool {
		journey := Tracer{}.Trace(g.packet(), n.Forwarders()...)
		return journey.Err() != nil
	})
	for _, r := range n.Routers {
		h.versions[r] = []version{{fib: r.FIB.Clone()}}
	}
	n.FIBChanged = func(r *Router) {
		h.versions[r] = append(h.versions[r], version{since: n.Now(), fib: r.FIB.Clone()})
		h.changes = append(h.changes, n.Now())
	}
	change()
	runUntilQuiet(n)
	n.FIBChanged = nil
	h.changes = slices.Compact(h.changes)
	return h
}

// between returns a Tracer for all FIBs that were in use at any time of a period, its bounds included.
func (h *history) between(start, end time.Time) Tracer {
	fibs := make(map[*Router][]*FIB)
	for r, versions := range h.versions {
		for i, v := range versions {
			isReplacedBefore := i+1 < len(versions) && versions[i+1].since.Before(start)
			if !isReplacedBefore && !v.since.After(end) {
				fibs[r] = append(fibs[r], v.fib)
			}
		}
	}
	return Tracer{FIBs: func(r *Router) []*FIB { return fibs[r] }}
}

// mixes returns a Tracer for each largest set of FIBs that can be in use together, if every route of
// every router may lag on its own.
func (h *history) mixes() []Tracer {
	var tracers []Tracer
	covered := 0
	for _, start := range h.changes {
		end := start.Add(lag)
		if covered == len(h.changes) || h.changes[covered].After(end) {
			continue
		}
		for covered < len(h.changes) && !h.changes[covered].After(end) {
			covered++
		}
		tracers = append(tracers, h.between(start, end))
	}
	return tracers
}

// findLoop follows plain and labelled packets from every router.
func findLoop(n *Network, tracer Tracer, g *goal, dscp te.DSCP) error {
	if journey := tracer.Trace(Packet{To: g.prefix.Addr(), DSCP: dscp}, n.Forwarders()...); journey.Loop != nil {
		return journey.Loop
	}
	for _, r := range n.Forwarders() {
		if packet, hasLabel := labelled(r, g); hasLabel {
			packet.DSCP = dscp
			if journey := tracer.Trace(packet, r); journey.Loop != nil {
				return journey.Loop
			}
		}
	}
	return nil
}

// loops returns one for each prefix whose packets can loop in some order of the updates.
func (h *history) loops(n *Network, dscp te.DSCP) []error {
	var loops []error
	mixes := append(h.mixes(), h.between(time.Time{}, time.Time{}))
	for _, g := range h.goals {
		// Unlabelled packets to what has died with a router go round its neighbors' backups (RFC 5286 3.2).
		journey := Tracer{}.Trace(g.packet(), n.Forwarders()...)
		if journey.Err() != nil && len(g.sids) == 0 {
			continue
		}
		for _, mix := range mixes {
			if err := findLoop(n, mix, g, dscp); err != nil {
				loops = append(loops, fmt.Errorf("%w%s", err, h.describe(n, g, dscp)))
				break
			}
		}
	}
	return loops
}

// describe lists the successive routes of each router to a prefix.
func (h *history) describe(n *Network, g *goal, dscp te.DSCP) string {
	var text strings.Builder
	for _, r := range n.Routers {
		fmt.Fprintf(&text, "\n%v:", r.ID)
		var last string
		for _, v := range h.versions[r] {
			var route string
			hops, _ := r.repair(v.fib.Group(g.prefix, dscp))
			if len(hops) == 0 && dscp != 0 {
				route = " plain"
				hops, _ = r.repair(v.fib.Group(g.prefix, 0))
			}
			for _, hop := range hops {
				route += fmt.Sprintf(" %v%v", hop.Gateway, hop.Labels.Labels())
			}
			if route != last {
				fmt.Fprintf(&text, " at %v%s;", max(v.since.Sub(h.start), 0), route)
			}
			last = route
		}
	}
	return text.String()
}

// topologyChange is one event.
type topologyChange struct {
	kind, subject string
	apply         func()
}

// setPorts takes ports down or up. The other routers of a LAN learn of a loss at once, as by BFD.
func setPorts(ports []*Port, down bool) {
	for _, port := range ports {
		port.Down = down
	}
	for _, port := range ports {
		port.Router.Reconfigure()
		if down && port.Segment != nil {
			dropAdjacenciesTo(port)
		}
	}
}

func dropAdjacenciesTo(lost *Port) {
	isLost := func(neighbor ospf.NeighborStatus) bool { return neighbor.Address == lost.Address }
	for _, port := range lost.Segment.Ports {
		if r := port.Router; r.Running() && !port.Down {
			r.Core.DropNeighbors(isLost, "BFD", r.network.Now())
			r.Wake()
		}
	}
}

func linkChanges(segment *Segment) []topologyChange {
	ports := segment.Ports
	if len(ports) > 2 {
		ports = ports[:1]
	}
	subject := ports[0].Address.String()
	setCost := func(cost wire.Metric) func() {
		return func() {
			ports[0].Cost = cost
			ports[0].Router.Reconfigure()
		}
	}
	return []topologyChange{
		{"link down", subject, func() { setPorts(ports, true) }},
		{"link up", subject, func() { setPorts(ports, false) }},
		{"metric up", subject, setCost(ports[0].Cost + 100)},
		{"metric down", subject, setCost(ports[0].Cost)},
	}
}

func routerChanges(r *Router) []topologyChange {
	setDrained := func(drained bool) func() {
		return func() {
			r.Drained = drained
			r.Reconfigure()
		}
	}
	crash := func() {
		r.Crash()
		for _, port := range r.Ports {
			if port.Segment != nil {
				dropAdjacenciesTo(port)
			}
		}
	}
	subject := r.ID.String()
	return []topologyChange{
		{"drain", subject, setDrained(true)},
		{"undrain", subject, setDrained(false)},
		{"router down", subject, crash},
		{"router up", subject, r.Start},
	}
}

// prefixChanges take the anycast prefix and an external route from one of the routers that have them.
func prefixChanges(n *Network) []topologyChange {
	external := externalPrefix(1)
	asbr := n.Routers[slices.IndexFunc(n.Routers, func(r *Router) bool { return r.Delivers(external.Addr()) })]
	advertised := asbr.Externals[external]
	owner := n.Routers[slices.IndexFunc(n.Routers, func(r *Router) bool { return r.Delivers(anycastPrefix.Addr()) })]
	stub := owner.Ports[len(owner.Ports)-1:]
	return []topologyChange{
		{"anycast withdrawn", owner.ID.String(), func() { setPorts(stub, true) }},
		{"anycast added", owner.ID.String(), func() { setPorts(stub, false) }},
		{"external withdrawn", asbr.ID.String(), func() { asbr.Redistribute(external, nil) }},
		{"external added", asbr.ID.String(), func() { asbr.Redistribute(external, &advertised) }},
	}
}

// someChanges returns those of a few links and routers. Each second one undoes the one before.
func someChanges(n *Network) []topologyChange {
	var changes []topologyChange
	for range 2 {
		changes = append(changes, linkChanges(pick(n, n.Segments...))...)
		changes = append(changes, routerChanges(pick(n, n.Routers...))...)
	}
	return append(changes, prefixChanges(n)...)
}

func isDR(n *Network, id string) bool {
	r := n.Routers[slices.IndexFunc(n.Routers, func(r *Router) bool { return r.ID.String() == id })]
	return slices.ContainsFunc(r.local.Attachments, func(a ospf.Attachment) bool {
		return a.Type == wire.LinkTransit && a.ID == a.Local
	})
}

// loopCounts has, for each kind of change, how many there were and how many could loop.
type loopCounts map[string]tally

// judge starts a network and makes some changes. None but the excused kinds may loop.
func (counts loopCounts) judge(t *testing.T, n *Network, dscp te.DSCP, excused []string) {
	t.Helper()
	c := complainer{t: t, network: n}
	changes := someChanges(n)
	started(n)
	for _, change := range changes {
		if change.kind == "router down" && isDR(n, change.subject) {
			change.kind = "DR down"
		}
		loops := recordHistory(n, change.apply).loops(n, dscp)
		count := counts[change.kind]
		count.incidents++
		count.loops += min(len(loops), 1)
		counts[change.kind] = count
		if len(loops) > 0 && !slices.Contains(excused, change.kind) {
			c.complain("%s, %s: %d prefixes loop: %v", change.kind, change.subject, len(loops), loops[0])
		}
	}
}

func (counts loopCounts) log(t *testing.T) {
	t.Helper()
	for _, kind := range slices.Sorted(maps.Keys(counts)) {
		t.Logf("%s: %d of %d can loop", kind, counts[kind].loops, counts[kind].incidents)
	}
}

func TestNoMicroloopInAnyOrderOfUpdates(t *testing.T) {
	t.Parallel()
	counts := make(loopCounts)
	eachSRNetwork(t, *seeds/4, []srFlavor{plainSR, completeSR}, func(t *testing.T, build func() *Network) {
		t.Helper()
		counts.judge(t, build(), 0, nil)
	})
	counts.log(t)
}

// In these networks a DR dies or leaves its LAN, which the others then leave one by one.
func TestNoMicroloopWhenALANLosesItsDR(t *testing.T) {
	t.Parallel()
	for _, seed := range []uint64{14, 20, 72} {
		make(loopCounts).judge(t, completeSR.network(seed), 0, nil)
	}
}

// This shows that the test of all orders can fail.
func TestEveryChangeOfTopologyCanLoopWithoutTheDelay(t *testing.T) {
	t.Parallel()
	ofTopology := []string{
		"link down", "link up", "metric up", "metric down", "drain", "undrain", "router down", "router up",
	}
	ofPrefixes := []string{"anycast withdrawn", "anycast added", "external withdrawn", "external added"}
	counts := make(loopCounts)
	eachSRNetwork(t, max(*seeds/4, 3), []srFlavor{plainSR}, func(t *testing.T, build func() *Network) {
		t.Helper()
		n := build()
		for _, r := range n.Routers {
			r.SR.MicroloopDelay = 0
		}
		counts.judge(t, n, 0, slices.Concat(ofTopology, ofPrefixes))
	})
	counts.log(t)
	for _, kind := range ofTopology {
		if counts[kind].loops == 0 {
			t.Errorf("no loop was found after %s", kind)
		}
	}
}
