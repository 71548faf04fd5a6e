package agent

import (
	"context"
	"time"

	"ospfte/agent/internal/bfdmonitor"
	"ospfte/agent/internal/effective"
	"ospfte/ospf"
)

// coupleBFD has BFD watch the neighbors that are two-way, and takes down those
// whose path fails (RFC 5882 section 4). It runs beside the controller, which
// may be busy with the kernel just when a link dies.
func (a *Agent) coupleBFD(ctx context.Context, setupChanged <-chan struct{}) {
	for watching := false; ; {
		select {
		case <-ctx.Done():
			return
		case failure := <-a.bfd.Failures():
			_ = a.speaker.Do(func(router *ospf.Router, now time.Time) {
				// A restarting neighbor's BFD may be gone with its OSPF (RFC 5882 4.3.2.2).
				router.DropNeighbors(func(n ospf.NeighborStatus) bool { return bfdPeer(n) == failure.Peer && n.Grace == 0 }, failure.Why, now)
			})
		case <-a.speaker.NeighborsChanged():
		case <-setupChanged:
		}
		timers := a.setup.Load().BFD
		if len(timers) == 0 && !watching {
			continue
		}
		var neighbors []ospf.NeighborStatus
		_ = a.speaker.Do(func(router *ospf.Router, now time.Time) { neighbors = router.Neighbors(now) })
		wanted := make(map[bfdmonitor.Peer]bfdmonitor.Watch)
		for _, n := range neighbors {
			if t, enabled := timers[effective.End{Link: n.Link, Address: n.Local}]; enabled && n.State >= ospf.NeighborTwoWay && !n.Virtual {
				wanted[bfdPeer(n)] = bfdmonitor.Watch{Local: n.Local, Timers: t}
			}
		}
		a.bfd.Set(ctx, wanted)
		watching = len(wanted) > 0
	}
}

func bfdPeer(n ospf.NeighborStatus) bfdmonitor.Peer {
	return bfdmonitor.Peer{Link: n.Link, Address: n.Address}
}
