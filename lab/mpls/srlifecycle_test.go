package mpls

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

// lifecycle has three agents in a row. None has a section for lo, and packets cross the middle one.
type lifecycle struct {
	*netlab.Lab
	west, middle, east *netlab.Node
	agent              *netlab.Agent // of middle
	toEast             *netlab.Port
	tracer             *netlab.Tracer
}

const (
	withoutSR = "[[interface]]\nname = 'eth*'\nnetwork = 'point-to-point'\nhello-interval = 2\ndead-interval = 40\n"

	movedBlocks = "global-block = '30000-30999'\nlocal-block = '31000-31999'\n"
	// The labels of middle, as regular expressions: two for each adjacency, and one for each node.
	usualLabels = "(15... ){4}16001 16002 16003"
	movedLabels = "30001 30002 30003( 31...){4}"

	storedSIDs = `{"version":1,"assignments":[{"interface":"eth0","neighbor":"10.255.0.1","label":15000}]}`
)

// withIndex ends in [segment-routing], so more keys may follow it.
func withIndex(node *netlab.Node) string {
	return fmt.Sprintf("%s[segment-routing]\nindex = %d\nlast-hop = 'keep'\n", withoutSR, node.SR().Index)
}

func newLifecycle(t *testing.T) *lifecycle {
	t.Helper()
	lab := netlab.New(t, netlab.Binary())
	l := &lifecycle{Lab: lab, west: lab.Node("west"), middle: lab.Node("middle"), east: lab.Node("east")}
	lab.Link(l.west, l.middle)
	l.toEast, _ = lab.Link(l.middle, l.east)
	l.tracer = lab.Tracer()

	lab.Check(os.Mkdir(filepath.Join(l.middle.Dir, "state"), 0o700))
	l.middle.WriteFile("state/adjacency-sids.json", storedSIDs)
	l.agent = l.middle.Agent(withIndex(l.middle))
	l.east.Agent(withIndex(l.east))
	l.west.Agent(withIndex(l.west))
	l.awaitLabels("15000 (15... ){3}16001 16002 16003")
	l.awaitEntryBy(16003)
	l.tracer.Await(l.east, 0, l.middle.At(16001), l.west.At(16001))
	return l
}

func (l *lifecycle) awaitLabels(want string) {
	l.Helper()
	pattern := regexp.MustCompile("^" + want + "$")
	l.Await("the labels "+want, func() error {
		var labels []string
		for _, route := range l.middle.LabelRoutes() {
			labels = append(labels, strings.Fields(route)[0])
		}
		if got := strings.Join(labels, " "); !pattern.MatchString(got) {
			return fmt.Errorf("the kernel has %s", got)
		}
		return nil
	})
}

// awaitEntryBy waits until packets from west to east reach middle with a label.
func (l *lifecycle) awaitEntryBy(label netlab.Label) {
	l.Helper()
	l.tracer.Await(l.west, 0, l.middle.At(label), l.east.At(16003))
}

// wantNoLoss pings across middle during a change.
func (l *lifecycle) wantNoLoss(what string, change func()) {
	l.Helper()
	stop := l.west.PingStream(l.east.ID, 0)
	change()
	if sent, lost := stop(); lost > 0 || sent == 0 {
		l.Fatalf("%s: %d of %d packets were lost", what, lost, sent)
	}
}

// crashAndStart returns when the graceful restart is over.
func (l *lifecycle) crashAndStart(config string) {
	l.Helper()
	l.agent.Kill()
	l.agent = l.middle.Agent(config)
	l.agent.AwaitLog("graceful restart")
	l.Await("the end of the restart", func() error {
		status, err := l.agent.API.Status(context.Background())
		if err == nil && (status.Restarting || status.KernelRoutes == 0) {
			err = fmt.Errorf("got %+v", status)
		}
		return err
	})
}

func TestNoLabelIsLostOrLeftBehind(t *testing.T) {
	l := newLifecycle(t)
	usual := withIndex(l.middle)

	l.wantNoLoss("a crash", func() {
		before := l.middle.LabelRoutes()
		l.crashAndStart(usual)
		if after := l.middle.LabelRoutes(); !slices.Equal(before, after) {
			t.Errorf("a crash has changed the label routes from\n%q to\n%q", before, after)
		}
	})
	l.wantNoLoss("moving the blocks", func() {
		l.agent.Reload(usual + movedBlocks)
		l.awaitLabels(movedLabels)
		l.awaitEntryBy(30003)
	})
	l.Await("the new Adj-SIDs in the state directory", func() error {
		stored, err := os.ReadFile(filepath.Join(l.middle.Dir, "state/adjacency-sids.json"))
		if err == nil && strings.Count(string(stored), `"label":31`) != 4 {
			err = fmt.Errorf("it has %s", stored)
		}
		return err
	})
	l.wantNoLoss("turning it off and on", func() {
		l.agent.Reload(withoutSR)
		l.awaitLabels("")
		l.agent.Reload(usual)
		l.awaitEntryBy(16003)
	})

	l.crashAndStart(usual + movedBlocks)
	l.awaitLabels(movedLabels)
	l.crashAndStart(withoutSR)
	l.awaitLabels("")

	// With a link down, the restart is still going on when the agent is stopped.
	l.agent.Reload(usual)
	l.awaitLabels(usualLabels)
	l.agent.Kill()
	l.toEast.Down()
	l.middle.Agent(withoutSR).Stop()
	l.awaitLabels("")
}

func TestDoctorFindsAnotherProgramsLabelInOurBlock(t *testing.T) {
	lab := netlab.New(t, netlab.Binary())
	node := lab.Node("router")
	node.EnableMPLS()
	for _, label := range []string{"16001", "16500", "24000"} {
		node.Run("ip", "-family", "mpls", "route", "add", label, "dev", "lo", "protocol", "static")
	}
	node.Agent(withIndex(node))

	lab.Await("doctor's findings", func() error {
		output := node.Run("sh", "-c", fmt.Sprintf("%s doctor --socket %s/ospfte.sock; true", node.Binary, node.Dir))
		for _, want := range []string{
			"label 16001 is not installed",
			"label 16001 of our global-block has a route of protocol 4 (and 1 more)",
		} {
			if !strings.Contains(output, want) {
				return fmt.Errorf("%q is not in\n%s", want, output)
			}
		}
		return nil
	})
}

// inContainer runs a program that may not write to /proc/sys.
const inContainer = `#!/bin/sh
exec unshare --mount sh -c 'mount --bind -o ro /proc/sys /proc/sys && exec "$0" "$@"' %s "$@"
`

func TestNoSIDIsAdvertisedWhileReadOnlySysctlsKeepLabelsOut(t *testing.T) {
	lab := netlab.New(t, netlab.Binary())
	node, other := lab.Node("router"), lab.Node("other")
	node.Binary = node.WriteFile("ospfte", fmt.Sprintf(inContainer, node.Binary))
	lab.Check(os.Chmod(node.Binary, 0o700))
	agent := node.Agent(withIndex(node))
	awaitState := func(state api.SRState, remedy string) {
		t.Helper()
		await(lab, fmt.Sprint("SR to be ", state), srOf(agent), func(answer api.SR) bool {
			return answer.State == state && strings.Contains(answer.Idle, remedy)
		})
	}

	awaitState(api.SRIdle, "set net.mpls.platform_labels to 24000")
	node.EnableMPLS()
	awaitState(api.SROn, "")

	lab.Link(node, other)
	awaitState(api.SRIdle, "set net/mpls/conf/eth0/input to 1")
	node.EnableMPLS()
	awaitState(api.SROn, "")
}
