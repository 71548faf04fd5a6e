package release

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

// The routers on either side of a released agent turn segment routing on while they are adjacent.
func TestReleasedAgentFloodsSegmentRouting(t *testing.T) {
	t.Parallel()
	lab := netlab.New(t, netlab.Binary())
	left, middle, right := lab.Node("left"), lab.Node("middle"), lab.Node("right")
	middle.Binary = releasedBinary()
	lab.Link(left, middle)
	lab.Link(middle, right)

	config := upgradeConfig + netlab.Interface("eth*", "point-to-point") + "bandwidth = '1Gbit'\n"
	released := middle.Agent(config)
	ends := []*netlab.Agent{left.Agent(config), right.Agent(config)}
	left.AwaitPing(right.ID)

	for _, end := range ends {
		end.Reload(config + end.SR().Section() + "dry-run = true\n")
	}
	lab.Await("the SID of left to reach right", func() error {
		lsas, err := ends[1].API.Database(context.Background())
		hasSID := func(lsa api.LSA) bool { return lsa.Router == left.ID && strings.Contains(lsa.Contents, "SID index") }
		if err == nil && !slices.ContainsFunc(lsas, hasSID) {
			err = fmt.Errorf("right has %+v", lsas)
		}
		return err
	})

	// The classes are in the same Router Information LSA as the blocks.
	lab.Await("the released agent to know the classes of all", func() error {
		teds, err := released.API.TED(context.Background())
		lacksClass := func(node api.Router) bool { return len(node.Classes) == 0 }
		if err == nil && (len(teds) != 1 || len(teds[0].Routers) != 3 || slices.ContainsFunc(teds[0].Routers, lacksClass)) {
			err = fmt.Errorf("it has %+v", teds)
		}
		return err
	})
	left.AwaitPing(right.ID)
	if log := released.Log(); strings.Contains(log, "malformed") || strings.Contains(log, "from=Full") {
		t.Errorf("the released agent has logged:\n%s", log)
	}
}
