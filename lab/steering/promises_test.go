package steering

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"strings"
	"testing"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
	"ospfte/lab/vm"
)

var seeds = flag.Int("seeds", 20, "how many sets of foreign rules, marks and routes to try")

// The links of the router under test, and of its twin.
const (
	cheapLink = "eth0" // of the IGP routes
	wideLink  = "eth1" // of the class and the tunnel
	lanLink   = "eth2"

	vpnGateway    = "10.1.4.2"
	byVPN         = "via " + vpnGateway + " dev eth4 onlink"
	byProvider    = "via 10.1.3.2 dev eth3 onlink"
	lanSource     = "10.1.2.77"
	transitSource = "10.9.9.9"

	voice = 46
)

// The neighbor advertises these, and a default route.
var advertised = []string{"20.0.0.0/8", "20.1.0.0/16", "20.1.1.1/32", "40.0.0.0/16"}

var tunnelDestination = netip.MustParsePrefix("40.0.0.0/16")

// router is a node with five links, whose far ends are all in one other node.
type router struct {
	*netlab.Node
	lab       *netlab.Lab
	wire      *wiretap
	injectors map[origin]*injector
	incoming  map[origin]int // the index of the link that probes come in by
}

func newRouter(lab *netlab.Lab, name string) (r *router, neighbor *netlab.Node) {
	r = &router{Node: lab.Node(name), lab: lab}
	neighbor = lab.Node(name + "-neighbor")
	var commands []string
	for i := range 5 {
		near, far := lab.Cable(r.Node, neighbor)
		near.AddAddress(fmt.Sprintf("10.1.%d.1/24", i))
		far.AddAddress(fmt.Sprintf("10.1.%d.2/24", i))
		commands = append(commands, fmt.Sprintf("neighbor replace %v dev %s lladdr %v", far, near.Name, far.Link().Attrs().HardwareAddr))
	}
	ip(r.Node, commands...)
	nft(neighbor, "table ip sink { chain in { type filter hook prerouting priority 0; ip protocol udp drop; }; }")

	r.wire = tap(lab, r.Node)
	r.injectors = map[origin]*injector{
		fromNeighbor: newInjector(lab, neighbor.Ports[1], r.Ports[1]),
		fromLAN:      newInjector(lab, neighbor.Ports[2], r.Ports[2]),
	}
	r.incoming = map[origin]int{fromNeighbor: r.Ports[1].Link().Attrs().Index, fromLAN: r.Ports[2].Link().Attrs().Index}
	return r, neighbor
}

// forward sends the probes, and returns what has become of each.
func (r *router) forward(probes []probe) []outcome {
	for number, p := range probes {
		if p.origin == fromRouter {
			sendLocal(r.lab, r.Node, p, number)
		} else {
			r.injectors[p.origin].send(p, number)
		}
	}
	return r.wire.outcomes(len(probes))
}

// lookUp returns the kernel's answer for each probe that would be forwarded.
func (r *router) lookUp(probes []probe) []string {
	answers := make([]string, len(probes))
	r.lab.Check(r.Do(func() error {
		for i, p := range probes {
			if p.origin != fromRouter {
				answers[i] = r.wire.lookUp(p, r.incoming[p.origin])
			}
		}
		return nil
	}))
	return answers
}

func randomProbes(random *rand.Rand, marks []uint32) []probe {
	sources := map[origin]netip.Addr{fromLAN: netlab.Addr(lanSource), fromNeighbor: netlab.Addr(transitSource)}
	probes := make([]probe, 120)
	for i := range probes {
		from := pick(random, fromRouter, fromLAN, fromNeighbor)
		mark := pick(random, 0, random.IntN(len(marks)))
		probes[i] = probe{
			origin: from,
			source: sources[from],
			destination: netlab.Addr(pick(random,
				"20.9.9.9", "20.1.9.9", "20.1.1.9", "20.1.1.1", "21.0.0.1", "30.0.0.1", "40.0.0.1", "99.0.0.1", vpnGateway)),
			dscp: pick[uint8](random, video, video, video, voice, 0, 10),
			mark: marks[mark],
			port: firstProbePort + uint16(mark),
		}
	}
	return probes
}

// judge compares a router that has an agent with its twin, which has only the IGP routes.
type judge struct {
	foreign    foreignState
	advertises bool // the agent offers its class to other routers
	hasTunnel  bool // a foreign rule can keep RSVP from working
	byMarks    bool
	steered    int // probes that have taken the class route or the tunnel
}

// check returns an error if the agent has broken a promise for one probe.
func (j *judge) check(p probe, with, without string) error {
	inTunnel := p.dscp == voice && tunnelDestination.Contains(p.destination)
	onOurRoute := without == cheapLink && (p.dscp == video || inTunnel)
	switch {
	case !onOurRoute && with != without:
		return fmt.Errorf("%v goes to %q, and without the agent to %q", p, with, without)
	case !onOurRoute:
		return nil
	case with == wideLink:
		j.steered++
		return nil
	case with == cheapLink && !j.mustSteer(p):
		return nil
	}
	return fmt.Errorf("%v goes to %q, and should be steered", p, with)
}

func (j *judge) mustSteer(p probe) bool {
	switch {
	case !j.advertises || (j.byMarks && p.mark != 0):
		return false
	case p.dscp == voice && !j.hasTunnel:
		return false
	case p.origin == fromNeighbor && p.dscp == video:
		return true // or it could loop
	}
	return !j.foreign.decidesByMain
}

func (j *judge) compare(us, twin *router, probes []probe) error {
	if !j.advertises && !j.foreign.decidesByMain && !j.foreign.throwsFromMain && !j.byMarks {
		return errors.New("the agent has withdrawn its class without need")
	}

	var errs []error
	with, without := us.forward(probes), twin.forward(probes)
	for i, p := range probes {
		errs = append(errs, j.check(p, with[i].link, without[i].link))
		if with[i].ttl != without[i].ttl {
			errs = append(errs, fmt.Errorf("%v leaves with another mark: TTL %d, not %d", p, with[i].ttl, without[i].ttl))
		}
	}

	answers, twinAnswers := us.lookUp(probes), twin.lookUp(probes)
	for i, p := range probes {
		// A lookup passes no firewall, so nothing gives it the mark that an older kernel steers by.
		if j.byMarks {
			p.dscp = 0
		}
		if err := j.check(p, answers[i], twinAnswers[i]); err != nil {
			errs = append(errs, fmt.Errorf("in a lookup: %w", err))
		}
	}
	return errors.Join(errs...)
}

func TestPromisesHoldBesideRandomRulesMarksAndRoutes(t *testing.T) {
	lab := newLab(t)
	us, neighbor := newRouter(lab, "us")
	twin, _ := newRouter(lab, "twin")
	twin.ID = us.ID
	twin.Loopback().AddAddress(us.Host())
	ip(twin.Node, "route add default metric 110 via 10.1.0.2")
	for _, prefix := range advertised {
		ip(neighbor, "route add blackhole "+prefix)
		ip(twin.Node, "route add "+prefix+" metric 110 via 10.1.0.2")
	}

	links := videoClass + netlab.PassiveLoopback + port(cheapLink, 1, "10M") + port(wideLink, 10, "1G")
	neighbor.Agent("[default-route]\nalways = true\n[[redistribute]]\nfrom = 'static'\n" + links)
	agent := us.Agent(links + fmt.Sprintf("[[tunnel]]\nname = 'voice'\nto = '%v'\nbandwidth = '100M'\ndestination = '%v'\ndscp = %d\n",
		neighbor.ID, tunnelDestination, voice))
	awaitClassRoute(lab, us.Node, "default", true)
	agent.AwaitTunnel("voice", func(tunnel api.Tunnel) bool { return tunnel.State == "up" })

	byMarks := steersByMarks(us.Node)
	marks := probeMarks
	if byMarks {
		marks = marks[:len(marks)-1] // the bits of mark-mask are the agent's
	}

	tries := *seeds
	if vm.InGuest() {
		tries = (tries + 3) / 4 // emulation is slow
	}
	steered, withdrawals := 0, 0
	for seed := range tries {
		random := rand.New(rand.NewPCG(uint64(seed), 0))
		foreign := randomForeignState(random)
		probes := randomProbes(random, marks)
		for _, r := range []*router{us, twin} {
			ip(r.Node, foreign.do...)
			nft(r.Node, foreign.firewall)
		}
		awaitRulesRead(lab, us.Node)

		var verdict judge
		lab.Await(fmt.Sprintf("seed %d, with\n%s\n", seed, strings.Join(foreign.do, "\n")), func() error {
			tunnels, err := agent.API.Tunnels(t.Context())
			lab.Check(err)
			verdict = judge{
				foreign:    foreign,
				advertises: whyUnsteered(lab, agent) == "",
				hasTunnel:  tunnels[0].State == "up",
				byMarks:    byMarks,
			}
			if err := verdict.compare(us, twin, probes); err != nil {
				return fmt.Errorf("%w\n%s", err, us.Run("ip", "rule"))
			}
			return nil
		})
		steered += verdict.steered
		if !verdict.advertises {
			withdrawals++
		}

		ip(us.Node, foreign.undo...)
		ip(twin.Node, foreign.undo...)
	}

	t.Logf("%d probes were steered, and %d of %d seeds made the agent withdraw its class", steered, withdrawals, tries)
	if steered == 0 || withdrawals == tries {
		t.Error("the agent has kept its promises by doing nothing")
	}
}
