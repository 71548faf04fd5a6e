package interop

import (
	"fmt"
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
