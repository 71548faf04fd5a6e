package mpls

import (
	"context"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

// srPorts runs OSPF on every port, like netlab's FRRWithSR. More keys may follow it.
var srPorts = netlab.PassiveLoopback + netlab.Interface("eth*", "point-to-point") + "cost = 10\nbandwidth = '1Gbit'\n"

// await polls an API call until its answer is as wanted.
func await[T any](lab *netlab.Lab, what string, call func(context.Context) (T, error), wanted func(T) bool) (answer T) {
	lab.Helper()
	lab.Await(what, func() (err error) {
		answer, err = call(context.Background())
		if err == nil && !wanted(answer) {
			err = fmt.Errorf("got %+v", answer)
		}
		return err
	})
	return answer
}

// srOf returns the call behind "show sr".
func srOf(agent *netlab.Agent) func(context.Context) (api.SR, error) {
	return func(ctx context.Context) (api.SR, error) { return agent.API.SR(ctx, api.SRFilter{}) }
}

// awaitHellos lets the time pass in which an agent gets some Hellos on eth0.
func awaitHellos(lab *netlab.Lab, agent *netlab.Agent, count uint64) {
	lab.Helper()
	received := func(all []api.Interface) uint64 {
		return all[slices.IndexFunc(all, func(i api.Interface) bool { return i.Name == "eth0" })].Received["hello"]
	}
	before, err := agent.API.Interfaces(context.Background())
	lab.Check(err)
	await(lab, "some Hellos", agent.API.Interfaces, func(all []api.Interface) bool {
		return received(all) >= received(before)+count
	})
}

// line has us between FRR routers, of which right has another block. gap and beyond are agents, and gap
// runs no segment routing. Our links to those two are so dear that only a tunnel takes them.
//
//	left --- us --- right --- far
//	         | \      |        |
//	         |  +--- gap ------+
//	         |        |
//	         +----- beyond
type line struct {
	*netlab.Lab
	tracer                            *netlab.Tracer
	left, us, right, far, gap, beyond *netlab.Node
	agent, gapAgent                   *netlab.Agent
	rightFRR                          *netlab.FRR
}

// The labels of the line's nodes in the usual block, and how far above it that of right is.
const (
	leftLabel, ourLabel, rightLabel, farLabel, beyondLabel = 16001, 16002, 16003, 16004, 16006

	atRight = 1000
)

// dear returns a section for a port that no shortest path takes.
func dear(name string) string { return netlab.Interface(name, "point-to-point") + "cost = 1000\n" }

var ourPorts = srPorts + dear("eth2") + dear("eth3")

func newLine(t *testing.T) *line {
	t.Helper()
	l := &line{Lab: netlab.New(t, netlab.Binary())}
	l.left, l.us, l.right, l.far = l.Node("left"), l.Node("us"), l.Node("right"), l.Node("far")
	l.gap, l.beyond = l.Node("gap"), l.Node("beyond")
	l.Link(l.left, l.us)
	l.Link(l.us, l.right)
	l.Link(l.right, l.far)
	l.Link(l.right, l.gap)
	l.Link(l.gap, l.beyond)
	l.Link(l.us, l.gap)
	l.Link(l.us, l.beyond)
	l.Link(l.far, l.gap)
	l.tracer = l.Tracer()

	l.left.FRRWithSR(l.left.SR())
	otherBlock := l.right.SR()
	otherBlock.FirstLabel += atRight
	l.rightFRR = l.right.FRRWithSR(otherBlock)
	l.far.FRRWithSR(l.far.SR())
	l.gapAgent = l.gap.Agent(srPorts + dear("eth2"))
	l.beyond.Agent(srPorts + dear("eth1") + l.beyond.SR().Section())
	l.agent = l.us.Agent(l.config(netlab.Pop))
	return l
}

func (l *line) config(lastHop netlab.LastHop) string {
	settings := l.us.SR()
	settings.LastHop = lastHop
	return ourPorts + settings.Section()
}

// The steps share one network, since starting FRR is most of what the guest has to do.
func TestSegmentRoutingBetweenFRRRouters(t *testing.T) {
	l := newLine(t)
	l.asHeadAndTransit()
	l.asTail()
	l.byAdjacencySID()
	l.acrossAGap()

	foreign := l.addForeignLabels()
	l.offAndOnAgain(foreign)
	l.throughARestart()
	l.besideATunnel()
	l.whenANeighborDropsSR()
	l.stopLeaves(foreign)
}

func (l *line) asHeadAndTransit() {
	l.tracer.Await(l.us, 0, l.right.At(farLabel+atRight), l.far.At())
	l.tracer.Await(l.us, 0, l.right.At())
	l.tracer.Await(l.left, 0, l.us.At(farLabel), l.right.At(farLabel+atRight), l.far.At())
	l.tracer.Await(l.far, 0, l.right.At(leftLabel+atRight), l.us.At(leftLabel), l.left.At())

	// Now right wants explicit null from us.
	l.rightFRR.Configure("router ospf", fmt.Sprintf("segment-routing prefix %s index 3 explicit-null", l.right.Host()))
	l.tracer.Await(l.us, 0, l.right.At(0))
	l.tracer.Await(l.left, 0, l.us.At(rightLabel), l.right.At(0))
}

func (l *line) asTail() {
	atFirstHop := l.right.At(ourLabel + atRight)
	l.tracer.Await(l.far, 0, atFirstHop, l.us.At())
	l.agent.Reload(l.config(netlab.ExplicitNull))
	l.tracer.Await(l.far, 0, atFirstHop, l.us.At(0))
	l.agent.Reload(l.config(netlab.Keep))
	l.tracer.Await(l.far, 0, atFirstHop, l.us.At(ourLabel))
}

// adjacencySIDs returns each of our Adj-SIDs by its label, once every neighbor has its two.
func (l *line) adjacencySIDs() map[netlab.Label]adjacency {
	l.Helper()
	answer := await(l.Lab, "our Adj-SIDs", srOf(l.agent), func(answer api.SR) bool {
		return len(answer.Adjacencies) == 2*len(l.us.Ports)
	})
	sids := make(map[netlab.Label]adjacency)
	for _, sid := range answer.Adjacencies {
		sids[netlab.Label(sid.Label)] = adjacency{sid.Neighbor, sid.Protected}
	}
	return sids
}

type adjacency struct {
	neighbor  netip.Addr
	protected bool
}

// sendBy has left push labels of our choice onto packets for a node, for as long as a function runs.
func (l *line) sendBy(to *netlab.Node, label netlab.Label, check func()) {
	route := []string{to.Host(), "metric", "1", "encap", "mpls", fmt.Sprint(label), "via", l.us.Ports[0].String()}
	l.left.Run("ip", append([]string{"route", "add"}, route...)...)
	check()
	l.left.Run("ip", append([]string{"route", "delete"}, route...)...)
}

// No shortest path takes our link to beyond.
func (l *line) byAdjacencySID() {
	for label, sid := range l.adjacencySIDs() {
		if sid.neighbor == l.beyond.ID {
			l.sendBy(l.beyond, label, func() { l.tracer.Await(l.left, 0, l.us.At(label), l.beyond.At()) })
		}
	}
}

// right has no label route for beyond, and would drop a packet that came with the label.
func (l *line) acrossAGap() {
	l.tracer.Await(l.us, 0, l.right.At(), l.gap.At(), l.beyond.At())
	l.tracer.Await(l.left, 0, l.us.At(beyondLabel), l.right.At(), l.gap.At(), l.beyond.At())

	// Now the gap is behind far. right would label an IP packet itself, so it gets the label of far.
	l.gap.Ports[0].Down()
	toFar := l.right.At(farLabel + atRight)
	l.tracer.Await(l.us, 0, toFar, l.far.At(), l.gap.At(), l.beyond.At())
	l.tracer.Await(l.left, 0, l.us.At(beyondLabel), toFar, l.far.At(), l.gap.At(), l.beyond.At())
}

// addForeignLabels adds two label routes as another daemon would. One is in our global block.
func (l *line) addForeignLabels() (routes []string) {
	for _, label := range []netlab.Label{500, 16900} {
		route := fmt.Sprintf("%d via inet %v dev eth3 proto static", label, l.beyond.Ports[1])
		l.us.Run("ip", strings.Fields("-family mpls route add "+route)...)
		routes = append(routes, route)
	}
	return routes
}

// FRR must stop pushing our labels, and begin again.
func (l *line) offAndOnAgain(foreign []string) {
	l.agent.Reload(ourPorts)
	l.tracer.Await(l.left, 0, l.us.At(), l.right.At(), l.far.At())
	l.Await("our label routes to go", func() error {
		if routes := l.us.LabelRoutes(); !slices.Equal(routes, foreign) {
			return fmt.Errorf("they are %q, want %q", routes, foreign)
		}
		return nil
	})

	l.agent.Reload(l.config(netlab.Pop))
	l.tracer.Await(l.left, 0, l.us.At(farLabel), l.right.At(farLabel+atRight), l.far.At())
	l.tracer.Await(l.far, 0, l.right.At(leftLabel+atRight), l.us.At(leftLabel), l.left.At())
}

func (l *line) throughARestart() {
	const pastMinLSInterval = 7 // a change on its way would make helpers refuse
	awaitHellos(l.Lab, l.agent, pastMinLSInterval)
	sids := l.adjacencySIDs()
	monitor := l.us.Start("ip", "-family", "mpls", "monitor", "route")
	streams := []func() (int, int){l.left.PingStream(l.far.ID, 0), l.us.PingStream(l.far.ID, 0)}

	l.agent.MustCLI("restart")
	await(l.Lab, "the end of the restart", l.agent.API.Status, func(s api.Status) bool { return !s.Restarting })
	awaitHellos(l.Lab, l.agent, pastMinLSInterval)

	for _, stop := range streams {
		if sent, lost := stop(); lost > 0 || sent < 100 {
			l.Errorf("%d of %d pings were lost in the restart", lost, sent)
		}
	}
	if changes := monitor.Log(); changes != "" {
		l.Errorf("the restart has touched label routes:\n%s", changes)
	}
	monitor.Kill()
	if after := l.adjacencySIDs(); !maps.Equal(after, sids) {
		l.Errorf("the restart has changed our Adj-SIDs from %v to %v", sids, after)
	}
	l.tracer.Await(l.left, 0, l.us.At(farLabel), l.right.At(farLabel+atRight), l.far.At())
}

func (l *line) besideATunnel() {
	const voice = 46
	route := fmt.Sprintf("%v,%v", l.us.Ports[2], l.beyond.Ports[1])
	l.gapAgent.MustCLI("tunnel", "add", "voice", "--to", l.beyond.ID.String(), "--bandwidth", "1M", "--dscp", "EF", "--route", route)
	rsvp := await(l.Lab, "the tunnel", l.agent.API.RSVP, func(rsvp api.RSVP) bool {
		return len(rsvp.LSPs) == 1 && rsvp.LSPs[0].Up
	})

	l.tracer.Await(l.gap, voice, l.us.At(netlab.Label(rsvp.LSPs[0].InLabel)), l.beyond.At())
	l.tracer.Await(l.left, 0, l.us.At(farLabel), l.right.At(farLabel+atRight), l.far.At())
	l.sendBy(l.beyond, 16900, func() { l.tracer.Await(l.left, 0, l.us.At(16900), l.beyond.At()) })
}

func (l *line) whenANeighborDropsSR() {
	l.rightFRR.Configure("router ospf", "no segment-routing")
	l.tracer.Await(l.us, 0, l.right.At(), l.far.At())
	l.tracer.Await(l.left, 0, l.us.At(farLabel), l.right.At(), l.far.At())
}

func (l *line) stopLeaves(foreign []string) {
	if status := l.agent.Stop(); status != 0 {
		l.Errorf("exit status %d", status)
	}
	if routes := l.us.LabelRoutes(); !slices.Equal(routes, foreign) {
		l.Errorf("after a stop the label routes are %q, want %q", routes, foreign)
	}
	if left := l.us.Run("ip", "route", "show", "table", "all", "protocol", "ospf") + l.us.Run("ip", "nexthop"); left != "" {
		l.Errorf("a stop has left:\n%s", left)
	}
}
