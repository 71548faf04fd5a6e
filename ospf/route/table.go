package route

import (
	"cmp"
	"encoding/binary"
	"slices"

	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// source is the kind of LSA behind an offer. Offers sort by it.
type source uint8

const (
	fromStub source = iota
	fromNetwork
	fromSummary
	fromExternal
	fromNSSA
)

// offer is what one LSA says about a prefix, with the prefix left out.
type offer struct {
	source    source
	type2     bool
	propagate bool
	area      wire.AreaID
	router    wire.RouterID
	address   inet.Addr // the DR's for a network, or the forwarding address
	metric    wire.Metric
	tag       wire.RouteTag // kept only for NSSA-LSAs, which we may translate
}

func (o offer) bits() byte {
	bits := byte(o.source) << 2
	if o.type2 {
		bits |= 2
	}
	if o.propagate {
		bits |= 1
	}
	return bits
}

func (o offer) compare(other offer) int {
	return cmp.Or(cmp.Compare(o.bits(), other.bits()), cmp.Compare(o.area, other.area),
		cmp.Compare(o.router, other.router), cmp.Compare(o.address, other.address),
		cmp.Compare(o.metric, other.metric), cmp.Compare(o.tag, other.tag))
}

// ExitID names an Exit. Zero is none, and the ID of one that is gone is used again.
type ExitID uint32

// Exit is the way to all prefixes that have the same offers.
type Exit struct {
	ID ExitID
	// Path leaves out the lowest metric that the prefix is offered at, so
	// prefixes that differ only in that still share the Exit.
	Path
	// Prefix is set if the Exit has intra-area offers. It then serves that
	// prefix alone, since the bandwidth to a network is that network's own.
	Prefix inet.Prefix
}

type exit struct {
	Exit
	offers   []offer
	winner   offer // of an external path
	prefixes int
}

// destination is all that a prefix costs in memory.
type destination struct {
	exit ExitID
	base wire.Metric
}

// table maps prefixes to exits.
type table struct {
	destinations map[inet.Prefix]destination
	// advertisable holds the prefixes that a border router may pass on, so
	// that it never has to look through the AS-external ones.
	advertisable map[inet.Prefix]struct{}
	exits        []*exit // by ID; nil where free
	bySignature  map[string]ExitID
	free         []ExitID

	// What has happened since the last flush.
	born, orphaned []ExitID
	moved          []inet.Prefix
	internalMoved  bool

	offers    []offer // scratch
	signature []byte  // scratch
}

func newTable() table {
	return table{
		destinations: make(map[inet.Prefix]destination), advertisable: make(map[inet.Prefix]struct{}),
		exits: []*exit{nil}, bySignature: make(map[string]ExitID),
	}
}

func (t *table) add(prefix inet.Prefix, o offer) {
	offers := t.offersOf(prefix)
	at, _ := slices.BinarySearchFunc(offers, o, offer.compare)
	t.rebind(prefix, slices.Insert(offers, at, o), o)
}

func (t *table) remove(prefix inet.Prefix, o offer) {
	offers := t.offersOf(prefix)
	if at, found := slices.BinarySearchFunc(offers, o, offer.compare); found {
		t.rebind(prefix, slices.Delete(offers, at, at+1), o)
	}
}

// offersOf returns a prefix's offers with their real metrics, in scratch memory.
func (t *table) offersOf(prefix inet.Prefix) []offer {
	offers := t.offers[:0]
	if d, known := t.destinations[prefix]; known {
		for _, o := range t.exits[d.exit].offers {
			o.metric += d.base
			offers = append(offers, o)
		}
	}
	return offers
}

func (t *table) rebind(prefix inet.Prefix, offers []offer, changed offer) {
	t.offers = offers
	old, bound := t.destinations[prefix], destination{}
	if len(offers) == 0 {
		delete(t.destinations, prefix)
	} else {
		bound.base = slices.MinFunc(offers, func(a, b offer) int { return cmp.Compare(a.metric, b.metric) }).metric
		for i := range offers {
			offers[i].metric -= bound.base
		}
		bound.exit = t.intern(prefix, offers)
		t.exits[bound.exit].prefixes++
		t.destinations[prefix] = bound
	}
	if old.exit != 0 {
		if t.exits[old.exit].prefixes--; t.exits[old.exit].prefixes == 0 {
			t.orphaned = append(t.orphaned, old.exit)
		}
	}
	if bound.exit != old.exit {
		t.moved = append(t.moved, prefix)
	}
	// An AS-external offer matters to a border router too if it rivals an NSSA's.
	if slices.ContainsFunc(offers, func(o offer) bool { return o.source != fromExternal }) {
		t.advertisable[prefix], t.internalMoved = struct{}{}, true
	} else if changed.source != fromExternal {
		delete(t.advertisable, prefix)
		t.internalMoved = true
	}
}

// sign returns the bytes that identify an exit, in scratch memory.
func (t *table) sign(own inet.Prefix, offers []offer) []byte {
	b := append(binary.NativeEndian.AppendUint32(t.signature[:0], uint32(own.Addr())), byte(own.Bits()))
	for _, o := range offers {
		b = append(b, o.bits())
		for _, word := range [...]uint32{uint32(o.area), uint32(o.router), uint32(o.address), uint32(o.metric), uint32(o.tag)} {
			b = binary.NativeEndian.AppendUint32(b, word)
		}
	}
	t.signature = b
	return b
}

func (t *table) intern(prefix inet.Prefix, offers []offer) ExitID {
	var own inet.Prefix
	if offers[0].source <= fromNetwork {
		own = prefix
	}
	signature := t.sign(own, offers)
	if id, known := t.bySignature[string(signature)]; known {
		return id
	}
	id := ExitID(len(t.exits))
	if last := len(t.free) - 1; last >= 0 {
		id, t.free = t.free[last], t.free[:last]
	} else {
		t.exits = append(t.exits, nil)
	}
	t.exits[id] = &exit{Exit: Exit{ID: id, Prefix: own}, offers: slices.Clone(offers)}
	t.bySignature[string(signature)] = id
	t.born = append(t.born, id)
	return id
}

// dropOrphans frees the exits that no prefix has taken up again.
func (t *table) dropOrphans() []ExitID {
	var dropped []ExitID
	for _, id := range t.orphaned {
		if e := t.exits[id]; e != nil && e.prefixes == 0 {
			delete(t.bySignature, string(t.sign(e.Prefix, e.offers)))
			t.exits[id] = nil
			dropped = append(dropped, id)
		}
	}
	t.free, t.orphaned = append(t.free, dropped...), nil
	return dropped
}

// pathTo returns the path of exactly this prefix, at its real cost.
func (t *table) pathTo(prefix inet.Prefix) Path {
	d, known := t.destinations[prefix]
	if !known {
		return Path{}
	}
	return t.exits[d.exit].plus(d.base)
}
