package agent

import (
	"cmp"
	"context"
	"iter"
	"slices"
	"time"

	"ospfte/agent/api"
	"ospfte/agent/internal/bfdmonitor"
	"ospfte/agent/internal/convert"
	"ospfte/agent/internal/speaker"
	"ospfte/agent/plan"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
)

func seconds(d time.Duration) api.Seconds { return api.Seconds(d.Seconds()) }

// Status returns a summary of the agent.
func (a *Agent) Status(ctx context.Context) (status api.Status, err error) {
	if err = a.inSpeaker(ctx, func(router *ospf.Router, _ time.Time) {
		t := router.Totals()
		status = api.Status{
			Started: a.started, Restarting: t.Restarting, LSAs: t.LSAs, DatabaseBytes: t.Bytes, Externals: t.Externals,
			Overflowing: t.Overflowing, Overflows: t.Overflows, RestoredLSAs: t.Restored, Retransmissions: t.Retransmissions,
			FormingAdjacencies: t.Forming, WaitingAdjacencies: t.Waiting, DeferredAdjacencies: t.Deferrals, EvictedAdjacencies: t.Evictions,
			WaitingFlushes: t.Flushes,
		}
		for _, i := range router.Interfaces() {
			status.FullNeighbors += i.FullyAdjacent
		}
	}); err != nil {
		return status, err
	}
	fib := a.fib.Status()
	status.RouterID, status.Uptime = convert.Dotted(a.id), seconds(time.Since(a.started).Round(time.Second))
	status.Drained, status.SPFRuns, status.BFDDropped = a.setup.Load().Router.Drained, a.spfRuns.Load(), a.bfd.Dropped()
	status.KernelRoutes, status.KernelFailed, status.KernelResyncs, status.KernelError = fib.Routes, fib.Failed, fib.Resyncs, fib.LastError
	status.TEDBuilds, status.NexthopGroups = a.tedBuilds.Load(), fib.NexthopGroups
	return status, nil
}

// Neighbors returns the neighbors, and the routers that cannot become one.
func (a *Agent) Neighbors(ctx context.Context) ([]api.Neighbor, error) {
	var neighbors []ospf.NeighborStatus
	if err := a.inSpeaker(ctx, func(router *ospf.Router, now time.Time) { neighbors = router.Neighbors(now) }); err != nil {
		return nil, err
	}
	slices.SortFunc(neighbors, func(a, b ospf.NeighborStatus) int {
		return cmp.Or(cmp.Compare(a.Interface, b.Interface), cmp.Compare(a.Address, b.Address))
	})
	sessions := a.bfd.States()
	return convert.Each(neighbors, func(n ospf.NeighborStatus) api.Neighbor {
		shown := api.Neighbor{
			RouterID: convert.Dotted(n.ID), Address: n.Address.Std(), Interface: n.Interface, Area: convert.Dotted(n.Area),
			State: n.State.String(), Priority: n.Priority, Master: n.Master, Problem: n.Problem,
			InState: seconds(n.InState.Round(time.Millisecond)), DeadIn: seconds(n.DeadIn.Round(time.Millisecond)),
			Requested: n.Requested, Unacknowledged: n.Unacknowledged, Late: n.Late,
			Gap: seconds(n.Gap), RetransmitInterval: seconds(n.RetransmitInterval), Retransmissions: n.Retransmissions,
			GapWidened: n.GapWidened, Turn: n.Turn, Grace: seconds(n.Grace.Round(time.Millisecond)),
		}
		if n.Role >= ospf.InterfaceDROther {
			shown.Role = n.Role.String()
		}
		if state, watched := sessions[bfdmonitor.PeerOf(n)]; watched && !n.Virtual {
			shown.BFD = state.String()
		}
		return shown
	}), nil
}

// Interfaces returns the configured interfaces, also those that are not running.
func (a *Agent) Interfaces(ctx context.Context) ([]api.Interface, error) {
	var running []ospf.InterfaceStatus
	drops := make(map[ospf.LinkID]speaker.LinkDrops)
	if err := a.inSpeaker(ctx, func(router *ospf.Router, _ time.Time) {
		running = router.Interfaces()
		for _, i := range running {
			drops[i.Link] = a.speaker.Drops(i.Link)
		}
	}); err != nil {
		return nil, err
	}
	setup := a.setup.Load()
	list := convert.Each(running, func(i ospf.InterfaceStatus) api.Interface {
		shown := showInterface(i)
		if !i.Passive && i.Network != ospf.Virtual {
			shown.Bandwidth = api.BitRate(setup.Plan.TE.Links[i.Link].Maximum)
			for cause, count := range map[string]uint64{
				"receive-buffer": drops[i.Link].ReceiveBuffer, "send-queue": drops[i.Link].SendQueue, "send-error": drops[i.Link].SendError,
			} {
				if count > 0 {
					shown.Dropped[cause] = count
				}
			}
		}
		return shown
	})
	addIdle := func(name string, i ospf.Interface, why string) {
		shown := showInterface(ospf.InterfaceStatus{Interface: i})
		shown.Name, shown.Problem = name, why
		list = append(list, shown)
	}
	for _, idle := range setup.Idle {
		addIdle(idle.Name, idle.Interface, idle.Why)
	}
	for _, i := range setup.Router.Interfaces {
		if i.Network == ospf.Virtual && !slices.ContainsFunc(running, func(r ospf.InterfaceStatus) bool { return r.Virtual == i.Virtual }) {
			addIdle(i.Name, i, "no path to the peer across the transit area")
		}
	}
	slices.SortStableFunc(list, func(a, b api.Interface) int { return cmp.Compare(a.Name, b.Name) })
	return list, nil
}

func showInterface(i ospf.InterfaceStatus) api.Interface {
	shown := api.Interface{
		Name: i.Name, Address: convert.Optional(i.Address), Area: convert.Dotted(i.Area), Network: i.Network.String(), State: i.State.String(),
		Cost: uint32(i.Cost), MTU: i.MTU, Priority: i.Priority,
		HelloInterval: seconds(i.HelloInterval), DeadInterval: seconds(i.DeadInterval),
		DR: convert.Optional(i.DR), BDR: convert.Optional(i.BDR), Neighbors: i.Heard, FullNeighbors: i.FullyAdjacent,
		Authentication: i.Auth.String(), KeyID: uint32(i.SendKey),
		Received: map[string]uint64{}, Sent: map[string]uint64{}, Dropped: map[string]uint64{},
	}
	if i.Address != 0 && !i.Unnumbered && i.Network != ospf.Virtual {
		shown.Subnet = i.Subnet.Std()
	}
	for kind := wire.TypeHello; kind <= wire.TypeAck; kind++ {
		shown.Received[kind.String()], shown.Sent[kind.String()] = i.Counters.Received[kind], i.Counters.Sent[kind]
	}
	for cause, count := range i.Counters.Dropped {
		shown.Dropped[string(cause)] = count
	}
	return shown
}

// Routes returns the plain routes as they are now, in order.
func (a *Agent) Routes(ctx context.Context) (iter.Seq[api.Route], error) {
	table, withholds, err := a.routingTable(ctx, nil)
	if err != nil {
		return nil, err
	}
	return func(yield func(api.Route) bool) {
		for r := range table {
			if r.Kind != route.Unreachable && !yield(api.Route{
				Prefix: r.Prefix.Std(), Type: r.Kind.String(), Area: convert.Dotted(r.Area), Cost: uint32(r.Cost), Type2Cost: uint32(r.Type2Cost),
				NextHops: a.showHops(r.NextHops), Alternate: a.showAlternate(r.Alternate), Withheld: string(withholds[r.Prefix]),
			}) {
				return
			}
		}
	}, nil
}

// routingTable copies the table out of the controller. also, if not nil, runs
// there at the same moment.
func (a *Agent) routingTable(ctx context.Context, also func(*controller)) (
	table iter.Seq[route.Route], withholds map[inet.Prefix]plan.Withheld, err error,
) {
	err = a.inController(ctx, func(c *controller) {
		table, withholds = c.planner.Calculator().Routes(), c.planner.Withholdings()
		if also != nil {
			also(c)
		}
	})
	return table, withholds, err
}

func (a *Agent) showAlternate(hop route.NextHop) *api.NextHop {
	if hop.Gateway == 0 {
		return nil
	}
	return &a.showHops([]route.NextHop{hop})[0]
}

func (a *Agent) showHops(hops []route.NextHop) []api.NextHop {
	names := a.setup.Load().LinkNames
	return convert.Each(hops, func(hop route.NextHop) api.NextHop {
		return api.NextHop{Interface: names[hop.Link], Gateway: convert.Optional(hop.Gateway)}
	})
}
