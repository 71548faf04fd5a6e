package ospf

import (
	"slices"

	"ospfte/ospf/internal/fifo"
	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/wire"
)

// Changes is the input to the route calculation: what has changed since the last TakeChanges.
type Changes struct {
	LSAs  []Change
	Local *Local // nil if it is unchanged
}

// Change says that an LSA was Old and is New. Nil stands for absent or flushed. The bytes never
// change, but a reference to them keeps a 64 KiB chunk of the database in memory.
type Change struct {
	Area     wire.AreaID // zero for types that are flooded AS-wide
	Link     LinkID      // for link-local LSAs; their removal with the interface is not reported
	Old, New wire.LSA
}

// Key returns the LSA's type, Link State ID and advertising router.
func (c Change) Key() wire.LSAKey {
	if c.New != nil {
		return c.New.Key()
	}
	return c.Old.Key()
}

// Local is the current state of the router's own links. Our Router-LSAs say the same, but
// MinLSInterval may delay them.
type Local struct {
	Attachments []Attachment
	Border      bool // we are an ABR
	// Restarting says that a graceful restart is still waiting for its adjacencies, so the routes
	// that follow from the database must not be installed yet.
	Restarting bool
}

// changeLog holds the changes until TakeChanges is called. It lists an LSA once, however often it
// has changed, so the size of the database bounds it.
type changeLog struct {
	// The queues, in the order in which they are taken. Topology does not wait behind prefixes.
	discarded          fifo.Queue[Change] // LSAs that no longer have a slot
	topology, prefixes fifo.Queue[changedLSA]

	local        Local
	localChanged bool
}

// changedLSA is an entry of the change log. The new instance is read when the entry is taken.
type changedLSA struct {
	slot     lsdb.Slot
	reported wire.LSA // the instance that the route calculation has, or nil
}

// len returns the number of LSAs in the log.
func (l *changeLog) len() int { return l.discarded.Len() + l.topology.Len() + l.prefixes.Len() }

// queueFor returns the queue for a changed LSA. Opaque LSAs of area or link scope count as
// topology, since TE LSAs are among them.
func (l *changeLog) queueFor(kind wire.LSAType) *fifo.Queue[changedLSA] {
	switch kind {
	case wire.LSARouter, wire.LSANetwork, wire.LSAOpaqueArea, wire.LSAOpaqueLink:
		return &l.topology
	default:
		return &l.prefixes
	}
}

// setLocal records the state of our links, if it has changed.
func (l *changeLog) setLocal(local Local) {
	unchanged := local.Border == l.local.Border &&
		local.Restarting == l.local.Restarting &&
		slices.Equal(local.Attachments, l.local.Attachments)
	if !unchanged {
		l.local = local
		l.localChanged = true
	}
}

// sameContents is the comparison of 13.2, by which a refresh changes no route. Nil stands for
// absent or flushed.
func sameContents(a, b wire.LSA) bool {
	if a == nil || b == nil {
		return a == nil && b == nil
	}
	return contentsOf(a).equal(contentsOf(b))
}

// recordChange is called after the database copy has replaced previous. If the contents differ, it
// logs the LSA for the route calculation, and ends helper mode where that is required.
func (r *Router) recordChange(slot lsdb.Slot, previous wire.LSA) {
	if sameContents(previous, r.liveLSA(slot)) {
		r.db.Clear(slot, lsdb.ContentsChanged)
		return
	}
	r.db.Set(slot, lsdb.ContentsChanged)

	key := r.db.Key(slot)
	r.exitHelperModeOnChange(key)

	if !r.db.Has(slot, lsdb.Unreported) {
		r.db.Set(slot, lsdb.Unreported)
		r.changes.queueFor(key.Type).Push(changedLSA{slot: slot, reported: previous})
	}
}

// recordDiscards logs the removal of LSAs that are about to lose their slots without being flushed.
func (r *Router) recordDiscards(discarded func(lsdb.Slot) bool) {
	log := &r.changes
	logRemoval := func(slot lsdb.Slot, reported wire.LSA) {
		key := r.db.Key(slot)
		if reported != nil && key.Type != wire.LSAOpaqueLink {
			log.discarded.Push(Change{Area: wire.AreaID(key.Scope), Old: reported})
		}
	}

	// For an LSA that is in the log, the route calculation has an earlier instance. The removal of
	// that instance replaces the entry.
	replaceEntry := func(entry changedLSA) bool {
		if !discarded(entry.slot) {
			return false
		}
		logRemoval(entry.slot, entry.reported)
		return true
	}
	log.topology.DeleteFunc(replaceEntry)
	log.prefixes.DeleteFunc(replaceEntry)

	// For the others, it has the database copy.
	for slot := range r.db.End() {
		if discarded(slot) && !r.db.Has(slot, lsdb.Unreported) {
			logRemoval(slot, r.liveLSA(slot))
		}
	}
}

// HasChanges reports whether TakeChanges has anything to return.
func (r *Router) HasChanges() bool { return r.changes.localChanged || r.changes.len() > 0 }

// OnlyFewPrefixesChanged reports whether the caller may wait for more changes before taking them:
// the topology is unchanged, and the changed prefixes are not yet a backlog.
func (r *Router) OnlyFewPrefixesChanged() bool {
	const backlog = 2048
	log := &r.changes
	topologyChanged := log.localChanged || log.discarded.Len() > 0 || log.topology.Len() > 0
	return !topologyChanged && log.prefixes.Len() < backlog
}

// TakeChanges returns the changes to at most limit LSAs, and removes them from the log. It must be
// called eventually, because a flushed LSA stays in the database until its change is taken.
func (r *Router) TakeChanges(limit int) Changes {
	log := &r.changes
	var changes Changes
	if log.localChanged {
		local := log.local
		changes.Local = &local
		log.localChanged = false
	}

	changes.LSAs = make([]Change, 0, min(limit, log.len()))
	for log.discarded.Len() > 0 && len(changes.LSAs) < limit {
		changes.LSAs = append(changes.LSAs, log.discarded.Pop())
	}
	changes.LSAs = r.appendChanges(changes.LSAs, &log.topology, limit)
	changes.LSAs = r.appendChanges(changes.LSAs, &log.prefixes, limit)
	return changes
}

// appendChanges moves entries from a queue to list, until the list has limit changes.
func (r *Router) appendChanges(list []Change, queue *fifo.Queue[changedLSA], limit int) []Change {
	for queue.Len() > 0 && len(list) < limit {
		entry := queue.Pop()
		r.db.Clear(entry.slot, lsdb.Unreported)
		current := r.liveLSA(entry.slot)
		if sameContents(entry.reported, current) {
			continue // it has changed back
		}

		key := r.db.Key(entry.slot)
		change := Change{Area: wire.AreaID(key.Scope), Old: entry.reported, New: current}
		if key.Type == wire.LSAOpaqueLink {
			i := r.findInterface(func(i *iface) bool { return i.linkScope == key.Scope })
			change.Area = i.Area
			change.Link = i.Link
		}
		list = append(list, change)
	}
	return list
}
