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
	if d := &f.desired; !d.down[link] && d.asksFor(link) {
		d.down[link] = true
		f.objects.forgetLink(link)
		f.reconcile()
	}
}

// recheckLinks forgets the lost links that are back, or no longer matter.
func (f *FIB) recheckLinks() error {
	d := &f.desired
	if maps.DeleteFunc(d.down, func(link LinkIndex, _ bool) bool { return !d.asksFor(link) }); len(d.down) == 0 {
		return nil
	}
	links, err := Links()
	for _, link := range links {
		if link.Up {
			delete(d.down, link.Index)
		}
	}
	return err
}

func (d *desired) asksFor(link LinkIndex) bool {
	onLink := func(hop NextHop) bool { return hop.Link == link }
	for _, g := range d.groups {
		if slices.ContainsFunc(d.hops.list(g.asked.hops), onLink) || slices.ContainsFunc(d.hops.list(g.asked.standby), onLink) {
			return true
		}
	}
	return false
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
