package interop

import (
	"fmt"
	"strings"
	"syscall"
	"testing"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

// frrBFD waits until bfdd's one session is in a state.
func frrBFD(n *network, frr *netlab.FRR, state string) {
	n.Helper()
	n.Await("FRR's BFD session to be "+state, func() error {
		output, err := frr.Command("bfdd", "show bfd peers")
		if !strings.Contains(output, "Status: "+state) {
			return fmt.Errorf("it shows %s", output)
		}
		return err
	})
}

func TestBFDWithFRR(t *testing.T) {
	n := &network{Lab: newLab(t)}
	us, them := n.first("us"), n.second("frr")
	near, far := n.link(us, them, 0)
	near.bfd, far.bfd = true, true
	seen := startCapture(n.Lab, near.Port)
	n.start()
	// With this dead interval, only BFD can take the adjacency down.
	config := strings.Replace(us.ourConfig(), `"4s"`, `"600s"`, 1) + "bfd-multiplier = 5\n"
	them.frr.Configure("interface eth0", "ip ospf dead-interval 600")
	us.agent.Reload(config)
	up := func() {
		t.Helper()
		await(n.Lab, "BFD", us.agent.API.Neighbors, func(all []api.Neighbor) bool { return len(all) == 1 && all[0].BFD == "up" && all[0].State == "Full" })
		frrBFD(n, them.frr, "up")
		us.AwaitRoute(them.Host(), via(far))
		them.AwaitRoute(us.Host(), via(near))
	}
	up()

	// New timers cost no adjacency.
	us.agent.Reload(config + "bfd-interval = '400ms'\n")
	n.Await("FRR to learn our timers", func() error {
		output, err := them.frr.Command("bfdd", "show bfd peers")
		if !strings.Contains(output, "Receive interval: 400ms") {
			return fmt.Errorf("it shows %s", output)
		}
		return err
	})
	wantNoFlap(n.Lab, us.agent)
	us.agent.Reload(strings.Replace(config, "bfd = true", "bfd = false", 1))
	frrBFD(n, them.frr, "down")
	us.agent.Reload(config)
	up()

	// We find out that FRR is gone.
	for _, daemon := range them.frr.Daemons {
		daemon.Signal(syscall.SIGSTOP)
	}
	us.agent.AwaitLog("no BFD packet in time")
	us.AwaitRoute(them.Host(), "")
	for _, daemon := range them.frr.Daemons {
		daemon.Signal(syscall.SIGCONT)
	}
	up()

	// FRR finds out that we are.
	us.agent.Kill()
	them.AwaitRoute(us.Host(), "")
	seen.wantSound("bfd && !icmp && ip.src == "+near.String(), "Session State: Up", "Time to Live: 255", "Poll: Set", "Final: Set")
}

// square has a cheap way from a to d by b, and a dear one by c.
func square(n *network) (a, b, d *router, cheap, dear *port) {
	a, b, c, d := n.second("a"), n.first("b"), n.second("c"), n.second("d")
	_, cheap = n.link(a, b, 0)
	n.link(b, d, 0)
	toC, dear := n.link(a, c, 0)
	n.link(c, d, 0)
	toC.cost = 500
	return a, b, d, cheap, dear
}

func TestStubRouter(t *testing.T) {
	bothRoles(t, "the drained router", "the others", func(n *network) {
		a, b, d, cheap, dear := square(n)
		b.drained = true
		n.start()
		for _, drained := range []bool{false, true} {
			n.wantRoutes(a, map[string]string{d.Host(): via(map[bool]*port{false: dear, true: cheap}[drained]), b.Host(): via(cheap)})
			if !b.ours {
				b.frr.Configure("router ospf", map[bool]string{false: "no "}[drained]+"max-metric router-lsa administrative")
			} else if output, status := b.agent.CLI(map[bool]string{false: "un"}[drained] + "drain"); status != 0 {
				n.Fatalf("%s", output)
			}
		}
		a.AwaitRoute(d.Host(), via(dear))
		dear.Down()
		a.AwaitRoute(d.Host(), via(cheap)) // as a last resort
	})
}

func TestDrainAtStartEndsByItself(t *testing.T) {
	n := &network{Lab: newLab(t)}
	a, b, d, cheap, _ := square(n)
	n.start()
	b.agent.Stop()
	b.agent = b.Agent("drain-at-start = '3s'\n" + b.ourConfig())
	b.agent.AwaitLog("drained=false")
	a.AwaitRoute(d.Host(), via(cheap))
}

func TestClearNeighbor(t *testing.T) {
	n, us := betweenFRR(t, func(_ *network, ours, theirs *port) { number(ours, theirs, "10.1.%d.%d/24", 1) })
	if output, status := us.agent.CLI("clear", "neighbor", "10.9.9.9"); status != 1 || !strings.Contains(output, "no neighbor matches") {
		t.Errorf("status %d: %s", status, output)
	}
	if output, status := us.agent.CLI("clear", "neighbor", "10.255.0.1"); status != 0 || output != "cleared 1 neighbor\n" {
		t.Errorf("status %d: %s", status, output)
	}
	us.agent.AwaitLog(`neighbor=10.255.0.1 reason="cleared by the operator"`)
	if us.agent.AwaitFull(2); strings.Count(us.agent.Log(), "from=Full") != 1 {
		t.Error("the other neighbor has flapped too")
	}
	_, err := n.routers[2].frr.Command("ospfd", "clear ip ospf neighbor")
	n.Check(err)
	us.agent.AwaitLog("from=Full interface=eth1")
	us.agent.AwaitFull(2)
	n.routers[0].AwaitPing(n.routers[2].ID)
}

func TestReloadAppliesOnlyTheDifference(t *testing.T) {
	n := &network{Lab: newLab(t)}
	us, steady, other := n.first("us"), n.second("steady"), n.second("other")
	near, _ := n.link(us, steady, 0)
	changing, far := n.link(us, other, 1)
	other.home = 1
	n.start()
	steady.AwaitRoute(other.Host(), via(near))

	us.agent.Rewrite(us.ourConfig() + "cots = 5\n")
	if output, status := us.agent.CLI("reload"); status != 1 || !strings.Contains(output, `did you mean "cost"?`) {
		t.Errorf("status %d: %s", status, output)
	}
	us.agent.Rewrite(us.ourConfig() + "[pce]\nlisten = '10.255.0.1:1'\nallow = []\n")
	us.agent.Signal(syscall.SIGHUP)
	us.agent.AwaitLog("lets no client in")
	us.agent.Rewrite(us.ourConfig())
	awaitOutput(n.Lab, us.agent, "reload", "nothing has changed")

	// By SIGHUP: a cost, a range, a class, externals and a PCE, all at once.
	changing.cost, us.areas = 33, []area{{id: 1, ranges: []string{"10.255.0.2/31"}}}
	us.exports = []export{{from: "static", metric: 20, kind: 2}}
	us.blackholes("192.0.2.0/24")
	us.agent.Rewrite(us.ourConfig() + videoClass + "[pce]\nlisten = '10.255.0.1'\nallow = ['10.0.0.0/8']\n[[pcc.pce]]\naddress = '10.255.0.1'\n")
	us.agent.Signal(syscall.SIGHUP)
	n.wantRoutes(steady, map[string]string{"10.255.0.2/31": via(near), other.Host(): "", "192.0.2.0/24": via(near)})
	awaitOutput(n.Lab, us.agent, "path --pce --to 10.255.0.3", "cost         33")
	wantNoFlap(n.Lab, us.agent)

	// A new type of area restarts that area alone.
	us.areas = []area{{id: 1, kind: "stub"}}
	other.frr.Configure("router ospf", "area 1 stub")
	us.agent.Reload(us.ourConfig())
	n.wantRoutes(other, map[string]string{"0.0.0.0/0": via(changing), steady.Host(): via(changing)})
	n.wantRoutes(steady, map[string]string{"10.255.0.2/31": "", other.Host(): via(near)})
	us.AwaitRoute(other.Host(), via(far))
	awaitOutput(n.Lab, us.agent, "path --to 10.255.0.3", via(far)) // our TE LSAs are back too
	if strings.Contains(us.agent.Log(), "from=Full interface=eth0") {
		t.Error("the unchanged adjacency has flapped")
	}
}
