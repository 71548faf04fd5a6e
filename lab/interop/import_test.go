package interop

import (
	"fmt"
	"maps"
	"net"
	"os/exec"
	"reflect"
	"strings"
	"testing"

	"ospfte/lab/netlab"
)

// The dead interval, the default route's metric and most costs are left to FRR's defaults.
const configToImport = `interface eth0
 ip ospf network point-to-point
 ip ospf hello-interval 1
 ip ospf retransmit-interval 2
 ip ospf message-digest-key 7 md5 longer-than-sixteen-bytes
interface eth1
 ip ospf passive
interface vx-eth1
 ip ospf passive
interface ifb0
 ip ospf passive
interface eth2
 ip ospf cost 33
 ip ospf passive
ip prefix-list WANTED seq 5 deny 20.2.0.0/16
ip prefix-list WANTED seq 10 permit 20.0.0.0/8 le 16
route-map OUT permit 10
 match ip address prefix-list WANTED
 set tag 5
router ospf
 ospf router-id %v
 timers throttle lsa all 1200
 auto-cost reference-bandwidth 400000
 network 10.0.0.0/8 area 0
 network 10.0.3.0/24 area 1
 area 0 authentication message-digest
 area 1 range 10.0.2.0/23
 redistribute kernel metric 44 metric-type 1 route-map OUT
 default-information originate
`

func TestImportedConfigurationGivesTheSameRoutes(t *testing.T) {
	lab := newLab(t)
	us, them, stub := lab.Node("us"), lab.Node("frr"), lab.Node("stub")
	lab.Link(us, them)
	near, far := lab.Link(us, stub)
	lab.Link(us, stub)
	near.VXLAN(far, 1).AddAddress("10.1.1.1/24")             // its driver says that the speed is unknown
	us.Run("ip", "link", "add", "ifb0", "up", "type", "ifb") // like GRE and WireGuard, it has no speed at all
	us.Run("ip", "address", "add", "10.1.2.1/24", "dev", "ifb0")
	us.Run("ip", "route", "add", "blackhole", "20.1.0.0/16")
	us.Run("ip", "route", "add", "blackhole", "20.2.0.0/16")
	us.Run("ip", "route", "add", "blackhole", "default")
	neighbor := frrOn(them, p2p, " ip ospf authentication message-digest\n ip ospf message-digest-key 7 md5 longer-than-sixt\n")
	type table map[string]struct {
		RouteType            string
		Cost, Type2Cost, Tag int
	}
	routes := func() (table, error) { return netlab.FRRJSON[table](neighbor, "show ip ospf route json") }

	config := fmt.Sprintf(configToImport, us.ID)
	original := us.FRR("", config)
	var want table
	lab.Await("the routes from FRR", func() (err error) {
		want, err = routes()
		for _, prefix := range []string{
			us.Host(), "10.0.2.0/24", "10.0.2.0/23", "10.1.1.0/24", "10.1.2.0/24", "20.1.0.0/16", "0.0.0.0/0",
		} {
			if _, found := want[prefix]; !found && err == nil {
				err = fmt.Errorf("%s is not in %v", prefix, want)
			}
		}
		return err
	})
	original.Daemons["ospfd"].Stop()
	original.Daemons["zebra"].Stop()
	them.AwaitRoute(us.Host(), "")

	imported, err := exec.Command(netlab.Binary(), "import", us.WriteFile("frr.conf", config)).Output()
	lab.Check(err)
	us.AgentWithArgs("--config", us.WriteFile("imported.toml", string(imported))).AwaitFull(1)
	lab.Await("the same routes from ospfte", func() error {
		got, err := routes()
		if err == nil && !reflect.DeepEqual(got, want) {
			err = fmt.Errorf("got %v, want %v, with\n%s", got, want, imported)
		}
		return err
	})
}

// Each route, here and in policyRoutes, shows one way in which FRR reads its policy.
const policyToImport = `int eth0
 ip ospf net point-to-point
 ip ospf hello 1
 ip ospf retr 2
int eth1
 ip ospf passive
int eth2
 ip ospf passive
ip route 21.1.0.0/16 blackhole tag 7
ip route 21.2.0.0/16 blackhole tag 8
ip route 21.3.0.0/16 blackhole
ip route 30.1.0.0/16 10.0.2.2 200
ip route 30.2.0.0/16 10.0.5.2 100
ip route 30.4.0.0/16 blackhole 200
ip route 31.0.0.0/16 30.5.0.9
ip import-table 100
access-list DISTRIBUTE deny 20.9.0.0 0.0.255.255
access-list DISTRIBUTE permit any
access-list TWO permit 20.2.0.0/16
ip prefix-list LONG permit 20.0.0.0/8 ge 24
ip prefix-list EMPTY description nothing
ip prefix-list MEMBERS permit 10.0.2.0/23 ge 24
ip prefix-list UPSTREAM permit 20.1.0.0/16
ip prefix-list UNWANTED permit 30.3.0.0/16
route-map KERNEL permit 30
 match metric 12345
 call TYPE
route-map KERNEL deny 5
 match ip address prefix-list MISSING
route-map KERNEL deny 6
 match ip address prefix-list EMPTY
route-map KERNEL deny 10
 match ip address TWO
 match ip address prefix-list LONG
route-map KERNEL permit 20
 match ip address TWO
 set tag 2
 set metric +5
 on-match next
route-map TYPE permit 1
 match tag 2
 set metric-type type-1
route-map TYPE permit 2
 set metric 0
route-map STATIC deny 10
 match tag 8
route-map STATIC deny 15
 match ip next-hop type blackhole
route-map STATIC permit 20
route-map CONNECTED permit 10
 match interface eth3
 set metric 61
route-map DEFAULT permit 10
 match ip address prefix-list UPSTREAM
 set metric 99
route-map INSTALL deny 10
 match ip address prefix-list UNWANTED
route-map INSTALL permit 20
ip protocol ospf route-map INSTALL
router ospf
 router-id %v
 timers throttle lsa all 1200
 mpls ldp-sync holddown 5
 net 10.0.1.0/24 area 0
 ! The range comes first, so that ospfd never has a member's LSA with the range's Link State ID.
 area 1 range 10.0.2.0/23
 area 1 filter-list prefix MEMBERS out
 net 10.0.2.0/23 area 1
 default-metric 33
 redistribute kernel route-map KERNEL
 distribute-list DISTRIBUTE out kernel
 redistribute static metric 50 route-map STATIC
 redistribute connected route-map CONNECTED
 redistribute table 100 metric 70
 summary-address 22.0.0.0/8 tag 9
 summary-address 23.0.0.0/8 no-advertise
 default-information originate always route-map DEFAULT
`

var policyRoutes = []string{
	"20.1.0.0/16", "20.2.0.0/16", "20.2.1.0/24", "20.3.0.0/16 proto 77", "20.4.0.0/16 proto static", "20.5.0.0/16 proto bgp",
	"20.9.0.0/16", "22.1.0.0/16", "23.1.0.0/16", "24.0.0.0/8 table 100", "25.0.0.0/8 table 101",
}

// zebra and staticd stay, as they do for an operator who replaces only ospfd.
func TestImportedPolicyGivesTheSameRoutes(t *testing.T) {
	lab := newLab(t)
	us, them, stub := lab.Node("us"), lab.Node("frr"), lab.Node("stub")
	_, gateway := lab.Link(us, them)
	for range 4 {
		lab.Link(us, stub)
	}
	original := us.FRR("", "", "staticd")
	for _, route := range policyRoutes {
		us.Run("ip", strings.Fields("route add blackhole "+route)...)
	}
	for _, prefix := range []string{"30.1.0.0/16", "30.2.0.0/16", "30.3.0.0/16", "30.4.0.0/16", "30.5.0.0/16"} {
		them.Run("ip", "route", "add", "blackhole", prefix)
	}
	neighbor := them.FRR("", netlab.FRRInterface("eth0", p2p, backbone)+them.FRRRouter(backbone)+" redistribute kernel\n")

	// What the neighbor learns from us, and where we send packets that both OSPF and staticd have a route for.
	observe := func() (map[string]string, error) {
		type table map[string]struct {
			RouteType            string
			Cost, Type2Cost, Tag int
		}
		routes, err := netlab.FRRJSON[table](neighbor, "show ip ospf route json")
		seen := make(map[string]string)
		for prefix, route := range routes {
			if strings.HasPrefix(route.RouteType, "N ") {
				seen[prefix] = fmt.Sprint(route)
			}
		}
		for _, to := range []string{"30.1.0.1", "30.2.0.1", "30.3.0.1", "30.4.0.1", "30.5.0.1", "31.0.0.1"} {
			found, _ := us.Netlink.RouteGet(net.ParseIP(to))
			for _, route := range found {
				seen[to] = route.Gw.String()
			}
		}
		return seen, err
	}
	want := map[string]string{
		"10.0.2.0/23": "{N IA 20 0 0}", "10.0.4.0/24": "{N E2 10 61 0}", "0.0.0.0/0": "{N E2 10 1 0}",
		"20.1.0.0/16": "{N E2 10 33 0}", "20.2.0.0/16": "{N E1 35 0 2}", "20.3.0.0/16": "{N E2 10 33 0}", "20.4.0.0/16": "{N E2 10 33 0}",
		"21.1.0.0/16": "{N E2 10 50 7}", "21.3.0.0/16": "{N E2 10 50 0}", "30.2.0.0/16": "{N E2 10 50 0}",
		"22.0.0.0/8": "{N E2 10 33 9}", "24.0.0.0/8": "{N E2 10 70 0}",
		"30.1.0.1": gateway.String(), "30.2.0.1": "10.0.5.2", "30.4.0.1": gateway.String(), "30.5.0.1": gateway.String(),
		"31.0.0.0/16": "{N E2 10 50 0}", "31.0.0.1": gateway.String(), // a static route that resolves over OSPF's
	}
	awaitWanted := func(from string) {
		lab.Await("the routes with "+from, func() error {
			got, err := observe()
			if err == nil && !maps.Equal(got, want) {
				err = fmt.Errorf("got\n%v, want\n%v", got, want)
			}
			return err
		})
	}

	file := us.WriteFile("policy.conf", fmt.Sprintf(policyToImport, us.ID))
	t.Log(vtysh(us, "-f", file))
	awaitWanted("FRR")
	original.Daemons["ospfd"].Stop()
	them.AwaitRoute("20.1.0.0/16", "")

	imported, err := exec.Command(netlab.Binary(), "import", file).Output()
	lab.Check(err)
	t.Log(string(imported))
	us.AgentWithArgs("--config", us.WriteFile("imported.toml", string(imported))).AwaitFull(1)
	awaitWanted("ospfte")
}
