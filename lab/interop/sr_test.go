package interop

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

// withSR gives routers their usual settings for segment routing.
func withSR(routers ...*router) {
	for _, r := range routers {
		r.sr = new(r.SR())
	}
}

// swap is the entry of a label route with one next hop.
func swap(in, out netlab.Label, gateway *port) netlab.LabelEntry {
	return netlab.LabelEntry{In: in, Out: []string{netlab.Swap(out, gateway.Address)}}
}

// wantLabels waits until a router forwards by exactly these labels.
func (n *network) wantLabels(r *router, want netlab.LabelTable) {
	n.Helper()
	n.Await("the labels of "+r.Name, func() error {
		table, err := r.labels()
		got := make(netlab.LabelTable)
		for prefix, entry := range table {
			if len(entry.Out) > 0 {
				got[prefix] = entry
			}
		}
		if difference := cmp.Diff(want, got); err == nil && difference != "" {
			err = fmt.Errorf("-want +got:\n%s", difference)
		}
		return err
	})
}

// wantSRNode waits until what FRR knows of a router is as wanted. That is zero if the router runs no SR.
func (n *network) wantSRNode(frr, of *router, wanted func(netlab.FRRSRNode) bool) {
	n.Helper()
	n.Await(fmt.Sprintf("what %s knows of %s", frr.Name, of.Name), func() error {
		nodes, err := frr.frr.SRNodes()
		if err == nil && !wanted(nodes[of.ID]) {
			err = fmt.Errorf("it is %+v", nodes[of.ID])
		}
		return err
	})
}

func runsNoSR(node netlab.FRRSRNode) bool { return !node.ID.IsValid() }

func TestFRRFollowsOurSegmentRoutingThroughReloads(t *testing.T) {
	n := &network{Lab: newLab(t)}
	left, us, right := n.second("left"), n.first("us"), n.second("right")
	_, fromLeft := n.link(left, us, 0)
	n.lan(broadcast, 0, us, right)
	withSR(left, right)
	n.start()
	left.AwaitRoute(right.Host(), via(fromLeft))
	right.AwaitRoute(left.Host(), via(us.ports[1]))
	awaitOutput(n.Lab, us.agent, "show sr", right.Host()) // what others advertise is shown with SR off, too

	reload := func(settings *netlab.SR) {
		us.sr = settings
		us.agent.Reload(us.ourConfig())
	}
	reload(new(us.SR()))
	n.wantLabels(left, netlab.LabelTable{
		us.Host():    swap(16002, netlab.ImplicitNull, fromLeft),
		right.Host(): swap(16003, 16003, fromLeft),
	})
	n.wantSRNode(left, us, func(node netlab.FRRSRNode) bool {
		return node.GlobalFirst == 16000 && node.GlobalSize == netlab.BlockSize &&
			node.LocalFirst == 15000 && node.LocalSize == 1000 && node.MSD == 10 && len(node.Adjacencies) == 4
	})

	reload(&netlab.SR{Index: 77, FirstLabel: 16000, LastHop: netlab.ExplicitNull})
	n.wantLabels(left, netlab.LabelTable{
		us.Host():    swap(16077, 0, fromLeft),
		right.Host(): swap(16003, 16003, fromLeft),
	})

	reload(&netlab.SR{Index: 77, FirstLabel: 30000, LastHop: netlab.Keep})
	n.wantLabels(left, netlab.LabelTable{
		us.Host():    swap(16077, 30077, fromLeft),
		right.Host(): swap(16003, 30003, fromLeft),
	})
	n.wantLabels(right, netlab.LabelTable{
		us.Host():   swap(16077, 30077, us.ports[1]),
		left.Host(): swap(16001, 30001, us.ports[1]),
	})

	// A label that left kept would now be dropped. lab/mpls checks its packets.
	const frrInvalidLabel = 0xfffdffff
	reload(nil)
	n.wantLabels(left, netlab.LabelTable{right.Host(): swap(16003, frrInvalidLabel, fromLeft)})
	wantNoFlap(n.Lab, us.agent)
}

// FRR carries no SID across a border itself, but uses those that our ABR has carried.
func TestFRRUsesTheSIDsThatOurABRPropagates(t *testing.T) {
	n := &network{Lab: newLab(t)}
	core, border, inner := n.second("core"), n.first("border"), n.second("inner")
	inner.home = 1
	toCore, fromCore := n.link(core, border, 0)
	fromInner, toInner := n.link(border, inner, 1)
	withSR(core, border, inner)
	border.sr.FirstLabel = 17000
	inner.sr.LastHop = netlab.ExplicitNull
	n.start()

	n.wantLabels(border, netlab.LabelTable{
		core.Host():  swap(17001, netlab.ImplicitNull, toCore),
		inner.Host(): swap(17003, 0, toInner),
	})
	// The ABR is not where those prefixes are, so the router before it must not pop (RFC 8665, section 5).
	n.wantLabels(core, netlab.LabelTable{
		border.Host(): swap(16002, netlab.ImplicitNull, fromCore),
		inner.Host():  swap(16003, 17003, fromCore),
	})
	n.wantLabels(inner, netlab.LabelTable{
		border.Host(): swap(16002, netlab.ImplicitNull, fromInner),
		core.Host():   swap(16001, 17001, fromInner),
	})

	toInner.Down()
	n.wantLabels(core, netlab.LabelTable{border.Host(): swap(16002, netlab.ImplicitNull, fromCore)})
}

func TestSegmentRoutingIsAdvertisedOnlyIfTheKernelHasMPLS(t *testing.T) {
	n := &network{Lab: newLab(t)}
	left, us, right := n.second("left"), n.first("us"), n.second("right")
	_, fromLeft := n.link(left, us, 0)
	n.link(us, right, 0)
	withSR(left, right)
	left.frr = left.FRR("", left.frrConfig())
	right.frr = right.FRR("", right.frrConfig())
	us.agent = us.Agent(us.ourConfig() + us.SR().Section())

	if netlab.HasMPLS() {
		n.wantSRNode(left, us, func(node netlab.FRRSRNode) bool { return node.GlobalFirst == 16000 })
		return
	}
	left.AwaitPath(right.ID, 0, fromLeft.Port)
	awaitSameDatabase(n.Lab, 9, ourDatabase(us.agent), frrDatabase(left.frr))
	n.wantSRNode(left, right, func(node netlab.FRRSRNode) bool { return len(node.Prefixes) == 1 })
	n.wantSRNode(left, us, runsNoSR)
	us.agent.AwaitLog("mpls_router")
	awaitOutput(n.Lab, us.agent, "show sr", "mpls_router")
}

func TestTsharkReadsOurSegmentRouting(t *testing.T) {
	n := &network{Lab: newLab(t)}
	us, peer, inner := n.first("us"), n.first("peer"), n.first("inner")
	inner.home = 1
	near, _ := n.link(us, peer, 0)
	lan := n.lan(broadcast, 0, us, peer)
	lan[0].priority = 9 // the DR names each neighbor in a LAN Adj-SID
	n.link(us, inner, 1)
	us.Loopback().AddAddress("192.0.2.1/32")
	withSR(inner)
	seen := startCapture(n.Lab, near.Port)

	settings := netlab.SR{Index: 41, FirstLabel: 20000, LastHop: netlab.ExplicitNull}
	us.agent = us.Agent(strings.Replace(us.ourConfig(), `name = "eth0"`, "name = 'eth0'\nadjacency-sid = 14321", 1) +
		settings.Section() + "dry-run = true\nmsd = 6\nlocal-block = '14000-14499'\n" +
		"[[segment-routing.prefix]]\nprefix = '192.0.2.1/32'\nindex = 900\nanycast = true\nlast-hop = 'pop'\n")
	peer.agent = peer.Agent(peer.ourConfig())
	inner.agent = inner.Agent(inner.ourConfig())
	n.Await("our SIDs to reach the peer", func() error {
		answer, err := peer.agent.API.SR(t.Context(), api.SRFilter{})
		hasAdjacencies := func(node api.SRNode) bool { return len(node.Adjacencies) == 4 }
		if err == nil && (len(answer.Prefixes) != 3 || !slices.ContainsFunc(answer.Nodes, hasAdjacencies)) {
			err = fmt.Errorf("it has %+v", answer)
		}
		return err
	})

	seen.wantSound("ospf",
		"SR-Algorithm: Shortest Path First (0)", "SID/Label Range  (Range Size: 1000)", "SID/Label Sub-TLV  (SID/Label: 20000)",
		"SR Local Block  (Range Size: 500)", "SID/Label Sub-TLV  (SID/Label: 14000)", "Base MPLS Imposition (1)", "MSD Value: 6",
		"Adj-SID Sub-TLV  (SID/Label: 14321)", "Flags: 0x68, (V) Value/Index Flag, (L) Local/Global Flag, (P) Persistent Flag",
		"Flags: 0xe8, (B) Backup Flag", "LAN Adj-SID Sub-TLV", "Neighbor ID: "+peer.ID.String())

	// Each Extended Prefix TLV has these lines, in this order.
	decoded := seen.tshark("-V", "-Y", "ospf.tlv.extpfx.tlv_type")
	for _, lines := range [][]string{
		{"Intra-Area    Prefix: 10.255.0.1/32", "Flags: 0x40, (N)", "Flags: 0x50, (NP) No-PHP Flag, (E)", "SID/Label: 41\n"},
		{"Intra-Area    Prefix: 192.0.2.1/32", "Flags: 0x00\n", "Flags: 0x00\n", "SID/Label: 900\n"},
		{"Inter-Area    Prefix: 10.255.0.3/32", "Flags: 0x40, (NP) No-PHP Flag\n", "SID/Label: 3\n"},
	} {
		_, tlv, _ := strings.Cut(decoded, lines[0])
		tlv, _, _ = strings.Cut(tlv, "LSA-type")
		rest := tlv
		for _, line := range lines[1:] {
			var found bool
			_, rest, found = strings.Cut(rest, line)
			if !found {
				t.Errorf("tshark does not read %q in %s%s", line, lines[0], tlv)
			}
		}
	}
}
