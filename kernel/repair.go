package kernel

import (
	"maps"
	"slices"
)

// This file does local repair, the forwarding part of RFC 5286. The FIB learns that a link is down
// at the same time as the routing protocol, and does not wait for SPF. It moves the link's routes
// to their remaining next hops or, if there are none, to their backup next hop.

// handleLinkDown moves routes off a link, until refreshDownLinks finds that it is up again.
func (f *FIB) handleLinkDown(link LinkIndex) {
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

// withoutDownLinks returns what is left of a next-hop set without the links that are down. The
// backup becomes the primary if no primary is left.
func (d *desired) withoutDownLinks(set nextHopSet) nextHopSet {
	if len(d.downLinks) == 0 || d.hops.list(set.primary) == nil {
		return set
	}
	primary := d.hopsThatAreUp(set.primary)
	backup := d.hopsThatAreUp(set.backup)
	switch {
	case primary != noHops:
		return nextHopSet{primary: primary, backup: backup}
	case backup != noHops:
		return nextHopSet{primary: backup}
	}
	return nextHopSet{primary: linkDownHops}
}

// hopsThatAreUp returns the next hops of a list whose links are not down, or noHops.
func (d *desired) hopsThatAreUp(id hopsID) hopsID {
	hops := slices.Clone(d.hops.list(id))
	hops = slices.DeleteFunc(hops, func(hop NextHop) bool { return d.downLinks[hop.Link] })
	return d.hops.intern(hops...)
}
