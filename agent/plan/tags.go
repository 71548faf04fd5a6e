package plan

import (
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// routeTags has the tags of other routers' external routes, for the import policy. The Calculator
// does not keep them, so that routes which differ only in their tags can share an exit. They are kept
// without a policy too, since a reload may bring one. A route without a tag costs no memory.
type routeTags map[taggedRoute]tagEntry

type taggedRoute struct {
	prefix inet.Prefix
	asbr   wire.RouterID
}

type tagEntry struct {
	tag wire.RouteTag
	// lsas counts the LSAs that advertise the route. There are two while it moves to another Link State
	// ID (RFC 2328 appendix E), or if it is advertised both in an NSSA and outside.
	lsas uint32
}

func (t routeTags) apply(changes []ospf.Change) {
	for _, change := range changes {
		if route, tag := tagOf(change.New); tag != 0 {
			t[route] = tagEntry{tag: tag, lsas: t[route].lsas + 1}
		}
		if route, tag := tagOf(change.Old); tag != 0 {
			t.release(route)
		}
	}
}

func (t routeTags) release(route taggedRoute) {
	entry := t[route]
	if entry.lsas <= 1 {
		delete(t, route)
		return
	}
	entry.lsas--
	t[route] = entry
}

// tagOf returns a zero tag for nil, and for an LSA that is not external.
func tagOf(lsa wire.LSA) (taggedRoute, wire.RouteTag) {
	if lsa == nil {
		return taggedRoute{}, 0
	}
	key := lsa.Key()
	if key.Type != wire.LSAExternal && key.Type != wire.LSANSSA {
		return taggedRoute{}, 0
	}
	body, _ := wire.ParseExternalLSA(lsa.Body()) // the Router has validated it
	prefix, contiguous := inet.PrefixFromMask(key.ID, body.Mask)
	if !contiguous {
		return taggedRoute{}, 0
	}
	return taggedRoute{prefix: prefix, asbr: key.Router}, body.Tag
}
