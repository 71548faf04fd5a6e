package sim

import (
	"maps"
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

	labels    map[kernel.Label]kernel.CrossConnect // replaced as a whole, so copies may share it
	mplsLinks []kernel.LinkIndex
}

// Clone returns a copy that later updates leave alone.
func (f *FIB) Clone() *FIB {
	clone := *f
	clone.routes = maps.Clone(f.routes)
	clone.groups = maps.Clone(f.groups)
	return &clone
}

// setLabels replaces the label routes, unless the set is nil.
func (f *FIB) setLabels(set *kernel.TunnelSet) {
	if set == nil {
		return
	}
	f.mplsLinks = set.MPLSLinks
	f.labels = make(map[kernel.Label]kernel.CrossConnect, len(set.CrossConnects))
	for _, connect := range set.CrossConnects {
		f.labels[connect.Label] = connect
	}
}

// LabelRoute returns the route of an incoming label, if it has one.
func (f *FIB) LabelRoute(label kernel.Label) (kernel.CrossConnect, bool) {
	connect, found := f.labels[label]
	return connect, found
}

// Labels lists the labels that have a route, in order.
func (f *FIB) Labels() []kernel.Label { return slices.Sorted(maps.Keys(f.labels)) }

// Group returns the next hops and the backup of exactly this prefix, in the table of a DSCP.
func (f *FIB) Group(prefix inet.Prefix, dscp te.DSCP) kernel.Group {
	return f.groups[groupKey{id: f.routes[prefix], class: kernel.Class(dscp)}]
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
	return f.Group(prefix, dscp).NextHops
}

// Standby returns the backup next hop of the plain route of a prefix, or the zero one.
func (f *FIB) Standby(prefix inet.Prefix) kernel.NextHop {
	return f.Group(prefix, 0).Standby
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
	if prefix, found := f.longestMatch(address); found {
		if class := f.Route(prefix, dscp); len(class) > 0 {
			return class
		}
		return f.Route(prefix, 0)
	}
	return nil
}

// longestMatch returns the longest prefix around an address that has a plain or a blackhole route.
func (f *FIB) longestMatch(address inet.Addr) (inet.Prefix, bool) {
	for length := 32; length >= 0; length-- {
		prefix := inet.PrefixFrom(address, length)
		if len(f.Route(prefix, 0)) > 0 || f.Discards(prefix) {
			return prefix, true
		}
	}
	return inet.Prefix{}, false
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
