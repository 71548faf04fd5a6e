package report

import (
	"net/netip"
	"slices"

	"ospfte/agent/api"
)

// selectSR keeps the SIDs that a filter selects, and the routers that it names or that those SIDs lead to.
func selectSR(shown api.SR, filter api.SRFilter) api.SR {
	if filter == (api.SRFilter{}) {
		return shown
	}
	f := srFilter(filter)
	shown.Prefixes = slices.DeleteFunc(shown.Prefixes, func(sid api.PrefixSID) bool { return !f.selectsPrefix(sid) })
	shown.Adjacencies = slices.DeleteFunc(shown.Adjacencies, func(sid api.AdjacencySID) bool {
		return !f.selectsAdjacency(sid)
	})

	involved := make(map[netip.Addr]bool) // by router ID
	for _, sid := range shown.Prefixes {
		for _, router := range sid.Routers {
			involved[router] = true
		}
	}
	for _, sid := range shown.Adjacencies {
		involved[sid.Neighbor] = true
	}
	shown.Nodes = slices.DeleteFunc(shown.Nodes, func(node api.SRNode) bool {
		return !involved[node.ID] && !f.Prefix.Contains(node.ID)
	})
	return shown
}

type srFilter api.SRFilter

func (f srFilter) selectsPrefix(sid api.PrefixSID) bool {
	inPrefix := f.Prefix.Overlaps(sid.Prefix) || slices.ContainsFunc(sid.Routers, f.Prefix.Contains)
	return (inPrefix || !f.Prefix.IsValid()) && f.selectsLabels(sid.Label, sid.Forwarding)
}

func (f srFilter) selectsAdjacency(sid api.AdjacencySID) bool {
	inPrefix := f.Prefix.Contains(sid.Neighbor)
	return (inPrefix || !f.Prefix.IsValid()) && f.selectsLabels(sid.Label, sid.Forwarding)
}

func (f srFilter) selectsLabels(in uint32, out api.Forwarding) bool {
	if f.Label == 0 || f.Label == in {
		return true
	}
	hasLabel := func(list api.SegmentList) bool { return slices.Contains(list.Labels, f.Label) }
	return slices.ContainsFunc(out.Paths, hasLabel) || out.Backup != nil && hasLabel(*out.Backup)
}
