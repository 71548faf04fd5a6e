package vrf

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

// Every tenant has this network, with the same addresses. The routers pe and frr have all tenants, in
// VRFs. The IGP route from pe to z leads through frr, which carries neither classes nor tunnels.
//
//	a --- pe ---------- z
//	       \--- frr ---/
const (
	peID, frrID, aID, zID = "10.254.0.1", "10.254.0.2", "10.254.0.3", "10.254.0.4"

	byLabels = "10.253.0.1" // an address of z, with a tunnel from a
	byRules  = "10.253.0.2" // an address of z, with a tunnel from pe
	ofPE     = "10.253.0.3" // an address of pe, within that tunnel's destination

	videoDSCP = 34
	common    = `
[[qos-class]]
name = "video"
dscp = 34
bandwidth = "100Mbit"
[rsvp]
refresh-interval = "5s"
`
)

type tenant struct {
	*netlab.Lab
	vrf    string
	table  int
	number int // of the prefixes that are the tenant's alone

	pe, frr, a, z    *netlab.Node
	peFromA, zFromPE *netlab.Port
	frrFromPE        *netlab.Port
	frrFromZ         *netlab.Port

	agent, head *netlab.Agent // on pe and on a
}

// redistributed is a static route of pe, and external is one of z.
func (n *tenant) redistributed() string { return fmt.Sprintf("192.168.%d.0/24", n.number) }
func (n *tenant) external(i int) string { return fmt.Sprintf("172.%d.%d.0/24", 16+n.number, i) }

const externals = 4

func (n *tenant) loopback() string {
	if n.vrf == defaultVRF {
		return "lo"
	}
	return n.vrf
}

func (n *tenant) build() {
	for node, id := range map[*netlab.Node]string{n.pe: peID, n.frr: frrID} {
		loopback := node.Loopback()
		if n.vrf == defaultVRF {
			loopback.RemoveAddress(node.Host())
		} else {
			loopback = addVRF(n.Lab, node, n.vrf, n.table)
		}
		loopback.AddAddress(id + "/32")
	}
	n.a = n.endNode("a", aID)
	n.z = n.endNode("z", zID)
	n.z.Loopback().AddAddress(byLabels + "/32")
	n.z.Loopback().AddAddress(byRules + "/32")

	n.peFromA, _ = n.link(n.pe, n.a, 1)
	_, n.zFromPE = n.link(n.pe, n.z, 2)
	_, n.frrFromPE = n.link(n.pe, n.frr, 3)
	n.frrFromZ, _ = n.link(n.frr, n.z, 4)

	(&netlab.Port{Node: n.pe, Name: n.loopback()}).AddAddress(ofPE + "/32")

	n.addStatic(n.pe, n.table, n.redistributed())
	for i := range externals {
		n.addStatic(n.z, unix.RT_TABLE_MAIN, n.external(i))
	}
}

func (n *tenant) endNode(name, id string) *netlab.Node {
	node := n.Node(n.vrf + "-" + name)
	node.Loopback().RemoveAddress(node.Host())
	node.ID = netlab.Addr(id)
	node.Loopback().AddAddress(node.Host())
	return node
}

// link names the ports of the shared routers for the tenant and the subnet, like red1.
func (n *tenant) link(from, to *netlab.Node, subnet int) (*netlab.Port, *netlab.Port) {
	near, far := n.Cable(from, to)
	for i, port := range []*netlab.Port{near, far} {
		if port.Node == n.pe || port.Node == n.frr {
			rename(n.Lab, port, n.vrf+strconv.Itoa(subnet))
			moveTo(n.Lab, port, n.vrf)
		}
		port.AddAddress(fmt.Sprintf("10.0.%d.%d/24", subnet, i+1))
	}
	return near, far
}

func (n *tenant) addStatic(node *netlab.Node, table int, prefix string) {
	n.Check(node.Netlink.RouteAdd(&netlink.Route{
		Dst: netlab.IPNet(prefix), Table: table, Type: unix.RTN_BLACKHOLE, Protocol: unix.RTPROT_STATIC,
	}))
}

func (n *tenant) frrConfig() string {
	inVRF := " vrf " + n.vrf
	if n.vrf == defaultVRF {
		inVRF = ""
	}
	port := func(name string) string {
		return "interface " + name + inVRF + "\n ip ospf area 0\n ip ospf network point-to-point\n ip ospf cost 1\n"
	}
	return port(n.frrFromPE.Name) + " ip ospf bfd\n" + port(n.frrFromZ.Name) +
		"router ospf" + inVRF + "\n ospf router-id " + frrID + "\n capability opaque\n graceful-restart helper enable\n"
}

// ports has the standard timers, which cost the guest the least.
func ports(name string, cost int) string {
	return fmt.Sprintf("[[interface]]\nname = %q\nnetwork = %q\ncost = %d\n", name, p2p, cost)
}

// pcep makes a router a PCE on all its addresses, and the client of another.
func (n *tenant) pcep(pce string) string {
	return fmt.Sprintf("[pce]\nlisten = '0.0.0.0'\nallow = ['10.254.0.0/24']\nmd5-secret = %[1]q\n"+
		"[[pcc.pce]]\naddress = %[2]q\nmd5-secret = %[1]q\n", n.vrf, pce)
}

func tunnelTo(destination string) string {
	return fmt.Sprintf("[[tunnel]]\nname = 't'\nto = %q\ndestination = %q\nbandwidth = '1Mbit'\npce = true\n",
		zID, destination)
}

const redistributeStatic = "[[redistribute]]\nfrom = 'static'\n"

// peConfig matches the links of all tenants, and has no router ID.
func (n *tenant) peConfig() string {
	return common + n.pcep(zID) + tunnelTo(byRules+"/31") + redistributeStatic + "[kernel]\nnexthop-group-from = 2\n" +
		passive(n.loopback()) + ports("*1", 1) + ports("*2", 10) + ports("*3", 1) + "bfd = true\nbfd-interval = '2s'\n"
}

func (n *tenant) start() {
	n.agent = launchWithConfig(n.pe, n.vrf, n.peConfig())
	n.z.Agent(common + n.pcep(peID) + redistributeStatic + passive("lo") + ports("eth0", 10) + ports("eth1", 1))
	n.head = n.a.Agent(common + n.pcep(peID) + tunnelTo(byLabels+"/32") + passive("lo") + ports("eth0", 1))
}

func (n *tenant) awaitNeighbors() {
	n.agent.AwaitFull(3)
	n.Await("BFD in "+n.vrf, func() error {
		neighbors, err := n.agent.API.Neighbors(context.Background())
		if err == nil && !slices.ContainsFunc(neighbors, func(n api.Neighbor) bool { return n.BFD == "up" }) {
			err = fmt.Errorf("it has %+v", neighbors)
		}
		return err
	})
}

// awaitRoutes wants the tenant's own externals, and no other's.
func (n *tenant) awaitRoutes() {
	want := []string{n.redistributed()}
	n.awaitExternals(n.z, unix.RT_TABLE_MAIN, want)
	var ofZ []string
	for i := range externals {
		ofZ = append(ofZ, n.external(i))
	}
	n.awaitExternals(n.pe, n.table, ofZ)
	n.awaitExternals(n.frr, n.table, append(ofZ, want...))
	awaitStatus(n.Lab, n.agent, "nexthop groups in "+n.vrf, func(s api.Status) bool {
		return s.NexthopGroups > 0 && s.KernelError == "" && !s.Restarting && s.RouterID.String() == peID
	})
}

func (n *tenant) awaitExternals(node *netlab.Node, table int, want []string) {
	n.Await(fmt.Sprintf("the externals of %s on %s", n.vrf, node.Name), func() error {
		routes, err := node.Routes(table, protocolOSPF)
		maps.DeleteFunc(routes, func(prefix, _ string) bool { return strings.HasPrefix(prefix, "10.") })
		if got := slices.Sorted(maps.Keys(routes)); err == nil && !slices.Equal(got, want) {
			err = fmt.Errorf("it has %v, want %v", got, want)
		}
		return err
	})
}

// answersFromLoopback reports whether routers answer a trace from the address of the VRF's device, as
// older kernels do, and not from that of the incoming link.
func (n *tenant) answersFromLoopback() bool {
	var first string
	n.Await("pe to answer a trace in "+n.vrf, func() error {
		hops, err := n.a.Trace(n.z.ID, 0)
		if err != nil {
			return err
		}
		if len(hops) == 0 || (hops[0] != peID && hops[0] != n.peFromA.String()) {
			return fmt.Errorf("it takes %v", hops)
		}
		first = hops[0]
		return nil
	})
	return first == peID
}

func (n *tenant) awaitPackets() {
	pe, frr := n.peFromA, n.frrFromPE
	if n.answersFromLoopback() {
		pe = &netlab.Port{Address: netlab.Addr(peID)}
		frr = &netlab.Port{Address: netlab.Addr(frrID)}
	}
	n.a.AwaitPath(n.z.ID, 0, pe, frr)
	n.a.AwaitPath(n.z.ID, videoDSCP, pe)

	n.agent.AwaitTunnel("t", func(t api.Tunnel) bool { return t.State == "up" && t.ComputedBy == zID+":4189" })
	n.a.AwaitPath(netlab.Addr(byRules), 0, pe)
	n.a.AwaitPath(netlab.Addr(ofPE), 0)

	n.head.AwaitTunnel("t", func(t api.Tunnel) bool { return t.Forwarding == "mpls" && t.ComputedBy == peID+":4189" })
	// A router that switches labels is missing from a trace, so the packets are counted.
	const pings = 30
	n.Await("labelled packets in "+n.vrf, func() error {
		before := n.zFromPE.Link().Attrs().Statistics.RxPackets
		for range pings {
			if !n.a.Ports[0].Ping(netlab.Addr(byLabels)) {
				return fmt.Errorf("%s does not answer", byLabels)
			}
		}
		if count := n.zFromPE.Link().Attrs().Statistics.RxPackets - before; count < pings {
			return fmt.Errorf("%d of %d came by the tunnel's link", count, pings)
		}
		return nil
	})
}

func (n *tenant) awaitService() {
	n.awaitNeighbors()
	n.awaitRoutes()
	n.awaitPackets()
	n.Logf("%s is served", n.vrf)
}

// marks lists the tenant's nftables table with its handles, which would change if it were written again.
func (n *tenant) marks() string {
	table := strings.TrimSuffix("ospfte."+n.vrf, "."+defaultVRF)
	if !strings.Contains(n.pe.Run("nft", "list", "tables"), "ip "+table+"\n") {
		return "" // from Linux 6.12 on, rules need no marks
	}
	return n.pe.Run("nft", "--handle", "list", "table", "ip", table)
}

// watchKernel returns a function that lists the changes to routes, nexthops, rules and labels since.
func watchKernel(lab *netlab.Lab, node *netlab.Node) (changes func() []string) {
	monitor := node.Start("ip", "-oneline", "monitor", "route", "nexthop", "rule")
	flush := func(sentinel string) {
		route := &netlink.Route{Dst: netlab.IPNet(sentinel), Table: 77, Type: unix.RTN_BLACKHOLE}
		lab.Await("the monitor", func() error {
			lab.Check(node.Netlink.RouteAdd(route))
			lab.Check(node.Netlink.RouteDel(route))
			if !strings.Contains(monitor.Log(), sentinel) {
				return fmt.Errorf("it has not seen %s", sentinel)
			}
			return nil
		})
	}
	flush("198.18.0.0/24")
	return func() []string {
		flush("198.18.1.0/24")
		monitor.Kill()
		isSentinel := func(line string) bool { return strings.Contains(line, "198.18.") }
		return slices.DeleteFunc(slices.Collect(strings.Lines(monitor.Log())), isSentinel)
	}
}

// wantUndisturbed does something to one tenant's agent, and wants no change to what the others have in the kernel.
func wantUndisturbed(t *testing.T, others []*tenant, disturb func()) {
	t.Helper()
	var marks []string
	for _, other := range others {
		marks = append(marks, other.marks())
	}
	changes := watchKernel(others[0].Lab, others[0].pe)
	disturb()

	lines := changes()
	if len(lines) == 0 {
		t.Error("the monitor has seen nothing")
	}
	for i, other := range others {
		for _, line := range lines {
			if other.owns(line) {
				t.Errorf("a change for %s: %s", other.vrf, line)
			}
		}
		if now := other.marks(); now != marks[i] {
			t.Errorf("the marks of %s were\n%s\nand are\n%s", other.vrf, marks[i], now)
		}
		other.awaitService()
	}
}

// owns examines a line of "ip monitor". A route, a nexthop or a label names its link, and a rule its VRF, if any.
func (n *tenant) owns(line string) bool {
	if n.vrf != defaultVRF {
		return strings.Contains(line, " "+n.vrf)
	}
	isRuleOfNoVRF := strings.Contains(line, "from ") && !strings.Contains(line, "iif ") && !strings.Contains(line, "oif ")
	return isRuleOfNoVRF || strings.Contains(line, "dev "+defaultVRF)
}

func TestTenantsWithTheSameAddressesStayApart(t *testing.T) {
	lab := netlab.New(t, netlab.Binary())
	pe, frr := newRouter(lab, "pe"), newRouter(lab, "frr")
	plain := &tenant{vrf: defaultVRF, table: unix.RT_TABLE_MAIN}
	red := &tenant{vrf: "red", table: 10}
	blue := &tenant{vrf: "blue", table: 8964} // the default agent's first choice for a tunnel
	tenants := []*tenant{plain, red, blue}

	var ospfd string
	for i, n := range tenants {
		n.Lab, n.pe, n.frr = lab, pe, frr
		n.number = i
		n.build()
		ospfd += n.frrConfig()
	}
	frr.FRR("", ospfd, "bfdd")
	for _, n := range tenants {
		n.start()
	}
	for _, n := range tenants {
		n.awaitService()
	}
	if labels, err := pe.Netlink.RouteList(nil, netlink.FAMILY_MPLS); err != nil || len(labels) != len(tenants) {
		t.Errorf("pe has the labels %v, %v; want one a tenant", labels, err)
	}
	if rules := pe.Run("ip", "rule"); !strings.Contains(rules, "iif red nop") {
		t.Errorf("the slot of red is not recorded:\n%s", rules)
	}
	wantCLI(t, pe, "--vrf red show status", 0, "red")
	wantCLI(t, pe, "--vrf green show status", 1, "agents run in these VRFs: default, blue, red")
	wantCLI(t, pe, "run --vrf red red1", 1, "another agent is running in VRF red")

	wantUndisturbed(t, []*tenant{plain, blue}, func() {
		red.agent.Kill()
		red.agent = launchWithConfig(pe, red.vrf, red.peConfig())
		red.agent.AwaitLog("graceful restart")
		red.awaitService()
		red.agent.MustCLI("restart")
		red.awaitRoutes()
		red.agent.Stop()
	})
	left := pe.Run("ip", "rule") + pe.Run("ip", "nexthop") + pe.Run("ip", "-M", "route") + pe.Run("nft", "list", "tables") +
		pe.Run("ip", "route", "show", "table", "all", "proto", "ospf")
	if strings.Contains(left, "red") {
		t.Errorf("red has left something:\n%s", left)
	}

	wantUndisturbed(t, []*tenant{blue}, func() {
		// Without graceful restart, the new run sweeps up at once.
		plain.agent.Kill()
		plain.agent = launchWithConfig(pe, plain.vrf, "[restart]\ngraceful = false\n"+plain.peConfig())
		plain.awaitRoutes()
		plain.agent.Stop()
	})
}
