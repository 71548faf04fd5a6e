package ospf

import (
	"slices"

	"ospfte/ospf/internal/fifo"
	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/wire"
)

// Changes is what a Router has learned since it was last asked.
type Changes struct {
	LSAs  []Change
	Local *Local // nil if it is as before
}

// Change says that an LSA was Old and is New. Nil stands for absent or flushed.
// The bytes never change, but whoever keeps them keeps 64 KiB around them alive.
type Change struct {
	Area     wire.AreaID // zero for types that are flooded AS-wide
	Link     LinkID      // for link-local LSAs, which go unreported with their interface
	Old, New wire.LSA
}

// Key returns the name of the LSA.
func (c Change) Key() wire.LSAKey {
	if c.New != nil {
		return c.New.Key()
	}
	return c.Old.Key()
}

// Local is the router's own place in the network, as of now. Our Router-LSAs
// say the same, but MinLSInterval may hold them back.
type Local struct {
	Attachments []Attachment
	Border      bool
	// Restarting says that the adjacencies of a graceful restart are not all back,
	// so the routes that follow from the database are not to be used yet.
	Restarting bool
}

// changeLog lists each changed LSA once, however often it has changed, so the
// database bounds it. Topology goes ahead of a backlog of prefixes.
type changeLog struct {
	removed            fifo.Queue[Change]
	topology, prefixes fifo.Queue[changed]
	local              Local
	localChanged       bool
}

type changed struct {
	slot     lsdb.Slot
	reported wire.LSA
}

func (l *changeLog) setLocal(local Local) {
	if local.Border != l.local.Border || local.Restarting != l.local.Restarting || !slices.Equal(local.Attachments, l.local.Attachments) {
		l.local, l.localChanged = local, true
	}
}

func (r *Router) liveLSA(slot lsdb.Slot) wire.LSA {
	if r.db.Has(slot, lsdb.Flushed) {
		return nil
	}
	return r.db.LSA(slot)
}

// sameContents is the comparison of 13.2: a refresh changes no route.
func sameContents(a, b wire.LSA) bool {
	if a == nil || b == nil {
		return a == nil && b == nil
	}
	return intentOf(a).equal(intentOf(b))
}

func (r *Router) noteChange(slot lsdb.Slot, before wire.LSA) {
	altered := !sameContents(before, r.liveLSA(slot))
	if r.db.Mark(slot, lsdb.Altered, altered); !altered {
		return
	}
	if r.topologyChanged(r.db.Key(slot)); r.db.Has(slot, lsdb.Unreported) {
		return
	}
	queue := &r.changes.prefixes
	switch r.db.LSA(slot).Key().Type {
	case wire.LSARouter, wire.LSANetwork, wire.LSAOpaqueArea, wire.LSAOpaqueLink:
		queue = &r.changes.topology
	default:
	}
	r.db.Mark(slot, lsdb.Unreported, true)
	queue.Push(changed{slot, before})
}

// noteRemovals reports LSAs that are about to lose their slots unflushed.
func (r *Router) noteRemovals(doomed func(lsdb.Slot) bool) {
	report := func(slot lsdb.Slot, reported wire.LSA) {
		if key := r.db.Key(slot); reported != nil && key.Type != wire.LSAOpaqueLink {
			r.changes.removed.Push(Change{Area: wire.AreaID(key.Scope), Old: reported})
		}
	}
	for _, queue := range []*fifo.Queue[changed]{&r.changes.topology, &r.changes.prefixes} {
		queue.DeleteFunc(func(c changed) bool {
			if doomed(c.slot) {
				report(c.slot, c.reported)
			}
			return doomed(c.slot)
		})
	}
	for slot := range r.db.End() {
		if doomed(slot) && !r.db.Has(slot, lsdb.Unreported) {
			report(slot, r.liveLSA(slot))
		}
	}
}

func (r *Router) changeOf(key lsdb.Key, old, current wire.LSA) Change {
	if key.Type == wire.LSAOpaqueLink {
		i := r.interfaces[slices.IndexFunc(r.interfaces, func(i *iface) bool { return i.scope == key.Scope })]
		return Change{i.Area, i.Link, old, current}
	}
	return Change{wire.AreaID(key.Scope), 0, old, current}
}

// HasChanges reports whether TakeChanges has anything to give.
func (r *Router) HasChanges() bool {
	l := &r.changes
	return l.localChanged || l.removed.Len()+l.topology.Len()+l.prefixes.Len() > 0
}

// OnlyFewPrefixesChanged reports whether the changes could as well wait for
// more: the topology is as it was, and they make no backlog yet.
func (r *Router) OnlyFewPrefixesChanged() bool {
	const few = 2048
	l := &r.changes
	return !l.localChanged && l.removed.Len()+l.topology.Len() == 0 && l.prefixes.Len() < few
}

// TakeChanges returns changes to at most limit LSAs, and forgets them. It must
// be called sooner or later: a flushed LSA stays until its change is taken.
func (r *Router) TakeChanges(limit int) Changes {
	l := &r.changes
	changes := Changes{LSAs: make([]Change, 0, min(limit, l.removed.Len()+l.topology.Len()+l.prefixes.Len()))}
	if l.localChanged {
		local := l.local
		changes.Local, l.localChanged = &local, false
	}
	for l.removed.Len() > 0 && len(changes.LSAs) < limit {
		changes.LSAs = append(changes.LSAs, l.removed.Pop())
	}
	for _, queue := range []*fifo.Queue[changed]{&l.topology, &l.prefixes} {
		for queue.Len() > 0 && len(changes.LSAs) < limit {
			c := queue.Pop()
			r.db.Mark(c.slot, lsdb.Unreported, false)
			if current := r.liveLSA(c.slot); !sameContents(c.reported, current) {
				changes.LSAs = append(changes.LSAs, r.changeOf(r.db.Key(c.slot), c.reported, current))
			}
		}
	}
	return changes
}
