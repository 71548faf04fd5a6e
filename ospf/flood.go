package ospf

import (
	"time"

	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/internal/pace"
	"ospfte/ospf/wire"
)

// standardMinLSArrival is what we must expect of other routers (appendix B).
const standardMinLSArrival = time.Second

// install puts an LSA in the database (13.2) and says how to flood it.
func (r *Router) install(key lsdb.Key, lsa wire.LSA) (lsdb.Slot, pace.Traits) {
	var (
		before wire.LSA
		traits pace.Traits
	)
	if slot, replacing := r.db.Find(key); replacing {
		before, traits = r.liveLSA(slot), r.supersede(slot)
	} else if countsAsExternal(key.LSAKey) {
		r.overflow.externals++
	}
	slot := r.db.Put(key.Scope, lsa, r.now)
	r.db.Mark(slot, lsdb.Flooded|lsdb.Own|lsdb.Flushed|lsdb.Doomed, false)
	if lsa.Header().Age == wire.MaxAge {
		r.condemn(slot)
	}
	r.noteChange(slot, before)
	return slot, traits
}

// flush ages an LSA to MaxAge and floods it (14, 14.1).
func (r *Router) flush(slot lsdb.Slot) {
	before, traits := r.liveLSA(slot), r.supersede(slot)
	r.db.Expire(slot, r.now)
	r.db.Mark(slot, lsdb.Flooded|lsdb.Own|lsdb.Doomed, false)
	r.condemn(slot)
	r.noteChange(slot, before)
	r.flood(slot, traits, nil)
}

// supersede takes the current instance off all retransmission lists.
func (r *Router) supersede(slot lsdb.Slot) pace.Traits {
	if r.db.Held(slot) {
		for n := range r.neighbors {
			n.acknowledged(slot)
		}
	}
	if r.now.Sub(r.db.Installed(slot)) < standardMinLSArrival {
		return pace.Hasty
	}
	return 0
}

// flood passes an LSA on (13.3), and reports whether it went back out of the
// interface that it came in on. The sender is nil if the LSA starts here.
func (r *Router) flood(slot lsdb.Slot, traits pace.Traits, sender *neighbor) (floodedBack bool) {
	key, header := r.db.Key(slot), r.db.Header(slot, r.now)
	for _, i := range r.interfaces {
		if len(i.neighbors) == 0 || !i.carries(key) {
			continue
		}
		cameFromHere := sender != nil && sender.iface == i
		// (3), (4): the DR floods it on this network, and we only stand by.
		standBy := cameFromHere && i.Network.electsDR() &&
			(sender.address == i.dr || sender.address == i.bdr || i.state == InterfaceBackup)

		listed := false
		for _, n := range i.neighbors {
			if !n.stillLacks(key, header) || n == sender { // (1a) to (1c)
				continue
			}
			listed = true
			r.db.Hold(slot) // (1d)
			if standBy || i.Network == Broadcast {
				n.unacked.AddSent(slot, traits|n.traitsFor(key.Type), r.now)
			} else {
				n.unacked.Add(slot, traits|n.traitsFor(key.Type))
			}
		}
		if listed && !standBy && i.Network == Broadcast { // (2), (5)
			i.floods.add(&r.db, slot)
			floodedBack = floodedBack || cameFromHere
		}
	}
	return floodedBack
}

// stillLacks reports whether an instance is news to the neighbor, and settles
// any request of ours that the instance answers.
func (n *neighbor) stillLacks(key lsdb.Key, header wire.LSAHeader) bool {
	if n.state < NeighborExchange {
		return false
	}
	order := 1
	if theirs, requested := n.requests.wanted[key.LSAKey]; requested {
		if order = header.Compare(theirs); order >= 0 {
			n.settleRequest(key.LSAKey)
		}
	}
	return order > 0 && n.wants(key)
}

func (n *neighbor) traitsFor(kind wire.LSAType) pace.Traits {
	var traits pace.Traits
	if kind == wire.LSARouter || kind == wire.LSANetwork || kind == wire.LSAOpaqueLink { // RFC 4222 appendix C (2)
		traits |= pace.Urgent
	}
	// Many routers apply MinLSArrival to the answers to their requests too.
	if n.router.now.Sub(n.repliedAt) < standardMinLSArrival {
		traits |= pace.Hasty
	}
	return traits
}

// listForSending floods an LSA to this neighbor alone.
func (n *neighbor) listForSending(slot lsdb.Slot) {
	if !n.unacked.Has(slot) {
		n.router.db.Hold(slot)
		n.unacked.Add(slot, 0)
	}
}

// acknowledged takes an LSA off the retransmission list, if it was there.
func (n *neighbor) acknowledged(slot lsdb.Slot) bool {
	listed := n.unacked.Remove(slot)
	if listed {
		n.router.db.Release(slot)
	}
	return listed
}
