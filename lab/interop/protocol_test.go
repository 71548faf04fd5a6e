package interop

import (
	"fmt"
	"strings"
	"testing"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

func TestKernelProtocolChangesWithoutLoss(t *testing.T) {
	lab := newLab(t)
	left, middle, right := lab.Node("left"), lab.Node("middle"), lab.Node("right")
	lab.Link(left, middle)
	lab.Link(middle, right)
	const ports = netlab.PassiveLoopback +
		"[[interface]]\nname = 'eth*'\nnetwork = 'point-to-point'\nhello-interval = 1\ndead-interval = 40\n"
	config := func(protocol int) string {
		return ports + fmt.Sprintf("[kernel]\nnexthop-group-from = 1\nprotocol = %d\n", protocol)
	}
	left.Agent(ports)
	right.Agent(ports)
	agent := middle.Agent(config(188))
	left.AwaitPing(right.ID)

	wantOnly := func(protocol int) {
		t.Helper()
		await(lab, "the end of the restart", agent.API.Status, func(s api.Status) bool { return !s.Restarting })
		lab.Await(fmt.Sprint("routes of protocol ", protocol), func() error {
			routes := middle.Run("ip", "-Numeric", "route", "show", "root", "10.255.0.0/16")
			objects := middle.Run("ip", "nexthop", "show")
			allMoved := strings.Count(routes, fmt.Sprintf("proto %d ", protocol)) == 2 && strings.Count(routes, "proto") == 2
			if !allMoved || (objects != "") != (protocol == 188) {
				return fmt.Errorf("the kernel has\n%s%s", routes, objects)
			}
			return nil
		})
	}
	wantOnly(188)
	stop := left.PingStream(right.ID, 0)

	agent.Reload(config(89))
	wantOnly(89)
	agent.Reload(config(188))
	wantOnly(188)

	agent.Rewrite(config(90))
	agent.MustCLI("restart")
	wantOnly(90)
	if sent, lost := stop(); lost > 0 {
		t.Errorf("%d of %d pings were lost", lost, sent)
	}

	agent.Kill()
	agent = middle.Agent(config(91))
	wantOnly(91)
}
