package interop

import (
	"fmt"
	"strings"
	"testing"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

// silence drops all that a port receives, and leaves its carrier on.
func silence(p *netlab.Port) (end func()) {
	rules := fmt.Sprintf("table ip silence { chain in { type filter hook prerouting priority 0; iifname %q drop; }; }", p.Name)
	p.Node.Run("nft", rules)
	return func() { p.Node.Run("nft", "delete table ip silence") }
}

func TestLossOfBFDIsRepairedBeforeSPFRuns(t *testing.T) {
	for _, groupFrom := range []int{0, 1} {
		t.Run(fmt.Sprint("nexthop-group-from=", groupFrom), func(t *testing.T) {
			n := &network{Lab: newLab(t)}
			us, target, other := n.first("us"), n.second("target"), n.second("other")
			near, direct := n.link(us, target, 0)
			_, atOther := n.link(us, other, 0)
			n.link(other, target, 0)
			near.bfd = true
			direct.bfd = true
			n.start()

			// With this dead interval, only BFD can find the failure.
			config := strings.Replace(us.ourConfig(), `"4s"`, `"600s"`, 1)
			config = strings.Replace(config, "bfd = true", "bfd = true\nbfd-interval = '700ms'", 1)
			config += fmt.Sprintf("[kernel]\nnexthop-group-from = %d\n", groupFrom)
			target.frr.Configure("interface eth0", "ip ospf dead-interval 600")
			us.agent.Reload(config)
			awaitBFD := func() {
				await(n.Lab, "BFD", us.agent.API.Neighbors, func(all []api.Neighbor) bool {
					return len(all) == 2 && all[0].BFD == "up" && all[0].State == "Full"
				})
				frrBFD(n, target.frr, "up")
			}
			awaitBFD()
			awaitOutput(n.Lab, us.agent, "show routes",
				fmt.Sprintf("%s  intra-area  0.0.0.0  10    %v eth0, else %v eth1", target.Host(), direct, atOther))

			config += "[spf]\ninitial-delay = '1m'\nshort-delay = '1m'\nlong-delay = '1m'\n"
			us.agent.Reload(config)
			hellos := interfaceOf(n.Lab, us.agent, "eth0").Received["hello"]
			await(n.Lab, "any SPF that was due", us.agent.API.Interfaces, func(all []api.Interface) bool {
				return all[0].Received["hello"] > hellos+1
			})
			before := await(n.Lab, "nexthop groups", us.agent.API.Status, func(s api.Status) bool {
				return (s.NexthopGroups > 0) == (groupFrom > 0)
			})

			fail := func() (end func()) {
				us.AwaitPath(target.ID, 0)
				endNear := silence(near.Port)
				endFar := silence(direct.Port)
				us.AwaitPath(target.ID, 0, atOther.Port)
				return func() {
					endNear()
					endFar()
				}
			}
			restore := fail()
			restore()
			awaitBFD()

			// The neighbor may also return without BFD.
			restore = fail()
			target.frr.Configure("interface eth0", "no ip ospf bfd")
			restore()
			us.AwaitPath(target.ID, 0)

			if after := get(n.Lab, us.agent.API.Status); after.SPFRuns != before.SPFRuns {
				t.Errorf("SPF has run %d times", after.SPFRuns-before.SPFRuns)
			}
		})
	}
}
