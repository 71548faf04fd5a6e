package ospf

import (
	"slices"

	"ospfte/ospf/inet"
	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/wire"
)

// isSelfOriginated is the test of 13.4. A Network-LSA for an address of ours
// is ours even if it dates from when we had another router ID.
func (r *Router) isSelfOriginated(key lsdb.Key) bool {
	return key.Router == r.config.ID || key.Type == wire.LSANetwork &&
		slices.ContainsFunc(r.interfaces, func(i *iface) bool { return i.Address == key.ID && !i.Passive })
}

// flushInherited flushes the Network-LSAs of a router that had an address
// before us. isSelfOriginated catches only those that come after we have it.
func (r *Router) flushInherited(address inet.Addr) {
	for slot := range r.db.End() {
		if !r.db.Used(slot) || r.db.Has(slot, lsdb.Flushed) {
			continue
		}
		if name := r.db.LSA(slot).Key(); name.Type == wire.LSANetwork && name.ID == address && name.Router != r.config.ID {
			r.flush(slot)
		}
	}
}

// rememberIntent saves what an LSA of ours says before a foreign instance
// replaces it. MinLSInterval slows the duel with a router that has our ID.
func (r *Router) rememberIntent(key lsdb.Key) {
	_, held := r.own.held[key]
	if slot, have := r.db.Find(key); have && !held && r.db.Has(slot, lsdb.Own) && !r.db.Has(slot, lsdb.Doomed) && !isGrace(key.LSAKey) {
		r.own.hold(key, intentOf(r.db.LSA(slot)), r.db.Installed(slot).Add(r.config.Tuning.MinLSInterval))
	}
}

// disown answers a newer instance of an LSA of ours (13.4). A held intent will
// overtake it. Without one the LSA is a leftover, and is flushed.
func (r *Router) disown(slot lsdb.Slot, sender *neighbor) {
	if r.restart.phase != notRestarting || r.restart.announced { // RFC 3623 2 (1)
		return
	}
	key := r.db.Key(slot)
	sender.notify(OwnLSAReturned, key.String())
	switch _, held := r.own.held[key]; {
	case r.db.Has(slot, lsdb.Flushed):
	case r.db.LSA(slot).Header().Sequence == wire.MaxSequence:
		r.flush(slot)
	case !held:
		r.withdraw(slot)
	}
}
