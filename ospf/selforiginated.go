package ospf

import (
	"slices"

	"ospfte/ospf/inet"
	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/wire"
)

// This file handles received LSAs that claim to be ours (13.4). They are usually left over from
// before a restart.

// isSelfOriginated is the test of 13.4. A Network-LSA for an address of ours counts even if it
// dates from when we had another router ID.
func (r *Router) isSelfOriginated(key lsdb.Key) bool {
	if key.Router == r.config.ID {
		return true
	}
	if key.Type != wire.LSANetwork {
		return false
	}
	return slices.ContainsFunc(r.interfaces, func(i *iface) bool { return i.Address == key.ID && !i.Passive })
}

// scheduleReorigination is called before a received instance replaces ours. If we advertise the
// LSA, it saves the contents, which are then originated with a higher sequence number. That waits
// for MinLSInterval, and longer if another router has our router ID.
//
// Grace-LSAs are originated only by originateGraceLSAs.
func (r *Router) scheduleReorigination(key lsdb.Key) {
	if r.pending.isDelayed(key) || isGraceLSA(key.LSAKey) {
		return
	}
	slot, found := r.db.Find(key)
	if found && r.isAdvertised(slot) {
		due := max(r.minLSIntervalEnd(slot), r.now.Add(r.answerDelay()))
		r.pending.delay(key, contentsOf(r.db.LSA(slot)), due)
	}
}

// receiveSelfOriginated is called after a newer instance of an LSA of ours has been installed. It
// flushes that instance, unless a delayed origination is going to replace it.
func (n *neighbor) receiveSelfOriginated(slot lsdb.Slot) {
	r := n.router
	if r.restart.phase != notRestarting || r.restart.announced {
		return // it is accepted as valid (RFC 3623 2 (1))
	}
	key := r.db.Key(slot)
	if r.duplicate.evidence == "" { // or there would be no end of these
		n.notify(OwnLSAReturned, key.String())
	}

	if r.db.Has(slot, lsdb.Flushed) {
		return
	}
	if r.db.LSA(slot).Header().Sequence == wire.MaxSequence {
		r.flush(slot) // no instance can be newer (12.1.6)
		return
	}
	if !r.pending.isDelayed(key) {
		r.scheduleFlush(slot)
	}
}

// flushForeignNetworkLSAs flushes the Network-LSAs that other routers have originated for an
// address that has become ours. isSelfOriginated catches only those that arrive later.
func (r *Router) flushForeignNetworkLSAs(address inet.Addr) {
	for slot := range r.db.End() {
		if !r.isLive(slot) {
			continue
		}
		key := r.db.LSA(slot).Key()
		if key.Type == wire.LSANetwork && key.ID == address && key.Router != r.config.ID {
			r.flush(slot)
		}
	}
}
