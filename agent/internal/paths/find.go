// Package paths answers the control API's path requests from a Network, which is either a running
// agent's TEDs or a saved copy of them. It also converts a TED to and from its JSON form.
//
// Package pathquery has parsed and checked the requests, as far as that needs no TED.
package paths

import (
	"cmp"
	"errors"
	"math/rand/v2"

	"ospfte/agent/api"
	"ospfte/agent/internal/apierror"
	"ospfte/agent/internal/convert"
	"ospfte/agent/internal/pathquery"
	"ospfte/agent/plan"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/qosroute"
	"ospfte/te"
)

// Network is the TEDs in which paths are found, with the settings that affect the search.
type Network struct {
	Self   te.Addr    // where a path starts if the request names no source
	View   *plan.View // if it has no precomputed QoS tables, each request computes its own
	Table  plan.TableConfig
	Groups map[string]uint8 // the bit of each named administrative group
	Plain  route.Route      // this router's IGP route to the destination, which may leave the area

	Pinning *Pinning // nil if a path needs no segment list
}

// Find answers a query for one path, from the first area that has one. Its errors are *api.Error.
func (n *Network) Find(query pathquery.Query) (api.Path, error) {
	if err := checkNames(n.View.TEDs(), &query); err != nil {
		return api.Path{}, apierror.BadRequest(err)
	}

	areas := n.areasFor(&query)
	teds := convert.Each(areas, func(area plan.Precomputed) *te.TED { return area.TED })
	destinations := te.LocateAmong(teds, inet.AddrFrom(query.To))

	noPath := notInTED(&query) // unless an area has both ends, and so a better explanation
	for i, area := range areas {
		source, found := sourceIn(area.Area, &query)
		if !found {
			continue
		}
		constraints, err := constraintsIn(area.TED, &query, n.Groups)
		if err != nil {
			return api.Path{}, apierror.BadRequest(err)
		}

		destination := destinations[i]
		if source == area.Self { // only this router's own IGP route is known
			destination = n.destinationOrExit(area.TED, destination)
		}
		waypoints, hasWaypoints := waypointsIn(area.TED, &query)
		if len(destination) == 0 || !hasWaypoints {
			continue
		}

		area.TED = releaseCurrentRoute(area.TED, source, &query)
		request := qosroute.Request{
			From:        source,
			To:          destination,
			Via:         waypoints,
			Constraints: constraints,
			Objective:   query.Objective,
			Measure:     query.Measure,
		}
		var path api.Path
		path, noPath = n.findInArea(area, request, &query)
		if noPath == nil {
			return path, nil
		}
	}
	return api.Path{}, noPath
}

// areasFor returns the areas to search. They are those of the last precomputation if its QoS tables
// can answer the query. Otherwise they are the current TEDs, less any failures in the query.
func (n *Network) areasFor(query *pathquery.Query) []plan.Precomputed {
	usesTable := !query.IsConstrained() && query.Algorithm != pathquery.AlgorithmOnDemand
	isFromHere := !query.From.IsValid()
	if len(n.View.Precomputed) > 0 && usesTable && isFromHere && len(query.Fail) == 0 {
		return n.View.Precomputed
	}

	var areas []plan.Precomputed
	for _, area := range n.View.Areas {
		if len(query.Fail) > 0 {
			area.TED = afterFailures(area.TED, query.Fail)
		}
		areas = append(areas, plan.Precomputed{Area: area})
	}
	return areas
}

// destinationOrExit returns where a path should end in an area. That is the given stubs, unless this
// router has a more specific inter-area or external route. The path then ends at that route's exit
// ABR or ASBR, and there is none if the route has no single exit in this area.
func (n *Network) destinationOrExit(ted *te.TED, stubs []te.Stub) []te.Stub {
	leavesArea := n.Plain.Kind > route.IntraArea
	isMoreSpecific := len(stubs) == 0 || n.Plain.Prefix.Bits() > stubs[0].Prefix.Bits()
	if !leavesArea || !isMoreSpecific {
		return stubs
	}

	exit, known := ted.Router(n.Plain.Gate)
	if !known || n.Plain.Area != ted.Area {
		return nil
	}
	return []te.Stub{{Prefix: n.Plain.Prefix, Router: exit, Bandwidth: te.Unlimited}}
}

// releaseCurrentRoute returns the TED as it would be without the reservation that the path is to
// replace. It changes nothing unless the whole route of that reservation is in the TED.
func releaseCurrentRoute(ted *te.TED, source te.NodeID, query *pathquery.Query) *te.TED {
	current, known := qosroute.Follow(ted, source, convert.Each(query.Current, pathquery.HopAt))
	if !known || len(current.Links) == 0 {
		return ted
	}
	reserved := cmp.Or(query.CurrentBandwidth, query.Bandwidth)
	return ted.Releasing(current.Links, te.Bandwidth(reserved))
}

// findInArea finds a path by CSPF if the query has constraints, and otherwise by QoS routing.
func (n *Network) findInArea(
	area plan.Precomputed, request qosroute.Request, query *pathquery.Query,
) (api.Path, *api.Error) {
	if !query.IsConstrained() {
		return n.findByQoSRouting(area, request, query)
	}

	path, err := qosroute.Optimise(area.TED, request)
	if errors.Is(err, qosroute.ErrTooHard) {
		return api.Path{}, &api.Error{Code: api.Unavailable, Message: err.Error() + "; give fewer bounds"}
	}
	if err != nil {
		return api.Path{}, explainNoPath(area.TED, request, query)
	}
	shown := Show(path, query.Objective, computedLocally)
	n.pin(&shown, area.Area, path, query)
	return shown, nil
}

// findByQoSRouting finds the path with the fewest hops that has the bandwidth, by one of the three
// algorithms of RFC 2676.
func (n *Network) findByQoSRouting(
	area plan.Precomputed, request qosroute.Request, query *pathquery.Query,
) (api.Path, *api.Error) {
	if area.Table == nil && query.Algorithm != pathquery.AlgorithmOnDemand {
		fromSource := area.Area
		fromSource.Self = request.From
		area = n.Table.Precompute(fromSource)
	}

	var finder qosroute.Finder
	computedBy := query.Algorithm
	switch query.Algorithm {
	case pathquery.AlgorithmOnDemand:
		limits := qosroute.Limits{MaxHops: n.Table.MaxHops}
		finder = qosroute.OnDemand(area.TED, request.From, request.Bandwidth, limits)
	case pathquery.AlgorithmQuantised:
		tree, level, exists := area.Quantised().For(request.Bandwidth)
		if !exists {
			return api.Path{}, NoPath(query, "the bandwidth is above the highest of qos.levels")
		}
		finder = tree
		request.Bandwidth = level // rounded up
	default:
		finder = area.Table
		computedBy = computedByQoSTable
	}

	entries := qosroute.LookupStubs(finder, request.To, request.Bandwidth)
	if len(entries) == 0 {
		if n.Table.MaxHops > 0 { // the configured limit may be the cause
			request.Bounds[qosroute.ByHops] = te.Some(qosroute.Cost(n.Table.MaxHops))
		}
		return api.Path{}, explainNoPath(area.TED, request, query)
	}
	path := choosePath(finder, entries, query.Spread)
	shown := Show(path, 0, computedBy)
	n.pin(&shown, area.Area, path, query)
	return shown, nil
}

// choosePath picks one of several equal paths: at random if spread is set, and otherwise always the
// same one. There is an entry for each router that reaches the destination equally well.
func choosePath(finder qosroute.Finder, entries []qosroute.Entry, spread bool) qosroute.Path {
	if !spread {
		return finder.Choose(entries[0], nil)
	}
	entry := entries[rand.IntN(len(entries))]
	return finder.Choose(entry, rand.Float64)
}
