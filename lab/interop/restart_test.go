package interop

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

// transit has us between two FRRs that help: by a LAN to one, and by a narrow
// and a wide link to the other.
type transit struct {
	*network
	left, us, right *router
	config          string
}

func newTransit(t *testing.T) *transit {
	t.Helper()
	n := &network{Lab: newLab(t)}
	x := &transit{network: n, left: n.second("left"), us: n.first("us"), right: n.second("right")}
	n.lan(broadcast, 0, x.left, x.us)[1].priority = 9
	narrow, _ := n.link(x.us, x.right, 0)
	n.link(x.us, x.right, 0)
	for _, r := range []*router{x.left, x.right} {
		r.ports[0].md5 = "secret"
	}
	x.us.ports[0].md5, narrow.md5, narrow.cost = "secret", "secret", 1
	x.us.exports = []export{{from: "static", metric: 20, kind: 2}}
	x.us.blackholes("192.0.2.0/24")
	// The restart must fit in the dead interval, also on a busy machine.
	slow := strings.NewReplacer(`dead-interval = "4s"`, `dead-interval = "10s"`, "dead-interval 4", "dead-interval 10")
	x.config = strings.Replace(slow.Replace(x.us.ourConfig()), `name = "eth1"`, "name = 'eth1'\nbandwidth = '10Mbit'", 1) + videoClass +
		"[kernel]\nnexthop-group-from = 2\n" // which some routes reach, and some do not
	x.us.agent = x.us.Agent(x.config)
	for _, r := range []*router{x.left, x.right} {
		r.frr = r.FRR("", slow.Replace(r.frrConfig())+" graceful-restart helper enable\n")
	}
	x.us.agent.AwaitFull(3)
	x.left.AwaitPath(x.right.ID, video, x.us.ports[0].Port)
	n.wantRoutes(x.left, map[string]string{"192.0.2.0/24": via(x.us.ports[0]), "10.0.3.0/24": via(x.us.ports[0])})
	x.right.AwaitRoute(x.left.Host(), via(x.us.ports[1], x.us.ports[2]))
	x.awaitRest()
	return x
}

// awaitRest waits until no change is on its way, since that would make helpers refuse.
func (x *transit) awaitRest() {
	x.Helper()
	awaitOutput(x.Lab, x.us.agent, "show qos", "10.255.0.3/32  1")
	hellos := interfaceOf(x.Lab, x.us.agent, "eth1").Received["hello"]
	await(x.Lab, "MinLSInterval to pass", x.us.agent.API.Interfaces, func(all []api.Interface) bool { return all[1].Received["hello"] > hellos+5 })
	awaitSameDatabase(x.Lab, 8, ourDatabase(x.us.agent), frrDatabase(x.left.frr), frrDatabase(x.right.frr))
}

// withoutLoss fails if a packet is lost, or our forwarding state is touched, during a restart.
func (x *transit) withoutLoss(restart func()) {
	x.Helper()
	monitor := x.us.Start("ip", "-4", "monitor", "route", "rule")
	before := kernelState(x.us.Node)
	streams := []func() (int, int){x.left.PingStream(x.right.ID, 0), x.left.PingStream(x.right.ID, video)}
	restart()
	await(x.Lab, "the end of the restart", x.us.agent.API.Status, func(s api.Status) bool { return !s.Restarting && s.NexthopGroups > 0 })
	x.awaitRest()
	for _, stop := range streams {
		if sent, lost := stop(); lost > 0 || sent < 100 {
			x.Errorf("%d of %d pings were lost", lost, sent)
		}
	}
	if monitor.Log() != "" || kernelState(x.us.Node) != before {
		x.Errorf("the kernel was touched:\n%s", monitor.Log())
	}
	if status := get(x.Lab, x.us.agent.API.Status); !strings.Contains(x.us.agent.Log(), "all adjacencies are back") || status.RestoredLSAs == 0 {
		x.Errorf("status %+v", status)
	}
}

func TestRestartLosesNoPacket(t *testing.T) {
	x := newTransit(t)
	x.withoutLoss(func() {
		if output, status := x.us.agent.CLI("restart"); status != 0 || output != "restarted; full neighbors: 3 before, 3 now\n" {
			t.Fatalf("status %d: %s", status, output)
		}
	})
	x.withoutLoss(func() {
		x.us.agent.Kill()
		x.us.agent = x.us.Agent(x.config)
	})

	x.us.agent.Rewrite(x.config + "bogus = 1\n")
	if output, status := x.us.agent.CLI("restart"); status != 1 || !strings.Contains(output, "the agent keeps running") {
		t.Errorf("status %d: %s", status, output)
	}
}

// It runs alone: FRR notes a restart in a file whose path is fixed, and any ospfd that starts takes it for its own.
func TestWeHelpFRRToRestart(t *testing.T) {
	n := &network{Lab: netlab.New(t, netlab.Binary())}
	left, them, right := n.first("left"), n.second("frr"), n.first("right")
	_, toFRR := n.link(left, them, 0)
	n.lan(broadcast, 0, them, right)[0].priority = 9
	left.agent, right.agent = left.Agent(left.ourConfig()), right.Agent(right.ourConfig())
	config := them.frrConfig() + " graceful-restart grace-period 120\n"
	them.frr = them.FRR("", config)
	left.AwaitPath(right.ID, 0, toFRR.Port)
	hellos := interfaceOf(n.Lab, left.agent, "eth0").Received["hello"]
	await(n.Lab, "MinLSInterval to pass", left.agent.API.Interfaces, func(all []api.Interface) bool { return all[0].Received["hello"] > hellos+6 })
	stop := left.PingStream(right.ID, 0)

	_, err := them.frr.Command("ospfd", "graceful-restart prepare ip ospf")
	n.Check(err)
	for _, helper := range []*router{left, right} {
		helper.agent.AwaitLog("helping a neighbor to restart")
	}
	them.frr.Daemons["ospfd"].Kill()
	// Its routes stay, long past the dead interval.
	await(n.Lab, "two dead intervals to pass", left.agent.API.Neighbors, func(all []api.Neighbor) bool { return all[0].Grace < 110 })
	awaitOutput(n.Lab, right.agent, "show neighbors", "it is restarting, and we keep its routes")
	them.frr.StartDaemon("ospfd", config)
	for _, helper := range []*router{left, right} {
		helper.agent.AwaitLog("it has finished")
		helper.agent.AwaitFull(1)
	}
	if sent, lost := stop(); lost > 0 || sent < 100 {
		t.Errorf("%d of %d pings were lost", lost, sent)
	}
}

func TestBadBackupOrFullDiskCostsAWarning(t *testing.T) {
	lab := newLab(t)
	us, them := lab.Node("us"), lab.Node("them")
	_, far := lab.Link(us, them)
	them.Agent(allPorts(p2p))
	directory, config := filepath.Join(us.Dir, "state"), "[restart]\nbackup-interval = 1\n"+allPorts(p2p)
	lab.Check(os.Mkdir(directory, 0o700))
	lab.Check(unix.Mount("small", directory, "tmpfs", 0, "size=64k"))
	t.Cleanup(func() { _ = unix.Unmount(directory, unix.MNT_DETACH) })

	us.WriteFile("state/database", "ospfteDB\x00\x00\x00\x01 and then nonsense of some length")
	agent := us.Agent(config)
	agent.AwaitLog("it is damaged")
	us.AwaitRoute(them.Host(), far.String())
	lab.Await("a sound backup in its place", func() error {
		if data, _ := os.ReadFile(filepath.Join(directory, "database")); len(data) < 150 {
			return fmt.Errorf("it has %d bytes", len(data))
		}
		return nil
	})
	agent.Stop()

	_ = os.WriteFile(filepath.Join(directory, "ballast"), make([]byte, 1<<20), 0o600)
	agent = us.Agent(config)
	agent.AwaitLog("cannot write the database backup")
	us.AwaitRoute(them.Host(), far.String())
	if output, status := agent.CLI("restart"); status != 1 || !strings.Contains(output, "no space left") {
		t.Errorf("status %d: %s", status, output)
	}
	agent.Signal(syscall.SIGTERM)
	if status := agent.Wait(); status != 0 {
		t.Errorf("exit status %d", status)
	}
}
