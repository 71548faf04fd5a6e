package ospf

import (
	"bytes"
	"cmp"
	"maps"
	"slices"
	"time"

	"ospfte/ospf/inet"
	"ospfte/ospf/internal/heap"
	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// Origination is the wish that an LSA of ours have a certain body. Router- and
// Network-LSAs are the Router's own business.
type Origination struct {
	Type      wire.LSAType
	ID        inet.Addr
	Area      wire.AreaID // for types that are flooded within an area
	Link      LinkID      // for link-local opaque LSAs
	Propagate bool        // for NSSA-LSAs: the P bit
	Body      []byte      // nil withdraws the LSA
}

// Originate makes an LSA say what o says, now or when MinLSInterval allows,
// and keeps it so. A wish for an area or link that we are not in is ignored.
func (r *Router) Originate(o Origination, now time.Time) {
	r.setTime(now)
	name := wire.LSAKey{Type: o.Type, ID: o.ID, Router: r.config.ID}
	key, want := lsdb.Key{LSAKey: name}, intent{options: wire.OptionExternal, body: o.Body}
	switch {
	case o.Type == wire.LSAOpaqueLink:
		at := slices.IndexFunc(r.interfaces, func(i *iface) bool {
			return i.Link == o.Link && !i.Passive && i.Network != Virtual
		})
		if at < 0 {
			return
		}
		i := r.interfaces[at]
		key, want.options, i.hasLocalLSAs = i.keyOf(name), i.area.lsaOptions(), true
	case !o.Type.ASWide():
		a := r.area(o.Area)
		if a == nil {
			return
		}
		key.Scope, want.options = lsdb.Scope(a.ID), a.lsaOptions()
	}
	if o.Propagate {
		want.options |= wire.OptionPropagate
	}
	if o.Type.Opaque() {
		want.options |= wire.OptionOpaque
	}
	r.originate(key, want)
}

func (a *area) lsaOptions() wire.Options { return a.options() & wire.OptionExternal }

// intent is what an LSA of ours should say. Without a body, it should not exist.
type intent struct {
	options wire.Options
	body    []byte
}

func intentOf(lsa wire.LSA) intent { return intent{lsa.Header().Options, lsa.Body()} }

func (a intent) equal(b intent) bool { return a.options == b.options && bytes.Equal(a.body, b.body) }

// originator holds back the intents that may not be acted on yet. For all
// other LSAs of ours, the instance in the database is the intent.
type originator struct {
	held     map[lsdb.Key]intent
	releases heap.Min[mono.Time, lsdb.Key]
	// parked intents wait for the end of a restart or of an overflow.
	parked map[lsdb.Key]intent
}

func (o *originator) park(key lsdb.Key, want intent) {
	if o.parked == nil {
		o.parked = make(map[lsdb.Key]intent)
	}
	o.parked[key] = want
}

// unpark releases the parked intents: topology first, and the same way each time.
func (r *Router) unpark() {
	parked := r.own.parked
	r.own.parked = nil
	keys := slices.SortedFunc(maps.Keys(parked), func(a, b lsdb.Key) int {
		return cmp.Or(cmp.Compare(a.Type, b.Type), cmp.Compare(a.Scope, b.Scope), cmp.Compare(a.ID, b.ID))
	})
	for i, key := range keys {
		if _, newer := r.own.held[key]; !newer {
			r.own.hold(key, parked[key], r.now+mono.Time(i-len(keys)))
		}
	}
}

// barred reports whether an LSA may not be originated now.
func (r *Router) barred(key lsdb.Key) bool {
	if r.restart.phase == awaitingAdjacencies {
		return true
	}
	if !countsAsExternal(key.LSAKey) {
		return false
	}
	_, have := r.db.Find(key)
	return r.overflow.active || !have && r.roomForExternals() <= 0
}

func (o *originator) hold(key lsdb.Key, want intent, until mono.Time) {
	if o.held == nil {
		o.held = make(map[lsdb.Key]intent)
	}
	if _, queued := o.held[key]; !queued && until != mono.Never {
		o.releases.Push(until, key)
	}
	o.held[key] = want
}

func (o *originator) take(key lsdb.Key) (intent, bool) {
	want, held := o.held[key]
	if delete(o.held, key); len(o.held) == 0 {
		o.held = nil
	}
	return want, held
}

func (o *originator) deadline() mono.Time {
	if o.releases.Len() == 0 {
		return mono.Never
	}
	return o.releases.Lowest()
}

// originate acts on an intent, or holds it for MinLSInterval (12.4). A later
// intent replaces a held one, so the LSA always ends in its final state.
func (r *Router) originate(key lsdb.Key, want intent) {
	if r.stopping {
		return
	}
	delete(r.own.parked, key)
	_, held := r.own.held[key]
	slot, have := r.db.Find(key)
	if held {
		r.own.hold(key, want, mono.Never)
	} else if !have || r.restart.phase != notRestarting && !r.db.Has(slot, lsdb.Own) || r.db.Has(slot, lsdb.Doomed) {
		r.realize(key, want)
	} else if allowed := r.db.Installed(slot).Add(r.config.Tuning.MinLSInterval); r.now >= allowed {
		r.realize(key, want)
	} else if !r.satisfies(slot, want) {
		r.own.hold(key, want, allowed)
	}
}

func (r *Router) satisfies(slot lsdb.Slot, want intent) bool {
	if want.body == nil {
		return r.db.Has(slot, lsdb.Flushed|lsdb.Doomed)
	}
	return r.db.Has(slot, lsdb.Own) && !r.db.Has(slot, lsdb.Doomed) && want.equal(intentOf(r.db.LSA(slot)))
}

// releaseBatch bounds the work between two looks at the Hello timers.
const releaseBatch = 4096

func (r *Router) releaseHeld() {
	for range releaseBatch {
		if r.own.deadline() > r.now {
			return
		}
		_, key := r.own.releases.Pop()
		if want, held := r.own.take(key); held {
			r.realize(key, want)
		}
	}
}

func (r *Router) realize(key lsdb.Key, want intent) {
	delete(r.own.parked, key) // an overflow may have parked an older wish while this one was held
	switch slot, have := r.db.Find(key); {
	case have && r.satisfies(slot, want):
	case want.body == nil:
		if have && r.restart.phase != awaitingAdjacencies {
			r.withdraw(slot)
		}
	case r.barred(key):
		r.own.park(key, want)
	case have && r.mayAdopt(slot, want):
		r.db.Mark(slot, lsdb.Doomed, false)
		r.db.Mark(slot, lsdb.Own, true)
	default:
		r.issue(key, want)
	}
}

// mayAdopt reports whether the instance in the database will do: one that we
// have yet to flush, or that dates from before a graceful restart.
func (r *Router) mayAdopt(slot lsdb.Slot, want intent) bool {
	inherited := r.restart.phase == awaitingRoutes && r.db.LSA(slot).Key().Type > wire.LSANetwork
	return (inherited || r.db.Has(slot, lsdb.Doomed)) && !r.db.Has(slot, lsdb.Flushed) && want.equal(intentOf(r.db.LSA(slot)))
}

// issue originates the next instance of an LSA.
func (r *Router) issue(key lsdb.Key, want intent) {
	header := wire.LSAHeader{LSAKey: key.LSAKey, Options: want.options, Sequence: wire.InitialSequence}
	if slot, have := r.db.Find(key); have {
		last := r.db.LSA(slot).Header().Sequence
		if last == wire.MaxSequence {
			// 12.1.6: flush first. Its removal from the database releases the intent.
			if r.own.hold(key, want, mono.Never); !r.db.Has(slot, lsdb.Flushed) {
				r.flush(slot)
			}
			return
		}
		header.Sequence = last + 1
	}
	slot, traits := r.install(key, wire.NewLSA(header, want.body))
	r.db.Mark(slot, lsdb.Own, true)
	r.flood(slot, traits, nil)
}
