package netlab

import (
	"errors"
	"fmt"
	"math"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"
)

// Node is a network namespace that forwards.
type Node struct {
	Name    string
	ID      netip.Addr // 10.255.0.N, on its loopback
	Ports   []*Port
	Netlink *netlink.Handle
	Dir     string
	Binary  string // the ospfte that it runs: the Lab's, unless changed

	lab       *Lab
	namespace netns.NsHandle
}

// Node adds a router's namespace.
func (l *Lab) Node(name string) *Node {
	l.Helper()
	n := l.bareNode(name)
	l.nodes = append(l.nodes, n)
	n.ID = netip.AddrFrom4([4]byte{10, 255, 0, byte(len(l.nodes))})
	n.Loopback().AddAddress(n.ID.String() + "/32")
	return n
}

// bareNode makes a namespace that has no ID, and is not among the Nodes.
func (l *Lab) bareNode(name string) *Node {
	l.Helper()
	n := &Node{Name: name, Dir: filepath.Join(l.directory, name), Binary: l.Binary, lab: l}
	l.Check(os.Mkdir(n.Dir, 0o755))
	l.Check(onSpareThread(func() error {
		if err := unix.Unshare(unix.CLONE_NEWNET); err != nil {
			return err
		}
		var namespaceErr, handleErr error
		n.namespace, namespaceErr = netns.GetFromPath("/proc/thread-self/ns/net")
		n.Netlink, handleErr = netlink.NewHandle(unix.NETLINK_ROUTE)
		return errors.Join(namespaceErr, handleErr)
	}))
	l.Cleanup(func() {
		n.Netlink.Close()
		_ = n.namespace.Close()
	})
	for _, setting := range []string{
		"ip_forward=1", "conf/all/rp_filter=0", "conf/default/rp_filter=0", "conf/all/send_redirects=0",
		"conf/default/send_redirects=0", "icmp_ratemask=0", "icmp_errors_use_inbound_ifaddr=1",
	} {
		name, value, _ := strings.Cut(setting, "=")
		n.Sysctl(name, value)
	}
	n.Loopback().Up()
	return n
}

// onSpareThread runs a function on a thread that ends with it.
func onSpareThread(run func() error) error {
	result := make(chan error)
	go func() {
		runtime.LockOSThread()
		result <- run()
	}()
	return <-result
}

// Do runs a function in the node's namespace. Sockets and processes that it
// makes stay there, but goroutines do not.
func (n *Node) Do(run func() error) error {
	return onSpareThread(func() error {
		if err := netns.Set(n.namespace); err != nil {
			return err
		}
		return run()
	})
}

// Sysctl sets one of net.ipv4.
func (n *Node) Sysctl(name, value string) {
	n.lab.Helper()
	n.lab.Check(n.Do(func() error { return os.WriteFile("/proc/sys/net/ipv4/"+name, []byte(value), 0o644) }))
}

// WriteFile puts a file in the node's directory and returns its path.
func (n *Node) WriteFile(name, contents string) string {
	n.lab.Helper()
	path := filepath.Join(n.Dir, name)
	n.lab.Check(os.WriteFile(path, []byte(contents), 0o644))
	return path
}

// Routes returns the routes of a protocol in a table: for each prefix its
// gateways, sorted and joined by spaces, or "blackhole".
func (n *Node) Routes(table int, protocols ...netlink.RouteProtocol) (map[string]string, error) {
	found, err := n.Netlink.RouteListFiltered(unix.AF_INET, &netlink.Route{Table: table}, netlink.RT_FILTER_TABLE)
	routes := make(map[string]string)
	for _, route := range found {
		if slices.Contains(protocols, route.Protocol) {
			routes[route.Dst.String()] = gateways(route)
		}
	}
	return routes, err
}

func gateways(route netlink.Route) string {
	if route.Type == unix.RTN_BLACKHOLE {
		return "blackhole"
	}
	var all []string
	if route.Gw != nil {
		all = append(all, route.Gw.String())
	}
	for _, hop := range route.MultiPath {
		// A backup next hop is listed with the least weight, after a primary one with the most.
		isBackup := route.MultiPath[0].Hops == math.MaxUint8 && hop.Hops == 0
		if !isBackup {
			all = append(all, hop.Gw.String())
		}
	}
	slices.Sort(all)
	return strings.Join(slices.Compact(all), " ") // FRR may list one twice
}

// OSPFRoutes is Routes for what ospfte, FRR or BIRD has put in the main table.
func (n *Node) OSPFRoutes() (map[string]string, error) {
	return n.Routes(unix.RT_TABLE_MAIN, unix.RTPROT_OSPF, unix.RTPROT_BIRD)
}

// OSPFPorts returns the sorted names of the links that the OSPF route to a prefix leaves by.
func (n *Node) OSPFPorts(prefix string) ([]string, error) {
	wanted := &netlink.Route{Dst: IPNet(prefix)}
	routes, routesErr := n.Netlink.RouteListFiltered(unix.AF_INET, wanted, netlink.RT_FILTER_DST)
	used := make(map[int]bool)
	for _, route := range routes {
		if route.Protocol != unix.RTPROT_OSPF && route.Protocol != unix.RTPROT_BIRD {
			continue
		}
		used[route.LinkIndex] = true
		for _, hop := range route.MultiPath {
			used[hop.LinkIndex] = true
		}
	}

	links, linksErr := n.Netlink.LinkList()
	var names []string
	for _, link := range links {
		if used[link.Attrs().Index] {
			names = append(names, link.Attrs().Name)
		}
	}
	slices.Sort(names)
	return names, errors.Join(routesErr, linksErr)
}

// AwaitRoute waits until the OSPF route to a prefix has exactly these gateways
// or, given "", is gone.
func (n *Node) AwaitRoute(prefix, want string) {
	n.lab.Helper()
	n.lab.Await(fmt.Sprintf("%s to route %s via %q", n.Name, prefix, want), func() error {
		routes, err := n.OSPFRoutes()
		if err == nil && routes[prefix] != want {
			err = fmt.Errorf("it has %v", routes)
		}
		return err
	})
}

// Host returns the node's loopback as a prefix.
func (n *Node) Host() string { return n.ID.String() + "/32" }

// IPNet reads a prefix that is known to be well-formed, and keeps its host bits.
func IPNet(prefix string) *net.IPNet {
	parsed := netip.MustParsePrefix(prefix)
	return &net.IPNet{IP: parsed.Addr().AsSlice(), Mask: net.CIDRMask(parsed.Bits(), 32)}
}
