package lsdb

import (
	"encoding/binary"
	"slices"

	"ospfte/ospf/wire"
)

// The arena is a list of chunks, each a sequence of records. A record is the slot that owns it,
// then the LSA, padded to a word. Records are only appended, and only to the open chunk.
//
// A record is dead once its LSA is replaced or removed. When more than half of a closed chunk is
// dead, its live records are copied to the open chunk. The garbage collector frees the old chunk
// once no reader refers to it.
const (
	chunkSize = 64 << 10
	wordSize  = 4
	ownerLen  = 4

	offsetBits = 14 // enough to number the words of a chunk
	offsetMask = 1<<offsetBits - 1
)

// location is where an LSA starts: a chunk number, and a word in that chunk. It addresses 16 GiB.
type location uint32

func locationOf(chunk, offset int) location { return location(chunk<<offsetBits | offset/wordSize) }

func (l location) chunk() int { return int(l >> offsetBits) }

// offset is in bytes.
func (l location) offset() int { return int(l&offsetMask) * wordSize }

// chunkUsage counts the bytes of all records in a chunk, and of the live ones.
type chunkUsage struct{ written, live int }

func (u chunkUsage) sparse() bool { return u.live*2 < u.written }

// arena is the writer's state. The chunks themselves are in the View.
type arena struct {
	usage  []chunkUsage // by chunk
	open   int          // the chunk that new records go to
	free   []int        // chunk numbers to reuse
	sparse []int        // closed chunks that await compaction
}

func recordLen(lsa wire.LSA) int {
	words := (lsa.Len() + wordSize - 1) / wordSize
	return ownerLen + words*wordSize
}

// appendRecord copies an LSA into the arena.
func (db *DB) appendRecord(owner Slot, lsa wire.LSA) location {
	a := &db.arena
	size := recordLen(lsa)
	fits := len(db.chunks) > 0 && a.usage[a.open].written+size <= len(db.chunks[a.open])
	if !fits {
		db.openChunk(max(size, chunkSize))
	}

	usage := &a.usage[a.open]
	record := db.chunks[a.open][usage.written:]
	binary.NativeEndian.PutUint32(record, uint32(owner))
	copy(record[ownerLen:], lsa)

	stored := locationOf(a.open, usage.written+ownerLen)
	usage.written += size
	usage.live += size
	return stored
}

// openChunk closes the open chunk, if any, and allocates the next.
func (db *DB) openChunk(size int) {
	a := &db.arena
	if len(db.chunks) > 0 && a.usage[a.open].sparse() {
		a.sparse = append(a.sparse, a.open)
	}

	if last := len(a.free) - 1; last >= 0 {
		a.open = a.free[last]
		a.free = a.free[:last]
	} else {
		a.open = len(db.chunks)
		db.chunks = append(db.chunks, nil)
		a.usage = append(a.usage, chunkUsage{})
	}
	db.chunks[a.open] = make([]byte, size)
}

// freeRecord counts the slot's current record as dead. Its bytes stay, for any reader.
func (db *DB) freeRecord(slot Slot) {
	a := &db.arena
	lsa := db.LSA(slot)
	chunk := db.entry(slot).location.chunk()
	db.bytes -= len(lsa)
	a.usage[chunk].live -= recordLen(lsa)

	if chunk != a.open && a.usage[chunk].sparse() && !slices.Contains(a.sparse, chunk) {
		a.sparse = append(a.sparse, chunk)
	}
}

// compact frees the sparse chunks.
func (db *DB) compact() {
	a := &db.arena
	for len(a.sparse) > 0 {
		last := len(a.sparse) - 1
		chunk := a.sparse[last]
		a.sparse = a.sparse[:last]

		db.moveLiveRecords(chunk)
		db.chunks[chunk] = nil
		a.usage[chunk] = chunkUsage{}
		a.free = append(a.free, chunk)
	}
}

// moveLiveRecords copies the live records of a closed chunk to the open one. A record is live if
// the entry of its owner still points to it.
func (db *DB) moveLiveRecords(chunk int) {
	for offset := 0; offset < db.arena.usage[chunk].written; {
		record := db.chunks[chunk][offset:]
		owner := Slot(binary.NativeEndian.Uint32(record))
		if db.Used(owner) && db.entry(owner).location == locationOf(chunk, offset+ownerLen) {
			moved := db.appendRecord(owner, db.LSA(owner))
			db.edit(owner).location = moved
		}
		offset += recordLen(record[ownerLen:])
	}
}
