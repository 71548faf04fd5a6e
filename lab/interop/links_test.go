package interop

import (
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

// filter drops what a rule of nftables matches on its way in to a node. The test fails unless the
// rule drops a packet before the lab ends.
func (n *network) filter(node *netlab.Node, match string) {
	n.Helper()
	node.Run("nft", "add table ip lab; add chain ip lab in { type filter hook input priority 0; }")
	node.Run("nft", "add rule ip lab in "+match+" counter drop")
	n.Cleanup(func() {
		if rule := node.Run("nft", "list", "table", "ip", "lab"); strings.Contains(rule, "counter packets 0 ") {
			n.Errorf("the filter on %s dropped nothing:\n%s", node.Name, rule)
		}
	})
}

func TestNBMA(t *testing.T) {
	bothRoles(t, "DR", "ineligible routers", func(n *network) {
		hub, left, right := n.first("hub"), n.second("left"), n.second("right")
		ports := n.lan("nbma", 0, hub, left, right)
		ports[0].neighbors = ports[1:]
		for _, p := range ports[1:] {
			p.ineligible, p.neighbors = true, ports[:1]
		}
		for _, r := range n.routers {
			n.filter(r.Node, "ip daddr 224.0.0.0/4")
		}
		// The routers should send no multicast, so a packet to all hosts shows that the filters work.
		conn := hub.ListenUDP(net.UDPAddr{IP: ports[0].Address.AsSlice()})
		_, err := conn.WriteToUDP([]byte("probe"), &net.UDPAddr{IP: net.IPv4allsys, Port: 9})
		n.Check(err)
		n.start()
		n.wantRoutes(left, map[string]string{hub.Host(): via(ports[0]), right.Host(): via(ports[2])})
		right.Loopback().AddAddress("192.0.2.1/32")
		left.AwaitPath(netlab.Addr("192.0.2.1"), 0)
	})
}

func TestPointToMultipoint(t *testing.T) {
	bothRoles(t, "hub", "spokes", func(n *network) {
		hub, left, right := n.first("hub"), n.second("left"), n.second("right")
		ports := n.lan("point-to-multipoint", 0, hub, left, right)
		n.filter(left.Node, "ip protocol 89 ip saddr "+ports[2].String())
		n.filter(right.Node, "ip protocol 89 ip saddr "+ports[1].String())
		n.start()
		n.wantRoutes(hub, map[string]string{left.Host(): via(ports[1]), right.Host(): via(ports[2])})
		n.wantRoutes(left, map[string]string{right.Host(): via(ports[0]), ports[2].String() + "/32": via(ports[0])})
		left.AwaitPath(right.ID, 0, ports[0].Port)
	})
}

// Both ends of these links do the same, so one router of ours between two of
// FRR is in both roles: it is master to one and slave to the other.
func betweenFRR(t *testing.T, prepare func(n *network, ours, theirs *port)) (n *network, us *router) {
	t.Helper()
	n = &network{Lab: newLab(t)}
	left, us, right := n.second("left"), n.first("us"), n.second("right")
	for _, them := range []*router{left, right} {
		ours, theirs := n.cable(us, them)
		prepare(n, ours, theirs)
	}
	n.start()
	n.wantRoutes(us, map[string]string{left.Host(): via(left.ports[0]), right.Host(): via(right.ports[0])})
	n.wantRoutes(left, map[string]string{right.Host(): via(us.ports[0])})
	left.AwaitPing(right.ID)
	return n, us
}

func number(ours, theirs *port, format string, first int) {
	network := theirs.Node.ID.As4()[3]
	ours.AddAddress(fmt.Sprintf(format, network, first))
	theirs.AddAddress(fmt.Sprintf(format, network, first+1))
}

func TestUnnumberedLinks(t *testing.T) {
	n, us := betweenFRR(t, func(_ *network, ours, theirs *port) {
		theirs.AddAddress(theirs.Node.Host())
		if ours.Name == "eth0" {
			ours.AddAddress(ours.Node.Host())
		} else {
			ours.Address = ours.Node.ID // it has no address at all, and borrows the router ID
		}
	})
	us.agent.Reload(us.ourConfig() + videoClass)
	n.Await("a class route", func() error {
		routes, err := us.Routes(8900+video, 188)
		if routes["10.255.0.3/32"] != "10.255.0.3" {
			return fmt.Errorf("there are %v", routes)
		}
		return err
	})
}

func TestSlash31(t *testing.T) {
	n, _ := betweenFRR(t, func(_ *network, ours, theirs *port) {
		if number(ours, theirs, "10.1.%d.%d/31", 0); ours.Name == "eth1" {
			ours.network, theirs.network = broadcast, broadcast
		}
	})
	n.wantRoutes(n.routers[0], map[string]string{"10.1.3.0/31": "10.1.1.0"})
}

func TestPeerAddresses(t *testing.T) {
	betweenFRR(t, func(_ *network, ours, theirs *port) {
		near, far := fmt.Sprint("10.1.0.", theirs.Node.ID.As4()[3]), fmt.Sprint("10.2.0.", theirs.Node.ID.As4()[3])
		ours.AddPeerAddress(near, far)
		theirs.AddPeerAddress(far, near)
	})
}

func TestMTUIgnore(t *testing.T) {
	betweenFRR(t, func(_ *network, ours, theirs *port) {
		number(ours, theirs, "10.1.%d.%d/24", 1)
		smaller := map[string]*port{"eth0": ours, "eth1": theirs}[ours.Name]
		smaller.SetMTU(1400)
		smaller.ignoreMTU = true
	})
}

func TestSubSecondHellos(t *testing.T) {
	n, us := betweenFRR(t, func(_ *network, ours, theirs *port) {
		number(ours, theirs, "10.1.%d.%d/24", 1)
		ours.fast, theirs.fast = true, true
	})
	if i := interfaceOf(n.Lab, us.agent, "eth0"); i.HelloInterval != 0.25 || i.DeadInterval != 1 {
		t.Errorf("%+v", i)
	}
	n.filter(us.Node, "iif eth0 ip protocol 89")
	us.agent.AwaitLog("no Hello within the dead interval")
}

func TestSeveralAddressesOnAnInterface(t *testing.T) {
	n := &network{Lab: newLab(t)}
	us, first, second := n.first("us"), n.second("first"), n.second("second")
	ports := n.lan(broadcast, 0, us, first, second)
	ports[0].AddAddress("10.0.1.99/24") // a secondary
	ports[0].AddAddress("10.9.0.1/24")
	ports[0].AddAddress("10.8.0.1/24")
	ports[2].RemoveAddress("10.0.1.3/24")
	ports[2].AddAddress("10.9.0.3/24")
	ports[1].AddAddress("10.7.0.2/24") // FRR has a subnet that we lack
	n.start()
	n.wantRoutes(us, map[string]string{first.Host(): "10.0.1.2", second.Host(): "10.9.0.3", "10.7.0.0/24": "10.0.1.2"})
	n.wantRoutes(second, map[string]string{first.Host(): "10.9.0.1", "10.8.0.0/24": "10.9.0.1"})
	second.AwaitPing(first.ID)

	// One subnet moves to an area of its own, and the others do not notice.
	us.agent.Reload(us.ourConfig() + netlab.Interface("eth0", broadcast) + "addresses = '10.8.0.0/24'\narea = 5\n")
	n.Await("a summary", func() error {
		output, err := second.frr.Command("ospfd", "show ip ospf route")
		if !strings.Contains(output, "IA 10.8.0.0/24") {
			return fmt.Errorf("it has %s", output)
		}
		return err
	})
	wantNoFlap(n.Lab, us.agent)
}

func TestCostFromReferenceBandwidth(t *testing.T) {
	n := &network{Lab: newLab(t)}
	us, them := n.first("us"), n.second("them")
	near, far := n.link(us, them, 0)
	near.cost, far.cost, us.referenceMbit, them.referenceMbit = 0, 0, 256_000, 256_000 // a veth has 10 Gbit/s
	n.start()
	await(n.Lab, "our cost", us.agent.API.Routes, func(routes []api.Route) bool {
		return slices.ContainsFunc(routes, func(r api.Route) bool { return r.Prefix == netip.MustParsePrefix(them.Host()) && r.Cost == 26 })
	})
	n.Await("FRR to have the same cost", func() error {
		routes, err := netlab.FRRJSON[map[string]struct{ Cost int }](them.frr, "show ip ospf route json")
		if routes[us.Host()].Cost != 26 {
			return fmt.Errorf("it has %v", routes)
		}
		return err
	})
}
