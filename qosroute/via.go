package qosroute

import (
	"slices"

	"ospfte/te"
)

// optimiseVia joins the best path to each waypoint in turn. That can miss a
// path that exists, but to find the best without a loop is NP-hard.
func optimiseVia(ted *te.TED, request Request) (Path, error) {
	var links []te.LinkID
	leg := request
	leg.Via, leg.ExcludedNodes = nil, slices.Clone(request.ExcludedNodes)
	for i := 0; ; i++ {
		avoiding := leg
		if i < len(request.Via) {
			avoiding.To, avoiding.ExcludedNodes = []te.Stub{{Router: request.Via[i], Bandwidth: te.Unlimited}}, slices.Concat(leg.ExcludedNodes, request.Via[i+1:])
			for _, end := range request.To {
				avoiding.ExcludedNodes = append(avoiding.ExcludedNodes, end.Router)
			}
			avoiding.ExcludedNodes = slices.DeleteFunc(avoiding.ExcludedNodes, func(n te.NodeID) bool {
				return n == request.Via[i] && !slices.Contains(leg.ExcludedNodes, n)
			})
		}
		if request.usable != nil {
			avoiding.usable = func(id te.LinkID) bool { return request.usable(id) && avoiding.Admits(ted, id) }
		}
		path, err := Optimise(ted, avoiding)
		if err != nil || len(links) > 0 && len(path.Links) > 0 && ted.Nodes[leg.From].Drained {
			return Path{}, ErrNoPath
		}
		for _, id := range path.Links {
			leg.ExcludedNodes, leg.From = append(leg.ExcludedNodes, ted.Links[id].From), ted.Links[id].To
		}
		if links = append(links, path.Links...); i == len(request.Via) {
			break
		}
	}
	if path := NewPath(ted, links); request.Keeps(path.Costs) {
		return path, nil
	}
	return Path{}, ErrNoPath
}
