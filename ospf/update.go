package ospf

import (
	"errors"
	"fmt"

	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/wire"
)

// receiveUpdate runs the flooding procedure (13) on each LSA of a packet.
func (n *neighbor) receiveUpdate(body []byte) *drop {
	update, err := wire.ParseUpdate(body)
	if err != nil {
		return unreadable(err)
	}
	for lsa := range update.All() {
		if cause := n.receiveLSA(lsa); cause != "" {
			n.iface.counters.drop(cause)
		}
		if n.state < NeighborExchange {
			break
		}
	}
	return nil
}

// receiveLSA returns why the LSA was discarded, or nothing.
func (n *neighbor) receiveLSA(lsa wire.LSA) DropCause {
	r, i := n.router, n.iface
	header := lsa.Header()
	if cause := i.checkLSA(lsa); cause != "" {
		if cause == DropLSAMalformed {
			// The checksum holds, so a retransmission or another request
			// would only bring the same bytes, for as long as the LSA lives.
			n.ackLater(header)
			n.settleRequest(header.LSAKey)
		}
		return cause
	}

	key := i.keyOf(header.LSAKey)
	slot, have := r.db.Find(key)
	if !have {
		if header.Age == wire.MaxAge && r.exchanging == 0 { // (4)
			n.ackNow(header)
			return ""
		}
		return n.acceptLSA(key, lsa, 0)
	}

	ours := r.db.Header(slot, r.now)
	switch order := header.Compare(ours); {
	case order > 0:
		tooSoon := r.db.Has(slot, lsdb.Flooded) && r.now.Sub(r.db.Installed(slot)) < r.config.Tuning.MinLSArrival
		if tooSoon && !n.requests.has(header.LSAKey) { // (5a)
			return DropLSATooSoon
		}
		return n.acceptLSA(key, lsa, int(ours.Length))
	case n.requests.has(header.LSAKey): // (6) BadLSReq
		n.startExchange(fmt.Sprintf("it sent an older %v than it described", header.LSAKey))
	case order == 0: // (7)
		if !n.acknowledged(slot) {
			n.ackNow(header)
		} else if i.state == InterfaceBackup && n.address == i.dr {
			n.ackLater(header)
		}
	case ours.Age == wire.MaxAge && ours.Sequence == wire.MaxSequence: // (8) the sequence is wrapping
	case r.ageing.maySendBack(n, slot): // (8)
		n.replies.add(&r.db, slot)
	}
	return ""
}

// checkLSA is steps (1) to (3).
func (i *iface) checkLSA(lsa wire.LSA) DropCause {
	switch err := lsa.Validate(); {
	case errors.Is(err, wire.ErrChecksum):
		return DropLSAChecksum
	case !i.admits(lsa.Key().Type):
		return DropLSAType
	case err != nil:
		return DropLSAMalformed
	}
	return ""
}

// acceptLSA is step (5), for an LSA that is newer than ours, which has a length or is absent.
func (n *neighbor) acceptLSA(key lsdb.Key, lsa wire.LSA, replaces int) DropCause {
	i, header := n.iface, lsa.Header()
	if !n.router.hasRoomFor(header, replaces) { // unacknowledged, so it comes again (RFC 1765 2.3.1)
		n.settleRequest(key.LSAKey)
		return DropLSALimit
	}
	floodedBack := n.adoptLSA(key, lsa, !n.requests.has(key.LSAKey))
	if !floodedBack && (i.state != InterfaceBackup || n.address == i.dr) { // (e), table 19
		n.ackLater(header)
	}
	return ""
}

// adoptLSA installs and floods an LSA that we have from this neighbor.
func (n *neighbor) adoptLSA(key lsdb.Key, lsa wire.LSA, flooded bool) (floodedBack bool) {
	r, i := n.router, n.iface
	self := r.isSelfOriginated(key)
	if self {
		r.rememberIntent(key)
	}
	slot, traits := r.install(key, lsa) // (c), (d)
	r.db.Mark(slot, lsdb.Flooded, flooded)
	if key.Type == wire.LSARouter && key.Router == n.id && r.restart.phase == awaitingAdjacencies && n.restartView == nil {
		n.restartView = new(parsedRouterLSA(lsa))
	}
	i.hasLocalLSAs = i.hasLocalLSAs || key.Type == wire.LSAOpaqueLink
	floodedBack = r.flood(slot, traits, n) // (b)
	if self {                              // (f)
		r.disown(slot, n)
	} else if isGrace(key.LSAKey) {
		i.receiveGrace(lsa)
	}
	return floodedBack
}
