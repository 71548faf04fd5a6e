package ospf

import (
	"slices"

	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/wire"
)

type area struct{ Area }

// options returns the E and N bits that all routers of the area must agree on.
func (a *area) options() wire.Options {
	return [...]wire.Options{NormalArea: wire.OptionExternal, StubArea: 0, NSSA: wire.OptionNSSA}[a.Type]
}

func (r *Router) area(id wire.AreaID) *area {
	for _, a := range r.areas {
		if a.ID == id {
			return a
		}
	}
	return nil
}

func (r *Router) setArea(config Area) {
	if a := r.area(config.ID); a != nil {
		a.Area = config
	} else {
		r.areas = append(r.areas, &area{config})
	}
}

func (r *Router) removeArea(a *area) {
	r.areas = slices.DeleteFunc(r.areas, func(other *area) bool { return other == a })
	r.forget(func(key lsdb.Key) bool {
		return key.Scope == lsdb.Scope(a.ID) && !key.Type.ASWide() && key.Type != wire.LSAOpaqueLink
	})
}

// active reports whether any interface of the area is up.
func (r *Router) active(a *area) bool {
	return slices.ContainsFunc(r.interfaces, func(i *iface) bool { return i.area == a })
}

// isBorder follows RFC 3509 2.1, as FRR does: a border router is active in the
// backbone and in another area.
func (r *Router) isBorder() bool {
	inBackbone := slices.ContainsFunc(r.interfaces, func(i *iface) bool { return i.Area == wire.Backbone })
	return inBackbone && slices.ContainsFunc(r.interfaces, func(i *iface) bool { return i.Area != wire.Backbone })
}

// admits reports whether LSAs of a type belong on this interface at all:
// 13 (2) and (3), RFC 3101 2.4 and RFC 5250 3.1.
func (i *iface) admits(kind wire.LSAType) bool {
	switch {
	case kind.ASWide():
		return i.area.Type == NormalArea
	case kind == wire.LSANSSA:
		return i.area.Type == NSSA
	}
	return kind.Known()
}

// keyOf places an LSA that was named on this interface in its flooding scope.
func (i *iface) keyOf(name wire.LSAKey) lsdb.Key {
	switch {
	case name.Type.ASWide():
		return lsdb.Key{LSAKey: name}
	case name.Type == wire.LSAOpaqueLink:
		return lsdb.Key{Scope: i.scope, LSAKey: name}
	}
	return lsdb.Key{Scope: lsdb.Scope(i.Area), LSAKey: name}
}

// carries reports whether an LSA is flooded out of this interface (13.3).
func (i *iface) carries(key lsdb.Key) bool {
	return i.admits(key.Type) && i.keyOf(key.LSAKey) == key && (i.Network != Virtual || !key.Type.ASWide())
}

// wants reports whether the neighbor should have an LSA.
func (n *neighbor) wants(key lsdb.Key) bool {
	return n.iface.carries(key) && (!key.Type.Opaque() || n.options&wire.OptionOpaque != 0)
}
