package sim

import (
	"fmt"
	"slices"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
)

// This file follows packets through a network of several areas, and says which of them must arrive.
// It works from the cabling and the settings, reads no LSA, and shares no code with the route calculation.

var (
	defaultRoute inet.Prefix
	internet     = mustPrefix("99.0.0.1/32").Addr() // only a default route leads there
)

// fate is what becomes of a packet. Over several next hops, the worst counts.
type fate uint8

const (
	arrives fate = iota + 1
	isLost
	loops
)

// destination is an address, and the prefix under which it is advertised.
type destination struct {
	address inet.Addr
	prefix  inet.Prefix
}

// tracer follows the packets to one destination.
type tracer struct {
	destination
	fates map[*Router]fate
}

func (t tracer) from(r *Router) fate {
	if t.fates[r] == 0 {
		t.fates[r] = loops // if the packet comes here again
		t.fates[r] = t.forward(r)
	}
	return t.fates[r]
}

// forward takes the longest match, as a kernel does, among connected, static and OSPF routes.
func (t tracer) forward(r *Router) fate {
	for length := 32; length >= 0; length-- {
		prefix := inet.PrefixFrom(t.address, length)
		isConnected := slices.ContainsFunc(r.Ports, func(p *Port) bool { return !p.Down && p.Subnet == prefix })
		external, isRedistributed := r.Externals[prefix]
		if isConnected || isRedistributed && !external.Unbacked {
			if prefix == t.prefix {
				return arrives
			}
			return isLost
		}
		if r.FIB.Discards(prefix) {
			return isLost
		}

		var worst fate
		for _, hop := range r.FIB.Route(prefix, 0) {
			if next := r.across(hop); next != nil {
				worst = max(worst, t.from(next.Router))
			} else {
				worst = max(worst, isLost)
			}
		}
		if worst != 0 {
			return worst
		}
	}
	return isLost
}

func fateOf(from *Router, to destination) fate {
	return tracer{to, make(map[*Router]fate)}.from(from)
}

// piece is a connected part of an area.
type piece struct {
	route.Area
	routers []*Router
}

func (p *piece) has(r *Router) bool { return slices.Contains(p.routers, r) }

// atlas is the pieces into which the failures have cut the areas.
type atlas struct {
	pieces []*piece
	of     map[*Router][]*piece
}

func newAtlas(n *Network, areas []route.Area) atlas {
	a := atlas{of: make(map[*Router][]*piece)}
	for _, r := range n.Routers {
		for _, port := range r.Ports {
			if r.Running() && !port.Down && a.pieceOf(r, port.Area) == nil {
				a.pieces = append(a.pieces, &piece{Area: areas[port.Area]})
				a.explore(r, a.pieces[len(a.pieces)-1])
			}
		}
	}
	return a
}

func (a atlas) explore(r *Router, p *piece) {
	p.routers = append(p.routers, r)
	a.of[r] = append(a.of[r], p)
	for _, port := range r.Ports {
		for _, peer := range peers(port) {
			if port.Area == p.ID && !p.has(peer.Router) {
				a.explore(peer.Router, p)
			}
		}
	}
	for _, peer := range virtualPeers(r, p.ID) {
		if !p.has(peer) {
			a.explore(peer, p)
		}
	}
}

// virtualPeers returns a router's neighbors in an area over those virtual links whose transit area joins their ends.
func virtualPeers(r *Router, area wire.AreaID) (found []*Router) {
	if area != wire.Backbone {
		return nil
	}
	for _, link := range r.VirtualLinks {
		transit := &piece{}
		transit.ID = link.Virtual.Transit
		atlas{of: make(map[*Router][]*piece)}.explore(r, transit)
		for _, member := range transit.routers {
			if member.ID == link.Virtual.Peer {
				found = append(found, member)
			}
		}
	}
	return found
}

func (a atlas) pieceOf(r *Router, area wire.AreaID) *piece {
	for _, p := range a.of[r] {
		if p.ID == area {
			return p
		}
	}
	return nil
}

func (a atlas) isABR(r *Router) bool { return len(a.of[r]) > 1 && a.pieceOf(r, wire.Backbone) != nil }

// onBackbone reports whether a router has a neighbor in the backbone.
func (a atlas) onBackbone(r *Router) bool {
	p := a.pieceOf(r, wire.Backbone)
	return p != nil && len(p.routers) > 1
}

// core returns the piece of the backbone that a piece hangs off, or nil if there is none or several.
func (a atlas) core(p *piece) *piece {
	var found *piece
	for _, r := range p.routers {
		if !a.onBackbone(r) {
			continue
		}
		if found != nil && found != a.pieceOf(r, wire.Backbone) {
			return nil
		}
		found = a.pieceOf(r, wire.Backbone)
	}
	return found
}

// reach returns the pieces whose routes a router's packets may follow on their way to the backbone. A router that is
// in several areas and not on the backbone may send them into any of those.
func (a atlas) reach(r *Router) []*piece {
	if a.onBackbone(r) {
		return []*piece{a.pieceOf(r, wire.Backbone)}
	}
	found := slices.Clone(a.of[r])
	for i := 0; i < len(found); i++ {
		for _, member := range found[i].routers {
			for _, p := range a.of[member] {
				if !a.onBackbone(member) && !slices.Contains(found, p) {
					found = append(found, p)
				}
			}
		}
	}
	return found
}

// joined reports whether a router is sure to reach a piece by way of the backbone. OSPF does not mend a backbone that
// has fallen in two, and a default route may lead to either half, or to an area's only ABR although that is cut off.
func (a atlas) joined(from *Router, to *piece) bool {
	core := a.core(to)
	leadsThere := func(p *piece) bool { return a.core(p) == core }
	leadsElsewhere := func(p *piece) bool {
		return !leadsThere(p) && p.ID != wire.Backbone && slices.ContainsFunc(p.routers, a.isABR)
	}
	if a.onBackbone(from) {
		return a.pieceOf(from, wire.Backbone) == core
	}
	return core != nil && slices.ContainsFunc(a.of[from], leadsThere) && !slices.ContainsFunc(a.reach(from), leadsElsewhere)
}

// mayLeaveByDefault reports whether a packet that has only default routes to follow may leave the AS before it meets
// a router that knows better: a stub area or NSSA is on its way, and so is a router with a default route of its own.
func (a atlas) mayLeaveByDefault(from *Router) bool {
	hasDefault := func(r *Router) bool {
		_, has := r.Externals[defaultRoute]
		return has && !a.onBackbone(r)
	}
	reach := a.reach(from)
	return slices.ContainsFunc(reach, func(p *piece) bool { return p.Type != ospf.NormalArea }) &&
		slices.ContainsFunc(reach, func(p *piece) bool { return slices.ContainsFunc(p.routers, hasDefault) })
}

// rangeIsSplit reports whether a piece's range is advertised for another piece too, whose ABRs discard the packets.
// A border router that is alone in the backbone is no excuse.
func (a atlas) rangeIsSplit(home *piece) bool {
	return len(home.Ranges) > 0 && slices.ContainsFunc(a.pieces, func(p *piece) bool {
		isLoneABR := p.ID == wire.Backbone && len(p.routers) == 1 && a.core(home) != nil
		return p.ID == home.ID && p != home && !isLoneABR && slices.ContainsFunc(p.routers, a.isABR)
	})
}

// mustReachNetwork reports whether OSPF can deliver from a router to a network in a piece.
func (a atlas) mustReachNetwork(from *Router, home *piece, prefix inet.Prefix) bool {
	if home.has(from) {
		return true
	}
	inRange := slices.ContainsFunc(home.Ranges, func(r route.Range) bool { return r.Prefix.Covers(prefix) })
	isHidden := slices.ContainsFunc(home.Export, func(r route.Rule) bool { return r.Deny && r.Prefix.Covers(prefix) })
	if isHidden || inRange && a.rangeIsSplit(home) {
		return false
	}

	lacksSummaries := slices.ContainsFunc(a.reach(from), func(p *piece) bool { return p.NoSummaries })
	if lacksSummaries && a.mayLeaveByDefault(from) {
		return false
	}

	// A border router that is cut off from the backbone still joins its own areas. Another ABR on the way may ignore
	// its summaries (RFC 2328 16.2).
	if len(a.of[from]) == 1 && len(home.routers) == 1 && home.ID == wire.Backbone {
		here := a.of[from][0]
		return here.has(home.routers[0]) && !slices.ContainsFunc(here.routers, a.onBackbone)
	}
	return a.joined(from, home)
}

// mustReachExternal reports whether OSPF can deliver from a router to a route that an ASBR redistributes.
func (a atlas) mustReachExternal(from, asbr *Router, prefix inet.Prefix) bool {
	return slices.ContainsFunc(a.of[asbr], func(home *piece) bool {
		switch {
		case home.Type == ospf.StubArea:
			return false
		case prefix == defaultRoute && home.NoSummaries: // the ABR's default route wins, and the ABR ignores the other
			return false
		case prefix == defaultRoute && !a.joined(from, home): // another half of the backbone may offer a default route
			return false
		case home.has(from):
			return true
		case len(home.ExternalRanges) > 0 && a.isSplit(home.ID):
			return false
		}
		return a.joined(from, home) && (prefix == defaultRoute || !a.mayLeaveByDefault(from))
	})
}

func (a atlas) isSplit(area wire.AreaID) bool {
	return len(slices.DeleteFunc(slices.Clone(a.pieces), func(p *piece) bool { return p.ID != area })) > 1
}

// mustArrive reports whether OSPF can deliver from a router to any of those that have a prefix.
func (a atlas) mustArrive(n *Network, from *Router, prefix inet.Prefix) bool {
	for _, owner := range n.Routers {
		if !owner.Running() {
			continue
		}
		if _, has := owner.Externals[prefix]; has && a.mustReachExternal(from, owner, prefix) {
			return true
		}
		for _, port := range owner.Ports {
			if port.Subnet == prefix && !port.Down && a.mustReachNetwork(from, a.pieceOf(owner, port.Area), prefix) {
				return true
			}
		}
	}
	return false
}

// destinations lists every stub network and external route, and addresses that only a range or a default route covers.
func destinations(n *Network, areas []route.Area) []destination {
	found := []destination{{internet, defaultRoute}}
	add := func(prefix inet.Prefix) {
		if d := (destination{prefix.Last(), prefix}); prefix != defaultRoute && !slices.Contains(found, d) {
			found = append(found, d)
		}
	}
	for _, r := range n.Routers {
		for _, port := range r.Ports {
			if port.Segment == nil {
				add(port.Subnet)
			}
		}
		for prefix := range r.Externals {
			add(prefix)
		}
	}
	for _, area := range areas {
		for _, r := range slices.Concat(area.Ranges, area.ExternalRanges) {
			add(r.Prefix)
		}
	}
	slices.SortFunc(found, func(a, b destination) int { return a.prefix.Compare(b.prefix) })
	return found
}

// checkDelivery wants no packet to loop, and each deliverable one to arrive. It returns how many those are, of how many.
func checkDelivery(n *Network, areas []route.Area) (deliverable, all int, err error) {
	a := newAtlas(n, areas)
	for _, to := range destinations(n, areas) {
		t := tracer{to, make(map[*Router]fate)}
		for _, from := range n.Routers {
			if !from.Running() {
				continue
			}
			all++
			if t.from(from) == loops {
				return 0, 0, fmt.Errorf("a packet from %v to %v loops\n%s", from.ID, to.prefix, nextRouters(n, to))
			}
			if !a.mustArrive(n, from, to.prefix) {
				continue
			}
			deliverable++
			if t.from(from) != arrives {
				return 0, 0, fmt.Errorf("a packet from %v to %v is lost\n%s", from.ID, to.prefix, nextRouters(n, to))
			}
		}
	}
	return deliverable, all, nil
}

// nextRouters describes each router, and where it sends the packets to a destination.
func nextRouters(n *Network, to destination) (text string) {
	for _, r := range n.Routers {
		if !r.Running() {
			continue
		}
		text += fmt.Sprintf("%v sends to", r.ID)
		for _, hop := range r.FIB.Lookup(to.address, 0) {
			if next := r.across(hop); next != nil {
				text += fmt.Sprint(" ", next.Router.ID)
			}
		}
		found, _ := r.Planner.Calculator().Lookup(to.address)
		text += fmt.Sprintf(" (%v %v in %d); has", found.Prefix, found.Kind, found.Area)
		for _, port := range r.Ports {
			if port.Segment == nil && !port.Down {
				text += fmt.Sprintf(" %v@%d", port.Subnet, port.Area)
			}
			for _, peer := range peers(port) {
				text += fmt.Sprintf(" r%d@%d:%d", peer.Router.ID&0xff, port.Area, port.Cost)
			}
		}
		text += fmt.Sprintln("", r.Externals)
	}
	return text
}
