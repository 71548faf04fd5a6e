// Package lsdb is the link-state database. It stores LSAs compactly: their wire bytes in an
// append-only arena, and 24 pointer-free bytes of bookkeeping each. It knows nothing of flooding.
//
// Stored bytes never change, so a slice of them may be handed to another goroutine, and a
// Snapshot copies only the lists of pages and chunks.
package lsdb

import (
	"slices"

	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// Scope identifies where an LSA is flooded. The LSA's type says how to read it: as an area ID,
// as the number of an interface, or as zero for the whole AS.
type Scope uint32

// Key identifies an LSA in the database.
type Key struct {
	Scope Scope
	wire.LSAKey
}

// Slot is the number of an LSA's entry. It stays the same from one instance to the next, so lists
// elsewhere hold slots, not keys.
type Slot uint32

// Flags are the protocol's state for one LSA.
type Flags uint16

// The flags. Put keeps them from one instance to the next.
const (
	// Flooded: the instance was received by flooding, not in answer to a request.
	Flooded Flags = 1 << iota
	// Own: we originated the instance, and we refresh it.
	Own
	// Unreported: the LSA is in the change log, which the route calculation has yet to read.
	Unreported
	// Flushed: the instance has been flooded at MaxAge, and counts as withdrawn.
	Flushed
	// OnMaxAgeList: the LSA is queued for removal. That is cancelled if Flushed is cleared.
	OnMaxAgeList
	// FlushPending: the instance is to be flushed when the rate limit allows.
	FlushPending
	// OnFlushQueue: the LSA is queued for flushing. That is cancelled if FlushPending is cleared.
	OnFlushQueue
	// ContentsChanged: the instance differs from the previous one, so it is not just a refresh.
	ContentsChanged
	// used: the slot holds an LSA.
	used
)

// entry is the bookkeeping for one LSA.
type entry struct {
	installed  mono.Time
	scope      Scope
	location   location
	age        wire.Age // at the time of installation
	references uint16   // how many lists hold the slot
	flags      Flags
}

const pageSize = 512

// page is the unit in which entries are allocated, and copied on write after a Snapshot.
type page [pageSize]entry

// DB is a database that one goroutine owns. The zero value is empty.
type DB struct {
	View
	index  index
	free   []Slot
	shared []bool // by page: a snapshot refers to it, so it must be copied before a write
	arena  arena
	bytes  int
}

// Len returns the number of LSAs.
func (db *DB) Len() int { return int(db.end) - len(db.free) }

// Bytes returns the total size of the LSAs.
func (db *DB) Bytes() int { return db.bytes }

// Put stores a copy of lsa, in place of any other instance.
func (db *DB) Put(scope Scope, lsa wire.LSA, now mono.Time) Slot {
	key := Key{Scope: scope, LSAKey: lsa.Key()}
	slot, replacing := db.Find(key)
	if replacing {
		db.freeRecord(slot)
	} else {
		slot = db.allocateSlot()
		db.index.add(key, slot)
	}

	stored := db.appendRecord(slot, lsa)
	db.bytes += len(lsa)

	e := db.edit(slot)
	e.installed = now
	e.scope = scope
	e.location = stored
	e.age = lsa.Header().Age
	e.flags |= used

	db.compact()
	return slot
}

// SetMaxAge sets the LSA's age to MaxAge. That counts as installing a new instance.
func (db *DB) SetMaxAge(slot Slot, now mono.Time) {
	e := db.edit(slot)
	e.age = wire.MaxAge
	e.installed = now
}

// Remove deletes an LSA and frees its slot, which must not be Referenced.
func (db *DB) Remove(slot Slot) {
	db.index.remove(db.Key(slot), slot)
	db.freeRecord(slot)
	*db.edit(slot) = entry{}
	db.free = append(db.free, slot)
	db.compact()
}

// Set sets flags.
func (db *DB) Set(slot Slot, flags Flags) { db.edit(slot).flags |= flags }

// Clear clears flags.
func (db *DB) Clear(slot Slot, flags Flags) { db.edit(slot).flags &^= flags }

// Retain records that one more list refers to slot.
func (db *DB) Retain(slot Slot) { db.edit(slot).references++ }

// Release undoes one Retain.
func (db *DB) Release(slot Slot) { db.edit(slot).references-- }

// Snapshot returns a View that never changes. Any goroutine may read it.
func (db *DB) Snapshot() *View {
	for i := range db.shared {
		db.shared[i] = true
	}
	return &View{pages: slices.Clone(db.pages), chunks: slices.Clone(db.chunks), end: db.end}
}

// edit returns an entry for writing. It first copies the page if a snapshot shares it.
func (db *DB) edit(slot Slot) *entry {
	if i := slot / pageSize; db.shared[i] {
		private := *db.pages[i]
		db.pages[i] = &private
		db.shared[i] = false
	}
	return db.entry(slot)
}

// allocateSlot reuses a free slot if there is one, and otherwise adds one.
func (db *DB) allocateSlot() Slot {
	if last := len(db.free) - 1; last >= 0 {
		slot := db.free[last]
		db.free = db.free[:last]
		return slot
	}

	slot := db.end
	db.end++
	if slot%pageSize == 0 {
		db.pages = append(db.pages, new(page))
		db.shared = append(db.shared, false)
	}
	return slot
}
