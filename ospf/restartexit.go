package ospf

import (
	"fmt"
	"slices"
	"time"

	"ospfte/ospf/inet"
	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/wire"
)

// This file decides when our graceful restart stops waiting for adjacencies (RFC 3623 2.2). It
// compares them with our pre-restart Router-LSAs, which the helpers send back to us.

// restartExitReason returns why the wait for adjacencies is over, or "" if it goes on.
func (r *Router) restartExitReason() string {
	if r.restart.deadline <= r.now { // (3)
		return "the grace period is over"
	}

	allRestored := r.exchanging == 0
	for _, a := range r.areas {
		restored, inconsistency := r.checkAreaRestored(a)
		if inconsistency != "" { // (2)
			return inconsistency
		}
		if !restored {
			allRestored = false
		}
	}
	if allRestored { // (1)
		return "all adjacencies are back"
	}
	return ""
}

// checkAreaRestored reports whether all pre-restart adjacencies in an area are Full again. If that
// can no longer be expected, it describes the inconsistency.
//
// Unlike the RFC, it does not wait for the whole grace period for a neighbor that has died.
func (r *Router) checkAreaRestored(a *area) (restored bool, inconsistency string) {
	neighbors := r.neighborsIn(a)
	allHeard := r.now.Sub(r.restart.configuredAt) >= r.discoveryTime(a)

	preRestart, found := r.findRouterLSA(a, r.config.ID)
	if !found {
		if anyInState(neighbors, NeighborFull) {
			return false, "a neighbor has forgotten our Router-LSA"
		}
		// If no adjacency forms, there is none to restore.
		return allHeard && !anyInState(neighbors, NeighborExStart), ""
	}

	restored = true
	for _, link := range preRestart.Links {
		if link.Type == wire.LinkStub {
			continue
		}
		linkRestored, inconsistency := r.checkLinkRestored(a, link, neighbors, allHeard)
		if inconsistency != "" {
			return false, inconsistency
		}
		if !linkRestored {
			restored = false
		}
	}
	return restored, ""
}

// checkLinkRestored is checkAreaRestored for one link of the pre-restart Router-LSA. allHeard says
// that every neighbor that is alive must have been heard by now.
func (r *Router) checkLinkRestored(
	a *area, link wire.RouterLink, neighbors []*neighbor, allHeard bool,
) (restored bool, inconsistency string) {
	heard := 0
	full := 0
	for _, n := range neighbors {
		if !n.isAcross(link) {
			continue
		}
		if n.hasStoppedHelping(link) {
			return false, fmt.Sprintf("%v has given us up", n.id)
		}
		heard++
		if n.state == NeighborFull {
			full++
		}
	}

	if heard == 0 {
		if allHeard {
			return false, fmt.Sprintf("nobody answers on our link to %v", link.ID)
		}
		return false, ""
	}

	// Where we were DR, our pre-restart Network-LSA says how many neighbors to expect.
	attached, _ := r.findAttachedRouters(a, link, r.config.ID)
	expected := len(attached) - 1
	return full == heard && (heard >= expected || allHeard), ""
}

// discoveryTime returns how long it may take to hear from every live neighbor in an area. It reads
// the configuration, since a virtual link may not be up yet.
func (r *Router) discoveryTime(a *area) time.Duration {
	var longest time.Duration
	for _, config := range r.config.Interfaces {
		inArea := config.Area == a.ID || (config.Network == Virtual && a.ID == wire.Backbone)
		if inArea && !config.Passive {
			longest = max(longest, config.DeadInterval+2*config.HelloInterval)
		}
	}
	return longest
}

func (r *Router) neighborsIn(a *area) []*neighbor {
	var neighbors []*neighbor
	for n := range r.neighbors {
		if n.iface.area == a {
			neighbors = append(neighbors, n)
		}
	}
	return neighbors
}

// anyInState reports whether any of the neighbors is in a state or a later one.
func anyInState(neighbors []*neighbor, least NeighborState) bool {
	return slices.ContainsFunc(neighbors, func(n *neighbor) bool { return n.state >= least })
}

// isAcross reports whether a link of our pre-restart Router-LSA needs an adjacency with the
// neighbor.
func (n *neighbor) isAcross(link wire.RouterLink) bool {
	i := n.iface
	if link.Type == wire.LinkTransit {
		// The Link ID is the DR's address. The DR needs all neighbors, and the others need the DR.
		return link.Data == i.Address && (link.ID == i.Address || link.ID == n.address)
	}
	// The Link Data is our address or ifIndex. A virtual link's address may have changed.
	sameInterface := link.Data == i.Address || link.Data == inet.Addr(i.Link) || i.Network == Virtual
	return sameInterface && link.ID == inet.Addr(n.id)
}

// hasStoppedHelping reports whether the neighbor's LSAs lack the link back for one of our
// pre-restart links, or have lacked it during this restart.
func (n *neighbor) hasStoppedHelping(link wire.RouterLink) bool {
	current, found := n.router.findRouterLSA(n.iface.area, n.id)
	if found && !n.linksBack(current, link) {
		return true
	}
	return n.firstRouterLSA != nil && !n.linksBack(*n.firstRouterLSA, link)
}

// keepFirstRouterLSA sets n.firstRouterLSA, if lsa is the first instance of the neighbor's
// Router-LSA that it has sent.
func (n *neighbor) keepFirstRouterLSA(lsa wire.LSA) {
	key := lsa.Key()
	if key.Type == wire.LSARouter && key.Router == n.id && n.firstRouterLSA == nil {
		n.firstRouterLSA = new(parseStoredRouterLSA(lsa))
	}
}

// linksBack reports whether a Router-LSA of the neighbor has the counterpart of a link of ours. If
// the neighbor is the DR of that link, its Network-LSA must list us too.
func (n *neighbor) linksBack(theirs wire.RouterLSA, ours wire.RouterLink) bool {
	r := n.router
	wantedID := inet.Addr(r.config.ID)
	if ours.Type == wire.LinkTransit {
		wantedID = ours.ID // both links lead to the DR
		attached, found := r.findAttachedRouters(n.iface.area, ours, n.id)
		if found && !slices.Contains(attached, r.config.ID) {
			return false
		}
	}
	return slices.ContainsFunc(theirs.Links, func(link wire.RouterLink) bool {
		return link.Type == ours.Type && link.ID == wantedID
	})
}

// findRouterLSA returns a router's Router-LSA in an area, unless it is absent or flushed.
func (r *Router) findRouterLSA(a *area, id wire.RouterID) (wire.RouterLSA, bool) {
	slot, found := r.db.Find(a.keyOf(routerLSAKey(id)))
	if !found || r.db.Has(slot, lsdb.Flushed) {
		return wire.RouterLSA{}, false
	}
	return parseStoredRouterLSA(r.db.LSA(slot)), true
}

func parseStoredRouterLSA(lsa wire.LSA) wire.RouterLSA {
	parsed, _ := wire.ParseRouterLSA(lsa.Body()) // it has been validated
	return parsed
}

// findAttachedRouters returns the routers in the Network-LSA that dr has originated for a transit
// link, and whether there is such an LSA.
func (r *Router) findAttachedRouters(a *area, link wire.RouterLink, dr wire.RouterID) ([]wire.RouterID, bool) {
	if link.Type != wire.LinkTransit {
		return nil, false
	}
	slot, found := r.db.Find(a.keyOf(wire.LSAKey{Type: wire.LSANetwork, ID: link.ID, Router: dr}))
	if !found {
		return nil, false
	}
	network, _ := wire.ParseNetworkLSA(r.db.LSA(slot).Body()) // it has been validated
	return network.Routers, true
}
