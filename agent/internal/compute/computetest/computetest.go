// Package computetest has a small network and requests for the tests of path computation.
package computetest

import (
	"ospfte/pcc/pcep"
	"ospfte/te"
)

// Diamond returns one area with three paths of two hops from router 1 to router 5. The path through
// router N has the incoming addresses 100+N and 200+N, and is in administrative group N-1.
//
// The path through router 2 has the lowest TE metric, that through 3 the lowest load, and that
// through 4 the most bandwidth and the lowest IGP metric. The first two share an SRLG.
func Diamond() []*te.TED {
	const source, destination te.NodeID = 0, 4
	paths := []struct {
		via                    te.NodeID
		metric                 te.Metric
		unreserved, reservable te.Bandwidth
		srlg                   te.RiskGroup
	}{
		{via: 1, metric: 1, unreserved: 50 * te.Mbit, reservable: 100 * te.Mbit, srlg: 0},
		{via: 2, metric: 5, unreserved: 90 * te.Mbit, reservable: 100 * te.Mbit, srlg: 0},
		{via: 3, metric: 9, unreserved: 400 * te.Mbit, reservable: te.Gbit, srlg: 1},
	}
	nodes := []te.Node{{ID: 1}, {ID: 2}, {ID: 3}, {ID: 4}, {ID: 5}}

	var links []te.Link
	for _, path := range paths {
		link := te.Link{TEMetric: path.metric, IGPMetric: 10 - path.metric}
		link.Reservable = path.reservable
		link.Unreserved[te.LowestPriority] = path.unreserved
		link.Groups = 1 << path.via
		link.RiskGroups = []te.RiskGroup{path.srlg}

		link.From, link.To = source, path.via
		link.Remote = 100 + nodes[path.via].ID
		links = append(links, link)

		link.From, link.To = path.via, destination
		link.Remote = 200 + nodes[path.via].ID
		links = append(links, link)
	}
	return []*te.TED{te.NewTED(0, nodes, links, nil)}
}

// TwoRequests returns a set of two equal requests across the Diamond. The first asks to be told
// the objective.
func TwoRequests(bandwidth te.Bandwidth, diversity pcep.Diversity) pcep.Batch {
	return pcep.Batch{
		Sets: []pcep.Set{{Requests: []pcep.RequestID{1, 2}, Diversity: diversity}},
		Requests: []pcep.Request{
			{ID: 1, Source: 1, Destination: 5, Bandwidth: bandwidth, SupplyObjective: true},
			{ID: 2, Source: 1, Destination: 5, Bandwidth: bandwidth},
		},
	}
}
