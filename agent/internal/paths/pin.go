package paths

import (
	"slices"

	"ospfte/agent/api"
	"ospfte/agent/internal/convert"
	"ospfte/agent/internal/pathquery"
	"ospfte/agent/internal/segments"
	"ospfte/agent/plan"
	"ospfte/ospf"
	"ospfte/qosroute"
	"ospfte/te"
	"ospfte/te/sr"
)

// Pinning is what a Network needs to give the segments of a path.
type Pinning struct {
	MSD         sr.Depth
	IPOnlyLinks map[ospf.LinkID]bool
	LinkNames   map[ospf.LinkID]string
}

// pin adds the segment list to a path that was found here, or the reason why it has none.
//
// A path that need only have a bandwidth may spread over other links that have it, as a class does. Any
// other keeps to its own links, since a branch could miss the objective or break a constraint.
func (n *Network) pin(shown *api.Path, area plan.Area, path qosroute.Path, query *pathquery.Query) {
	switch {
	case n.Pinning == nil || len(path.Links) == 0:
	case len(query.Fail) > 0:
		shown.Unpinned = "node SIDs follow the network as it is, without the failures"
	case query.IsConstrained():
		n.pinLinks(shown, area, path.Links, noBranch)
	default:
		n.pinLinks(shown, area, path.Links, func(link te.LinkID) bool {
			return area.TED.Edge(link).Available >= te.Bandwidth(query.Bandwidth)
		})
	}
}

// pinAnswer is pin for a path from a PCE.
func (n *Network) pinAnswer(shown *api.Path, path qosroute.Path) {
	if n.Pinning == nil || shown.Hops == 0 {
		return
	}
	if !shown.Verified {
		shown.Unpinned = "the TED does not have all its links"
		return
	}

	// The path does not say which area's TED its links are in.
	for _, area := range n.View.Areas {
		inRange := int(slices.Max(path.Links)) < len(area.TED.Links)
		if inRange && slices.Equal(qosroute.NewPath(area.TED, path.Links).Route, path.Route) {
			n.pinLinks(shown, area, path.Links, noBranch)
			return
		}
	}
}

func noBranch(te.LinkID) bool { return false }

func (n *Network) pinLinks(shown *api.Path, area plan.Area, links []te.LinkID, mayBranch func(te.LinkID) bool) {
	if source := area.TED.Links[links[0]].From; area.TED.Nodes[source].ID != n.Self {
		shown.Unpinned = "it starts at another router; ask the agent there"
		return
	}
	if area.SR == nil {
		shown.Unpinned = "the QoS table is older than segment routing; use the on-demand algorithm"
		return
	}

	// The Planner's own segments.Network belongs to the main loop.
	network := segments.New(area.SR, n.Pinning.MSD)
	network.IPOnlyLinks = n.Pinning.IPOnlyLinks
	list, err := network.Pin(area.TED, links, mayBranch)
	if err != nil {
		shown.Unpinned = err.Error()
		return
	}
	shown.SegmentList = new(convert.SegmentList(list, n.Pinning.LinkNames[list.Hop.Link]))
}
