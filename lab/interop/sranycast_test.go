package interop

import (
	"fmt"
	"testing"

	"ospfte/lab/netlab"
)

// FRR's TED frees a host route twice if two Router-LSAs have it, with or without SIDs. So the manual
// recommends a shorter anycast prefix, on an interface other than lo.
func TestFRRWithATEDSurvivesTheLossOfAnAnycastMember(t *testing.T) {
	const anycast = "192.0.2.0/31"
	const section = "\n[[segment-routing.prefix]]\nprefix = '" + anycast + "'\nindex = 101\nanycast = true\n"
	n := &network{Lab: newLab(t)}
	frr := n.second("frr")
	members := []*router{n.first("a"), n.first("b")}
	withSR(n.routers...)
	for _, member := range members {
		n.link(frr, member, 0)
		n.stub(member, anycast, 0)
		member.agent = member.Agent(member.ourConfig() + section)
	}
	frr.frr = frr.FRR("", frr.frrConfig()+fmt.Sprintf(" mpls-te on\n mpls-te router-address %v\n", frr.ID))

	for _, member := range members {
		n.wantSRNode(frr, member, func(node netlab.FRRSRNode) bool { return len(node.Prefixes) == 2 })
	}
	frr.AwaitRoute(anycast, via(members[0].ports[0], members[1].ports[0]))

	members[0].ports[1].Down()
	frr.AwaitRoute(anycast, via(members[1].ports[0]))
	members[1].ports[1].Down()
	frr.AwaitRoute(anycast, "")

	// The placeholders of withdrawals are a host route of two routers too, but in no Router-LSA.
	for _, member := range members {
		member.sr = nil
		member.agent.Reload(member.ourConfig())
	}
	n.wantLabels(frr, netlab.LabelTable{})
	for _, member := range members {
		// With a TED, FRR may miss the flush of Router Information too, and keep the node without any route.
		member.agent.Stop()
		frr.AwaitRoute(member.Host(), "")
	}
}
