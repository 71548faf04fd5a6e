package ospf

import (
	"time"

	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// This file has the state of the database exchange, and sends Database Descriptions (10.8).
// description.go receives them (10.6).

const (
	// initialFlags mark the empty packet with which each side claims to be master in ExStart.
	initialFlags = wire.FlagInit | wire.FlagMore | wire.FlagMaster
	// minSlaveTimeout is the least time that a slave waits for the master's next packet.
	minSlaveTimeout = 30 * time.Second
)

// exchange is the state of the database exchange with one neighbor.
type exchange struct {
	master   bool   // we are master, or in ExStart claim to be
	sequence uint32 // the DD sequence number
	wasSlave bool   // we have answered a master's packet, in this exchange or an earlier one

	// The database summary list is the range of slots that are still to be described, not a copy of
	// the database. LSAs that are installed later reach the neighbor by flooding.
	summaryNext, summaryEnd lsdb.Slot

	lastSent     []byte // the body, for retransmission
	sentAt       mono.Time
	sentAll      bool // lastSent has the M-bit clear
	lastReceived descriptionID
	lastArrived  time.Time // when that one came off the wire

	// earlyInitial is the neighbor's initial packet, if it arrived in state 2-Way. Answering it on
	// entering ExStart is quicker than waiting for its retransmission.
	earlyInitial *wire.Description
	// resentInitial says that we have repeated our initial packet in answer to the neighbor's,
	// which is done at most once per RxmtInterval.
	resentInitial bool

	// deferred is the packet that completes the negotiation, while the neighbor waits for its turn.
	// See throttle.
	deferred *wire.Description
	// progressAt is when a Database Description was last accepted, or a request last answered.
	progressAt mono.Time

	negotiatedAt mono.Time // when state Exchange began
	repliesFrom  mono.Time // see holdRepliesFor
}

// startNegotiation takes the actions of entering ExStart (10.3): it increments the DD sequence
// number, declares us master, and sends the initial packet.
func (n *neighbor) startNegotiation() {
	x := &n.exchange
	x.sequence++
	x.master = true
	n.sendDescription(initialFlags, nil)

	if x.earlyInitial != nil && n.hasHigherID() {
		n.negotiate(*x.earlyInitial)
	}
	x.earlyInitial = nil
}

// hasHigherID reports whether the neighbor's router ID is higher than ours, which makes it master.
func (n *neighbor) hasHigherID() bool { return n.id > n.router.config.ID }

// mayBeInExStart reports whether we are slave, and the master has yet to show that it has entered
// state Exchange too. It discards updates until then, which is long if it throttles adjacencies.
func (n *neighbor) mayBeInExStart() bool {
	return n.state == NeighborExchange && n.exchange.lastReceived.flags&wire.FlagInit != 0
}

// sendNextDescription sends the next part of the database summary list.
func (n *neighbor) sendNextDescription() {
	x := &n.exchange
	headers := n.takeSummaryHeaders()
	x.sentAll = x.summaryNext == x.summaryEnd

	var flags wire.DescriptionFlags
	if x.master {
		flags |= wire.FlagMaster
	}
	if !x.sentAll {
		flags |= wire.FlagMore
	}
	n.sendDescription(flags, headers)
}

// takeSummaryHeaders takes as many headers off the database summary list as fit in one packet.
func (n *neighbor) takeSummaryHeaders() []wire.LSAHeader {
	r := n.router
	x := &n.exchange
	capacity := (n.iface.maxBodyLen() - wire.DescriptionFixedLen) / wire.LSAHeaderLen
	headers := make([]wire.LSAHeader, 0, min(capacity, int(x.summaryEnd-x.summaryNext)))

	for ; x.summaryNext < x.summaryEnd; x.summaryNext++ {
		slot := x.summaryNext
		if !n.belongsInSummary(slot) {
			continue
		}
		header := r.db.Header(slot, r.now)
		if header.Age == wire.MaxAge {
			// MaxAge LSAs go on the retransmission list instead (10.3, NegotiationDone).
			n.floodDirectly(slot)
			continue
		}
		if len(headers) == capacity {
			break
		}
		headers = append(headers, header)
		if n.retransmitList.IsLeftToDR(slot) {
			// The neighbor will request it if need be, and may have no other reason to acknowledge it.
			n.stopRetransmitting(slot)
		}
	}
	return headers
}

// belongsInSummary reports whether a slot holds an LSA to describe to the neighbor.
func (n *neighbor) belongsInSummary(slot lsdb.Slot) bool {
	db := &n.router.db
	if !db.Used(slot) {
		return false
	}
	// The neighbor already has our Grace-LSAs or has no use for them, and FRR stalls when it
	// requests one.
	key := db.Key(slot)
	ownGraceLSA := db.Has(slot, lsdb.Own) && isGraceLSA(key.LSAKey)
	return n.eligibleFor(key) && !ownGraceLSA
}

// sendDescription builds a Database Description, keeps it for retransmission, and sends it.
func (n *neighbor) sendDescription(flags wire.DescriptionFlags, headers []wire.LSAHeader) {
	i := n.iface
	x := &n.exchange
	description := wire.Description{
		Options:  i.area.options() | wire.OptionOpaque,
		Flags:    flags,
		Sequence: x.sequence,
		Headers:  headers,
	}
	if i.Network != Virtual { // on virtual links the field is 0
		description.MTU = uint16(i.ipMTU())
	}
	x.lastSent = description.Append(x.lastSent[:0])
	n.sendLastDescription()
}

// sendLastDescription sends the packet that was built last, and restarts the timer.
func (n *neighbor) sendLastDescription() {
	n.iface.send(wire.TypeDescription, n.destination(), n.exchange.lastSent)
	n.exchange.sentAt = n.router.now
}

// runDescriptionTimer retransmits the master's last packet every RxmtInterval, and returns the next
// deadline.
//
// The RFC gives the slave no timer. But a slave that has taken a stray duplicate for the start of
// a new exchange would wait for ever, so it returns to ExStart after a long silence.
func (n *neighbor) runDescriptionTimer() mono.Time {
	if n.state != NeighborExStart && n.state != NeighborExchange {
		return mono.Never
	}
	i := n.iface
	x := &n.exchange
	now := n.router.now

	if !x.master {
		timeout := max(minSlaveTimeout, i.DeadInterval, 4*i.RetransmitInterval)
		if deadline := x.sentAt.Add(timeout); now < deadline {
			return deadline
		}
		n.enterExStart("the master has fallen silent")
	}

	if x.sentAt.Add(i.RetransmitInterval) <= now {
		x.resentInitial = false
		if n.state == NeighborExStart {
			n.sendDescription(initialFlags, nil) // built again, since the MTU may have been corrected
		} else {
			n.sendLastDescription()
		}
	}
	return x.sentAt.Add(i.RetransmitInterval)
}
