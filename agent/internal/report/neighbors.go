package report

import (
	"cmp"
	"slices"
	"time"

	"ospfte/agent/api"
	"ospfte/agent/internal/bfdmonitor"
	"ospfte/agent/internal/convert"
	"ospfte/ospf"
	"ospfte/ospf/bfd"
)

// Neighbors returns the neighbors, and the routers that cannot become one.
func (r Reporter) Neighbors() ([]api.Neighbor, error) {
	var all []ospf.NeighborStatus
	err := r.Pipeline.Speaker.Do(func(router *ospf.Router, now time.Time) { all = router.Neighbors(now) })
	if err != nil {
		return nil, err
	}
	return neighbors(all, r.Pipeline.BFD.States()), nil
}

func neighbors(all []ospf.NeighborStatus, sessions map[bfdmonitor.Peer]bfd.State) []api.Neighbor {
	slices.SortFunc(all, func(a, b ospf.NeighborStatus) int {
		return cmp.Or(cmp.Compare(a.Interface, b.Interface), cmp.Compare(a.Address, b.Address))
	})
	return convert.Each(all, func(n ospf.NeighborStatus) api.Neighbor {
		shown := neighbor(n)
		if state, monitored := sessions[bfdmonitor.PeerOf(n)]; monitored && !n.Virtual {
			shown.BFD = state.String()
		}
		return shown
	})
}

func neighbor(n ospf.NeighborStatus) api.Neighbor {
	shown := api.Neighbor{
		RouterID:  convert.Dotted(n.ID),
		Address:   n.Address.Std(),
		Interface: n.Interface,
		Area:      convert.Dotted(n.Area),
		State:     n.State.String(),
		Priority:  n.Priority,
		Master:    n.Master,
		InState:   seconds(n.InState.Round(time.Millisecond)),
		DeadIn:    seconds(n.DeadIn.Round(time.Millisecond)),
		Problem:   n.Problem,

		Requested:          n.Requested,
		Unacknowledged:     n.Unacknowledged,
		Late:               n.Late,
		Gap:                seconds(n.Gap),
		RetransmitInterval: seconds(n.RetransmitInterval),
		Retransmissions:    n.Retransmissions,
		GapWidened:         n.GapWidened,
		Turn:               n.Turn,
		Grace:              seconds(n.Grace.Round(time.Millisecond)),
	}
	if n.Role >= ospf.InterfaceDROther { // the results of a DR election
		shown.Role = n.Role.String()
	}
	return shown
}
