package route

import (
	"cmp"
	"slices"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// internalPath resolves the intra- and inter-area offers of an exit.
func (c *Calculator) internalPath(e *exit) Path {
	var best Path
	for _, o := range e.offers {
		if o.source <= fromNetwork {
			best.consider(c.intraAreaPath(e.Prefix, o))
		}
	}
	if best.Kind == Unreachable {
		best = c.interAreaPath(e.offers)
	}
	return c.withTransitShortcuts(best, e.offers)
}

// intraAreaPath is 16.1 (4) for a transit network and stage 2 for a stub.
func (c *Calculator) intraAreaPath(prefix inet.Prefix, o offer) Path {
	t := c.treeOf(o.area)
	if o.source == fromNetwork {
		return t.pathTo(t.network(o.address, o.router)).plus(o.metric)
	}
	path := t.pathTo(t.router(o.router)).plus(o.metric)
	if o.router == c.config.ID {
		for _, attachment := range t.attachments {
			if stub, _ := attachment.Stub(); attachment.Type == wire.LinkStub && stub == prefix {
				path.NextHops = union(path.NextHops, []NextHop{{Link: attachment.Link}})
			}
		}
	}
	return path
}

// summaryPath is 16.2 (4).
func (c *Calculator) summaryPath(o offer) Path {
	path := c.treeOf(o.area).pathToRole(o.router, wire.RouterBorder)
	if o.source != fromSummary || path.Kind == Unreachable {
		return Path{}
	}
	path.Kind, path.Gate = InterArea, o.router
	return path.plus(o.metric)
}

// interAreaPath is 16.2, for a network or for an AS boundary router.
func (c *Calculator) interAreaPath(offers []offer) Path {
	var best Path
	for _, o := range offers {
		if o.source == fromSummary && (o.area == wire.Backbone || !c.backboneOnly) {
			best.consider(c.summaryPath(o))
		}
	}
	if slices.ContainsFunc(offers, func(o offer) bool {
		return o.area == best.Area && o.router != best.Gate && c.summaryPath(o).Kind != Unreachable
	}) {
		best.Gate = 0
	}
	return best
}

// withTransitShortcuts is 16.3: a backbone path may cut across a transit area.
func (c *Calculator) withTransitShortcuts(path Path, offers []offer) Path {
	if !c.local.Border || path.Kind == Unreachable || path.Area != wire.Backbone {
		return path
	}
	for _, o := range offers {
		if o.source != fromSummary || o.area == wire.Backbone || !c.isTransit(o.area) {
			continue
		}
		if shortcut := c.summaryPath(o); shortcut.Kind != Unreachable && shortcut.Cost <= path.Cost {
			shortcut.Kind, shortcut.Area = path.Kind, wire.Backbone
			path.consider(shortcut)
			path.Gate = 0
		}
	}
	return path
}

func (c *Calculator) isTransit(area wire.AreaID) bool {
	return c.treeOf(area).transit || slices.ContainsFunc(c.local.Attachments, func(a ospf.Attachment) bool {
		return a.Type == wire.LinkVirtual && a.Transit == area
	})
}

// rank is the preference of 16.4.1 among paths to a boundary router or a
// forwarding address. Lower is better.
func (c *Calculator) rank(path Path) int {
	if c.config.RFC1583 || path.Kind == IntraArea && path.Area != wire.Backbone {
		return 0
	}
	return 1
}

// boundaryPath is 16.4 (3): the path to an AS boundary router.
func (c *Calculator) boundaryPath(id wire.RouterID) Path {
	if path, cached := c.boundaryPaths[id]; cached {
		return path
	}
	var best Path
	for _, t := range c.areas { // in rising order, since the highest area wins a tie
		if c.areaConfig(t.area).Type != ospf.NormalArea {
			continue
		}
		summaries := c.boundarySummaries[id]
		path := t.tree.pathToRole(id, wire.RouterBoundary)
		if path.Gate = id; path.Kind == Unreachable {
			path = c.interAreaPath(slices.DeleteFunc(slices.Clone(summaries), func(o offer) bool { return o.area != t.area }))
		}
		path = c.withTransitShortcuts(path, summaries)
		if path.Kind != Unreachable && (best.Kind == Unreachable ||
			cmp.Or(cmp.Compare(c.rank(path), c.rank(best)), cmp.Compare(path.Cost, best.Cost)) <= 0) {
			best = path
		}
	}
	c.boundaryPaths[id] = best
	return best
}

// longestInternalMatch looks a forwarding address up.
func (c *Calculator) longestInternalMatch(address inet.Addr) Path {
	for length := 32; length >= 0; length-- {
		if path := c.table.pathTo(inet.PrefixFrom(address, length)); path.Kind.Internal() {
			return path
		}
	}
	return Path{}
}

// pathToForwarder returns the path to where an external offer sends traffic:
// 16.4 (3), and RFC 3101 2.5 (3).
func (c *Calculator) pathToForwarder(o offer) Path {
	var path Path
	if o.source == fromExternal {
		path = c.boundaryPath(o.router)
	} else {
		path = c.treeOf(o.area).pathToRole(o.router, wire.RouterBoundary)
		path.Gate = o.router
	}
	if path.Kind == Unreachable || o.address == 0 {
		return path
	}
	path = c.longestInternalMatch(o.address)
	if o.source == fromNSSA && (path.Kind != IntraArea || path.Area != o.area) ||
		o.source == fromExternal && c.areaConfig(path.Area).Type != ospf.NormalArea ||
		slices.ContainsFunc(c.local.Attachments, func(a ospf.Attachment) bool { return a.Local == o.address }) {
		return Path{}
	}
	path.Gate, path.NextHops = 0, throughGateway(path.NextHops, o.address)
	return path
}

// externalPath is 16.4 (6) and RFC 3101 2.5 (6).
func (c *Calculator) externalPath(offers []offer) (best Path, winner offer) {
	bestRank, soleGate := 0, true
	for _, o := range offers {
		if soleGate = soleGate && o.router != c.config.ID; o.source < fromExternal || o.router == c.config.ID {
			continue
		}
		path := c.pathToForwarder(o)
		if path.Kind == Unreachable {
			continue
		}
		rank := c.rank(path)
		if path.Kind = External1; o.type2 {
			path.Kind = External2
		}
		path = path.plus(o.metric)
		if best.Kind == Unreachable {
			best, bestRank, winner = path, rank, o
			continue
		}
		soleGate = false
		switch order := cmp.Or(cmp.Compare(path.Kind, best.Kind), cmp.Compare(path.Type2Cost, best.Type2Cost),
			cmp.Compare(rank, bestRank), cmp.Compare(path.Cost, best.Cost)); {
		case order < 0:
			best, bestRank, winner = path, rank, o
		case order == 0:
			best.join(path)
			if o.propagate || !winner.propagate && winner.source == o.source { // (6e)
				winner = o
			}
		}
	}
	if !soleGate {
		best.Gate = 0
	}
	if !c.alternateHolds(best, winner, offers, !soleGate) {
		best.Alternate = NextHop{}
	}
	return best, winner
}

// resolve finds the paths of exits and returns those that changed. Internal
// paths come first, since forwarding addresses are looked up among them.
func (c *Calculator) resolve(exits []*exit) []Exit {
	var (
		changed  = make([]Exit, 0, len(exits))
		external []*exit
		before   []Path
	)
	for _, e := range exits {
		old := e.Path
		if e.Path = c.internalPath(e); e.Kind == Unreachable {
			external, before = append(external, e), append(before, old)
		} else if !e.equal(old) {
			changed = append(changed, e.Exit)
		}
	}
	for i, e := range external {
		if e.Path, e.winner = c.externalPath(e.offers); !e.equal(before[i]) {
			changed = append(changed, e.Exit)
		}
	}
	return changed
}
