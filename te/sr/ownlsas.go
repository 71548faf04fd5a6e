package sr

import (
	"cmp"
	"hash/fnv"
	"slices"

	"ospfte/ospf"
	"ospfte/ospf/wire"
	"ospfte/te"
)

// subject is what one of our LSAs is about: a prefix or a link, in an area.
type subject interface {
	comparable
	// preferredKey depends only on the subject, so that its LSA keeps its ID over flaps and restarts.
	preferredKey() lsaKey
	// order ranks subjects that prefer the same key.
	order() uint64
}

// contents are what an LSA says about its subject.
type contents[S subject] interface {
	comparable
	body(S) []byte
}

// lsaKey names one of our opaque LSAs of area scope.
type lsaKey struct {
	area wire.AreaID
	id   te.Addr // the Link State ID
}

// next returns the key with the following instance.
func (k lsaKey) next() lsaKey {
	kind, instance := wire.SplitOpaqueID(k.id)
	return lsaKey{area: k.area, id: wire.OpaqueID(kind, instance+1)}
}

// ownLSAs is a set of our LSAs, one for each subject. Each round calls want for all of them, and then
// commit. A round that changes nothing encodes nothing.
type ownLSAs[S subject, C contents[S]] struct {
	lsas      map[S]*ownLSA[C]
	added     []S  // in this round
	forgotten bool // OSPF may have lost the LSAs
}

type ownLSA[C any] struct {
	key      lsaKey // zero until it is first originated
	contents C
	state    lsaState
}

// lsaState is what the current round has made of an LSA.
type lsaState uint8

const (
	lsaUnwanted lsaState = iota
	lsaUnchanged
	lsaChanged
	lsaAdded
)

// want asks for an LSA. Of two calls for a subject in one round, the first counts.
func (o *ownLSAs[S, C]) want(about S, contents C) {
	if o.lsas == nil {
		o.lsas = make(map[S]*ownLSA[C])
	}
	switch lsa := o.lsas[about]; {
	case lsa == nil:
		o.lsas[about] = &ownLSA[C]{contents: contents, state: lsaAdded}
		o.added = append(o.added, about)
	case lsa.state != lsaUnwanted:
	case lsa.contents == contents:
		lsa.state = lsaUnchanged
	default:
		lsa.contents = contents
		lsa.state = lsaChanged
	}
}

// commit ends a round, and returns its originations. They are sorted, so that a simulation replays alike.
// It asks needsSPF, which may be nil, about each LSA that is replaced or withdrawn.
func (o *ownLSAs[S, C]) commit(needsSPF func(S, C) bool) []ospf.Origination {
	o.assignKeys()

	var originations []ospf.Origination
	for about, lsa := range o.lsas {
		if lsa.state == lsaUnchanged && !o.forgotten {
			lsa.state = lsaUnwanted
			continue
		}

		origination := ospf.Origination{Type: wire.LSAOpaqueArea, Area: lsa.key.area, ID: lsa.key.id}
		if needsSPF != nil && (lsa.state == lsaChanged || lsa.state == lsaUnwanted) {
			origination.NeedsSPF = needsSPF(about, lsa.contents)
		}
		if lsa.state == lsaUnwanted {
			delete(o.lsas, about)
		} else {
			origination.Body = lsa.contents.body(about)
		}
		originations = append(originations, origination)
		lsa.state = lsaUnwanted
	}
	o.forgotten = false
	o.added = nil

	slices.SortFunc(originations, compareOriginations)
	return originations
}

// compareOriginations puts withdrawals last, so that we are never without a prefix SID in between.
func compareOriginations(a, b ospf.Origination) int {
	switch {
	case a.Body != nil && b.Body == nil:
		return -1
	case a.Body == nil && b.Body != nil:
		return 1
	default:
		return cmp.Or(cmp.Compare(a.Area, b.Area), cmp.Compare(a.ID, b.ID))
	}
}

// assignKeys gives each new LSA the first free key from its preferred one on. That of an LSA that is
// about to be flushed is not free, since FRR keeps a prefix that merely leaves a live LSA.
func (o *ownLSAs[S, C]) assignKeys() {
	if len(o.added) == 0 {
		return
	}

	taken := make(map[lsaKey]bool, len(o.lsas))
	for _, lsa := range o.lsas {
		taken[lsa.key] = true
	}
	slices.SortFunc(o.added, func(a, b S) int { return cmp.Compare(a.order(), b.order()) })
	for _, about := range o.added {
		key := about.preferredKey()
		for taken[key] {
			key = key.next()
		}
		taken[key] = true
		o.lsas[about].key = key
	}
}

// stableHash is the same in every run and every release. Changing it would renumber LSAs and labels.
func stableHash(name string, number uint64) uint32 {
	hash := fnv.New64a()
	hash.Write(be.AppendUint64([]byte(name), number))
	// FNV spreads the last bytes over few bits. Multiplying by 2^64 over the golden ratio mixes them in.
	const goldenRatio = 0x9e3779b97f4a7c15
	return uint32(hash.Sum64() * goldenRatio >> 32)
}
