package lsdb

import (
	"cmp"
	"slices"
	"time"

	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// View is read access to a database. One that came from DB.Snapshot never changes.
type View struct {
	pages  []*page
	chunks [][]byte // the arena's memory
	end    Slot
}

// End returns the slot after the highest that was ever used.
func (v *View) End() Slot { return v.end }

func (v *View) entry(slot Slot) *entry { return &v.pages[slot/pageSize][slot%pageSize] }

// Used reports whether slot holds an LSA. The other methods need a slot that does.
func (v *View) Used(slot Slot) bool { return v.Has(slot, used) }

// Has reports whether any of flags is set.
func (v *View) Has(slot Slot, flags Flags) bool { return v.entry(slot).flags&flags != 0 }

// LSA returns the stored bytes. Their age field is out of date: see Age.
func (v *View) LSA(slot Slot) wire.LSA {
	at := v.entry(slot).location
	lsa := wire.LSA(v.chunks[at.chunk()][at.offset():])
	return lsa[:lsa.Len():lsa.Len()] // the capacity keeps an append off the next record
}

// Key returns the key under which the LSA is stored.
func (v *View) Key(slot Slot) Key {
	return Key{Scope: v.entry(slot).scope, LSAKey: v.LSA(slot).Key()}
}

// Installed returns when the instance was stored or set to MaxAge.
func (v *View) Installed(slot Slot) mono.Time { return v.entry(slot).installed }

// Age returns the LSA's age at the given time.
func (v *View) Age(slot Slot, now mono.Time) wire.Age {
	e := v.entry(slot)
	elapsed := int64(now.Sub(e.installed) / time.Second)
	return wire.Age(min(int64(e.age)+elapsed, int64(wire.MaxAge)))
}

// Header returns the LSA's header with its age at the given time.
func (v *View) Header(slot Slot, now mono.Time) wire.LSAHeader {
	header := v.LSA(slot).Header()
	header.Age = v.Age(slot, now)
	return header
}

// Referenced reports whether any list still refers to slot. See DB.Retain.
func (v *View) Referenced(slot Slot) bool { return v.entry(slot).references > 0 }

// Sorted lists the LSAs for display: first those of each area by type, then the AS-wide and
// link-local ones by type. Within a type they are ordered by Link State ID and advertising router.
func (v *View) Sorted() []Slot {
	var slots []Slot
	for slot := range v.end {
		if v.Used(slot) {
			slots = append(slots, slot)
		}
	}

	slices.SortFunc(slots, func(a, b Slot) int {
		keyA := v.Key(a)
		keyB := v.Key(b)
		return cmp.Or(
			cmp.Compare(keyA.sortGroup(), keyB.sortGroup()),
			cmp.Compare(keyA.idAndRouter(), keyB.idAndRouter()),
		)
	})
	return slots
}

// scopeAndType packs half of a key into the low 40 bits of a word.
func (k Key) scopeAndType() uint64 { return uint64(k.Scope)<<8 | uint64(k.Type) }

// idAndRouter packs the other half of a key into a word.
func (k Key) idAndRouter() uint64 { return uint64(k.ID)<<32 | uint64(k.Router) }

// sortGroup orders the groups of Sorted. An LSA that belongs to no area has its type repeated
// above the scope, which puts it after all areas.
func (k Key) sortGroup() uint64 {
	if k.Type.ASWide() || k.Type == wire.LSAOpaqueLink {
		return uint64(k.Type)<<40 | k.scopeAndType()
	}
	return k.scopeAndType()
}
