package bfdmonitor

import (
	"context"
	"slices"
	"time"

	"ospfte/agent/internal/speaker"
	"ospfte/agent/internal/tasks"
	"ospfte/ospf"
	"ospfte/ospf/bfd"
	"ospfte/ospf/inet"
)

// Interface is an OSPF interface: our address on a link.
type Interface struct {
	Link    ospf.LinkID
	Address inet.Addr
}

// Timers has the timers of each interface on which BFD is enabled.
type Timers map[Interface]bfd.Timers

// Configure sets where BFD runs. It never waits, and the map must not change afterwards.
func (m *Monitor) Configure(timers Timers) {
	m.timers.Store(&timers)
	m.timersChanged.Notify()
}

// PeerOf returns the BFD peer that an OSPF neighbor is.
func PeerOf(neighbor ospf.NeighborStatus) Peer {
	return Peer{Link: neighbor.Link, Address: neighbor.Address}
}

// ServeNeighbors keeps a session with each OSPF neighbor until ctx ends. It takes down those whose
// path fails (RFC 5882 section 4), and has the FIB route round them. It has a goroutine of its own
// because the main loop may be busy with the kernel just when a link dies.
func (m *Monitor) ServeNeighbors(
	ctx context.Context, router speaker.Caller, neighborsChanged <-chan struct{}, fib FIB,
) {
	var wanted map[Peer]sessionConfig
	avoided := newAvoidance(fib)
	for {
		select {
		case <-ctx.Done():
			return
		case failed := <-m.failures:
			_ = router.Do(func(router *ospf.Router, now time.Time) {
				if dropped := router.DropNeighbors(failed.takesDown, failed.Why, now); dropped > 0 {
					avoided.add(failed.Peer, now)
				}
			})
		case <-neighborsChanged:
		case <-m.timersChanged:
		case <-avoided.expiry():
		}

		timers := *m.timers.Load()
		if len(timers) == 0 && len(wanted) == 0 && avoided.isEmpty() {
			continue
		}
		var (
			neighbors  []ospf.NeighborStatus
			restarting bool
		)
		_ = router.Do(func(router *ospf.Router, now time.Time) {
			neighbors = router.Neighbors(now)
			restarting = router.Totals().Restarting
		})
		avoided.review(neighbors, time.Now())
		if restarting {
			neighbors = withoutUninformed(neighbors, wanted)
		}
		wanted = sessionsFor(neighbors, timers)
		tasks.Send(ctx, m.wanted, wanted)
	}
}

// takesDown spares a neighbor that we are helping to restart, if its BFD may have gone with its OSPF
// (RFC 5882 4.3.2). If its C bit rules that out, it has stopped forwarding (4.3.1). Our own C bit is
// always clear, which does not matter here, since our control plane is not the one that restarts.
func (f failure) takesDown(neighbor ospf.NeighborStatus) bool {
	return PeerOf(neighbor) == f.Peer && (neighbor.Grace == 0 || f.Independent)
}

// withoutUninformed leaves out the neighbors that may not know yet that we are restarting. Our first
// packet fails the session that they have with our last run, so it must follow our Grace-LSA (RFC 5882
// 4.3.2.2). One that has exchanged databases with us has read that. A session that has begun goes on.
func withoutUninformed(neighbors []ospf.NeighborStatus, begun map[Peer]sessionConfig) []ospf.NeighborStatus {
	return slices.DeleteFunc(neighbors, func(neighbor ospf.NeighborStatus) bool {
		_, hasSession := begun[PeerOf(neighbor)]
		return neighbor.State < ospf.NeighborLoading && !hasSession
	})
}

// sessionsFor returns a session for each neighbor in state 2-Way or above on an interface that has BFD.
// One that we help to restart keeps its session in any state.
func sessionsFor(neighbors []ospf.NeighborStatus, timers Timers) map[Peer]sessionConfig {
	wanted := make(map[Peer]sessionConfig)
	for _, neighbor := range neighbors {
		ours, enabled := timers[Interface{Link: neighbor.Link, Address: neighbor.Local}]
		inUse := neighbor.State >= ospf.NeighborTwoWay || neighbor.Grace > 0
		if enabled && inUse && !neighbor.Virtual {
			wanted[PeerOf(neighbor)] = sessionConfig{Local: neighbor.Local, Timers: ours}
		}
	}
	return wanted
}
