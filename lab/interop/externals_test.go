package interop

import (
	"fmt"
	"strings"
	"testing"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

// awaitExternal checks how the router sees an external route, in its own words.
func (n *network) awaitExternal(r *router, prefix string, kind, metric, tag int) {
	n.Helper()
	if r.ours {
		awaitOutput(n.Lab, r.agent, "show database", strings.TrimSuffix(fmt.Sprintf("%s E%d metric %d tag %d", prefix, kind, metric, tag), " tag 0"))
		return
	}
	n.Await("FRR's view of "+prefix, func() error {
		routes, err := netlab.FRRJSON[map[string]struct {
			RouteType            string
			Cost, Type2Cost, Tag int
		}](r.frr, "show ip ospf route json")
		if got := routes[prefix]; got.RouteType != fmt.Sprint("N E", kind) || got.Tag != tag || metric != map[int]int{1: got.Cost - 10, 2: got.Type2Cost}[kind] {
			return fmt.Errorf("it is %+v", got)
		}
		return err
	})
}

func TestRedistribution(t *testing.T) {
	bothRoles(t, "boundary router", "its neighbor", func(n *network) {
		boundary, other := n.first("boundary"), n.second("other")
		gateway, _ := n.link(boundary, other, 0)
		outside := n.outside(boundary, "192.0.2.1/24")
		boundary.Run("ip", "route", "add", "198.51.100.0/24", "via", "192.0.2.9")
		boundary.blackholes("203.0.113.0/24", "20.0.0.0/8", "20.0.0.0/16", "20.0.0.0/24") // the last three share an address
		boundary.exports = []export{{from: "connected", metric: 3, kind: 1}, {from: "static", metric: 77, kind: 2, tag: 1234, deny: "203.0.113.0/24"}}
		boundary.defaultRoute = &export{metric: 5, kind: 2}
		n.start()

		to := via(gateway)
		n.wantRoutes(other, map[string]string{
			"192.0.2.0/24": to, "198.51.100.0/24": to, "20.0.0.0/8": to, "20.0.0.0/16": to, "20.0.0.0/24": to, "203.0.113.0/24": "", "0.0.0.0/0": "",
		})
		n.awaitExternal(other, "192.0.2.0/24", 1, 3, 0)
		n.awaitExternal(other, "198.51.100.0/24", 2, 77, 1234)

		boundary.Run("ip", "route", "add", "default", "via", "192.0.2.9")
		boundary.Run("ip", "route", "del", "20.0.0.0/16")
		n.wantRoutes(other, map[string]string{"0.0.0.0/0": to, "20.0.0.0/8": to, "20.0.0.0/16": "", "20.0.0.0/24": to})
		n.awaitExternal(other, "0.0.0.0/0", 2, 5, 0)
		outside.Down()
		n.wantRoutes(other, map[string]string{"0.0.0.0/0": "", "192.0.2.0/24": "", "198.51.100.0/24": "", "20.0.0.0/8": to})
	})
}

func TestDefaultRouteAlways(t *testing.T) {
	bothRoles(t, "originator", "its neighbor", func(n *network) {
		boundary, other := n.first("boundary"), n.second("other")
		gateway, _ := n.link(boundary, other, 0)
		boundary.defaultRoute = &export{from: "always", metric: 4, kind: 1}
		n.start()
		other.AwaitRoute("0.0.0.0/0", via(gateway))
		n.awaitExternal(other, "0.0.0.0/0", 1, 4, 0)
	})
}

func TestForwardingAddress(t *testing.T) {
	bothRoles(t, "boundary router", "the others", func(n *network) {
		boundary, onLAN, behind := n.first("boundary"), n.second("on-lan"), n.second("behind")
		n.lan(broadcast, 0, boundary, onLAN)
		gateway, _ := n.link(onLAN, behind, 0)
		boundary.exports = []export{{from: "static", metric: 20, kind: 2}}
		n.start()
		behind.AwaitRoute(boundary.Host(), via(gateway))
		boundary.Run("ip", "route", "add", "198.51.100.0/24", "via", "10.0.1.77")
		onLAN.AwaitRoute("198.51.100.0/24", "10.0.1.77")
		behind.AwaitRoute("198.51.100.0/24", via(gateway))
	})
}

func TestRedistributionByProtocolAndPrefixesThatShareAnAddress(t *testing.T) {
	lab := newLab(t)
	us, them := lab.Node("us"), lab.Node("bird")
	near, _ := lab.Link(us, them)
	birdOn(them, p2p, "")
	config := allPorts(p2p) + "[[redistribute]]\nfrom = 'kernel'\nprotocols = ['bgp', 99]\n"
	agent := us.Agent(config)
	// The host routes can have no other ID, so the networks must give way to them.
	shared := []string{"20.0.0.0/24", "20.0.0.0/25", "20.0.0.0/32", "20.0.0.127/32", "20.0.0.255/32"}
	for _, prefix := range shared {
		us.Run("ip", "route", "add", "blackhole", prefix, "proto", "bgp")
		them.AwaitRoute(prefix, near.String())
	}
	us.Run("ip", "route", "add", "blackhole", "21.0.0.0/8", "proto", "static")
	us.Run("ip", "route", "add", "blackhole", "22.0.0.0/8", "proto", "99")
	want := map[string]string{"21.0.0.0/8": "", "22.0.0.0/8": near.String()}
	for _, prefix := range shared {
		want[prefix] = near.String()
	}
	n := &network{Lab: lab}
	n.wantRoutes(&router{Node: them}, want)

	agent.Reload(strings.Replace(config, "'bgp', 99", "'static'", 1))
	n.wantRoutes(&router{Node: them}, map[string]string{"21.0.0.0/8": near.String(), "22.0.0.0/8": "", "20.0.0.0/24": "", "20.0.0.0/32": ""})
	wantNoFlap(lab, agent)
}

func TestImportFilterTableMetricAndSource(t *testing.T) {
	n := &network{Lab: newLab(t)}
	us, them := n.first("us"), n.second("them")
	_, far := n.link(us, them, 0)
	them.exports = []export{{from: "static", metric: 20, kind: 2}}
	them.blackholes("192.0.2.0/24", "198.51.100.0/24")
	n.start()
	n.wantRoutes(us, map[string]string{"192.0.2.0/24": via(far), "198.51.100.0/24": via(far)})

	us.agent.Reload(us.ourConfig() + "[kernel]\nimport = ['deny 192.0.2.0/24', 'permit 128.0.0.0/1 le 24']\n" +
		"table = 100\nmetric = 7\npreferred-source = '10.255.0.1'\n")
	n.Await("the routes to move", func() error {
		const want = "198.51.100.0/24 via 10.0.1.2 dev eth0 table 100 src 10.255.0.1 metric 7"
		if got := strings.TrimSpace(us.Run("ip", "-4", "route", "show", "table", "all", "proto", "ospf")); got != want {
			return fmt.Errorf("they are %q", got)
		}
		return nil
	})
	awaitOutput(n.Lab, us.agent, "show routes", "10.0.1.2 eth0 (filtered)")
	await(n.Lab, "the count", us.agent.API.Status, func(s api.Status) bool { return s.KernelRoutes == 1 })
	us.agent.Reload(us.ourConfig())
	n.wantRoutes(us, map[string]string{"192.0.2.0/24": via(far), "198.51.100.0/24": via(far)})
	wantNoFlap(n.Lab, us.agent)
}
