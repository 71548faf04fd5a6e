package mpls

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

const video = 34

// ring has no plain alternate for our link to a, since d reaches a and b through us. So does c, whose
// link to b is dear: a repair needs c's node SID and then its Adj-SID. a, b and c are FRR.
//
//	source --- us ---------- a
//	           |             |
//	           d --- c -50-- b
type ring struct {
	*netlab.Lab
	tracer                 *netlab.Tracer
	source, us, a, b, c, d *netlab.Node
	agent                  *netlab.Agent
	config                 string
}

func newRing(t *testing.T) *ring {
	t.Helper()
	r := &ring{Lab: netlab.New(t, netlab.Binary())}
	r.source, r.us, r.d = r.Node("source"), r.Node("us"), r.Node("d")
	r.a, r.b, r.c = r.Node("a"), r.Node("b"), r.Node("c")
	r.Link(r.source, r.us)
	r.Link(r.us, r.a)
	r.Link(r.a, r.b)
	r.Link(r.b, r.c)
	r.Link(r.c, r.d)
	r.Link(r.d, r.us)
	r.tracer = r.Tracer()

	// The dead interval of the link to a is so long that only BFD can notice a silent failure in time.
	const toA = "[[interface]]\nname = 'eth1'\nnetwork = 'point-to-point'\ncost = 10\nbandwidth = '1Gbit'\n" +
		"hello-interval = 1\ndead-interval = 600\nbfd = true\n"
	r.a.FRRWithSR(r.a.SR(), "bfdd").Configure("interface eth0", "ip ospf bfd", "ip ospf dead-interval 600")
	r.b.FRRWithSR(r.b.SR()).Configure("interface eth1", "ip ospf cost 50")
	r.c.FRRWithSR(r.c.SR()).Configure("interface eth0", "ip ospf cost 50")
	r.d.Agent(srPorts + r.d.SR().Section())
	r.source.Agent(srPorts + r.source.SR().Section())
	r.config = srPorts + toA + r.us.SR().Section() +
		fmt.Sprintf("[[qos-class]]\nname = 'video'\ndscp = %d\nbandwidth = '500Mbit'\n", video)
	r.agent = r.us.Agent(r.config)
	return r
}

// flow is one kind of packet, with the nodes that it passes before the failure and after it.
type flow struct {
	name          string
	from          *netlab.Node
	to            netip.Addr
	dscp          int
	before, after string
	backup        func() (*api.SegmentList, error) // as the agent shows it
}

func (r *ring) flows() []flow {
	withoutSID := r.a.Ports[1].Address
	return []flow{
		{"an IP route with a SID", r.us, r.a.ID, 0, "a", "d c b a", r.routeBackup(r.a.ID)},
		{"an IP route without a SID", r.us, withoutSID, 0, "a", "d c b a", r.routeBackup(withoutSID)},
		{"a label route that pops", r.source, r.a.ID, 0, "us a", "us d c b a", r.labelBackup(r.a.ID)},
		{"a label route that swaps", r.source, r.b.ID, 0, "us a b", "us d c b", r.labelBackup(r.b.ID)},
		{"a class", r.us, r.b.ID, video, "a b", "d c b", r.classBackup(r.b.ID)},
	}
}

func (r *ring) routeBackup(to netip.Addr) func() (*api.SegmentList, error) {
	return func() (*api.SegmentList, error) {
		routes, err := r.agent.API.Routes(context.Background())
		for _, route := range routes {
			if route.Prefix.Contains(to) {
				return route.Backup, nil
			}
		}
		return nil, err
	}
}

func (r *ring) labelBackup(to netip.Addr) func() (*api.SegmentList, error) {
	return func() (*api.SegmentList, error) {
		answer, err := r.agent.API.SR(context.Background(), api.SRFilter{Prefix: netip.PrefixFrom(to, 32)})
		if err != nil || len(answer.Prefixes) == 0 {
			return nil, err
		}
		return answer.Prefixes[0].Backup, nil
	}
}

func (r *ring) classBackup(to netip.Addr) func() (*api.SegmentList, error) {
	return func() (*api.SegmentList, error) {
		answer, err := r.agent.API.QoSTo(context.Background(), to)
		if err != nil || len(answer.Classes[0].Routes) == 0 {
			return nil, err
		}
		return answer.Classes[0].Routes[0].Backup, nil
	}
}

// awaitNodes waits until a packet of a flow passes these nodes, and returns its journey.
func (r *ring) awaitNodes(f flow, want string) (journey netlab.Journey) {
	r.Helper()
	r.Await(fmt.Sprintf("%s to pass %s", f.name, want), func() (err error) {
		journey, err = r.tracer.Follow(f.from, f.to, f.dscp)
		var names []string
		for _, hop := range journey {
			names = append(names, hop.Node.Name)
		}
		if err == nil && strings.Join(names, " ") != want {
			err = fmt.Errorf("it takes %q", journey)
		}
		return err
	})
	return journey
}

// awaitBackup returns the labels of a flow's backup.
func (r *ring) awaitBackup(f flow) (labels []netlab.Label) {
	r.Helper()
	var backup *api.SegmentList
	r.Await("the backup of "+f.name, func() (err error) {
		backup, err = f.backup()
		if err == nil && backup == nil {
			err = errors.New("it has none")
		}
		return err
	})
	for _, label := range backup.Labels {
		labels = append(labels, netlab.Label(label))
	}
	return labels
}

// awaitRest waits until the whole ring is up, and nothing is left to compute.
func (r *ring) awaitRest() {
	r.Helper()
	for _, f := range r.flows() {
		r.awaitNodes(f, f.before)
		r.awaitBackup(f)
	}
	r.Await("BFD", func() error {
		neighbors, err := r.agent.API.Neighbors(context.Background())
		if !slices.ContainsFunc(neighbors, func(n api.Neighbor) bool { return strings.EqualFold(n.BFD, "up") }) {
			return errors.Join(fmt.Errorf("the neighbors are %+v", neighbors), err)
		}
		return nil
	})
	const pastMinLSInterval = 7
	awaitHellos(r.Lab, r.agent, pastMinLSInterval)
}

// wantRepair holds our SPF back, lets the link to a fail, and wants every flow on the backup that was shown.
func (r *ring) wantRepair(fail func()) {
	r.Helper()
	r.awaitRest()
	r.agent.Reload(r.config + "[spf]\ninitial-delay = '30s'\nshort-delay = '30s'\nlong-delay = '30s'\nhold-down = '40s'\n")
	awaitHellos(r.Lab, r.agent, 2) // for any SPF that was due
	backups := make(map[string][]netlab.Label)
	for _, f := range r.flows() {
		backups[f.name] = r.awaitBackup(f)
	}
	before := r.spfRuns()

	fail()
	for _, f := range r.flows() {
		journey := r.awaitNodes(f, f.after)
		atD := journey[slices.IndexFunc(journey, func(hop netlab.Hop) bool { return hop.Node == r.d })]
		if f.from == r.source && len(journey[0].Labels) == 0 {
			r.Errorf("%s takes %q, and so is no label route", f.name, journey)
		}
		if want := backups[f.name]; !slices.Equal(atD.Labels, want) || len(want) < 2 {
			r.Errorf("%s takes %q, but its backup had the labels %v", f.name, journey, want)
		}
	}
	r.wantClassRouteInUse()
	if runs := r.spfRuns() - before; runs > 0 {
		r.Errorf("SPF has run %d times", runs)
	}
	r.agent.Reload(r.config)
}

// wantClassRouteInUse checks that the class has not merely fallen through to the plain route.
func (r *ring) wantClassRouteInUse() {
	r.Helper()
	route := r.us.Run("ip", "route", "get", r.b.ID.String(), "mark", fmt.Sprint(video<<24))
	if !strings.Contains(route, " table ") {
		r.Errorf("the class takes %s", route)
	}
}

func (r *ring) spfRuns() uint64 {
	r.Helper()
	status, err := r.agent.API.Status(context.Background())
	r.Check(err)
	return status.SPFRuns
}

func TestTILFACarriesPacketsBeforeSPFRuns(t *testing.T) {
	r := newRing(t)
	near, far := r.us.Ports[1], r.a.Ports[0]
	r.wantRepair(far.Down)
	far.Up()

	// The link keeps its carrier.
	r.wantRepair(func() {
		for _, port := range []*netlab.Port{near, far} {
			port.Node.Run("tc", "qdisc", "add", "dev", port.Name, "root", "netem", "loss", "100%")
		}
	})
}
