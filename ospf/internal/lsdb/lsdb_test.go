package lsdb

import (
	"bytes"
	"maps"
	"math/rand/v2"
	"testing"
	"time"
	"unsafe"

	"ospfte/ospf/inet"
	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

func opaque(id, size int, sequence wire.Sequence) wire.LSA {
	name := wire.LSAKey{Type: wire.LSAOpaqueArea, ID: inet.Addr(id)}
	return wire.NewLSA(wire.LSAHeader{LSAKey: name, Sequence: sequence, Age: 7}, bytes.Repeat([]byte{byte(sequence)}, size))
}

func checkView(t *testing.T, view *View, model map[Key]wire.LSA) {
	t.Helper()
	slots := view.Sorted()
	if len(slots) != len(model) {
		t.Fatalf("%d LSAs, want %d", len(slots), len(model))
	}
	for _, slot := range slots {
		if !bytes.Equal(view.LSA(slot), model[view.Key(slot)]) {
			t.Fatalf("%v has the wrong bytes", view.Key(slot))
		}
	}
}

func TestChurnKeepsContentsSnapshotsAndSize(t *testing.T) {
	var db DB
	random, model := rand.New(rand.NewPCG(1, 2)), make(map[Key]wire.LSA)
	snapshots := make(map[*View]map[Key]wire.LSA)
	for step := range 60_000 {
		size := random.IntN(100)
		if step%500 == 0 {
			size = 0xffff - wire.LSAHeaderLen - random.IntN(9)
		}
		lsa := opaque(random.IntN(1500), size, wire.Sequence(step))
		key := Key{Scope(random.IntN(2)), lsa.Key()}
		if slot, have := db.Find(key); have && random.IntN(3) == 0 {
			db.Remove(slot)
			delete(model, key)
		} else {
			db.Put(key.Scope, lsa, 0)
			model[key] = lsa
		}
		if step%7000 == 0 {
			snapshots[db.Snapshot()] = maps.Clone(model)
		}
	}
	checkView(t, &db.View, model)
	for view, then := range snapshots {
		checkView(t, view, then)
	}
	live, held := 0, 0
	for _, lsa := range model {
		live += recordLen(lsa)
	}
	for _, use := range db.arena.usage {
		held += use.written
	}
	if held > 2*live+2*chunkSize || int(db.End()) > 3000 {
		t.Errorf("%d bytes and %d slots for %d live bytes", held, db.End(), live)
	}
}

func TestAge(t *testing.T) {
	var db DB
	slot := db.Put(0, opaque(1, 4, 1), mono.Time(time.Hour))
	for after, want := range map[time.Duration]wire.Age{0: 7, 2500 * time.Millisecond: 9, 100 * time.Hour: wire.MaxAge} {
		if got := db.Header(slot, mono.Time(time.Hour+after)).Age; got != want {
			t.Errorf("after %v: age %d, want %d", after, got, want)
		}
	}
}

func TestEntryStaysSmall(t *testing.T) {
	if size := unsafe.Sizeof(entry{}); size > 24 {
		t.Errorf("an entry takes %d bytes", size)
	}
}
