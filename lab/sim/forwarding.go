package sim

import (
	"fmt"
	"slices"

	"ospfte/kernel"
	"ospfte/ospf/inet"
	"ospfte/te"
)

type groupKey struct {
	id    kernel.GroupID
	class kernel.Class
}

// FIB stands in for the kernel.
type FIB struct {
	routes map[inet.Prefix]kernel.GroupID
	groups map[groupKey]kernel.Group
}

func (f *FIB) apply(update kernel.Update) {
	if f.routes == nil {
		f.routes = make(map[inet.Prefix]kernel.GroupID)
		f.groups = make(map[groupKey]kernel.Group)
	}
	for _, group := range update.Groups {
		f.groups[groupKey{id: group.ID, class: group.Class}] = group
	}
	for _, route := range update.Routes {
		if prefix := inet.PrefixFromStd(route.Prefix); route.Group == kernel.NoGroup {
			delete(f.routes, prefix)
		} else {
			f.routes[prefix] = route.Group
		}
	}
	for _, id := range update.Gone {
		for class := range kernel.Class(64) {
			delete(f.groups, groupKey{id: id, class: class})
		}
	}
}

// Route returns the next hops of exactly this prefix in the table of a DSCP, or of 0 for the plain one.
func (f *FIB) Route(prefix inet.Prefix, dscp te.DSCP) []kernel.NextHop {
	return f.groups[groupKey{id: f.routes[prefix], class: kernel.Class(dscp)}].NextHops
}

// Standby returns the backup next hop of the plain route of a prefix, or the zero one.
func (f *FIB) Standby(prefix inet.Prefix) kernel.NextHop {
	return f.groups[groupKey{id: f.routes[prefix], class: kernel.Plain}].Standby
}

// Discards reports whether the prefix has a blackhole route.
func (f *FIB) Discards(prefix inet.Prefix) bool { return f.routes[prefix] == kernel.Discard }

// Prefixes lists the prefixes that have a plain route.
func (f *FIB) Prefixes() []inet.Prefix {
	var prefixes []inet.Prefix
	for prefix := range f.routes {
		if len(f.Route(prefix, 0)) > 0 {
			prefixes = append(prefixes, prefix)
		}
	}
	return prefixes
}

// Lookup decides as the kernel's rules do: the longest plain route, unless the
// class has one for the same prefix.
func (f *FIB) Lookup(address inet.Addr, dscp te.DSCP) []kernel.NextHop {
	for length := 32; length >= 0; length-- {
		prefix := inet.PrefixFrom(address, length)
		if plain := f.Route(prefix, 0); len(plain) > 0 || f.Discards(prefix) {
			if class := f.Route(prefix, dscp); len(class) > 0 {
				return class
			}
			return plain
		}
	}
	return nil
}

// across returns the port that a next hop leads to, or nil if it leads nowhere.
func (r *Router) across(hop kernel.NextHop) *Port {
	if port := r.Ports[hop.Link-1]; port.usable() {
		return port.peerAt(inet.AddrFrom(hop.Gateway))
	}
	return nil
}

// Delivers reports whether an address is on a network of the router's, or
// behind one of its external routes.
func (r *Router) Delivers(address inet.Addr) bool {
	for prefix := range r.Externals {
		if prefix.Contains(address) && prefix.Bits() > 0 {
			return true
		}
	}
	return slices.ContainsFunc(r.Ports, func(p *Port) bool { return !p.Down && p.Subnet.Contains(address) })
}

// Journeys follows packets with a DSCP to an address, from every router and
// along every next hop. It calls leave for each port that they go out by, and
// fails if any can loop. stranded lists the routers that have no next hop, or
// one that leads nowhere.
func (n *Network) Journeys(to inet.Addr, dscp te.DSCP, leave func(*Port)) (stranded []*Router, err error) {
	s := forwardingSearch{to: to, dscp: dscp, leave: leave, states: make(map[*Router]visitState)}
	for _, r := range n.Routers {
		if r.Running() || r.killed {
			s.visit(r)
		}
	}
	return s.stranded, s.loop
}

type visitState uint8

const (
	unvisited visitState = iota
	onPath               // the search has come from this router
	visited
)

// forwardingSearch is a depth-first search along the next hops to one address.
type forwardingSearch struct {
	to    inet.Addr
	dscp  te.DSCP
	leave func(*Port)

	states   map[*Router]visitState
	stranded []*Router
	loop     error
}

func (s *forwardingSearch) visit(r *Router) {
	if s.states[r] == onPath {
		s.loop = fmt.Errorf("DSCP %d to %v loops at %v", s.dscp, s.to, r.ID)
	}
	if s.states[r] != unvisited || r.Delivers(s.to) {
		return
	}

	s.states[r] = onPath
	hops := r.FIB.Lookup(s.to, s.dscp)
	losesPackets := len(hops) == 0
	for _, hop := range hops {
		next := r.across(hop)
		if next == nil {
			losesPackets = true
			continue
		}
		s.leave(r.Ports[hop.Link-1])
		s.visit(next.Router)
	}
	s.states[r] = visited

	if losesPackets {
		s.stranded = append(s.stranded, r)
	}
}
