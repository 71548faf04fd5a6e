package ospf

import (
	"fmt"

	"ospfte/ospf/wire"
)

// descriptionID has the fields that tell a duplicate Database Description from the next one.
type descriptionID struct {
	flags    wire.DescriptionFlags
	options  wire.Options
	sequence uint32
}

func descriptionIDOf(d wire.Description) descriptionID {
	return descriptionID{flags: d.Flags, options: d.Options, sequence: d.Sequence}
}

// isInitial reports whether a packet is empty and has the I, M and MS bits set.
func isInitial(d wire.Description) bool { return d.Flags == initialFlags && len(d.Headers) == 0 }

// receiveDescription follows 10.6.
func (n *neighbor) receiveDescription(body []byte) *dropReason {
	description, err := wire.ParseDescription(body)
	if err != nil {
		return decodeFailure(err)
	}

	n.mtu = int(description.MTU)
	if n.iface.Network == Virtual {
		n.mtu = 0
	}
	if n.mtu > n.iface.MTU && !n.iface.IgnoreMTU {
		return n.mtuMismatch()
	}
	n.updateMTURefusal()

	// In state Init, the packet shows that the neighbor hears us.
	n.twoWayReceived()

	switch n.state {
	case NeighborTwoWay:
		if isInitial(description) {
			n.exchange.earlyInitial = &description
		}
	case NeighborExStart:
		n.negotiate(description)
	default:
		n.continueExchange(description)
	}
	return nil
}

// negotiate handles a packet in state ExStart, which decides who is master.
func (n *neighbor) negotiate(description wire.Description) {
	x := &n.exchange
	acknowledgesOurs := description.Flags&(wire.FlagInit|wire.FlagMaster) == 0 && description.Sequence == x.sequence
	weAreMaster := acknowledgesOurs && !n.hasHigherID()
	weAreSlave := isInitial(description) && n.hasHigherID()
	if !weAreMaster && !weAreSlave {
		if isInitial(description) {
			n.reassertMaster()
		}
		return
	}

	// If too many adjacencies are forming, runThrottle calls us again with this packet.
	x.deferred = &description
	if !n.isNextInTurn() {
		n.waitForTurn()
		return
	}
	x.deferred = nil
	x.earlyInitial = nil

	if weAreSlave {
		x.sequence = description.Sequence
	}
	n.options = description.Options
	n.negotiationDone(weAreMaster)
	n.acceptDescription(description)
}

// reassertMaster answers the initial packet of a neighbor with a lower router ID. The neighbor may
// have ignored ours in state 2-Way, so ours is repeated without waiting for the timer.
func (n *neighbor) reassertMaster() {
	x := &n.exchange
	x.deferred = nil // the neighbor has started again, so its earlier answer is obsolete
	if !x.resentInitial {
		x.resentInitial = true
		n.sendLastDescription()
	}
}

// continueExchange handles a packet in state Exchange, Loading or Full.
func (n *neighbor) continueExchange(description wire.Description) {
	x := &n.exchange
	if descriptionIDOf(description) == x.lastReceived {
		// The master discards a duplicate. The slave answers it with its last packet.
		if !x.master {
			n.sendLastDescription()
		}
		return
	}
	if mismatch := n.checkSequence(description); mismatch != "" {
		n.enterExStart(mismatch) // SeqNumberMismatch
		return
	}
	n.acceptDescription(description)
}

// checkSequence returns why a packet is not the next in sequence, or "" if it is.
func (n *neighbor) checkSequence(description wire.Description) string {
	x := &n.exchange
	// The slave echoes the master's sequence number, and the master increments it.
	expected := x.sequence
	if !x.master {
		expected++
	}
	claimsMaster := description.Flags&wire.FlagMaster != 0
	// The L-bit describes the single packet, so it may change.
	changedOptions := (description.Options ^ n.options) &^ wire.OptionLLS

	switch {
	case description.Flags&wire.FlagInit != 0:
		return "it restarted the exchange"
	case n.state != NeighborExchange:
		return "Database Description after the end of the exchange"
	case claimsMaster == x.master:
		return "it changed between master and slave"
	case changedOptions != 0:
		return "its options changed"
	case description.Sequence != expected:
		return fmt.Sprintf("Database Description sequence %d, expected %d", description.Sequence, expected)
	}
	return ""
}

// acceptDescription processes a packet that is the next in sequence, and answers it.
func (n *neighbor) acceptDescription(description wire.Description) {
	x := &n.exchange
	x.lastReceived = descriptionIDOf(description)
	x.lastArrived = n.router.order.arrived
	x.progressAt = n.router.now

	for _, header := range description.Headers {
		if !n.iface.allowsType(header.Type) { // SeqNumberMismatch
			n.enterExStart(fmt.Sprintf("it describes a %v LSA, which does not belong here", header.Type))
			return
		}
		n.requestIfNewer(header)
	}

	receivedAll := description.Flags&wire.FlagMore == 0
	if x.master {
		x.sequence++
		if receivedAll && x.sentAll {
			n.exchangeDone()
		} else {
			n.sendNextDescription()
		}
		return
	}

	// The slave answers every packet, so it finishes before the master.
	x.sequence = description.Sequence
	if x.wasSlave && isInitial(description) {
		// This may be a stray copy of a packet that we have answered before. The master then discards
		// this answer as a duplicate, so it must describe nothing.
		n.sendDescription(wire.FlagMore, nil)
		return
	}
	x.wasSlave = true
	n.sendNextDescription()
	if receivedAll && x.sentAll {
		n.exchangeDone()
	}
}

// requestIfNewer puts a described LSA on the request list, if the database has no instance of it
// or an older one.
func (n *neighbor) requestIfNewer(described wire.LSAHeader) {
	r := n.router
	key := n.iface.keyOf(described.LSAKey)
	slot, found := r.db.Find(key)
	if found {
		order := described.Compare(r.db.Header(slot, r.now))
		if order == 0 && r.db.Referenced(slot) {
			// The neighbor has this instance, which is as good as an acknowledgment.
			n.acknowledged(slot, described)
		}
		if order <= 0 {
			return
		}
	}
	if !n.iface.eligibleFor(key) {
		return
	}

	if !found {
		restored := n.restoreFromBackup(key, described)
		if restored {
			return
		}
		if n.requests.len() >= r.config.Tuning.MaxLSAs {
			n.iface.counters.drop(DropLSALimit)
			return
		}
	}
	n.requests.add(described)
}
