package ospf

import (
	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/wire"
)

// This file has the rules of flooding scope: which LSAs belong on which interface.

// allowsType reports whether LSAs of a type may appear on this interface at all: 13 (2) and (3),
// RFC 3101 2.4 and RFC 5250 3.1.
func (i *iface) allowsType(kind wire.LSAType) bool {
	switch {
	case kind.ASWide():
		return i.area.Type == NormalArea
	case kind == wire.LSANSSA:
		return i.area.Type == NSSA
	}
	return kind.Known()
}

// keyOf returns the database key of an LSA that a packet on this interface refers to.
func (i *iface) keyOf(lsa wire.LSAKey) lsdb.Key {
	switch {
	case lsa.Type.ASWide():
		return lsdb.Key{LSAKey: lsa}
	case lsa.Type == wire.LSAOpaqueLink:
		return lsdb.Key{Scope: i.linkScope, LSAKey: lsa}
	}
	return lsdb.Key{Scope: lsdb.Scope(i.Area), LSAKey: lsa}
}

// eligibleFor reports whether the interface is one of an LSA's eligible interfaces (13.3).
func (i *iface) eligibleFor(key lsdb.Key) bool {
	if i.Network == Virtual && key.Type.ASWide() {
		return false // the transit area already floods it
	}
	inScope := i.keyOf(key.LSAKey) == key
	return inScope && i.allowsType(key.Type)
}

// eligibleFor reports whether the neighbor should have an LSA. Opaque LSAs go only to neighbors
// that set the O-bit (RFC 5250 3.1).
func (n *neighbor) eligibleFor(key lsdb.Key) bool {
	if key.Type.Opaque() && n.options&wire.OptionOpaque == 0 {
		return false
	}
	return n.iface.eligibleFor(key)
}
