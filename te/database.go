package te

import (
	"maps"
	"slices"

	"ospfte/ospf"
	"ospfte/ospf/wire"
)

// Database collects the LSAs that TEDs are built from. The ends of a link are matched only when a
// TED is built, so the order in which LSAs arrive makes no difference. The zero value is empty.
type Database struct {
	areas  map[wire.AreaID]*areaDatabase
	asPCEs map[RouterID]PCE // from Router Information LSAs of AS scope

	// needsBuild is set if more than the attributes of links has changed since the last Build.
	needsBuild bool
}

// areaDatabase has the decoded LSAs of one area.
type areaDatabase struct {
	routerLSAs  map[RouterID]wire.RouterLSA
	networkLSAs map[wire.LSAKey]wire.NetworkLSA
	teLSAs      map[RouterID]map[wire.OpaqueInstance]LSA
	routerInfo  map[RouterID]routerInfo

	builder *builder // of the area's last TED; nil if it has none
}

// changeEffect is what a changed LSA means for the TEDs.
type changeEffect uint8

const (
	noEffect         changeEffect = iota
	attributesEffect              // the attributes of one router's links may differ; Refresh can do
	topologyEffect                // nodes or links may differ; it takes a Build
)

// Apply stores changed LSAs, and reports whether any of them affects a TED. It calls malformed for
// each TE LSA that could be decoded only in part.
func (d *Database) Apply(changes []ospf.Change, malformed func(wire.LSAKey, error)) bool {
	changed := false
	for _, change := range changes {
		switch d.store(change, malformed) {
		case noEffect:
			continue
		case attributesEffect:
			d.area(change.Area).markStale(change.Key().Router)
		case topologyEffect:
			d.needsBuild = true
		}
		changed = true
	}
	return changed
}

// store decodes and stores one LSA, or deletes it if it was withdrawn.
func (d *Database) store(change ospf.Change, malformed func(wire.LSAKey, error)) changeEffect {
	key := change.Key()
	opaqueType, instance := wire.SplitOpaqueID(key.ID)
	present := change.New != nil
	var body []byte
	if present {
		body = change.New.Body()
	}

	switch {
	case key.Type == wire.LSARouter:
		return d.area(change.Area).storeRouterLSA(change, body)

	case key.Type == wire.LSANetwork:
		lsa, _ := wire.ParseNetworkLSA(body) // OSPF has validated it
		setOrDelete(d.area(change.Area).networkLSAs, key, lsa, present)
		return topologyEffect

	case key.Type == wire.LSAOpaqueArea && opaqueType == OpaqueTE:
		lsa, err := ParseLSA(body)
		if err != nil {
			malformed(key, err)
		}
		d.area(change.Area).storeTELSA(key.Router, instance, lsa, present)
		return attributesEffect // if a link has come or gone, Refresh finds that out

	case key.Type == wire.LSAOpaqueArea && key.ID == routerInfoLSAID:
		return d.area(change.Area).storeRouterInfo(key.Router, parseRouterInfo(body))

	case key.Type == wire.LSAOpaqueAS && key.ID == routerInfoLSAID:
		return d.storeASWidePCE(key.Router, parseRouterInfo(body).pce)

	default:
		return noEffect
	}
}

func (a *areaDatabase) storeRouterLSA(change ospf.Change, body []byte) changeEffect {
	router := change.Key().Router
	if change.New == nil {
		delete(a.routerLSAs, router)
		return topologyEffect
	}

	lsa, _ := wire.ParseRouterLSA(body) // OSPF has validated it
	if change.New.Header().Options&wire.OptionQoS == 0 {
		lsa.QoS = nil // without the Q-bit, the TOS metrics are not those of RFC 2676
	}
	old, existed := a.routerLSAs[router]
	a.routerLSAs[router] = lsa

	if existed && old.Flags == lsa.Flags && slices.Equal(old.Links, lsa.Links) {
		return attributesEffect // only the TOS metrics can differ
	}
	return topologyEffect
}

// storeRouterInfo ignores a change in the TLVs that no TED uses, such as those of segment routing.
func (a *areaDatabase) storeRouterInfo(router RouterID, info routerInfo) changeEffect {
	if info.equal(a.routerInfo[router]) {
		return noEffect
	}
	setOrDelete(a.routerInfo, router, info, !info.equal(routerInfo{}))
	return topologyEffect
}

func (d *Database) storeASWidePCE(router RouterID, pce PCE) changeEffect {
	if pce == d.asPCEs[router] {
		return noEffect
	}
	if d.asPCEs == nil {
		d.asPCEs = make(map[RouterID]PCE)
	}
	setOrDelete(d.asPCEs, router, pce, pce != PCE{})
	return topologyEffect
}

func (a *areaDatabase) storeTELSA(router RouterID, instance wire.OpaqueInstance, lsa LSA, present bool) {
	lsas := a.teLSAs[router]
	if lsas == nil {
		lsas = make(map[wire.OpaqueInstance]LSA)
	}
	setOrDelete(lsas, instance, lsa, present)
	setOrDelete(a.teLSAs, router, lsas, len(lsas) > 0)
}

// markStale notes that the next Refresh must read a router's links again.
func (a *areaDatabase) markStale(router RouterID) {
	if a.builder == nil {
		return
	}
	if a.builder.staleRouters == nil {
		a.builder.staleRouters = make(map[RouterID]bool)
	}
	a.builder.staleRouters[router] = true
}

// setOrDelete stores a value if it is present, and else deletes its key.
func setOrDelete[K comparable, V any](m map[K]V, key K, value V, present bool) {
	if present {
		m[key] = value
	} else {
		delete(m, key)
	}
}

// area returns the database of an area, which it creates on first use.
func (d *Database) area(id wire.AreaID) *areaDatabase {
	if d.areas == nil {
		d.areas = make(map[wire.AreaID]*areaDatabase)
	}
	if d.areas[id] == nil {
		d.areas[id] = &areaDatabase{
			routerLSAs:  make(map[RouterID]wire.RouterLSA),
			networkLSAs: make(map[wire.LSAKey]wire.NetworkLSA),
			teLSAs:      make(map[RouterID]map[wire.OpaqueInstance]LSA),
			routerInfo:  make(map[RouterID]routerInfo),
		}
	}
	return d.areas[id]
}

// Build returns a TED for each area, in order of area ID. It leaves out the routers that SPF does
// not reach, because their LSAs can stay in the database for an hour (RFC 5250 section 5).
func (d *Database) Build(reaches func(wire.AreaID, RouterID) bool) []*TED {
	var teds []*TED
	for _, id := range slices.Sorted(maps.Keys(d.areas)) {
		area := d.areas[id]
		area.builder = nil
		if len(area.routerLSAs) == 0 {
			continue
		}

		area.builder = newBuilder(area)
		area.builder.build(id, d.asPCEs, func(router RouterID) bool { return reaches(id, router) })
		teds = append(teds, area.builder.ted)
	}
	d.needsBuild = false
	return teds
}
