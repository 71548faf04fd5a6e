package ospf

import (
	"errors"
	"fmt"
	"slices"

	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/internal/pace"
	"ospfte/ospf/wire"
)

// This file is the flooding procedure. The numbers in parentheses are the steps of section 13.

// receiveUpdate runs the flooding procedure on each LSA of a Link State Update.
func (n *neighbor) receiveUpdate(body []byte) *dropReason {
	update, err := wire.ParseUpdate(body)
	if err != nil {
		return decodeFailure(err)
	}
	n.receiveLSAs(update)
	return nil
}

func (n *neighbor) receiveLSAs(update wire.Update) {
	for lsa := range update.All() {
		cause := n.receiveLSA(lsa)
		if cause == DropLSATooSoon && n.deferTooSoon(lsa, update) {
			continue
		}
		if cause != "" {
			n.iface.counters.drop(cause)
		}
		if n.state < NeighborExchange {
			break // step (6) has restarted the exchange
		}
	}
}

// receiveLSA handles one LSA. It returns the cause under which to count it as dropped, or "".
func (n *neighbor) receiveLSA(lsa wire.LSA) DropCause {
	r := n.router
	i := n.iface
	header := lsa.Header()

	// (1) to (3) Discard an LSA that is invalid, or does not belong in the area.
	if cause := i.checkLSA(lsa); cause != "" {
		if cause == DropLSAMalformed {
			// The checksum is right, so a retransmission or another request would only bring the
			// same bytes, for as long as the LSA lives.
			n.delayedAck(header)
			n.removeRequest(header.LSAKey)
		}
		return cause
	}

	key := i.keyOf(header.LSAKey)
	slot, found := r.db.Find(key)
	if !found {
		// (4) There is nothing to flush, and no neighbor can be about to describe the LSA.
		if header.Age == wire.MaxAge && r.exchanging == 0 {
			n.receiveStrayFlush(header)
			return ""
		}
		if r.strayFlushes != nil && n.wasOvertakenByFlush(header) {
			i.counters.drop(DropLSATooSoon) // here, since it must not wait for MinLSArrival
			return ""
		}
		// (5) There is no database copy.
		return n.acceptLSA(key, lsa, 0)
	}

	ours := r.db.Header(slot, r.now)
	order := header.Compare(ours)
	switch {
	case order > 0:
		// (5) It is more recent than the database copy.
		if r.withinMinLSArrival(slot) && !n.requests.has(header.LSAKey) { // (5a)
			return DropLSATooSoon
		}
		return n.acceptLSA(key, lsa, int(ours.Length))

	case n.requests.has(header.LSAKey) && !n.wasOvertakenByDescription():
		// (6) The neighbor described a more recent instance than it has sent: BadLSReq.
		n.enterExStart(fmt.Sprintf("it sent an older %v than it described", header.LSAKey))

	case order == 0:
		// (7) It is a duplicate.
		n.receiveDuplicate(slot, header)

	default:
		// (8) The database copy is more recent.
		n.sendBackDatabaseCopy(slot, ours)
	}
	return ""
}

// receiveDuplicate is step (7), and acknowledges the LSA by table 19. That table leaves an implied
// acknowledgment unanswered, because our own copy is on its way and will serve as one. But ours may
// still be queued, or left to the DR, and will then never be sent.
func (n *neighbor) receiveDuplicate(slot lsdb.Slot, header wire.LSAHeader) {
	flags, impliedAck := n.stopRetransmitting(slot)
	switch {
	case n.iface.state == InterfaceBackup && n.isDR():
		n.delayedAck(header) // the DROther that sent us the LSA is waiting for this too
	case !impliedAck:
		n.directAck(header)
	case flags&pace.Sent == 0, n.mayBeFromSummary(header):
		n.delayedAck(header)
	}
}

// mayBeFromSummary reports whether the neighbor may have sent an LSA in place of describing it (10.3).
// It may then have had our copy before it put the LSA on its retransmission list.
func (n *neighbor) mayBeFromSummary(header wire.LSAHeader) bool {
	sinceDescription := n.router.now.Sub(n.exchange.progressAt)
	return header.Age == wire.MaxAge && sinceDescription < n.iface.RetransmitInterval
}

// checkLSA is steps (1) to (3). It also checks the layout of the body.
func (i *iface) checkLSA(lsa wire.LSA) DropCause {
	err := lsa.Validate()
	switch {
	case errors.Is(err, wire.ErrChecksum): // (1)
		return DropLSAChecksum
	case !i.allowsType(lsa.Key().Type): // (2), (3)
		return DropLSAType
	case err != nil:
		return DropLSAMalformed
	}
	return ""
}

// acceptLSA is steps (5b) to (5f). oldLen is the length of the database copy, or 0 if there is
// none.
func (n *neighbor) acceptLSA(key lsdb.Key, lsa wire.LSA, oldLen int) DropCause {
	header := lsa.Header()
	if !n.router.hasRoomFor(header, oldLen) {
		// It is not acknowledged, so the neighbor retransmits it (RFC 1765 2.3.1).
		n.removeRequest(key.LSAKey)
		return DropLSALimit
	}

	byFlooding := !n.requests.has(key.LSAKey)
	floodedBack := n.installAndFlood(key, lsa, byFlooding)

	// (5e) By table 19, flooding the LSA back acknowledges it, and the BDR waits for the DR's update.
	if !floodedBack && !n.iface.awaitsUpdateFromDR(key) {
		n.delayedAck(header)
	}
	return ""
}

// awaitsUpdateFromDR reports whether we are BDR, and can expect the DR to flood an LSA that we have
// just received. We cannot if it has already shown that it has the LSA, or is not yet adjacent.
func (i *iface) awaitsUpdateFromDR(key lsdb.Key) bool {
	if i.state != InterfaceBackup {
		return false
	}
	slot, _ := i.router.db.Find(key)
	return slices.ContainsFunc(i.neighbors, func(n *neighbor) bool {
		return n.isDR() && n.state == NeighborFull && n.retransmitList.Has(slot)
	})
}

// installAndFlood installs an LSA from this neighbor and floods it. It reports whether the LSA is
// flooded back out of the receiving interface.
func (n *neighbor) installAndFlood(key lsdb.Key, lsa wire.LSA, byFlooding bool) bool {
	r := n.router
	selfOriginated := r.isSelfOriginated(key)
	if selfOriginated {
		// These need the database to have our instance still.
		n.noteSuperseded(key, lsa)
		r.scheduleReorigination(key)
	}

	// (5c), (5d) These come before (5b), because the lists refer to the LSA by its slot.
	slot, flags := r.install(key, lsa)
	if byFlooding {
		r.db.Set(slot, lsdb.Flooded)
	}
	if key.Type == wire.LSAOpaqueLink {
		n.iface.hasLinkLocalLSAs = true
	}
	if r.restart.phase == awaitingAdjacencies {
		n.keepFirstRouterLSA(lsa)
	}

	// (5b)
	floodedBack := r.flood(slot, flags, n)

	if selfOriginated { // (5f)
		n.receiveSelfOriginated(slot)
	} else if isGraceLSA(key.LSAKey) {
		n.iface.receiveGraceLSA(lsa)
	}
	return floodedBack
}

// sentBackLSA identifies an LSA that step (8) has sent to a neighbor.
type sentBackLSA struct {
	to   *neighbor
	slot lsdb.Slot
}

// sendBackDatabaseCopy is step (8). The RFC sends the copy at most once per MinLSArrival. Here the
// limit is once per ageing tick, for each neighbor.
func (n *neighbor) sendBackDatabaseCopy(slot lsdb.Slot, ours wire.LSAHeader) {
	if ours.Age == wire.MaxAge && ours.Sequence == wire.MaxSequence {
		return // the sequence number is wrapping, and the flush must complete first
	}

	r := n.router
	sent := sentBackLSA{to: n, slot: slot}
	if r.ageing.sentBack[sent] {
		return
	}
	if r.ageing.sentBack == nil {
		r.ageing.sentBack = make(map[sentBackLSA]bool)
	}
	r.ageing.sentBack[sent] = true
	n.replies.add(&r.db, slot)
}
