package links

import (
	"fmt"
	"strings"
	"testing"

	"ospfte/lab/netlab"
)

// The kernel accepts a labelled route over any link, and drops the packets later.
func TestSegmentRoutingPushesLabelsOnlyWhereTheyCanPass(t *testing.T) {
	for name, carriesLabels := range map[string]bool{"GRE": true, "WireGuard": false} {
		t.Run(name, func(t *testing.T) {
			p := newPair(t, kinds[name])
			source, target := p.Node("source"), p.Node("target")
			atSource, atUs := p.Link(source, p.us)
			atThem, atTarget := p.Link(p.them, target)
			for _, port := range []*netlab.Port{atSource, atUs, atThem, atTarget} {
				port.Node.Agent(netlab.PassiveLoopback + section(linkName) + section(port.Name) + pointToPoint +
					port.Node.SR().Section())
			}

			label := fmt.Sprint(p.us.SR().Label(target.SR()))
			p.Await("our label route to the target", func() error {
				routes := strings.Join(p.us.LabelRoutes(), "\n")
				if !strings.Contains(routes, label) || strings.Contains(routes, "as to "+label) != carriesLabels {
					return fmt.Errorf("the routes are\n%s", routes)
				}
				return nil
			})
			for _, port := range []*netlab.Port{p.near, atSource} {
				p.Await("an echo from the target", func() error {
					if !port.Ping(target.ID) {
						return fmt.Errorf("%s gets none", port.Node.Name)
					}
					return nil
				})
			}
		})
	}
}
