package ospf

import (
	"slices"
	"time"

	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// Configure makes the router do what config says. An interface restarts only
// if its address, area or kind changes; all else is applied in place.
func (r *Router) Configure(config Config, now time.Time) {
	r.setTime(now)
	config.ID = r.config.ID
	r.config, r.restart.configured = config, min(r.restart.configured, r.now)
	r.reconcile()
}

// VirtualPath is the way across its transit area that a virtual link now takes.
type VirtualPath struct {
	VirtualLink
	Link          LinkID
	Local, Remote inet.Addr
	Cost          wire.Metric
}

// FollowVirtualPaths brings up the virtual links that have a path, and takes
// down the others (section 15).
func (r *Router) FollowVirtualPaths(paths []VirtualPath, now time.Time) {
	r.setTime(now)
	r.virtualPaths = paths
	r.reconcile()
}

func (r *Router) reconcile() {
	wanted := r.wantedInterfaces()
	areas := slices.Clone(r.config.Areas)
	for _, config := range wanted {
		if !slices.ContainsFunc(areas, func(a Area) bool { return a.ID == config.Area }) {
			areas = append(areas, Area{ID: config.Area})
		}
	}
	areaStays := func(old *area) bool {
		return slices.ContainsFunc(areas, func(a Area) bool { return a.ID == old.ID && a.Type == old.Type })
	}

	for _, i := range slices.Clone(r.interfaces) {
		if !areaStays(i.area) || !slices.ContainsFunc(wanted, i.sameAs) {
			i.down()
		}
	}
	for _, a := range slices.Clone(r.areas) {
		if !areaStays(a) {
			r.removeArea(a)
		}
	}
	for _, config := range areas {
		r.setArea(config)
	}
	for _, config := range wanted {
		if at := slices.IndexFunc(r.interfaces, func(i *iface) bool { return i.sameAs(config) }); at >= 0 {
			r.interfaces[at].reconfigure(config)
		} else {
			r.addInterface(config)
		}
	}
	r.linksChanged = true
}

// virtualMTU sizes packets whose path may have any MTU (A.1).
const virtualMTU = 576

func (r *Router) wantedInterfaces() []Interface {
	var wanted []Interface
	for _, config := range r.config.Interfaces {
		if config.Network == Virtual {
			at := slices.IndexFunc(r.virtualPaths, func(p VirtualPath) bool { return p.VirtualLink == config.Virtual })
			if at < 0 {
				continue
			}
			path := r.virtualPaths[at]
			config.Link, config.Address, config.Neighbors = path.Link, path.Local, []inet.Addr{path.Remote}
			config.Area, config.Cost, config.MTU = wire.Backbone, path.Cost, virtualMTU
		}
		wanted = append(wanted, config)
	}
	return wanted
}

// sameAs reports whether i can take on config and keep its neighbors.
func (i *iface) sameAs(config Interface) bool {
	if i.Network == Virtual || config.Network == Virtual {
		return i.Network == config.Network && i.Virtual == config.Virtual
	}
	return i.Link == config.Link && i.Address == config.Address && i.Subnet == config.Subnet &&
		i.Unnumbered == config.Unnumbered && i.Area == config.Area && i.Network == config.Network &&
		i.Passive == config.Passive
}
