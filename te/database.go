package te

import (
	"maps"
	"slices"

	"ospfte/ospf"
	"ospfte/ospf/wire"
)

// Database gathers the LSAs that TEDs are made from. Links are matched up only
// when a TED is built, so the order in which LSAs came makes no difference.
// The zero value is empty.
type Database struct {
	areas map[wire.AreaID]*areaLSAs
	pces  map[RouterID]PCE // advertised AS-wide
	// reshaped says that more than the attributes of links has changed since the last Build.
	reshaped bool
}

type areaLSAs struct {
	routers  map[RouterID]wire.RouterLSA
	networks map[wire.LSAKey]wire.NetworkLSA
	te       map[RouterID]map[wire.OpaqueInstance]LSA
	info     map[RouterID]routerInfo
	built    *builder
}

// Apply takes in changes, and reports whether any concerns a TED. malformed is
// told of TE LSAs that could be used only in part.
func (d *Database) Apply(changes []ospf.Change, malformed func(wire.LSAKey, error)) (changed bool) {
	for _, change := range changes {
		name := change.Key()
		kind, instance := wire.SplitOpaqueID(name.ID)
		var (
			body           []byte
			attributesOnly bool
		)
		if change.New != nil {
			body = change.New.Body()
		}
		switch present := change.New != nil; {
		case name.Type == wire.LSARouter:
			lsa, _ := wire.ParseRouterLSA(body) // the Router has validated it
			if present && change.New.Header().Options&wire.OptionQoS == 0 {
				lsa.QoS = nil
			}
			area := d.area(change.Area)
			old, had := area.routers[name.Router]
			attributesOnly = present && had && old.Flags == lsa.Flags && slices.Equal(old.Links, lsa.Links)
			setOrDelete(area.routers, name.Router, lsa, present)
		case name.Type == wire.LSANetwork:
			lsa, _ := wire.ParseNetworkLSA(body)
			setOrDelete(d.area(change.Area).networks, name, lsa, present)
		case name.Type == wire.LSAOpaqueArea && kind == OpaqueTE:
			lsa, err := ParseLSA(body)
			if err != nil {
				malformed(name, err)
			}
			d.area(change.Area).setTE(name.Router, instance, lsa, present)
			attributesOnly = true // Refresh finds out if that is so
		case name.Type == wire.LSAOpaqueArea && kind == opaqueRouterInfo && instance == 0:
			setOrDelete(d.area(change.Area).info, name.Router, parseRouterInfo(body), present)
		case name.Type == wire.LSAOpaqueAS && kind == opaqueRouterInfo && instance == 0:
			if d.pces == nil {
				d.pces = make(map[RouterID]PCE)
			}
			setOrDelete(d.pces, name.Router, parsePCE(body), present)
		default:
			continue
		}
		changed = true
		if attributesOnly {
			d.area(change.Area).touch(name.Router)
		} else {
			d.reshaped = true
		}
	}
	return changed
}

func (a *areaLSAs) touch(router RouterID) {
	if a.built == nil {
		return
	}
	if a.built.touched == nil {
		a.built.touched = make(map[RouterID]bool)
	}
	a.built.touched[router] = true
}

func setOrDelete[K comparable, V any](m map[K]V, key K, value V, present bool) {
	if present {
		m[key] = value
	} else {
		delete(m, key)
	}
}

func (d *Database) area(id wire.AreaID) *areaLSAs {
	if d.areas == nil {
		d.areas = make(map[wire.AreaID]*areaLSAs)
	}
	if d.areas[id] == nil {
		d.areas[id] = &areaLSAs{
			routers: make(map[RouterID]wire.RouterLSA), networks: make(map[wire.LSAKey]wire.NetworkLSA),
			te: make(map[RouterID]map[wire.OpaqueInstance]LSA), info: make(map[RouterID]routerInfo),
		}
	}
	return d.areas[id]
}

func (a *areaLSAs) setTE(router RouterID, instance wire.OpaqueInstance, lsa LSA, present bool) {
	lsas := a.te[router]
	if lsas == nil {
		lsas = make(map[wire.OpaqueInstance]LSA)
	}
	setOrDelete(lsas, instance, lsa, present)
	setOrDelete(a.te, router, lsas, len(lsas) > 0)
}

// Build returns a TED for each area, in order. Routers that SPF does not reach
// are left out, since their LSAs linger for an hour (RFC 5250 section 5).
func (d *Database) Build(reaches func(wire.AreaID, RouterID) bool) []*TED {
	var teds []*TED
	for _, id := range slices.Sorted(maps.Keys(d.areas)) {
		area := d.areas[id]
		area.built = nil
		if len(area.routers) > 0 {
			area.built = area.build(id, d.pces, func(router RouterID) bool { return reaches(id, router) })
			teds = append(teds, area.built.ted)
		}
	}
	d.reshaped = false
	return teds
}
