package interop

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"ospfte/lab/netlab"
)

// A router is described once, and then configured as ospfte or as FRR.
type router struct {
	*netlab.Node
	ours  bool
	agent *netlab.Agent
	frr   *netlab.FRR

	home          int // the area of the loopback
	ports         []*port
	areas         []area
	virtualLinks  []virtualLink
	exports       []export
	defaultRoute  *export
	drained       bool
	referenceMbit int
	sr            *netlab.SR // ours is a dry run, since this kernel may lack MPLS
}

type port struct {
	*netlab.Port
	area, cost, priority int // a cost of 0 is left to the router, and a priority of 0 is the default
	network              string
	passive, ineligible  bool
	neighbors            []*port
	ignoreMTU, fast, bfd bool
	password, md5        string
}

type area struct {
	id                     int
	kind                   string
	noSummaries            bool
	translate              string
	ranges, hidden         []string
	externalRanges         []string
	denyImport, denyExport string
}

type virtualLink struct {
	transit int
	peer    *router
	md5     string
}

type export struct {
	from              string // in our words
	metric, kind, tag int
	deny              string
}

// network is routers in a lab, some of them ours.
type network struct {
	*netlab.Lab
	routers []*router
	// flipped makes ours the routers that otherwise are FRR, and the reverse.
	flipped bool
}

// bothRoles runs a test twice, with ospfte and FRR in each other's places.
func bothRoles(t *testing.T, first, second string, test func(*network)) {
	t.Helper()
	t.Parallel()
	for name, flipped := range map[string]bool{first: false, second: true} {
		t.Run("as "+name, func(t *testing.T) { test(&network{Lab: newLab(t), flipped: flipped}) })
	}
}

// first adds a router that is ours in the first role, and second one that is in the second.
func (n *network) first(name string) *router  { return n.add(name, !n.flipped) }
func (n *network) second(name string) *router { return n.add(name, n.flipped) }

func (n *network) add(name string, ours bool) *router {
	n.routers = append(n.routers, &router{Node: n.Node(name), ours: ours})
	return n.routers[len(n.routers)-1]
}

func (r *router) attach(p *netlab.Port, network string, area int) *port {
	r.ports = append(r.ports, &port{Port: p, network: network, area: area, cost: 10})
	return r.ports[len(r.ports)-1]
}

func (n *network) link(a, b *router, area int) (*port, *port) {
	near, far := n.Link(a.Node, b.Node)
	return a.attach(near, p2p, area), b.attach(far, p2p, area)
}

func (n *network) cable(a, b *router) (*port, *port) {
	near, far := n.Cable(a.Node, b.Node)
	return a.attach(near, p2p, 0), b.attach(far, p2p, 0)
}

func (n *network) lan(kind string, area int, routers ...*router) (ports []*port) {
	var nodes []*netlab.Node
	for _, r := range routers {
		nodes = append(nodes, r.Node)
	}
	for i, p := range n.LAN(nodes...) {
		ports = append(ports, routers[i].attach(p, kind, area))
	}
	return ports
}

// outside gives a router a link with an address, on which it does not run OSPF.
func (n *network) outside(r *router, address string) *netlab.Port {
	near, _ := n.Cable(r.Node, n.Node(fmt.Sprint(r.Name, "-host", len(r.Ports))))
	near.AddAddress(address)
	return near
}

// stub gives a router a passive network.
func (n *network) stub(r *router, address string, area int) {
	r.attach(n.outside(r, address), broadcast, area).passive = true
}

func (r *router) blackholes(prefixes ...string) {
	for _, prefix := range prefixes {
		r.Run("ip", "route", "add", "blackhole", prefix)
	}
}

func (n *network) start() {
	for _, r := range n.routers {
		switch {
		case r.ours:
			r.agent = r.Agent(r.ourConfig())
		case slices.ContainsFunc(r.ports, func(p *port) bool { return p.bfd }):
			r.frr = r.FRR("", r.frrConfig(), "bfdd")
		default:
			r.frr = r.FRR("", r.frrConfig())
		}
	}
}

// via names gateways as Routes does.
func via(ports ...*port) string {
	var gateways []string
	for _, p := range ports {
		gateways = append(gateways, p.String())
	}
	slices.Sort(gateways)
	return strings.Join(gateways, " ")
}

// wantRoutes waits until all these routes are so at once. "" means absent.
func (n *network) wantRoutes(r *router, want map[string]string) {
	n.Helper()
	n.Await("the routes of "+r.Name, func() error {
		routes, err := r.OSPFRoutes()
		for _, prefix := range slices.Sorted(maps.Keys(want)) {
			if routes[prefix] != want[prefix] {
				return fmt.Errorf("%s goes via %q, want %q; all: %v", prefix, routes[prefix], want[prefix], routes)
			}
		}
		return err
	})
}

// lines builds a configuration.
type lines struct{ strings.Builder }

func (l *lines) add(format string, args ...any) { _, _ = fmt.Fprintf(l, format+"\n", args...) }

func (l *lines) addIf(condition bool, format string, args ...any) {
	if condition {
		l.add(format, args...)
	}
}

func (r *router) ourConfig() string {
	var c lines
	c.addIf(r.drained, "drain-at-start = '1h'")
	c.addIf(r.referenceMbit > 0, "reference-bandwidth = '%dMbit'", r.referenceMbit)
	c.add("%sarea = %d", netlab.PassiveLoopback, r.home)
	for _, p := range r.ports {
		section := netlab.Interface(p.Name, p.network)
		if p.fast {
			section = strings.NewReplacer(`"1s"`, `"250ms"`, `"4s"`, `"1s"`).Replace(section)
		}
		c.add("%sarea = %d\npassive = %v\nmtu-ignore = %v\nbfd = %v", section, p.area, p.passive, p.ignoreMTU, p.bfd)
		c.addIf(p.cost > 0, "cost = %d", p.cost)
		c.addIf(p.priority > 0 || p.ineligible, "priority = %d", p.priority)
		c.addIf(len(p.neighbors) > 0, "neighbors = ['%s']", strings.ReplaceAll(via(p.neighbors...), " ", "', '"))
		c.addIf(p.password != "", "[[interface.key]]\nalgorithm = 'simple'\nsecret = %q", p.password)
		c.addIf(p.md5 != "", "[[interface.key]]\nid = 7\nalgorithm = 'md5'\nsecret = %q", p.md5)
	}
	for _, a := range r.areas {
		c.add("[[area]]\nid = %d\ntype = %q", a.id, cmp.Or(a.kind, "normal"))
		c.addIf(a.noSummaries, "summaries = false")
		c.addIf(a.translate != "", "translate = %q", a.translate)
		c.addIf(a.denyImport != "", "import = ['deny %s', 'any']", a.denyImport)
		c.addIf(a.denyExport != "", "export = ['deny %s', 'any']", a.denyExport)
		for _, prefix := range slices.Concat(a.ranges, a.hidden) {
			c.add("[[area.range]]\nprefix = %q\nadvertise = %v", prefix, slices.Contains(a.ranges, prefix))
		}
		for _, prefix := range a.externalRanges {
			c.add("[[area.external-range]]\nprefix = %q", prefix)
		}
	}
	for _, link := range r.virtualLinks {
		c.add("[[virtual-link]]\ntransit-area = %d\npeer = '%v'\nhello-interval = 1\nretransmit-interval = 2", link.transit, link.peer.ID)
		c.addIf(link.md5 != "", "[[virtual-link.key]]\nid = 7\nalgorithm = 'md5'\nsecret = %q", link.md5)
	}
	for _, e := range r.exports {
		c.add("[[redistribute]]\nfrom = %q\nmetric = %d\nmetric-type = %d\ntag = %d", e.from, e.metric, e.kind, e.tag)
		c.addIf(e.deny != "", "prefixes = ['deny %s', 'any']", e.deny)
	}
	if e := r.defaultRoute; e != nil {
		c.add("[default-route]\nalways = %v\nmetric = %d\nmetric-type = %d", e.from == "always", e.metric, e.kind)
	}
	if r.sr != nil {
		c.add("%sdry-run = true", r.sr.Section())
	}
	return c.String()
}

func (r *router) frrConfig() string {
	var c lines
	deny := func(list, prefix string) {
		c.addIf(prefix != "", "ip prefix-list %s seq 1 deny %s", list, prefix)
		c.add("ip prefix-list %s seq 2 permit 0.0.0.0/0 le 32", list)
	}
	for _, a := range r.areas {
		deny(fmt.Sprint("in", a.id), a.denyImport)
		deny(fmt.Sprint("out", a.id), a.denyExport)
	}
	for _, e := range r.exports {
		deny(e.from, e.deny)
		c.add("route-map %s permit 1\n match ip address prefix-list %[1]s", e.from)
		c.addIf(e.tag > 0, " set tag %d", e.tag)
		c.add("exit")
	}
	for _, p := range r.ports {
		c.add("%s", netlab.FRRInterface(p.Name, strings.Replace(p.network, "nbma", "non-broadcast", 1), fmt.Sprint(p.area)))
		c.addIf(p.cost > 0, " ip ospf cost %d", p.cost)
		c.addIf(p.priority > 0 || p.ineligible, " ip ospf priority %d", p.priority)
		c.addIf(p.passive, " ip ospf passive")
		c.addIf(p.ignoreMTU, " ip ospf mtu-ignore")
		c.addIf(p.fast, " ip ospf dead-interval minimal hello-multiplier 4")
		c.addIf(p.bfd, " ip ospf bfd")
		c.addIf(p.password != "", " ip ospf authentication\n ip ospf authentication-key %s", p.password)
		c.addIf(p.md5 != "", " ip ospf authentication message-digest\n ip ospf message-digest-key 7 md5 %s", p.md5)
	}
	c.add("%s", r.FRRRouter(fmt.Sprint(r.home)))
	c.addIf(r.drained, " max-metric router-lsa administrative")
	c.addIf(r.referenceMbit > 0, " auto-cost reference-bandwidth %d", r.referenceMbit)
	for _, p := range r.ports {
		for _, neighbor := range p.neighbors {
			c.add(" neighbor %v poll-interval 1", neighbor)
		}
	}
	for _, a := range r.areas {
		c.addIf(a.kind != "", " area %d %s", a.id, a.kind)
		c.addIf(a.translate != "", " area %d nssa translate-%s", a.id, a.translate)
		c.addIf(a.noSummaries, " area %d %s no-summary", a.id, a.kind)
		c.addIf(a.denyImport != "", " area %d filter-list prefix in%[1]d in", a.id)
		c.addIf(a.denyExport != "", " area %d filter-list prefix out%[1]d out", a.id)
		for _, prefix := range a.ranges {
			c.add(" area %d range %s", a.id, prefix)
		}
		for _, prefix := range a.hidden {
			c.add(" area %d range %s not-advertise", a.id, prefix)
		}
	}
	for _, link := range r.virtualLinks {
		c.add(" area %d virtual-link %v hello-interval 1 retransmit-interval 2 dead-interval 4", link.transit, link.peer.ID)
		c.addIf(link.md5 != "", " area %d virtual-link %v authentication message-digest message-digest-key 7 md5 %s", link.transit, link.peer.ID, link.md5)
	}
	for _, e := range r.exports {
		// Routes that zebra finds in the kernel are "kernel" to it, whoever made them.
		c.add(" redistribute %s metric %d metric-type %d route-map %s", strings.Replace(e.from, "static", "kernel", 1), e.metric, e.kind, e.from)
	}
	if e := r.defaultRoute; e != nil {
		c.add(" default-information originate %s metric %d metric-type %d", e.from, e.metric, e.kind)
	}
	if r.sr != nil {
		c.add("%s", r.FRRSegmentRouting(*r.sr))
	}
	return c.String()
}
