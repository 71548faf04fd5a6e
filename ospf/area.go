package ospf

import (
	"slices"

	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/wire"
)

// area is an area that the router is in. Its LSAs are in the router's one database.
type area struct {
	Area
	toggledOption wire.Options // of our Router-LSA; see requestSPF
}

// options returns the E-bit and N-bit, on which all routers of the area must agree.
func (a *area) options() wire.Options {
	switch a.Type {
	case StubArea:
		return 0
	case NSSA:
		return wire.OptionNSSA
	default:
		return wire.OptionExternal
	}
}

// lsaOptions returns the options of the LSAs that we originate into the area. They omit the N-bit,
// whose position in an LSA is that of the P-bit.
func (a *area) lsaOptions() wire.Options { return a.options() & wire.OptionExternal }

// keyOf returns the database key of an LSA that is flooded within the area.
func (a *area) keyOf(lsa wire.LSAKey) lsdb.Key {
	return lsdb.Key{Scope: lsdb.Scope(a.ID), LSAKey: lsa}
}

// findArea returns nil if the router is not in the area.
func (r *Router) findArea(id wire.AreaID) *area {
	for _, a := range r.areas {
		if a.ID == id {
			return a
		}
	}
	return nil
}

// setArea adds an area, or updates it in place.
func (r *Router) setArea(config Area) {
	if a := r.findArea(config.ID); a != nil {
		a.Area = config
		return
	}
	r.areas = append(r.areas, &area{Area: config})
}

// removeArea removes an area and its LSAs. Its interfaces must be down.
func (r *Router) removeArea(a *area) {
	r.areas = slices.DeleteFunc(r.areas, func(other *area) bool { return other == a })
	r.discardLSAs(func(key lsdb.Key) bool {
		areaScoped := !key.Type.ASWide() && key.Type != wire.LSAOpaqueLink
		return areaScoped && key.Scope == lsdb.Scope(a.ID)
	})
}

// isABR follows RFC 3509 2.1, as FRR does: an ABR has an interface up in the backbone and one in
// another area.
func (r *Router) isABR() bool {
	inBackbone := slices.ContainsFunc(r.interfaces, func(i *iface) bool { return i.Area == wire.Backbone })
	inOtherArea := slices.ContainsFunc(r.interfaces, func(i *iface) bool { return i.Area != wire.Backbone })
	return inBackbone && inOtherArea
}

// attachedToNSSA reports whether any interface is up in an NSSA.
func (r *Router) attachedToNSSA() bool {
	return slices.ContainsFunc(r.interfaces, func(i *iface) bool { return i.area.Type == NSSA })
}
