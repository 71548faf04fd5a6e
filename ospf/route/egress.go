package route

import (
	"slices"

	"ospfte/ospf/wire"
)

// Egress is a router at which a path leaves its area's graph: the router delivers the packets, or
// sends them out of the area.
type Egress struct {
	Router wire.RouterID
	Cost   wire.Metric // of the rest of the path, less an amount that is the same for all of a route's
}

// Egresses are the other routers of a path's area among which a route chooses by cost alone. Those
// that are not the nearest would take over after a failure.
type Egresses struct {
	Routers []Egress
	// Ambiguous says that some routers of the area may choose otherwise, and even choose us. Packets
	// that must not come back therefore have to be tunnelled as far as the egress.
	Ambiguous bool
}

// Equal reports whether two sets of egresses are the same.
func (e Egresses) Equal(other Egresses) bool {
	return e.Ambiguous == other.Ambiguous && slices.Equal(e.Routers, other.Routers)
}

// Egresses returns those of an Exit, as of the last Advance. An unreachable one has none.
func (c *Calculator) Egresses(id ExitID) Egresses {
	entry := c.table.exits[id]
	search := egressSearch{Calculator: c, tree: c.treeOf(entry.Area)}
	switch {
	case entry.Kind.Internal():
		search.addInternal(entry.candidates, entry.Kind, 0)
	case entry.Kind != Unreachable:
		search.addExternal(entry)
	}
	return search.found
}

// egressSearch collects the egresses in one area.
type egressSearch struct {
	*Calculator
	tree  *tree
	found Egresses
}

func (s *egressSearch) add(router wire.RouterID, cost wire.Metric) {
	switch {
	case router == s.config.ID:
		s.found.Ambiguous = true
	case s.tree.router(router) != nil:
		s.found.Routers = append(s.found.Routers, Egress{Router: router, Cost: cost})
	}
}

// addInternal adds the egresses of the intra-area or the inter-area routes among some candidates.
func (s *egressSearch) addInternal(candidates []candidate, kind Kind, beyond wire.Metric) {
	for _, cand := range candidates {
		wanted := cand.source.intraArea()
		if kind == InterArea {
			wanted = s.summaryPath(cand).Kind != Unreachable
		}

		switch {
		case !wanted:
		case cand.area != s.tree.area:
			// Another ABR may prefer that area. A summary-LSA there is no rival, as ABRs read the backbone's.
			s.found.Ambiguous = s.found.Ambiguous || kind == IntraArea
		case cand.source == fromNetwork:
			s.addAttachedRouters(cand, beyond)
		default:
			s.add(cand.router, cand.metric+beyond)
		}
	}
}

// addAttachedRouters adds the routers on the network of a Network-LSA.
func (s *egressSearch) addAttachedRouters(cand candidate, beyond wire.Metric) {
	network := s.tree.network(cand.address, cand.router)
	if network == nil {
		return
	}
	for _, id := range network.attached {
		router := s.tree.router(id)
		if router == nil {
			continue
		}
		for _, link := range router.links {
			if link.Type == wire.LinkTransit && link.ID == cand.address {
				s.add(id, link.Metric+cand.metric+beyond)
			}
		}
	}
}

// addExternal adds the egresses of the external routes that differ from the selected one only in cost.
func (s *egressSearch) addExternal(entry *exitEntry) {
	_, bestPreference := s.pathOfExternal(entry.selected)
	usable := 0
	for _, cand := range entry.candidates {
		if !cand.source.external() || cand.router == s.config.ID {
			continue
		}
		path, preference := s.pathOfExternal(cand)
		if path.Kind == Unreachable || s.yieldsToNSSARoute(cand, entry.candidates) {
			continue
		}
		usable++

		sameRank := path.Kind == entry.Kind && path.Type2Cost == entry.Type2Cost && preference == bestPreference
		if sameRank && path.Area == entry.Area {
			s.addForwarder(cand)
		}
	}

	if !s.externalAlternateIsSafe(entry.Path, entry.selected, entry.candidates, usable > 1) {
		s.found.Ambiguous = true
	}
	if s.found.Ambiguous {
		s.dropDoubtfulEgresses(entry.candidates)
	}
}

// dropDoubtfulEgresses removes the farther egresses that only lead to an ASBR or a forwarding address. Such a
// router may rank the external routes otherwise, and have its own path to the prefix through us.
func (s *egressSearch) dropDoubtfulEgresses(candidates []candidate) {
	costVia := func(e Egress) wire.Metric { return s.tree.router(e.Router).cost + e.Cost }
	lowest := unreached
	for _, e := range s.found.Routers {
		lowest = min(lowest, costVia(e))
	}

	s.found.Routers = slices.DeleteFunc(s.found.Routers, func(e Egress) bool {
		isASBR := slices.ContainsFunc(candidates, func(cand candidate) bool {
			return cand.source.external() && cand.address == 0 && cand.router == e.Router
		})
		return costVia(e) > lowest && !isASBR
	})
}

// addForwarder adds the egresses towards an external route's ASBR or forwarding address.
func (s *egressSearch) addForwarder(cand candidate) {
	beyond := cand.metric
	if cand.type2 {
		beyond = 0
	}

	switch {
	case cand.address != 0 && !s.namesOwnLoopback(cand):
		prefix, routes := s.routesToForwardingAddress(cand)
		s.addInternal(routes, s.internalPathAmong(prefix, routes).Kind, beyond)
	case s.tree.pathToRouterWithFlag(cand.router, wire.RouterBoundary).Kind != Unreachable:
		s.add(cand.router, beyond)
	default:
		s.addInternal(s.asbrSummaries[cand.router], InterArea, beyond)
	}
}
