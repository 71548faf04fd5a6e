package lsdb

import (
	"math/bits"
	"math/rand/v2"
)

// index finds slots by key. It stores only hashes, since the LSAs hold the keys. That makes it a
// third of the size of a map, and faster. Its shards grow one at a time, so that no Hello waits
// for a million entries to be rehashed.
type index [128]shard

// shard is a hash table with linear probing.
type shard struct {
	buckets []bucket // a power of two, at most three quarters full
	count   int
}

type bucket struct {
	hash uint32 // zero if the bucket is empty
	slot Slot
}

const minBuckets = 4

// seeds keep a neighbor from choosing keys that collide. No result depends on them. The fixed
// bits keep the multipliers in hashOf from being zero.
var seeds = [...]uint64{rand.Uint64(), rand.Uint64() | 1<<63, rand.Uint64() | 1<<63 | 1}

// hashOf always sets the lowest bit, so that no hash looks like an empty bucket.
func hashOf(key Key) uint32 {
	mixed := mix(key.idAndRouter()^seeds[0], key.scopeAndType()^seeds[1])
	return uint32(mix(mixed, seeds[2])>>32) | 1
}

// mix multiplies two words, and folds the 128-bit product into one.
func mix(a, b uint64) uint64 {
	high, low := bits.Mul64(a, b)
	return high ^ low
}

// Find looks up an LSA.
func (db *DB) Find(key Key) (Slot, bool) {
	hash := hashOf(key)
	s := db.index.shardFor(hash)
	if s.count == 0 {
		return 0, false
	}
	for at := s.firstProbe(hash); s.buckets[at].hash != 0; at = s.nextProbe(at) {
		if b := s.buckets[at]; b.hash == hash && db.Key(b.slot) == key {
			return b.slot, true
		}
	}
	return 0, false
}

// shardFor uses the low bits of the hash, except the lowest, which is constant.
func (x *index) shardFor(hash uint32) *shard { return &x[(hash>>1)%uint32(len(x))] }

// add indexes a key that is not in the index.
func (x *index) add(key Key, slot Slot) {
	hash := hashOf(key)
	s := x.shardFor(hash)
	s.count++
	if 4*s.count > 3*len(s.buckets) {
		s.resize(max(2*len(s.buckets), minBuckets))
	}
	s.insert(bucket{hash: hash, slot: slot})
}

// remove deletes a key that is in the index.
func (x *index) remove(key Key, slot Slot) {
	hash := hashOf(key)
	s := x.shardFor(hash)
	s.delete(bucket{hash: hash, slot: slot})
	s.count--
	if 8*s.count < len(s.buckets) && len(s.buckets) > minBuckets {
		s.resize(len(s.buckets) / 2)
	}
}

// firstProbe uses the high bits of the hash, so that a resize walks both tables in order.
func (s *shard) firstProbe(hash uint32) int { return int(uint64(hash) * uint64(len(s.buckets)) >> 32) }

func (s *shard) nextProbe(at int) int { return (at + 1) & (len(s.buckets) - 1) }

// insert stores b in the first empty bucket of its probe sequence.
func (s *shard) insert(b bucket) {
	at := s.firstProbe(b.hash)
	for s.buckets[at].hash != 0 {
		at = s.nextProbe(at)
	}
	s.buckets[at] = b
}

func (s *shard) delete(b bucket) {
	at := s.firstProbe(b.hash)
	for s.buckets[at] != b {
		at = s.nextProbe(at)
	}
	s.buckets[at] = bucket{}

	// A lookup stops at an empty bucket, so the entries behind this one must be inserted again.
	for at = s.nextProbe(at); s.buckets[at].hash != 0; at = s.nextProbe(at) {
		moved := s.buckets[at]
		s.buckets[at] = bucket{}
		s.insert(moved)
	}
}

func (s *shard) resize(size int) {
	old := s.buckets
	s.buckets = make([]bucket, size)
	for _, b := range old {
		if b.hash != 0 {
			s.insert(b)
		}
	}
}
