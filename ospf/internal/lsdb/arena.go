package lsdb

import (
	"encoding/binary"
	"slices"

	"ospfte/ospf/wire"
)

// The arena is a list of chunks, each a run of records: the owning slot, then
// the LSA, padded to a word. Only the open chunk is written to, and only past
// its last record. When half of a closed chunk is dead, its live records move
// to the open one and the garbage collector takes it once no reader has it.
const (
	chunkSize = 64 << 10
	wordSize  = 4
	ownerLen  = 4

	offsetBits = 14 // words in a chunk
)

// place locates an LSA: a chunk, and a word in it. That addresses 16 GiB.
type place uint32

func (p place) chunk() int  { return int(p >> offsetBits) }
func (p place) offset() int { return int(p&(1<<offsetBits-1)) * wordSize }

func placeAt(chunk, offset int) place { return place(chunk<<offsetBits | offset/wordSize) }

type chunkUse struct{ written, live int }

func (u chunkUse) sparse() bool { return u.live*2 < u.written }

type arena struct {
	use    []chunkUse
	open   int
	vacant []int // chunk numbers to use again
	sparse []int // closed chunks that await compaction
}

func recordLen(lsa wire.LSA) int { return ownerLen + (lsa.Len()+wordSize-1)/wordSize*wordSize }

func (db *DB) store(slot Slot, lsa wire.LSA) place {
	a, size := &db.arena, recordLen(lsa)
	if len(db.chunks) == 0 || a.use[a.open].written+size > len(db.chunks[a.open]) {
		db.openChunk(max(size, chunkSize))
	}
	use := &a.use[a.open]
	record := db.chunks[a.open][use.written:]
	binary.NativeEndian.PutUint32(record, uint32(slot))
	copy(record[ownerLen:], lsa)
	at := placeAt(a.open, use.written+ownerLen)
	use.written += size
	use.live += size
	return at
}

func (db *DB) openChunk(size int) {
	a := &db.arena
	if len(db.chunks) > 0 && a.use[a.open].sparse() {
		a.sparse = append(a.sparse, a.open)
	}
	if last := len(a.vacant) - 1; last >= 0 {
		a.open, a.vacant = a.vacant[last], a.vacant[:last]
	} else {
		a.open = len(db.chunks)
		db.chunks, a.use = append(db.chunks, nil), append(a.use, chunkUse{})
	}
	db.chunks[a.open] = make([]byte, size)
}

// discard accounts for the death of the record that slot points to.
func (db *DB) discard(slot Slot) {
	a, chunk := &db.arena, db.entry(slot).place.chunk()
	db.bytes -= len(db.LSA(slot))
	a.use[chunk].live -= recordLen(db.LSA(slot))
	if chunk != a.open && a.use[chunk].sparse() && !slices.Contains(a.sparse, chunk) {
		a.sparse = append(a.sparse, chunk)
	}
}

func (db *DB) compact() {
	for a := &db.arena; len(a.sparse) > 0; {
		chunk := a.sparse[len(a.sparse)-1]
		a.sparse = a.sparse[:len(a.sparse)-1]
		for offset := 0; offset < a.use[chunk].written; {
			record := db.chunks[chunk][offset:]
			owner := Slot(binary.NativeEndian.Uint32(record))
			if db.Used(owner) && db.entry(owner).place == placeAt(chunk, offset+ownerLen) {
				db.edit(owner).place = db.store(owner, db.LSA(owner))
			}
			offset += recordLen(record[ownerLen:])
		}
		db.chunks[chunk], a.use[chunk] = nil, chunkUse{}
		a.vacant = append(a.vacant, chunk)
	}
}
