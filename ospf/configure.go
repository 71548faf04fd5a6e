package ospf

import (
	"slices"
	"time"

	"ospfte/ospf/inet"
	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// Configure applies a configuration. An interface restarts only if its address, area or network
// type changes. Everything else is applied in place.
func (r *Router) Configure(config Config, now time.Time) {
	r.setTime(now)
	config.ID = r.config.ID
	r.config = config
	if r.restart.configuredAt == mono.Never {
		r.restart.configuredAt = r.now
	}
	r.reconcile()
}

// VirtualPath is the current path of a virtual link across its transit area.
type VirtualPath struct {
	VirtualLink
	Link          LinkID
	Local, Remote inet.Addr
	Cost          wire.Metric
}

// FollowVirtualPaths brings up the virtual links that have a path, and takes down the others
// (section 15).
func (r *Router) FollowVirtualPaths(paths []VirtualPath, now time.Time) {
	r.setTime(now)
	r.virtualPaths = paths
	r.reconcile()
}

// reconcile makes the areas and interfaces match the configuration and the virtual paths.
func (r *Router) reconcile() {
	interfaces := r.wantedInterfaces()
	areas := r.wantedAreas(interfaces)

	// An area whose type changes is removed and added again, with its interfaces.
	areaStays := func(old *area) bool {
		return slices.ContainsFunc(areas, func(a Area) bool { return a.ID == old.ID && a.Type == old.Type })
	}
	for _, i := range slices.Clone(r.interfaces) {
		if !areaStays(i.area) || !slices.ContainsFunc(interfaces, i.matches) {
			i.interfaceDown()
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
	for _, config := range interfaces {
		existing := r.findInterface(func(i *iface) bool { return i.matches(config) })
		if existing != nil {
			existing.reconfigure(config)
		} else {
			r.interfaceUp(config)
		}
	}
	for _, i := range r.interfaces {
		i.findSiblings()
	}
	r.linksChanged = true
}

// virtualMTU sizes the packets of a virtual link, whose path may have any MTU (A.1).
const virtualMTU = 576

// wantedInterfaces returns the interfaces that should be up. It completes each virtual link from
// its path, and leaves out those that have none.
func (r *Router) wantedInterfaces() []Interface {
	var wanted []Interface
	for _, config := range r.config.Interfaces {
		if config.Network == Virtual {
			at := slices.IndexFunc(r.virtualPaths, func(p VirtualPath) bool { return p.VirtualLink == config.Virtual })
			if at < 0 {
				continue
			}
			path := r.virtualPaths[at]
			config.Link = path.Link
			config.Address = path.Local
			config.Neighbors = []inet.Addr{path.Remote}
			config.Cost = path.Cost
			config.Area = wire.Backbone
			config.MTU = virtualMTU
		}
		wanted = append(wanted, config)
	}
	return wanted
}

// wantedAreas returns the configured areas, and a normal area for each other one that an interface
// is in.
func (r *Router) wantedAreas(interfaces []Interface) []Area {
	areas := slices.Clone(r.config.Areas)
	for _, config := range interfaces {
		if !slices.ContainsFunc(areas, func(a Area) bool { return a.ID == config.Area }) {
			areas = append(areas, Area{ID: config.Area})
		}
	}
	return areas
}

// matches reports whether config is for this interface, and can be applied without a restart.
func (i *iface) matches(config Interface) bool {
	adapted := config.AdaptNetwork && i.Network == Broadcast
	if i.Network != config.Network && !adapted {
		return false
	}
	if i.Network == Virtual {
		return i.Virtual == config.Virtual
	}
	return i.Link == config.Link &&
		i.Address == config.Address &&
		i.Subnet == config.Subnet &&
		i.Unnumbered == config.Unnumbered &&
		i.Area == config.Area &&
		i.Passive == config.Passive
}

// reconfigure applies a config that matches the interface. The neighbors stay up.
func (i *iface) reconfigure(config Interface) {
	old := i.Interface
	i.Interface = config
	i.Network = old.Network // it may have adapted

	if old.Priority != config.Priority {
		i.neighborChangePending = true
	}

	helloChanged := old.Priority != config.Priority ||
		old.HelloInterval != config.HelloInterval ||
		old.DeadInterval != config.DeadInterval ||
		!slices.Equal(old.Neighbors, config.Neighbors)
	if helloChanged && !i.announcingRestart() {
		i.hellos = newHelloTimers(i.router.now)
	}

	for _, n := range i.neighbors {
		n.applyTuning()
		if old.MTU != config.MTU {
			n.updateMTURefusal()
		}
	}
}
