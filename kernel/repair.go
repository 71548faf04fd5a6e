package kernel

import (
	"maps"
	"slices"
)

// The FIB hears of a lost link as soon as the routing protocol does, and does
// not wait for it: routes fall back on their other next hops, or on their
// standby. This is the forwarding half of RFC 5286.

// loseLink steers around a link until it is found to be up again.
func (f *FIB) loseLink(link LinkIndex) {
	if d := &f.desired; !d.down[link] && d.askedLinks()[link] {
		f.markLost(link)
		f.reconcile(f.newsWaits)
	}
}

// readLinks finds out which of the links that groups ask for are down, and
// reports whether any of those is news.
func (f *FIB) readLinks() (moreLost bool) {
	d := &f.desired
	links, err := Links()
	if err != nil {
		f.fail(err)
		return false
	}
	asked := d.askedLinks()
	maps.DeleteFunc(d.down, func(link LinkIndex, _ bool) bool { return !asked[link] })
	for _, link := range links {
		if link.Up {
			delete(d.down, link.Index)
		} else if asked[link.Index] && !d.down[link.Index] {
			f.markLost(link.Index)
			moreLost = true
		}
	}
	return moreLost
}

// markLost follows the kernel, which drops the nexthop objects of a lost link.
func (f *FIB) markLost(link LinkIndex) {
	f.desired.down[link] = true
	maps.DeleteFunc(f.objects.singles, func(_ objectID, hop NextHop) bool { return hop.Link == link })
}

func (d *desired) askedLinks() map[LinkIndex]bool {
	ways := make(map[way]bool)
	for _, g := range d.groups {
		ways[g.asked] = true
	}
	links := make(map[LinkIndex]bool)
	for w := range ways {
		for _, hop := range d.hops.members(w) {
			links[hop.Link] = true
		}
	}
	return links
}

// passable returns what the lost links leave of a way.
func (d *desired) passable(w way) way {
	if len(d.down) == 0 || d.hops.list(w.hops) == nil {
		return w
	}
	survivors := func(id hopsID) hopsID {
		return d.hops.intern(slices.DeleteFunc(slices.Clone(d.hops.list(id)), func(hop NextHop) bool { return d.down[hop.Link] })...)
	}
	switch hops, standby := survivors(w.hops), survivors(w.standby); {
	case hops != noHops:
		return way{hops, standby}
	case standby != noHops:
		return way{hops: standby}
	}
	return way{hops: strandedHops}
}
