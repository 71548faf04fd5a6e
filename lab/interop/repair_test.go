package interop

import (
	"fmt"
	"testing"

	"ospfte/agent/api"
)

func TestAlternateCarriesPacketsBeforeSPFRuns(t *testing.T) {
	for _, groupFrom := range []int{0, 1} {
		t.Run(fmt.Sprint("nexthop-group-from=", groupFrom), func(t *testing.T) {
			lab := newLab(t)
			us, target, other := lab.Node("us"), lab.Node("target"), lab.Node("other")
			_, direct := lab.Link(us, target)
			_, atOther := lab.Link(us, other)
			lab.Link(other, target)
			frrOn(target, p2p, "")
			frrOn(other, p2p, "")
			config := allPorts(p2p) + fmt.Sprintf("cost = 10\n[kernel]\nnexthop-group-from = %d\n", groupFrom)
			agent := us.Agent(config)
			awaitOutput(lab, agent, "show routes", fmt.Sprintf("%s  intra-area  0.0.0.0  10    %v eth0, else %v eth1", target.Host(), direct, atOther))
			us.AwaitPath(target.ID, 0)

			agent.Reload(config + "[spf]\ninitial-delay = '1m'\nshort-delay = '1m'\nlong-delay = '1m'\n")
			hellos := interfaceOf(lab, agent, "eth0").Received["hello"]
			await(lab, "any SPF that was due", agent.API.Interfaces, func(all []api.Interface) bool { return all[0].Received["hello"] > hellos+1 })
			before := await(lab, "nexthop groups", agent.API.Status, func(s api.Status) bool { return (s.NexthopGroups > 0) == (groupFrom > 0) })
			direct.Down()
			us.AwaitPath(target.ID, 0, atOther)
			if after := get(lab, agent.API.Status); after.SPFRuns != before.SPFRuns {
				t.Errorf("SPF has run %d times", after.SPFRuns-before.SPFRuns)
			}
		})
	}
}
