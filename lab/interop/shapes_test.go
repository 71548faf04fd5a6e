package interop

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

// These tests join two routers by many links of equal cost, each of another shape. A link works if
// both kernels route the other's loopback over it.

const (
	nbma       = "nbma"
	multipoint = "point-to-multipoint"
	byDefault  = "" // no network type is configured
)

type implementation string

const (
	isOurs implementation = "ospfte"
	isFRR  implementation = "FRR"
	isBIRD implementation = "BIRD"
)

// end is one end of a link. Its addresses are forms that addAddress knows, with spaces between them.
type end struct{ network, addresses string }

type shape struct {
	kind         string // of link; a veth if empty
	ours, theirs end
	// problem is what "show neighbors" says of a link that cannot work.
	problem string
	// only lists the far ends for which all this holds, if not for all.
	only []implementation
}

func (s shape) String() string {
	return fmt.Sprintf("%s %v to %v", cmp.Or(s.kind, "veth"), s.ours, s.theirs)
}

// addAddress gives a port of link number link an address. The two ends are hosts 2 and 3.
func addAddress(port *netlab.Port, form string, link, host int) {
	address := func(subnet, host int) string { return fmt.Sprintf("10.%d.%d.%d", link, subnet, host) }
	switch form {
	case "subnet":
		port.AddAddress(address(0, host) + "/24")
	case "secondary":
		port.AddAddress(address(0, host+10) + "/24")
	case "second": // another subnet that both ends may have
		port.AddAddress(address(1, host) + "/24")
	case "own": // a subnet that the other end lacks
		port.AddAddress(address(host, host) + "/24")
	case "/31":
		port.AddAddress(address(0, host) + "/31")
	case "/32":
		port.AddAddress(address(9, host) + "/32")
	case "loopback":
		port.AddAddress(port.Node.Host())
	case "peer":
		port.AddPeerAddress(address(0, host), address(0, host^1))
	case "absent-peer":
		port.AddPeerAddress(address(0, host), address(0, host+20))
	default:
		panic("no such form of address: " + form)
	}
}

// side is one of the two routers.
type side struct {
	*netlab.Node
	ends   []shapedPort
	agent  *netlab.Agent
	frr    *netlab.FRR
	hidden bool // it suppresses prefixes
}

type shapedPort struct {
	*netlab.Port
	network string
	far     *netlab.Port
}

func connect(lab *netlab.Lab, us, them *side, shapes []shape) {
	for at, s := range shapes {
		number := at + 100
		near, far := newLinkOfKind(lab, us.Node, them.Node, s.kind, number)
		for form := range strings.FieldsSeq(s.ours.addresses) {
			addAddress(near, form, number, 2)
		}
		for form := range strings.FieldsSeq(s.theirs.addresses) {
			addAddress(far, form, number, 3)
		}
		us.ends = append(us.ends, shapedPort{Port: near, network: s.ours.network, far: far})
		them.ends = append(them.ends, shapedPort{Port: far, network: s.theirs.network, far: near})
	}
}

func newLinkOfKind(lab *netlab.Lab, a, b *netlab.Node, kind string, number int) (near, far *netlab.Port) {
	switch kind {
	case "tun":
		return lab.Tun(a, b)
	case "vxlan":
		near, far = lab.Link(a, b)
		return near.VXLAN(far, number), far.VXLAN(near, number)
	case "bridge":
		near, far = lab.Cable(a, b)
		return near.Bridge(), far
	case "macvlan":
		near, far = lab.Cable(a, b)
		return near.Macvlan(), far
	default:
		return lab.Cable(a, b)
	}
}

func (s *side) start(as implementation) {
	s.Sysctl("igmp_max_memberships", "200") // FRR has one socket for all links
	switch as {
	case isOurs:
		s.agent = s.Agent(s.ourConfig())
	case isFRR:
		s.frr = s.FRR("", s.frrConfig())
	case isBIRD:
		s.BIRD(s.birdConfig())
	}
}

// ourConfig also has a glob for the links under the bridges and macvlans, which must do no harm.
func (s *side) ourConfig() string {
	var c lines
	c.add("[kernel]\nmax-paths = 128")
	c.add("%s%s", netlab.PassiveLoopback, netlab.Interface("eth*", p2p))
	c.add("[[interface]]\nname = 'eth*'\naddresses = '10.0.0.0/16'\npassive = true") // under the VXLANs
	for _, p := range s.ends {
		// FRR drops a next hop to which it has a host route over the parallel links.
		hides := s.hidden || p.network == multipoint
		c.add("%scost = 10\nprefix-suppression = %v", netlab.Interface(p.Name, p.network), hides)
		c.addIf(p.network == nbma && p.far.Address.IsValid(), "neighbors = ['%v']", p.far)
	}
	return c.String()
}

func (s *side) frrConfig() string {
	var c lines
	for _, p := range s.ends {
		network := strings.Replace(p.network, nbma, "non-broadcast", 1)
		c.add("%s ip ospf cost 10", netlab.FRRInterface(p.Name, network, backbone))
	}
	c.add("%s", s.FRRRouter(backbone))
	for _, p := range s.ends {
		c.addIf(p.network == nbma && p.far.Address.IsValid(), " neighbor %v poll-interval 1 priority 1", p.far)
	}
	return c.String()
}

func (s *side) birdConfig() string {
	var c lines
	c.add("protocol ospf v2 { ecmp on limit 128; area 0 {\n%s", netlab.BIRDLoopback)
	for _, p := range s.ends {
		network := map[string]string{p2p: "ptp", multipoint: "ptmp", nbma: nbma, broadcast: broadcast}[p.network]
		more := "cost 10;"
		if (p.network == nbma || p.network == multipoint) && p.far.Address.IsValid() {
			more += fmt.Sprintf(" poll 1; neighbors { %v eligible; };", p.far)
		}
		c.add("%s", netlab.BIRDInterface(p.Name, network, more))
	}
	c.add("}; }")
	return c.String()
}

// checkRoutes compares the links by which a side routes to the other with those that should work.
func (s *side) checkRoutes(to *side, shapes []shape) error {
	used, err := s.OSPFPorts(to.Host())
	for at, p := range s.ends {
		if shapes[at].problem == typeMismatch {
			continue // it is Full, and the parallel links may get it through the two-way check
		}
		if isUsed := slices.Contains(used, p.Name); isUsed != (shapes[at].problem == "") {
			err = errors.Join(err, fmt.Errorf("%s routes over %s (%v): %v", s.Name, p.Name, shapes[at], isUsed))
		}
	}
	return err
}

// checkProblems compares what "show neighbors" says of each link with what it should.
func (s *side) checkProblems(shapes []shape) error {
	neighbors, err := s.agent.API.Neighbors(context.Background())
	for at, p := range s.ends {
		said := ""
		for _, n := range neighbors {
			if n.Interface == p.Name {
				said += n.Problem
			}
		}
		if want := shapes[at].problem; !strings.Contains(said, want) || (want == "" && said != "") {
			err = errors.Join(err, fmt.Errorf("the problem of %s (%v) is %q, want %q", p.Name, shapes[at], said, want))
		}
	}
	return err
}

// wantWorkingLinks waits for the routes and the problems, and then checks packets and stability.
func wantWorkingLinks(lab *netlab.Lab, us, them *side, shapes []shape) {
	lab.Helper()
	check := func() error {
		return errors.Join(us.checkRoutes(them, shapes), them.checkRoutes(us, shapes), us.checkProblems(shapes))
	}
	lab.Await("the links to settle", check)
	settled := time.Now()

	for at, s := range shapes {
		if s.problem == "" && (!us.ends[at].Ping(them.ID) || !them.ends[at].Ping(us.ID)) {
			lab.Errorf("no packet crosses %s (%v)", us.ends[at].Name, s)
		}
	}

	// A flap would come with a Hello, and would start the time in the state again.
	const severalHellos = 3 * time.Second
	await(lab, "every neighbor to keep its state", us.agent.API.Neighbors, func(all []api.Neighbor) bool {
		isYoung := func(n api.Neighbor) bool { return float64(n.InState) < severalHellos.Seconds() }
		return time.Since(settled) > severalHellos/2 && !slices.ContainsFunc(all, isYoung)
	})
	lab.Await("the links to stay settled", check)
}

func same(network, addresses string) shape {
	return shape{ours: end{network, addresses}, theirs: end{network, addresses}}
}

func differing(network, ours, theirs string) shape {
	return shape{ours: end{network, ours}, theirs: end{network, theirs}}
}

func mixed(ours, theirs string) shape {
	return shape{ours: end{ours, "subnet"}, theirs: end{theirs, "subnet"}}
}

func (s shape) on(kind string) shape {
	s.kind = kind
	return s
}

func (s shape) fails(problem string) shape {
	s.problem = problem
	return s
}

func (s shape) with(only ...implementation) shape {
	s.only = only
	return s
}

const (
	typeMismatch   = "network type mismatch"
	subnetMismatch = "subnet mismatch"
)

var addressShapes = []shape{
	same(p2p, "subnet"),
	same(p2p, "/31"),
	same(p2p, "peer"),
	same(p2p, "subnet secondary"),
	same(p2p, "subnet second"),
	same(p2p, "own subnet"),
	same(p2p, "/32 subnet"),
	same(p2p, "loopback"),
	same(p2p, "/32"),
	same(p2p, "own").with(isOurs),
	same(p2p, "own").fails(subnetMismatch).with(isFRR, isBIRD),
	same(p2p, "").with(isOurs),
	differing(p2p, "subnet", "subnet own"),
	differing(p2p, "subnet", "own subnet"),
	differing(p2p, "own subnet", "subnet"),
	differing(p2p, "second own subnet", "subnet own"),
	differing(p2p, "subnet", "/31"),
	differing(p2p, "subnet", "peer"),
	differing(p2p, "peer", "subnet"),
	differing(p2p, "absent-peer peer", "peer"),
	differing(p2p, "subnet peer", "peer"),
	differing(p2p, "", "loopback"),
	differing(p2p, "subnet", "loopback"),
	differing(p2p, "subnet own", "loopback"),
	differing(p2p, "loopback", "subnet own").with(isOurs),
	differing(p2p, "loopback", "subnet own").fails(subnetMismatch).with(isFRR, isBIRD),

	same(broadcast, "subnet"),
	same(broadcast, "/31"),
	same(broadcast, "subnet secondary"),
	same(broadcast, "subnet second"),
	differing(broadcast, "own subnet", "subnet"),
	differing(broadcast, "subnet", "own subnet"),
	differing(broadcast, "subnet", "/31").fails("mask mismatch"),
	same(broadcast, "own").fails(subnetMismatch),

	same(nbma, "subnet"),
	differing(nbma, "subnet own", "subnet"),
	same(multipoint, "subnet"),
	same(multipoint, "subnet own"),
	same(multipoint, "/32").with(isOurs, isFRR),
	same(multipoint, "subnet /32"),
	differing(multipoint, "/32 subnet", "/32").with(isOurs, isFRR),
	differing(multipoint, "/32", "/32 subnet").with(isOurs, isFRR),
	differing(multipoint, "subnet own", "/32 subnet"),
	differing(multipoint, "absent-peer peer", "peer").with(isOurs),
	{ours: end{multipoint, "peer"}, theirs: end{p2p, "/32 subnet"}, only: []implementation{isFRR}},
}

var typeAndKindShapes = []shape{
	mixed(broadcast, p2p).fails(typeMismatch),
	mixed(p2p, broadcast).fails(typeMismatch),
	mixed(byDefault, p2p).fails(typeMismatch),
	mixed(multipoint, broadcast).fails(typeMismatch),
	mixed(broadcast, multipoint).fails(typeMismatch).with(isOurs, isFRR), // BIRD then hears no multicast
	mixed(p2p, multipoint).with(isOurs, isFRR),
	mixed(multipoint, p2p),

	same(byDefault, "subnet"),
	same(byDefault, "subnet").on("bridge"),
	same(p2p, "subnet").on("bridge"),
	same(p2p, "loopback").on("bridge"),
	same(byDefault, "subnet").on("macvlan"),
	same(p2p, "loopback").on("macvlan"),
	same(byDefault, "subnet").on("vxlan"),
	same(p2p, "/31").on("vxlan"),

	same(byDefault, "subnet").on("tun"),
	same(byDefault, "/31").on("tun"),
	same(byDefault, "peer").on("tun"),
	same(byDefault, "subnet own").on("tun"),
	same(byDefault, "/32").on("tun"),
	same(broadcast, "subnet").on("tun"),
	mixed(byDefault, p2p).on("tun"),
	mixed(byDefault, broadcast).on("tun"),
	mixed(byDefault, multipoint).on("tun").with(isOurs, isFRR),
	mixed(p2p, broadcast).on("tun").fails(typeMismatch),
	mixed(broadcast, p2p).on("tun").fails(typeMismatch),
}

func shapesFor(far implementation, all []shape) []shape {
	return slices.DeleteFunc(slices.Clone(all), func(s shape) bool { return s.only != nil && !slices.Contains(s.only, far) })
}

func TestLinksOfEveryShape(t *testing.T) {
	t.Parallel()
	for _, far := range []implementation{isFRR, isBIRD, isOurs} {
		t.Run(string(far), func(t *testing.T) {
			shapes := shapesFor(far, slices.Concat(addressShapes, typeAndKindShapes))
			lab := newLab(t)
			us, them := &side{Node: lab.Node("us")}, &side{Node: lab.Node("them")}
			connect(lab, us, them, shapes)
			them.start(far)
			us.start(isOurs)
			wantWorkingLinks(lab, us, them, shapes)
		})
	}
}
