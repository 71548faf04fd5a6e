package interop

import (
	"testing"

	"ospfte/lab/netlab"
)

// FRR's ospfd crashes on an Extended Prefix LSA that comes before its first SPF.
func TestFRRWithAnSPFDelayStartsBesideUs(t *testing.T) {
	n := &network{Lab: newLab(t)}
	frr, us := n.second("frr"), n.first("us")
	_, toUs := n.link(frr, us, 0)
	withSR(frr, us)
	us.agent = us.Agent(us.ourConfig())
	awaitOutput(n.Lab, us.agent, "show database", "SID index 2")

	frr.frr = frr.FRR("", frr.frrConfig()+" timers throttle spf 200 1000 10000\n")
	n.wantLabels(frr, netlab.LabelTable{us.Host(): swap(16002, netlab.ImplicitNull, toUs)})
}
