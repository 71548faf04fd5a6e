// Package lsdb stores LSAs compactly: their wire bytes in an append-only arena,
// and 24 pointer-free bytes of bookkeeping each. It knows nothing of flooding.
//
// Stored bytes never change, so a slice of them may be handed to another
// goroutine, and a Snapshot costs a copy of the page table only.
package lsdb

import (
	"cmp"
	"slices"
	"time"

	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// Scope tells apart LSAs with one name in different places. The LSA's type says
// what it is: an area, an interface, or zero for the whole AS.
type Scope uint32

// Key names an LSA in the database.
type Key struct {
	Scope Scope
	wire.LSAKey
}

// Slot is an LSA's place in the database. It stays the same from one instance
// to the next, so lists elsewhere hold slots, not keys.
type Slot uint32

// Flags are what the protocol remembers about an LSA.
type Flags uint16

// The flags. Put keeps them from one instance to the next.
const (
	Flooded    Flags = 1 << iota // the instance came by flooding, not on request
	Own                          // we originated the instance and still stand by it
	Unreported                   // a change awaits the route calculation
	Flushed                      // at MaxAge, and treated as withdrawn
	Dying                        // queued for removal
	Doomed                       // to be flushed when its turn comes
	Queued                       // in the queue for that, doomed or reprieved
	Altered                      // the instance says something else than the one before
	used
)

type entry struct {
	installed mono.Time
	scope     Scope
	place     place
	age       wire.Age // when installed
	holders   uint16
	flags     Flags
}

const pageSize = 512

type page [pageSize]entry

// View reads a database. One that came from DB.Snapshot never changes.
type View struct {
	pages  []*page
	chunks [][]byte
	end    Slot
}

// End returns the slot after the highest that was ever used.
func (v *View) End() Slot { return v.end }

func (v *View) entry(slot Slot) *entry { return &v.pages[slot/pageSize][slot%pageSize] }

// Used reports whether slot holds an LSA. The other methods need one that does.
func (v *View) Used(slot Slot) bool { return v.Has(slot, used) }

// Has reports whether any of flags is set.
func (v *View) Has(slot Slot, flags Flags) bool { return v.entry(slot).flags&flags != 0 }

// LSA returns the stored bytes. Their age field is out of date: see Age.
func (v *View) LSA(slot Slot) wire.LSA {
	at := v.entry(slot).place
	lsa := wire.LSA(v.chunks[at.chunk()][at.offset():])
	return lsa[:lsa.Len():lsa.Len()]
}

// Key returns the LSA's name.
func (v *View) Key(slot Slot) Key { return Key{v.entry(slot).scope, v.LSA(slot).Key()} }

// Installed returns when the instance was stored or flushed.
func (v *View) Installed(slot Slot) mono.Time { return v.entry(slot).installed }

// Age returns the LSA's age at the given time.
func (v *View) Age(slot Slot, now mono.Time) wire.Age {
	e := v.entry(slot)
	return wire.Age(min(int64(e.age)+int64(now.Sub(e.installed)/time.Second), int64(wire.MaxAge)))
}

// Header returns the LSA's header with its age at the given time.
func (v *View) Header(slot Slot, now mono.Time) wire.LSAHeader {
	header := v.LSA(slot).Header()
	header.Age = v.Age(slot, now)
	return header
}

// Held reports whether any list still refers to slot.
func (v *View) Held(slot Slot) bool { return v.entry(slot).holders > 0 }

// Sorted lists the LSAs: those of an area or link first, by scope, type and name.
func (v *View) Sorted() []Slot {
	var slots []Slot
	for slot := range v.end {
		if v.Used(slot) {
			slots = append(slots, slot)
		}
	}
	rank := func(key Key) (place, name uint64) {
		if place = uint64(key.Scope)<<8 | uint64(key.Type); key.Type.ASWide() || key.Type == wire.LSAOpaqueLink {
			place |= uint64(key.Type) << 40
		}
		return place, uint64(key.ID)<<32 | uint64(key.Router)
	}
	slices.SortFunc(slots, func(a, b Slot) int {
		placeA, nameA := rank(v.Key(a))
		placeB, nameB := rank(v.Key(b))
		return cmp.Or(cmp.Compare(placeA, placeB), cmp.Compare(nameA, nameB))
	})
	return slots
}

// DB is a database that one goroutine owns. The zero value is empty.
type DB struct {
	View
	index  index
	free   []Slot
	shared []bool // per page: a snapshot refers to it, so copy before writing
	arena  arena
	bytes  int
}

// Len returns the number of LSAs.
func (db *DB) Len() int { return int(db.end) - len(db.free) }

// Bytes returns the size of all LSAs.
func (db *DB) Bytes() int { return db.bytes }

// Put stores a copy of lsa, in place of any other instance.
func (db *DB) Put(scope Scope, lsa wire.LSA, now mono.Time) Slot {
	key := Key{scope, lsa.Key()}
	slot, replacing := db.Find(key)
	if replacing {
		db.discard(slot)
	} else {
		slot = db.allocate(key)
	}
	at := db.store(slot, lsa)
	db.bytes += len(lsa)
	e := db.edit(slot)
	e.installed, e.scope, e.place, e.age = now, scope, at, lsa.Header().Age
	e.flags |= used
	db.compact()
	return slot
}

// Expire sets the LSA's age to MaxAge.
func (db *DB) Expire(slot Slot, now mono.Time) {
	e := db.edit(slot)
	e.age, e.installed = wire.MaxAge, now
}

// Remove frees a slot that nothing holds.
func (db *DB) Remove(slot Slot) {
	hash := hashOf(db.Key(slot))
	db.index.partFor(hash).remove(hash, slot)
	db.discard(slot)
	*db.edit(slot) = entry{}
	db.free = append(db.free, slot)
	db.compact()
}

// Mark sets or clears flags.
func (db *DB) Mark(slot Slot, flags Flags, set bool) {
	if e := db.edit(slot); set {
		e.flags |= flags
	} else {
		e.flags &^= flags
	}
}

// Hold notes that one more list refers to slot.
func (db *DB) Hold(slot Slot) { db.edit(slot).holders++ }

// Release undoes one Hold.
func (db *DB) Release(slot Slot) { db.edit(slot).holders-- }

// Snapshot returns a View that any goroutine may read for as long as it likes.
func (db *DB) Snapshot() *View {
	for i := range db.shared {
		db.shared[i] = true
	}
	return &View{pages: slices.Clone(db.pages), chunks: slices.Clone(db.chunks), end: db.end}
}

func (db *DB) edit(slot Slot) *entry {
	if i := slot / pageSize; db.shared[i] {
		private := *db.pages[i]
		db.pages[i], db.shared[i] = &private, false
	}
	return db.entry(slot)
}

func (db *DB) allocate(key Key) Slot {
	slot := db.end
	if last := len(db.free) - 1; last >= 0 {
		slot, db.free = db.free[last], db.free[:last]
	} else if db.end++; slot%pageSize == 0 {
		db.pages, db.shared = append(db.pages, new(page)), append(db.shared, false)
	}
	hash := hashOf(key)
	db.index.partFor(hash).add(hash, slot)
	return slot
}
