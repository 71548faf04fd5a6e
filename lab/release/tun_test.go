package release

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

// The release takes a tun device for a broadcast network, and today's agent for point-to-point. The
// lab's routers set no network type, and are in a chain, of which the last three share one network.
//
//	a --- b --+-- c
//	          |
//	          d
func TestUpgradeAcrossTunDevices(t *testing.T) {
	t.Parallel()
	lab := netlab.New(t, netlab.Binary())
	a, b, c, d := lab.Node("a"), lab.Node("b"), lab.Node("c"), lab.Node("d")
	for network, ports := range [][]*netlab.Port{lab.TunMesh(a, b), lab.TunMesh(b, c, d)} {
		for host, port := range ports {
			port.AddAddress(fmt.Sprintf("10.1.%d.%d/24", network, host+1))
		}
	}

	// The dead interval is also the wait for the first election, and must outlast a restart.
	config := netlab.PassiveLoopback + strings.Replace(netlab.Interface("tun*", ""), `"4s"`, `"6s"`, 1)
	agents := make(map[*netlab.Node]*netlab.Agent)
	for _, node := range lab.Nodes() {
		node.Binary = filepath.Join(node.Dir, "ospfte")
		copyFile(t, node.Binary, releasedBinary(), 0o755)
	}
	copyFile(t, a.Binary, netlab.Binary(), 0o755)
	for _, node := range lab.Nodes() {
		agents[node] = node.Agent(config)
	}
	awaitCalm := func() {
		for _, node := range []*netlab.Node{c, d} {
			a.AwaitPing(node.ID)
		}
		for _, agent := range agents {
			lab.Await("calm on "+agent.Name, func() error { return checkCalm(agent) })
		}
	}
	awaitCalm()

	// a restarts beside the release. Then b and c are upgraded, each beside both versions.
	for _, node := range []*netlab.Node{a, b, c} {
		stop := a.PingStream(c.ID, plainDSCP)
		copyFile(t, node.Binary, netlab.Binary(), 0o755)
		agents[node].MustCLI("restart")
		agents[node].AwaitLog("all adjacencies are back")
		awaitCalm()
		if sent, lost := stop(); lost > 0 || sent == 0 {
			t.Errorf("%d of %d packets were lost while %s restarted", lost, sent, node.Name)
		}
	}

	// The last one is upgraded by a stop and a start, and the first goes back to the release.
	for node, binary := range map[*netlab.Node]string{d: netlab.Binary(), a: releasedBinary()} {
		agents[node].Stop()
		copyFile(t, node.Binary, binary, 0o755)
		agents[node] = node.Agent(config)
	}
	awaitCalm()
}

// checkCalm returns an error unless an agent could help a neighbor to restart.
func checkCalm(agent *netlab.Agent) error {
	neighbors, err := agent.API.Neighbors(context.Background())
	isBusy := func(n api.Neighbor) bool {
		const minLSInterval = 1.3 // until then, our LSAs may have yet to list the neighbor
		return n.State != "Full" || n.InState < minLSInterval || n.Unacknowledged > 0 || n.Grace > 0 || n.Problem != ""
	}
	if err == nil && slices.ContainsFunc(neighbors, isBusy) {
		err = fmt.Errorf("its neighbors are %+v", neighbors)
	}
	return err
}
