package lsdb

import (
	"math/bits"
	"math/rand/v2"
)

// index finds slots by name. It holds no names, since the LSAs have them: a
// third of the size of a map, and faster. Its parts grow one by one, so that no
// Hello waits for a million entries to be moved.
type index [128]part

func (x *index) partFor(hash uint32) *part { return &x[hash>>1%uint32(len(x))] }

// part is a hash table with linear probing.
type part struct {
	cells []cell // a power of two, at most three quarters full
	count int
}

type cell struct {
	hash uint32 // zero if the cell is free
	slot Slot
}

const minCells = 4

// seeds keep a neighbor from choosing names that collide. No result depends on them.
var seeds = [...]uint64{rand.Uint64(), rand.Uint64() | 1<<63, rand.Uint64() | 1<<63 | 1}

func hashOf(key Key) uint32 {
	name, place := uint64(key.ID)<<32|uint64(key.Router), uint64(key.Scope)<<8|uint64(key.Type)
	return uint32(mix(mix(name^seeds[0], place^seeds[1]), seeds[2])>>32) | 1
}

func mix(a, b uint64) uint64 {
	high, low := bits.Mul64(a, b)
	return high ^ low
}

// home takes the top bits, so that growing goes through both tables in order.
func (x *part) home(hash uint32) int { return int(uint64(hash) * uint64(len(x.cells)) >> 32) }

func (x *part) next(at int) int { return (at + 1) & (len(x.cells) - 1) }

// Find looks an LSA up by name.
func (db *DB) Find(key Key) (Slot, bool) {
	hash := hashOf(key)
	x := db.index.partFor(hash)
	for at := x.home(hash); x.count > 0 && x.cells[at].hash != 0; at = x.next(at) {
		if c := x.cells[at]; c.hash == hash && db.Key(c.slot) == key {
			return c.slot, true
		}
	}
	return 0, false
}

func (x *part) add(hash uint32, slot Slot) {
	if x.count++; 4*x.count > 3*len(x.cells) {
		x.resize(max(2*len(x.cells), minCells))
	}
	x.place(cell{hash, slot})
}

func (x *part) place(c cell) {
	at := x.home(c.hash)
	for x.cells[at].hash != 0 {
		at = x.next(at)
	}
	x.cells[at] = c
}

func (x *part) resize(cells int) {
	old := x.cells
	x.cells = make([]cell, cells)
	for _, c := range old {
		if c.hash != 0 {
			x.place(c)
		}
	}
}

// remove places the cells behind the gap again, so that none is cut off from its home.
func (x *part) remove(hash uint32, slot Slot) {
	at := x.home(hash)
	for x.cells[at] != (cell{hash, slot}) {
		at = x.next(at)
	}
	x.cells[at] = cell{}
	for at = x.next(at); x.cells[at].hash != 0; at = x.next(at) {
		c := x.cells[at]
		x.cells[at] = cell{}
		x.place(c)
	}
	if x.count--; 8*x.count < len(x.cells) && len(x.cells) > minCells {
		x.resize(len(x.cells) / 2)
	}
}
