package sim

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
	"ospfte/te/sr"
)

// edgeNetwork has SR routers, numbered from 1, of which only the first runs the class. Its links
// are named by their ends, as in 12.
type edgeNetwork struct {
	*Network
	t     *testing.T
	head  *Router
	links map[int]*Segment
}

func newEdgeNetwork(t *testing.T, links ...int) *edgeNetwork {
	n := &edgeNetwork{Network: New(1), t: t, links: make(map[int]*Segment)}
	for _, ends := range links {
		for len(n.Routers) < max(ends/10, ends%10) {
			r := n.AddRouter()
			r.EnableSR(sr.Index(len(n.Routers)))
		}
		n.links[ends] = n.Connect(ospf.PointToPoint, n.router(ends/10), n.router(ends%10))
	}
	n.head = n.router(1)
	n.head.Classes = []te.Class{videoClass}
	return n
}

func (n *edgeNetwork) router(number int) *Router { return n.Routers[number-1] }

func (n *edgeNetwork) setBandwidth(link int, bandwidth te.Bandwidth) {
	port := n.links[link].Ports[0]
	port.Bandwidth = bandwidth
	port.Router.Reconfigure()
	runUntilQuiet(n.Network)
}

// installed describes the head end's class route, as in "2[16004]*1": the next router, the labels and the weight.
func (n *edgeNetwork) installed(to inet.Prefix) string {
	var hops []string
	for _, hop := range n.head.FIB.Route(to, videoClass.DSCP) {
		next := slices.Index(n.Routers, n.head.across(hop).Router) + 1
		hops = append(hops, fmt.Sprintf("%d%v*%d", next, hop.Labels.Labels(), hop.Weight))
	}
	return strings.Join(hops, " ")
}

func (n *edgeNetwork) wantRoute(to inet.Prefix, want string) {
	n.t.Helper()
	if got := n.installed(to); got != want {
		n.t.Errorf("the class goes to %v by %q, want %q: %+v", to, got, want, n.head.classRoute(to))
	}
}

func (n *edgeNetwork) wantReason(to inet.Prefix, want string) {
	n.t.Helper()
	n.wantRoute(to, "")
	if got := n.head.classRoute(to).Reason; !strings.Contains(got, want) {
		n.t.Errorf("the reason is %q, want %q", got, want)
	}
}

func TestOneAgentSteersItsClassRoundANarrowLink(t *testing.T) {
	t.Parallel()
	n := newEdgeNetwork(t, 12, 23, 24, 35, 45)
	tail := n.router(5).Loopback()
	started(n.Network)
	n.wantRoute(tail, "2[16005]*1")

	n.setBandwidth(35, 100*te.Mbit)
	n.wantRoute(tail, "2[16004 16005]*1")

	n.head.SR.DryRun = true
	n.head.Reconfigure()
	runUntilQuiet(n.Network)
	n.wantRoute(tail, "")
	if lists := n.head.classRoute(tail).Lists; len(lists) != 1 {
		t.Errorf("a dry run computes %v", lists)
	}

	n.head.SR.DryRun = false
	n.head.SR.MSD = 1
	n.head.Reconfigure()
	runUntilQuiet(n.Network)
	n.wantReason(tail, "MSD")

	n.setBandwidth(45, 100*te.Mbit)
	n.wantReason(tail, "has the bandwidth")

	n.setBandwidth(35, te.Gbit)
	n.setBandwidth(45, te.Gbit)
	n.wantRoute(tail, "2[16005]*1")
	n.head.SR.Enabled = false
	n.head.Reconfigure()
	runUntilQuiet(n.Network)
	n.wantRoute(tail, "")
}

func TestListsShareTheLoadAndGiveWayToAHopByHopRoute(t *testing.T) {
	t.Parallel()
	n := newEdgeNetwork(t, 12, 13, 24, 34)
	tail := n.router(4).Loopback()
	started(n.Network)
	n.setBandwidth(12, 2*te.Gbit)
	n.wantRoute(tail, "2[16004]*2 3[16004]*1")

	n.router(3).Classes = n.head.Classes
	n.router(3).Reconfigure()
	runUntilQuiet(n.Network)
	n.wantRoute(tail, "3[]*1")
	if backup := n.head.FIB.Group(tail, videoClass.DSCP).Standby; fmt.Sprint(backup.Labels.Labels()) != "[16004]" {
		t.Errorf("the backup is %+v", backup)
	}
}

func TestClassTakesTheOtherExitOnlyIfThatIsCloserToTheDestination(t *testing.T) {
	t.Parallel()
	n := newEdgeNetwork(t, 12, 23, 24, 45)
	n.router(3).Externals[defaultRoute] = route.External{Metric: 1}
	n.router(5).Externals[defaultRoute] = route.External{Metric: 1}
	started(n.Network)
	n.wantRoute(defaultRoute, "2[16003]*1")

	n.setBandwidth(23, 100*te.Mbit)
	n.wantRoute(defaultRoute, "2[16005]*1")

	// Our own route costs 21, so we could be on that router's way to the first exit.
	n.router(5).Redistribute(defaultRoute, &route.External{Metric: 21})
	runUntilQuiet(n.Network)
	n.wantReason(defaultRoute, "has the bandwidth")
}

// An ASBR that always advertises a default route may have only the other's.
func TestClassAvoidsAnExitThatCouldSendItBack(t *testing.T) {
	t.Parallel()
	n := newEdgeNetwork(t, 12, 13, 34)
	n.router(2).Externals[defaultRoute] = route.External{Metric: 1, Type2: true}
	n.router(4).Externals[defaultRoute] = route.External{Metric: 1, Type2: true}
	n.links[12].Ports[0].Bandwidth = 100 * te.Mbit
	started(n.Network)
	n.wantRoute(defaultRoute, "3[16004]*1") // router 3 relies on that exit too

	n.links[34].Ports[0].Cost = 30
	n.router(3).Reconfigure()
	runUntilQuiet(n.Network)
	n.wantReason(defaultRoute, "has the bandwidth")
}

// The route through the nearer ABR does not change, and no SPF runs.
func TestClassLeavesAnABRThatHasLostTheASBR(t *testing.T) {
	t.Parallel()
	n := newEdgeNetwork(t, 12, 23, 24, 35, 45)
	for _, link := range []int{35, 45} {
		n.links[link].InArea(1)
	}
	for _, abr := range n.Routers[2:4] {
		abr.Areas = []route.Area{{}, {Area: ospf.Area{ID: 1}}}
		abr.AddStub(block(stubNetworks, 1, int(abr.ID%8))).Area = 1 // so that it stays an ABR
	}
	n.router(5).Ports[0].Area = 1
	n.links[24].Each(func(p *Port) { p.Cost = wire.Metric(15) })
	n.links[23].Ports[0].Bandwidth = 100 * te.Mbit
	external := block(externalRoutes, 0, 0)
	n.router(5).Externals[external] = route.External{Metric: 1}
	started(n.Network)
	n.wantRoute(external, "2[16004]*1")

	runs := n.head.Planner.Calculator().SPFRuns()
	n.links[45].Silent = true
	runUntilQuiet(n.Network)
	n.wantReason(external, "has the bandwidth")
	if n.head.Planner.Calculator().SPFRuns() != runs {
		t.Error("SPF has run, which would hide a stale list")
	}
}

// carry has each router measure a flow of the class, and other traffic on some links, every second for
// a while. It returns the routes that the flow has taken.
func (n *edgeNetwork) carry(to inet.Prefix, rate te.Bandwidth, others map[int]te.Bandwidth) []string {
	var taken []string
	for range 20 {
		usage := make(map[*Port]te.Usage)
		for link, load := range others {
			usage[n.links[link].Ports[0]] = te.Usage{Total: load, Unsteered: load}
		}
		for _, hop := range n.head.Trace(Packet{To: to.Addr(), DSCP: videoClass.DSCP}).Hops {
			used := usage[hop.From]
			used.Total += rate
			if hop.From.Router != n.head && n.head.classRoute(to).Lists != nil {
				used.Unsteered += rate // a transit router does not see the DSCP of a labelled packet
			}
			usage[hop.From] = used
		}
		for _, r := range n.Routers {
			for _, port := range r.Ports[1:] {
				r.Planner.Measure(port.Link, usage[port])
			}
			r.Reconfigure()
		}
		n.Run(time.Second)
		taken = append(taken, n.installed(to))
	}
	return slices.Compact(taken)
}

func TestClassDoesNotDriveItselfOffItsPath(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		classes       []te.Class // of the other routers
		before, after string
	}{
		"list":       {before: "2[16005]*1", after: "3[16005]*1"},
		"hop-by-hop": {classes: []te.Class{videoClass}, before: "2[]*1", after: "3[]*1"},
	} {
		t.Run(name, func(t *testing.T) {
			n := newEdgeNetwork(t, 12, 25, 13, 34, 45)
			for _, segment := range n.Segments {
				segment.Each(func(p *Port) { p.Measured = true })
			}
			for _, r := range n.Routers[1:] {
				r.Classes = c.classes
			}
			tail := n.router(5).Loopback()
			started(n.Network)

			if taken := n.carry(tail, 600*te.Mbit, nil); !slices.Equal(taken, []string{c.before}) {
				t.Errorf("alone, it takes %q", taken)
			}
			taken := n.carry(tail, 300*te.Mbit, map[int]te.Bandwidth{25: 600 * te.Mbit, 45: 400 * te.Mbit})
			if len(taken) > 2 || taken[len(taken)-1] != c.after {
				t.Errorf("beside other traffic, it takes %q", taken)
			}
		})
	}
}

func TestClassRouteReachesTheKernelBeforeItsBackup(t *testing.T) {
	t.Parallel()
	n := newEdgeNetwork(t, 12, 24, 13, 35, 54)
	tail := n.router(4).Loopback()
	started(n.Network)

	var updates []string
	n.FIBChanged = func(*Router) {
		standby := n.head.FIB.Group(tail, videoClass.DSCP).Standby
		updates = append(updates, fmt.Sprint(n.installed(tail), " backup ", standby.Labels.Labels()))
	}
	n.setBandwidth(24, 100*te.Mbit)
	want := []string{"3[16004]*1 backup []", "3[16004]*1 backup [16004]"}
	if updates = slices.Compact(updates); !slices.Equal(updates[1:], want) {
		t.Errorf("got %q", updates)
	}
}
