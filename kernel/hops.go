package kernel

import "slices"

// hopsID says in one word where a route leads: to a list of next hops or, if
// it is in their range, to the nexthop object of that number.
type hopsID uint32

const (
	noHops hopsID = iota
	discardHops
	alteredHops  // a route of ours that we would not have made so
	strandedHops // its links are down, so it is left as it is until news comes
	firstHopsID
)

// object returns the nexthop object that id stands for, or zero.
func (id hopsID) object() objectID {
	if !objectID(id).inOurRange() {
		return 0
	}
	return objectID(id)
}

// way is next hops, and the one that stands by for them, if any.
type way struct{ hops, standby hopsID }

type hopsIndex struct {
	ids   map[string]hopsID
	lists [][]NextHop
	key   []byte // scratch
}

func (x *hopsIndex) intern(hops ...NextHop) hopsID {
	if len(hops) == 0 {
		return noHops
	}
	x.key = x.key[:0]
	for _, hop := range hops {
		x.key = hop.appendGateway(append(native.AppendUint32(x.key, uint32(hop.Link)), hop.flags()))
		if len(hops) > 1 {
			x.key = append(x.key, hop.wireWeight())
		}
	}
	id, known := x.ids[string(x.key)]
	if !known {
		if x.ids == nil {
			x.ids = make(map[string]hopsID)
		}
		id = firstHopsID + hopsID(len(x.lists))
		x.ids[string(x.key)], x.lists = id, append(x.lists, slices.Clone(hops))
	}
	return id
}

// list returns nothing for an ID that stands for no list.
func (x *hopsIndex) list(id hopsID) []NextHop {
	if id < firstHopsID || id.object() != 0 {
		return nil
	}
	return x.lists[id-firstHopsID]
}

// members returns the next hops of a way, and then its standby.
func (x *hopsIndex) members(w way) []NextHop { return slices.Concat(x.list(w.hops), x.list(w.standby)) }

// inherit gives an ID of another index its place in this one.
func (x *hopsIndex) inherit(from *hopsIndex, id *hopsID) {
	if hops := from.list(*id); hops != nil {
		*id = x.intern(hops...)
	}
}
