package kernel

import (
	"cmp"
	"maps"
	"slices"
)

// This file does local repair, the forwarding part of RFC 5286. The FIB learns that a link is down
// or a neighbor has failed at the same time as the routing protocol, and does not wait for SPF. It
// moves their routes to the remaining next hops or, if there are none, to the backup next hop.

// handleLinkDown moves routes off a link, until refreshDownLinks finds that it is up again.
func (f *FIB) handleLinkDown(link LinkIndex) {
	f.repairLabelsOn(link)
	if f.desired.downLinks[link] || !f.desired.requestedLinks()[link] {
		return
	}
	f.markLinkDown(link)
	f.reconcile(f.eventsPending)
}

// refreshDownLinks asks the kernel which of the requested links are down. It reports whether it
// found one that was not known to be down.
func (f *FIB) refreshDownLinks() bool {
	f.desired.changes.urgent = true
	links, err := Links()
	if err != nil {
		f.recordError(err)
		return false
	}
	down := f.desired.downLinks
	requested := f.desired.requestedLinks()
	maps.DeleteFunc(down, func(link LinkIndex, _ bool) bool { return !requested[link] })

	up := make(map[LinkIndex]bool) // a link that has been deleted is not in it
	for _, link := range links {
		up[link.Index] = link.Up
	}
	foundNew := false
	for link := range requested {
		if up[link] {
			delete(down, link)
		} else if !down[link] {
			f.markLinkDown(link)
			foundNew = true
		}
	}
	return foundNew
}

// markLinkDown also forgets the link's nexthop objects, because the kernel has deleted them.
func (f *FIB) markLinkDown(link LinkIndex) {
	f.desired.downLinks[link] = true
	f.desired.changes.urgent = true
	maps.DeleteFunc(f.objects.singles, func(_ objectID, hop NextHop) bool { return hop.Link == link })
}

// requestedLinks returns the links on which any route group has a primary or a backup next hop.
func (d *desired) requestedLinks() map[LinkIndex]bool {
	// Many groups have the same next hops, so each distinct set is expanded only once.
	sets := make(map[nextHopSet]bool)
	for _, group := range d.allGroups {
		sets[group.requested] = true
	}
	links := make(map[LinkIndex]bool)
	for set := range sets {
		for _, hop := range d.hops.allHops(set) {
			links[hop.Link] = true
		}
	}
	return links
}

// usableHops returns the next hops that routes should have now, given the requested ones.
func (d *desired) usableHops(requested nextHopSet) nextHopSet {
	if d.hops.list(requested.primary) == nil {
		return requested
	}
	set := requested
	if len(d.downLinks) > 0 {
		set = d.without(set, func(hop NextHop) bool { return d.downLinks[hop.Link] })
		if set.isEmpty() {
			return nextHopSet{primary: linkDownHops}
		}
	}
	// With no other way left, a route stays on a failed neighbor until the routing protocol decides.
	if len(d.failedNeighbors) > 0 {
		set = cmp.Or(d.without(set, d.failedNeighbors.hasGatewayOf), set)
	}
	// In a nexthop group, the weights are what keeps the backup idle. So only the FIB can switch to it.
	if set.backup != noHops && isWeighted(d.hops.list(set.primary)) {
		set.backup = noHops
	}
	return set
}

func isWeighted(hops []NextHop) bool {
	return len(hops) > 1 && slices.ContainsFunc(hops, func(hop NextHop) bool { return hop.Weight > 1 })
}

// without returns what is left of a set without the next hops that have failed. The backup becomes
// the primary if no primary is left.
func (d *desired) without(set nextHopSet, hasFailed func(NextHop) bool) nextHopSet {
	primary := d.hops.without(set.primary, hasFailed)
	backup := d.hops.without(set.backup, hasFailed)
	if primary == noHops {
		return nextHopSet{primary: backup}
	}
	return nextHopSet{primary: primary, backup: backup}
}
