package ospf

import (
	"bytes"
	"time"

	"ospfte/ospf/inet"
	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// Our own LSAs are originated in three steps:
//
//	originate          waits for MinLSInterval
//	originateNow       decides whether to flush, wait, keep the database copy, or replace it
//	originateInstance  numbers, installs and floods a new instance

// Origination is a request to originate or withdraw an LSA. It is not for Router-LSAs and
// Network-LSAs, which the Router builds itself.
type Origination struct {
	Type      wire.LSAType
	ID        inet.Addr
	Area      wire.AreaID // for types that are flooded within an area
	Link      LinkID      // for link-local opaque LSAs
	Propagate bool        // for NSSA-LSAs: the P-bit
	Body      []byte      // nil withdraws the LSA
	// NeedsSPF is for opaque LSAs of area scope. Once a change is flooded, our Router-LSA changes too,
	// in a way that means nothing but makes the other routers run SPF.
	NeedsSPF bool
}

// Originate originates or withdraws an LSA, at once or when MinLSInterval allows, and refreshes it
// from then on. A request for an area or link that the router is not on is ignored.
func (r *Router) Originate(o Origination, now time.Time) {
	r.setTime(now)
	key := lsdb.Key{LSAKey: wire.LSAKey{Type: o.Type, ID: o.ID, Router: r.config.ID}}
	wanted := lsaContents{body: o.Body, needsSPF: o.NeedsSPF}

	switch {
	case o.Type.ASWide():
		wanted.options = wire.OptionExternal
	case o.Type == wire.LSAOpaqueLink:
		i := r.findInterface(func(i *iface) bool { return i.listensOn(o.Link) })
		if i == nil {
			return
		}
		i.hasLinkLocalLSAs = true
		key.Scope = i.linkScope
		wanted.options = i.area.lsaOptions()
	default:
		a := r.findArea(o.Area)
		if a == nil {
			return
		}
		key.Scope = lsdb.Scope(a.ID)
		wanted.options = a.lsaOptions()
	}

	if o.Propagate {
		wanted.options |= wire.OptionPropagate
	}
	if o.Type.Opaque() {
		wanted.options |= wire.OptionOpaque
	}
	r.originate(key, wanted)
}

// lsaContents is the part of an LSA that a refresh leaves unchanged (13.2).
type lsaContents struct {
	options wire.Options
	body    []byte // nil if the LSA should not exist

	needsSPF bool // see Origination; it is not in the LSA
}

func contentsOf(lsa wire.LSA) lsaContents {
	return lsaContents{options: lsa.Header().Options, body: lsa.Body()}
}

func (c lsaContents) isWithdrawal() bool { return c.body == nil }

func (c lsaContents) equal(other lsaContents) bool {
	return c.options == other.options && bytes.Equal(c.body, other.body)
}

// originate gives an LSA of ours the wanted contents, at once or when MinLSInterval allows (12.4).
// A later request replaces one that is still waiting, so the last one always takes effect.
func (r *Router) originate(key lsdb.Key, wanted lsaContents) {
	if r.stopping {
		return
	}
	delete(r.pending.suppressed, key)
	if replaced, delayed := r.pending.delayed[key]; delayed {
		wanted.needsSPF = wanted.needsSPF || replaced.needsSPF
		r.pending.delayed[key] = wanted
		return
	}

	slot, found := r.db.Find(key)
	if found && wanted.isWithdrawal() && wanted.needsSPF && r.delayUntilSPFCanFollow(slot, wanted) {
		return
	}
	if !found || r.mayReplaceNow(slot) {
		r.originateNow(key, wanted)
		return
	}
	if !r.isUpToDate(slot, wanted) {
		r.pending.delay(key, wanted, r.minLSIntervalEnd(slot))
	}
}

// mayReplaceNow reports whether the database copy of an LSA of ours may be replaced without delay.
func (r *Router) mayReplaceNow(slot lsdb.Slot) bool {
	// MinLSInterval does not apply to an instance that we have received back during a graceful
	// restart, nor to one that waits to be flushed.
	preRestart := r.restart.phase != notRestarting && !r.db.Has(slot, lsdb.Own)
	return preRestart || r.db.Has(slot, lsdb.FlushPending) || r.now >= r.minLSIntervalEnd(slot)
}

// minLSIntervalEnd returns the earliest time for the instance after the database copy.
func (r *Router) minLSIntervalEnd(slot lsdb.Slot) mono.Time {
	return r.db.Installed(slot).Add(r.config.Tuning.MinLSInterval)
}

// isAdvertised reports whether we originated the database copy and do not mean to flush it.
func (r *Router) isAdvertised(slot lsdb.Slot) bool {
	return r.db.Has(slot, lsdb.Own) && !r.db.Has(slot, lsdb.FlushPending)
}

// isUpToDate reports whether the database copy already is what is wanted.
func (r *Router) isUpToDate(slot lsdb.Slot, wanted lsaContents) bool {
	if wanted.isWithdrawal() {
		return r.db.Has(slot, lsdb.Flushed|lsdb.FlushPending)
	}
	return r.isAdvertised(slot) && wanted.equal(contentsOf(r.db.LSA(slot)))
}

// originateNow gives an LSA of ours the wanted contents, without regard to MinLSInterval.
func (r *Router) originateNow(key lsdb.Key, wanted lsaContents) {
	// An overflow may have suppressed older contents while these were delayed.
	delete(r.pending.suppressed, key)

	slot, found := r.db.Find(key)
	if found && r.isUpToDate(slot, wanted) {
		return
	}

	switch {
	case wanted.isWithdrawal():
		// During a graceful restart, FinishRestart flushes what is no longer wanted.
		if found && r.restart.phase != awaitingAdjacencies {
			r.scheduleFlush(slot)
			if wanted.needsSPF {
				r.requestSPF(key)
			}
		}
	case r.mustSuppress(key):
		r.pending.suppress(key, wanted)
	case found && r.mayKeepInstance(slot, wanted):
		r.db.Clear(slot, lsdb.FlushPending)
		r.db.Set(slot, lsdb.Own)
	default:
		r.originateInstance(key, wanted)
	}
}

// mustSuppress reports whether a graceful restart (RFC 3623 2 (1)) or a full database
// (RFC 1765 2.3.2) forbids originating an LSA.
func (r *Router) mustSuppress(key lsdb.Key) bool {
	if r.restart.phase == awaitingAdjacencies {
		return true
	}
	if !isNonDefaultExternal(key.LSAKey) {
		return false
	}
	if r.overflow.active {
		return true
	}
	_, found := r.db.Find(key)
	return !found && r.roomForExternals() <= 0
}

// mayKeepInstance reports whether we can go on advertising the database copy, and flood nothing.
// It must have the wanted contents, and either wait to be flushed or date from before a graceful
// restart. Router-LSAs and Network-LSAs are always originated again after a restart (RFC 3623 2.3).
func (r *Router) mayKeepInstance(slot lsdb.Slot, wanted lsaContents) bool {
	if r.db.Has(slot, lsdb.Flushed) {
		return false
	}
	lsa := r.db.LSA(slot)
	preRestart := r.restart.phase == awaitingRoutes && lsa.Key().Type > wire.LSANetwork
	reusable := preRestart || r.db.Has(slot, lsdb.FlushPending)
	return reusable && wanted.equal(contentsOf(lsa))
}

// originateInstance originates the next instance of an LSA.
func (r *Router) originateInstance(key lsdb.Key, contents lsaContents) {
	last := r.lastSequence(key)
	if last == wire.MaxSequence {
		// The sequence number wraps, so the database copy must be flushed first (12.1.6).
		// checkMaxAgeLSA originates the new instance when it removes the old.
		r.pending.delay(key, contents, mono.Never)
		if slot, _ := r.db.Find(key); !r.db.Has(slot, lsdb.Flushed) {
			r.flush(slot)
		}
		return
	}
	header := wire.LSAHeader{LSAKey: key.LSAKey, Options: contents.options, Sequence: last + 1}
	r.installAndFloodOwn(key, wire.NewLSA(header, contents.body))
	if contents.needsSPF {
		r.requestSPF(key)
	}
}

// installAndFloodOwn installs and floods an instance that we have built.
func (r *Router) installAndFloodOwn(key lsdb.Key, lsa wire.LSA) {
	slot, flags := r.install(key, lsa)
	r.db.Set(slot, lsdb.Own)
	r.flood(slot, flags, nil)
}
