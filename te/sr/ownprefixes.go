package sr

import (
	"slices"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
)

// prefixKey is the subject of an Extended Prefix LSA. Another index gets another LSA, since FRR ignores
// a change to one that it knows if it has no labelled route to the prefix at that moment.
type prefixKey struct {
	area   wire.AreaID
	prefix te.Prefix
	index  Index
}

func (k prefixKey) order() uint64 { return uint64(k.prefix.Addr())<<8 | uint64(k.prefix.Bits()) }

// preferredKey differs from area to area, since FRR tells a router's LSAs apart by their IDs alone.
func (k prefixKey) preferredKey() lsaKey {
	number := uint64(k.index)<<40 | k.order()
	instance := wire.OpaqueInstance(stableHash(te.Addr(k.area).String(), number))
	return lsaKey{area: k.area, id: wire.OpaqueID(opaqueExtendedPrefix, instance)}
}

// prefixAdvertisement is what we say about a prefix in one area.
type prefixAdvertisement struct {
	lastHop   LastHop
	routeType routeType
	flags     prefixFlags
	topology  topologyID
}

func (p prefixAdvertisement) body(key prefixKey) []byte {
	sid := prefixSIDTLV{flags: p.lastHop.flags(), topology: p.topology, value: sidValue{number: uint32(key.index)}}
	tlv := prefixTLV{prefix: key.prefix, routeType: p.routeType, flags: p.flags, sids: []prefixSIDTLV{sid}}
	return tlv.append(nil)
}

// needsSPF reports whether FRR must be made to run SPF after an LSA is replaced or withdrawn. It then
// deletes the old label, even if another router has the same SID, and restores it only at its next SPF.
// A propagated SID that goes with its route needs no help, since the summary-LSA goes too.
func (p prefixAdvertisement) needsSPF(key prefixKey, routes *route.Calculator) bool {
	return p.routeType == routeIntraArea || (routes != nil && routes.Summarises(key.area, key.prefix))
}

// advertisePrefix asks for the LSA of a SID, unless this Update has given the prefix one in the area.
func (a *Advertiser) advertisePrefix(area wire.AreaID, prefix te.Prefix, index Index, contents prefixAdvertisement) {
	if a.advertised == nil {
		a.advertised = make(map[wire.AreaID]map[te.Prefix]bool)
	}
	if a.advertised[area] == nil {
		a.advertised[area] = make(map[te.Prefix]bool)
	}
	if !a.advertised[area][prefix] {
		a.advertised[area][prefix] = true
		a.prefixes.want(prefixKey{area: area, prefix: prefix, index: index}, contents)
	}
}

// advertiseOwnSIDs advertises each configured SID wherever we advertise its prefix.
func (a *Advertiser) advertiseOwnSIDs(
	settings *Settings, attachments []ospf.Attachment, domain *Domain, routes *route.Calculator,
) {
	for _, sid := range settings.SIDs {
		if uint32(sid.Index) >= settings.Global.Size {
			const format = "index %d of %v is outside the global block of %d labels; lower it or enlarge global-block"
			a.complain(format, sid.Index, sid.Prefix, settings.Global.Size)
			continue
		}
		areas := areasWithPrefix(attachments, sid.Prefix)
		if len(areas) == 0 {
			const format = "%v is on no OSPF interface that is up, so index %d is not advertised; " +
				"put the address on a passive interface, such as lo"
			a.complain(format, sid.Prefix, sid.Index)
			continue
		}

		advertisement := prefixAdvertisement{lastHop: sid.LastHop, routeType: routeIntraArea}
		if !sid.Anycast && sid.Prefix.Bits() == hostPrefixLen {
			advertisement.flags = prefixNode
		}
		for _, area := range areas {
			a.advertisePrefix(area, sid.Prefix, sid.Index, advertisement)
		}
		a.complainIfRejected(sid, domain.Area(areas[0]))

		advertisement.routeType = routeInterArea
		advertisement.flags |= prefixAttached
		for _, area := range domain.Areas {
			if routes != nil && routes.Summarises(area.Area, sid.Prefix) {
				a.advertisePrefix(area.Area, sid.Prefix, sid.Index, advertisement)
			}
		}
	}
}

// areasWithPrefix returns the areas in which a prefix is a stub or transit network of our Router-LSA.
func areasWithPrefix(attachments []ospf.Attachment, prefix inet.Prefix) []wire.AreaID {
	var areas []wire.AreaID
	for _, attachment := range attachments {
		stub, isStub := attachment.Stub()
		hasPrefix := (isStub && stub == prefix) || (attachment.Type == wire.LinkTransit && attachment.Subnet == prefix)
		if hasPrefix && !slices.Contains(areas, attachment.Area) {
			areas = append(areas, attachment.Area)
		}
	}
	return areas
}

// complainIfRejected reports a SID of ours that has lost a conflict. It stays advertised, so that every
// router sees the same conflict.
func (a *Advertiser) complainIfRejected(sid OwnSID, area *Area) {
	if area == nil || !area.Routers[route.Root].RunsSR() {
		return // our LSAs are not in the database yet
	}
	self := te.RouterID(area.Vertices[route.Root].ID)
	for _, rejected := range area.Rejected {
		if rejected.Router == self && rejected.Prefix == sid.Prefix && rejected.Index == sid.Index {
			a.complain("index %d of %v is not in effect: %s", sid.Index, sid.Prefix, rejected.Reason)
		}
	}
}

// propagateSIDs advertises other routers' SIDs along with our summary-LSAs (RFC 8665 7.2). A SID is taken
// only from the area of the prefix's route, so it can no more go back or in a circle than a summary can.
func (a *Advertiser) propagateSIDs(domain *Domain, routes *route.Calculator) {
	if len(domain.Areas) < 2 || routes == nil {
		return
	}
	for _, from := range domain.Areas {
		for prefix, sid := range from.SIDs {
			if !slices.ContainsFunc(sid.Advertisements, isByOtherRouter) {
				continue
			}
			path := routes.RouteTo(prefix).Path
			if !path.Kind.Internal() || path.Area != from.Area {
				continue
			}

			advertisement := propagated(sid, path)
			for _, into := range domain.Areas {
				if into != from && routes.Summarises(into.Area, prefix) {
					a.advertisePrefix(into.Area, prefix, sid.Index, advertisement)
				}
			}
		}
	}
}

func isByOtherRouter(advertisement Advertisement) bool { return advertisement.Router != route.Root }

// propagated returns what we say in other areas about a SID that we reach by this path.
func propagated(sid *PrefixSID, path route.Path) prefixAdvertisement {
	// Packets must keep the label as far as us, unless we deliver them (RFC 8665 section 5).
	advertisement := prefixAdvertisement{lastHop: KeepLabel, routeType: routeInterArea}
	if slices.ContainsFunc(path.NextHops, func(hop route.NextHop) bool { return hop.Gateway == 0 }) {
		advertisement.lastHop = PopLabel
		advertisement.flags = prefixAttached
		return advertisement
	}

	// The N-Flag is preserved between areas (RFC 7684 2.1).
	isAnycast := func(other Advertisement) bool { return isByOtherRouter(other) && !other.Node }
	if !slices.ContainsFunc(sid.Advertisements, isAnycast) {
		advertisement.flags = prefixNode
	}
	return advertisement
}
