package release

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

const (
	plainDSCP  = 0
	classDSCP  = 34
	tunnelDSCP = 46
)

// The tunnel goes by rules, since a traceroute does not show the hops of a labelled path. After a
// failed setup the release's head end waits twice reoptimise-interval, up to 30 s, so that is short.
const upgradeConfig = `
[rsvp]
mpls = false
reoptimise-interval = "1s"

[[qos-class]]
name = "video"
dscp = 34
bandwidth = "500Mbit"

[[interface]]
name = "lo"
passive = true
`

// linkConfig has a dead interval that is long enough for a restart on a busy machine.
func linkConfig(name string, cost int, bandwidth string) string {
	return fmt.Sprintf(`
[[interface]]
name = %q
network = "point-to-point"
hello-interval = "1s"
dead-interval = "40s"
retransmit-interval = "1s"
cost = %d
bandwidth = %q
rsvp-secret = "shared"
[[interface.key]]
id = 1
algorithm = "hmac-sha-256"
secret = "shared"
`, name, cost, bandwidth)
}

// router is a node of the upgrade lab. It keeps its configuration and state directory throughout.
type router struct {
	node   *netlab.Node
	config string
	agent  *netlab.Agent
}

// diamond is a network in which three kinds of traffic from a to d take three paths. Plain routes
// take the cheap and narrow links through b, the class takes the wide ones through c, and a
// tunnel takes a, b, c, d.
//
//	    b
//	  / | \
//	a   |   d
//	  \ | /
//	    c
type diamond struct {
	*netlab.Lab
	t          *testing.T
	a, b, c, d *router
	paths      map[int][]*netlab.Port // by DSCP, the incoming ports of the transit routers
}

func newDiamond(t *testing.T) *diamond {
	t.Helper()
	lab := netlab.New(t, netlab.Binary())
	newRouter := func(name string) *router { return &router{node: lab.Node(name), config: upgradeConfig} }
	link := func(from, to *router, cost int, bandwidth string) *netlab.Port {
		near, far := lab.Link(from.node, to.node)
		from.config += linkConfig(near.Name, cost, bandwidth)
		to.config += linkConfig(far.Name, cost, bandwidth)
		return far
	}

	n := &diamond{Lab: lab, t: t, a: newRouter("a"), b: newRouter("b"), c: newRouter("c"), d: newRouter("d")}
	aToB := link(n.a, n.b, 1, "100Mbit")
	link(n.b, n.d, 1, "100Mbit")
	aToC := link(n.a, n.c, 10, "1Gbit")
	link(n.c, n.d, 10, "1Gbit")
	bToC := link(n.b, n.c, 20, "100Mbit")
	n.paths = map[int][]*netlab.Port{plainDSCP: {aToB}, classDSCP: {aToC}, tunnelDSCP: {aToB, bToC}}

	for _, r := range n.routers() {
		r.node.Binary = filepath.Join(r.node.Dir, "ospfte")
		copyFile(t, r.node.Binary, releasedBinary(), 0o755)
		r.agent = r.node.Agent(r.config)
	}
	n.awaitSameDatabase()
	n.a.agent.MustCLI("tunnel", "add", "voice", "--to", n.d.node.ID.String(), "--bandwidth", "10Mbit",
		"--dscp", fmt.Sprint(tunnelDSCP), "--route", fmt.Sprintf("%v,%v,%v", aToB, bToC, n.d.node.ID))
	return n
}

// routers returns the routers in the order of their upgrade. On the way each version is upstream
// of the other on the tunnel's path, and a, which stores the tunnel, changes in a mixed network.
func (n *diamond) routers() []*router { return []*router{n.b, n.a, n.d, n.c} }

// awaitForwarding waits until every router holds the tunnel, and packets take all three paths.
func (n *diamond) awaitForwarding() {
	n.Helper()
	n.awaitSameDatabase()
	for _, r := range n.routers() {
		n.Await("the tunnel's LSP on "+r.node.Name, func() error {
			rsvp, err := r.agent.API.RSVP(context.Background())
			if err == nil && !slices.ContainsFunc(rsvp.LSPs, func(lsp api.LSP) bool { return lsp.Up }) {
				err = fmt.Errorf("it has %+v", rsvp)
			}
			return err
		})
	}
	n.a.agent.AwaitTunnel("voice", func(t api.Tunnel) bool {
		return t.State == "up" && t.Origin == "api" && t.Reserved == 10e6
	})
	for dscp, path := range n.paths {
		n.a.node.AwaitPath(n.d.node.ID, dscp, path...)
	}
}

// awaitSameDatabase waits until every router's TED has all links, all routers have the same LSAs,
// and no LSA awaits an acknowledgment. Neighbors refuse to help a restart while one does.
func (n *diamond) awaitSameDatabase() {
	n.Helper()
	n.Await("the network to converge", func() error {
		var first []string
		for _, r := range n.routers() {
			lsas, err := r.convergedLSAs()
			if err != nil {
				return fmt.Errorf("%s: %w", r.node.Name, err)
			}
			if first == nil {
				first = lsas
			}
			if !slices.Equal(lsas, first) {
				return fmt.Errorf("%s has %q, and another router %q", r.node.Name, lsas, first)
			}
		}
		return nil
	})
}

// convergedLSAs lists the router's area-wide LSAs, or returns an error if it has not converged.
func (r *router) convergedLSAs() ([]string, error) {
	const directedLinks, maxAge = 10, 3600
	ctx := context.Background()

	teds, err := r.agent.API.TED(ctx)
	if err != nil {
		return nil, err
	}
	if len(teds) != 1 || len(teds[0].Links) != directedLinks {
		return nil, fmt.Errorf("its TED is %+v", teds)
	}

	neighbors, err := r.agent.API.Neighbors(ctx)
	if err != nil {
		return nil, err
	}
	isBusy := func(n api.Neighbor) bool { return n.State != "Full" || n.Unacknowledged > 0 || n.Grace > 0 }
	if len(neighbors) != len(r.node.Ports) || slices.ContainsFunc(neighbors, isBusy) {
		return nil, fmt.Errorf("its neighbors are %+v", neighbors)
	}

	database, err := r.agent.API.Database(ctx)
	var lsas []string
	for _, lsa := range database {
		if lsa.Interface == "" && lsa.Age < maxAge {
			lsas = append(lsas, fmt.Sprintf("%d %v %v %x", lsa.Type, lsa.ID, lsa.Router, lsa.Sequence))
		}
	}
	slices.Sort(lsas)
	return lsas, err
}

// upgrade installs today's binary on one router after another, and has each take it up.
func (n *diamond) upgrade(takeUp func(*router)) {
	n.awaitForwarding()
	for _, r := range n.routers() {
		n.Logf("upgrading %s", r.node.Name)
		copyFile(n.t, r.node.Binary, netlab.Binary(), 0o755)
		takeUp(r)
		n.wantInstalledBinary(r)
		n.awaitForwarding()
	}
}

func (n *diamond) wantInstalledBinary(r *router) {
	n.Helper()
	installed, err := os.Stat(r.node.Binary)
	n.Check(err)
	running, err := os.Stat(fmt.Sprintf("/proc/%d/exe", r.agent.PID()))
	n.Check(err)
	if !os.SameFile(installed, running) {
		n.Fatalf("%s still runs the released binary", r.node.Name)
	}
}

func TestUpgradeByStopAndStart(t *testing.T) {
	t.Parallel()
	n := newDiamond(t)
	n.upgrade(func(r *router) {
		if status := r.agent.Stop(); status != 0 {
			t.Fatalf("%s stopped with status %d", r.node.Name, status)
		}
		r.agent = r.node.Agent(r.config)
	})
}

// This is the upgrade of docs/install.md. Plain routes and the class lose no packet. RSVP has no
// graceful restart, so the tunnel is set up again.
func TestUpgradeByGracefulRestart(t *testing.T) {
	t.Parallel()
	n := newDiamond(t)
	n.upgrade(func(r *router) {
		stopPlain := n.a.node.PingStream(n.d.node.ID, plainDSCP)
		stopClass := n.a.node.PingStream(n.d.node.ID, classDSCP)

		r.agent.MustCLI("restart")
		r.agent.AwaitLog("all adjacencies are back")
		n.awaitSameDatabase()

		for _, stop := range []func() (int, int){stopPlain, stopClass} {
			if sent, lost := stop(); lost > 0 || sent == 0 {
				t.Errorf("%d of %d packets were lost while %s restarted", lost, sent, r.node.Name)
			}
		}
		status, err := r.agent.API.Status(context.Background())
		n.Check(err)
		if status.RestoredLSAs == 0 || strings.Contains(r.agent.Log(), "starting without") {
			t.Errorf("%s did not use the state that the release left: %+v", r.node.Name, status)
		}
	})
}
