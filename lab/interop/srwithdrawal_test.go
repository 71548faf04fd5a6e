package interop

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"ospfte/lab/netlab"
)

// FRR ignores a new index in an LSA that it knows, if it has no route to the prefix at that moment.
func TestFRRLearnsAnIndexThatChangedWhileWeWereAway(t *testing.T) {
	n := &network{Lab: newLab(t)}
	frr, us := n.second("frr"), n.first("us")
	_, toUs := n.link(frr, us, 0)
	withSR(frr, us)
	n.start()
	n.wantLabels(frr, netlab.LabelTable{us.Host(): swap(16002, netlab.ImplicitNull, toUs)})

	toUs.Down()
	n.wantLabels(frr, netlab.LabelTable{})
	us.sr.Index = 77
	us.agent.Reload(us.ourConfig())
	awaitOutput(n.Lab, us.agent, "show database", "SID index 77")
	toUs.Up()
	n.wantLabels(frr, netlab.LabelTable{us.Host(): swap(16077, netlab.ImplicitNull, toUs)})
}

// FRR's TI-LFA reads the first prefix SID of its PQ node, and crashes if that has none.
func TestFRRsTILFASurvivesAnABRWhoseSIDIsHidden(t *testing.T) {
	n := &network{Lab: newLab(t)}
	frr, border, core := n.second("frr"), n.first("border"), n.first("core")
	ring := []*router{frr, n.first("a"), border, n.first("b"), n.first("c")}
	for i, r := range ring {
		r.home = 1
		n.link(r, ring[(i+1)%len(ring)], 1)
	}
	border.home = 0
	border.areas = []area{{id: 1, denyImport: border.Host()}}
	n.link(border, core, 0)
	withSR(frr, border)
	n.start()
	n.wantSRNode(frr, border, func(node netlab.FRRSRNode) bool { return len(node.Adjacencies) == 4 })
	for _, r := range ring[3:] {
		frr.AwaitRoute(r.Host(), via(ring[4].ports[1]))
	}
	frr.AwaitRoute(core.Host(), via(ring[1].ports[0]))

	frr.frr.Configure("router ospf", "fast-reroute ti-lfa")
	const later = "192.0.2.1/32"
	core.Loopback().AddAddress(later)
	frr.AwaitRoute(later, via(ring[1].ports[0]))
	n.Await("the filter to hide the SID", func() error {
		labels, err := frr.labels()
		if entry, found := labels[border.Host()]; found {
			err = fmt.Errorf("FRR has %v", entry)
		}
		return err
	})
}

// The O-bit of our Router-LSA is toggled to make FRR run SPF. BIRD must not mind it, and a restart must
// not toggle it back, since helpers would take that for a change of topology.
func TestGracefulRestartsWithSegmentRouting(t *testing.T) {
	n := &network{Lab: newLab(t)}
	frr, us, behind := n.second("frr"), n.first("us"), n.first("behind")
	_, toUs := n.link(frr, us, 0)
	n.link(us, behind, 0)
	bird := &router{Node: n.Node("bird")}
	_, fromBIRD := n.link(bird, us, 0)
	withSR(frr, us, behind)
	behind.sr.Index = 0 // which FRR finds even in an empty block

	// A restart must fit in the dead interval, also on a busy machine.
	slow := strings.NewReplacer(`"4s"`, `"20s"`, "dead-interval 4", "dead-interval 20", "dead 4", "dead 20").Replace
	us.agent = us.Agent(slow(us.ourConfig()))
	behind.agent = behind.Agent(slow(behind.ourConfig()))
	frr.frr = frr.FRR("", slow(frr.frrConfig())+" graceful-restart helper enable\n")
	bird.BIRD("protocol ospf v2 { ipv4 { import all; }; area 0 {\n" +
		slow(netlab.BIRDInterface("eth0", "ptp", "")) + netlab.BIRDLoopback + "}; }\n")
	wantIndex := func(index netlab.Label) {
		t.Helper()
		n.wantLabels(frr, netlab.LabelTable{
			us.Host():     swap(16000+index, netlab.ImplicitNull, toUs),
			behind.Host(): swap(16000, 16000, toUs),
		})
	}
	wantIndex(2)
	bird.AwaitRoute(frr.Host(), via(fromBIRD))

	us.awaitRest(n)
	if !n.hasToggledOption(frr, us) {
		us.sr.Index++
		us.agent.Reload(slow(us.ourConfig()))
		wantIndex(netlab.Label(us.sr.Index))
		us.awaitRest(n)
	}
	us.crashAndStart(n, slow(us.ourConfig()))
	us.awaitRest(n)
	if !n.hasToggledOption(frr, us) {
		t.Error("the restart has changed the options of our Router-LSA")
	}
	bird.AwaitRoute(frr.Host(), via(fromBIRD))

	us.sr = nil
	us.crashAndStart(n, slow(us.ourConfig()))
	n.wantLabels(frr, netlab.LabelTable{behind.Host(): swap(16000, netlab.ImplicitNull, toUs)})
	wantNoFlap(n.Lab, us.agent)
}

func (r *router) crashAndStart(n *network, config string) {
	n.Helper()
	r.agent.Kill()
	r.agent = r.Agent(config)
	r.agent.AwaitLog("all adjacencies are back")
}

// awaitRest waits until no change is on its way, since that would make helpers refuse.
func (r *router) awaitRest(n *network) {
	n.Helper()
	hellos := interfaceOf(n.Lab, r.agent, "eth0").Received["hello"]
	n.Await("MinLSInterval to pass twice", func() error {
		if interfaceOf(n.Lab, r.agent, "eth0").Received["hello"] < hellos+4 {
			return errors.New("too few Hellos")
		}
		return nil
	})
}

// hasToggledOption reports whether FRR's copy of a Router-LSA has the O-bit.
func (n *network) hasToggledOption(frr, of *router) bool {
	n.Helper()
	lsa, err := frr.frr.Command("ospfd", "show ip ospf database router "+of.ID.String())
	n.Check(err)
	return strings.Contains(lsa, "Options: 0x42")
}
