package kernel

import "slices"

// hopsID says in one number where a route leads, so that routes are cheap to store and compare.
// It is one of:
//
//   - one of the constants below;
//   - the ID of a list of next hops in a hopsIndex;
//   - the objectID of one of our nexthop groups. Those IDs are far above the IDs of lists.
type hopsID uint32

const (
	// noHops means that there is no route.
	noHops hopsID = iota
	// discardHops is a blackhole route.
	discardHops
	// mismatchedHops stands for something installed that we would not have installed in that form.
	// It equals nothing that is wanted, so it gets replaced.
	mismatchedHops
	// linkDownHops is wanted for a route whose links are all down. The route is left as it is until
	// an update gives it other next hops, or a link comes back.
	linkDownHops
	// firstListID is the ID of the first list in a hopsIndex.
	firstListID
)

// object returns the nexthop object that id stands for, or zero.
func (id hopsID) object() objectID {
	if !objectID(id).inOurRange() {
		return 0
	}
	return objectID(id)
}

// nextHopSet is the primary next hops of some routes, and their backup next hop or noHops.
type nextHopSet struct {
	primary hopsID
	backup  hopsID
}

func (s nextHopSet) isEmpty() bool {
	return s == nextHopSet{}
}

// hopsIndex gives each distinct list of next hops a hopsID. The zero value is an empty index.
type hopsIndex struct {
	ids   map[string]hopsID // by the key of the list
	lists [][]NextHop       // by ID, less firstListID
	key   []byte            // a buffer, so that finding a known list allocates nothing
	// needed is the number of lists after the last resynchronisation, which rebuilds the index.
	needed int
}

// spareHopsLists is how many lists a small index may gain before it is worth rebuilding.
const spareHopsLists = 4096

// isBloated reports whether so many lists were added that most may no longer be in use.
func (x *hopsIndex) isBloated() bool {
	return len(x.lists) > 2*x.needed+spareHopsLists
}

// intern returns the ID of a list, and adds a copy of the list if it is new.
func (x *hopsIndex) intern(hops ...NextHop) hopsID {
	if len(hops) == 0 {
		return noHops
	}
	x.key = appendHopsKey(x.key[:0], hops)
	if id, known := x.ids[string(x.key)]; known {
		return id
	}

	if x.ids == nil {
		x.ids = make(map[string]hopsID)
	}
	id := firstListID + hopsID(len(x.lists))
	x.ids[string(x.key)] = id
	x.lists = append(x.lists, slices.Clone(hops))
	return id
}

// appendHopsKey appends a key that is equal for lists that make equal routes in the kernel. So it
// leaves out the weight of a single next hop, and does not tell the weights 0 and 1 apart.
func appendHopsKey(key []byte, hops []NextHop) []byte {
	for _, hop := range hops {
		key = native.AppendUint32(key, uint32(hop.Link))
		key = append(key, hop.flags())
		key = hop.appendAttributes(key)
		if len(hops) > 1 {
			key = append(key, hop.wireWeight())
		}
	}
	return key
}

// list returns the next hops of an ID, or nil if the ID does not stand for a list.
func (x *hopsIndex) list(id hopsID) []NextHop {
	if id < firstListID || id.object() != 0 {
		return nil
	}
	return x.lists[id-firstListID]
}

// allHops returns the primary next hops of a set, followed by its backup.
func (x *hopsIndex) allHops(set nextHopSet) []NextHop {
	return slices.Concat(x.list(set.primary), x.list(set.backup))
}

// without returns the ID of a list less some next hops, or noHops if none is left.
func (x *hopsIndex) without(id hopsID, unwanted func(NextHop) bool) hopsID {
	hops := x.list(id)
	left := hopsWithout(hops, unwanted)
	if len(left) == len(hops) {
		return id
	}
	return x.intern(left...)
}

// hopsWithout does not modify hops, and returns that very slice if it has no unwanted next hop.
func hopsWithout(hops []NextHop, unwanted func(NextHop) bool) []NextHop {
	if !slices.ContainsFunc(hops, unwanted) {
		return hops
	}
	return slices.DeleteFunc(slices.Clone(hops), unwanted)
}

// copyFrom translates an ID of another index into this one. An ID that does not stand for a list is
// the same in both.
func (x *hopsIndex) copyFrom(other *hopsIndex, id hopsID) hopsID {
	hops := other.list(id)
	if hops == nil {
		return id
	}
	return x.intern(hops...)
}
