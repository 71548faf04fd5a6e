package sr

import (
	"cmp"
	"slices"

	"ospfte/ospf"
	"ospfte/ospf/wire"
	"ospfte/te"
)

// How many LSAs of one router are kept in one flooding scope. Further ones are reported as malformed.
const (
	maxRouterInfoLSAs = 16
	maxPrefixLSAs     = 16384
	maxLinkLSAs       = 4096
)

// Database collects the LSAs that a Domain is built from, our own among them. It keeps them decoded,
// so its size is in proportion to theirs. Within the limits, the order in which they arrive makes no
// difference. The zero value is empty.
type Database struct {
	areas  map[wire.AreaID]*areaDatabase
	asWide map[te.RouterID]*routerLSAs // those of AS scope

	changed  bool    // since the last Build
	domain   *Domain // of the last Build
	resolver resolver
}

// areaDatabase has the LSAs of one area.
type areaDatabase struct {
	routers map[te.RouterID]*routerLSAs
	// asbrSummaries has the ABRs that advertise a path to each ASBR of another area.
	asbrSummaries map[te.RouterID][]te.RouterID
}

// routerLSAs are the LSAs of one router in one flooding scope.
type routerLSAs struct {
	infos    instances[routerInfo]
	prefixes instances[[]prefixTLV]
	links    instances[linkTLV]
}

func (r *routerLSAs) isEmpty() bool { return len(r.infos)+len(r.prefixes)+len(r.links) == 0 }

// Apply stores changed LSAs, and reports whether any of them may affect the Domain. It calls malformed
// for each LSA that could be decoded only in part.
func (d *Database) Apply(changes []ospf.Change, malformed func(wire.LSAKey, error)) bool {
	changed := false
	for _, change := range changes {
		if d.store(change, malformed) {
			changed = true
		}
	}
	d.changed = d.changed || changed
	return changed
}

// store takes in one change, and reports whether it may affect the Domain.
func (d *Database) store(change ospf.Change, malformed func(wire.LSAKey, error)) bool {
	key := change.Key()
	if key.Type == wire.LSAASBRSummary {
		return d.storeASBRSummary(change)
	}
	if !isSegmentRoutingLSA(key) {
		return false
	}

	if key.Type == wire.LSAOpaqueAS {
		if d.asWide == nil {
			d.asWide = make(map[te.RouterID]*routerLSAs)
		}
		return storeOpaque(d.asWide, change, malformed)
	}
	return storeOpaque(d.area(change.Area).routers, change, malformed)
}

// isSegmentRoutingLSA reports whether an LSA has a type and a flooding scope in which SIDs count.
func isSegmentRoutingLSA(key wire.LSAKey) bool {
	if key.Type != wire.LSAOpaqueArea && key.Type != wire.LSAOpaqueAS {
		return false
	}
	kind, _ := wire.SplitOpaqueID(key.ID)
	isLink := kind == opaqueExtendedLink && key.Type == wire.LSAOpaqueArea
	return isLink || kind == opaqueRouterInfo || kind == opaqueExtendedPrefix
}

// storeOpaque decodes and stores one LSA of a scope, or deletes it if it was withdrawn.
func storeOpaque(scope map[te.RouterID]*routerLSAs, change ospf.Change, malformed func(wire.LSAKey, error)) bool {
	key := change.Key()
	var body []byte
	if change.New != nil {
		body = change.New.Body()
	}

	router := scope[key.Router]
	if router == nil {
		router = &routerLSAs{}
	}
	changed, err := router.store(key.ID, body)
	if err != nil {
		malformed(key, err)
	}

	if router.isEmpty() {
		delete(scope, key.Router)
	} else {
		scope[key.Router] = router
	}
	return changed
}

// store replaces an LSA. One that says nothing about segment routing is not kept.
func (r *routerLSAs) store(id te.Addr, body []byte) (changed bool, err error) {
	kind, instance := wire.SplitOpaqueID(id)
	switch kind {
	case opaqueRouterInfo:
		info, err := parseRouterInfo(body)
		changed, full := r.infos.set(instance, info, !info.isEmpty(), maxRouterInfoLSAs)
		return changed, cmp.Or(full, err)
	case opaqueExtendedPrefix:
		prefixes, err := parseExtendedPrefix(body)
		prefixes = slices.DeleteFunc(prefixes, func(tlv prefixTLV) bool { return len(tlv.sids) == 0 })
		changed, full := r.prefixes.set(instance, prefixes, len(prefixes) > 0, maxPrefixLSAs)
		return changed, cmp.Or(full, err)
	default:
		link, _, err := parseExtendedLink(body)
		changed, full := r.links.set(instance, link, len(link.sids) > 0, maxLinkLSAs)
		return changed, cmp.Or(full, err)
	}
}

// storeASBRSummary notes whether an ABR reaches an ASBR. The ASBR's LSAs of AS scope count only while
// one does (RFC 5250 section 5).
func (d *Database) storeASBRSummary(change ospf.Change) bool {
	key := change.Key()
	asbr := te.RouterID(key.ID)
	area := d.area(change.Area)

	abrs := slices.DeleteFunc(area.asbrSummaries[asbr], func(abr te.RouterID) bool { return abr == key.Router })
	if change.New != nil {
		summary, _ := wire.ParseSummaryLSA(change.New.Body()) // OSPF has validated it
		if summary.Metric < wire.Infinity {
			abrs = append(abrs, key.Router)
		}
	}
	area.asbrSummaries[asbr] = abrs
	if len(abrs) == 0 {
		delete(area.asbrSummaries, asbr)
	}
	return d.asWide[asbr] != nil
}

// area returns the database of an area, which it creates on first use.
func (d *Database) area(id wire.AreaID) *areaDatabase {
	if d.areas == nil {
		d.areas = make(map[wire.AreaID]*areaDatabase)
	}
	if d.areas[id] == nil {
		d.areas[id] = &areaDatabase{
			routers:       make(map[te.RouterID]*routerLSAs),
			asbrSummaries: make(map[te.RouterID][]te.RouterID),
		}
	}
	return d.areas[id]
}
