package ospf

import (
	"fmt"
	"slices"
	"time"

	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

const (
	offerFlags    = wire.FlagInit | wire.FlagMore | wire.FlagMaster
	slavePatience = 30 * time.Second
)

// exchange is the state of the database exchange with one neighbor (10.6, 10.8).
type exchange struct {
	master   bool
	sequence uint32

	// The database summary list is a range of slots, not a copy. LSAs that
	// come later reach the neighbor by flooding.
	cursor, end lsdb.Slot

	lastSent     []byte
	sentAt       mono.Time
	sentAll      bool
	lastReceived descriptionID

	// offer is the neighbor's opening packet, if it came before we were ready.
	// Answering it late beats waiting for its retransmission.
	offer *wire.Description
	// deferred is the packet that ends the negotiation, while it is not the neighbor's turn.
	deferred   *wire.Description
	progressed mono.Time
	// prompted says that we have repeated our own opening packet out of turn.
	prompted bool
}

// descriptionID is what tells a duplicate from the next packet.
type descriptionID struct {
	flags    wire.DescriptionFlags
	options  wire.Options
	sequence uint32
}

func idOf(d wire.Description) descriptionID { return descriptionID{d.Flags, d.Options, d.Sequence} }

func isOffer(d wire.Description) bool { return d.Flags == offerFlags && len(d.Headers) == 0 }

// offerExchange opens the negotiation by claiming to be master.
func (n *neighbor) offerExchange() {
	x := &n.exchange
	x.sequence++
	x.master = true
	n.sendDescription(offerFlags, nil)
	if offer := x.offer; offer != nil && n.id > n.router.config.ID {
		n.negotiate(*offer)
	}
	x.offer = nil
}

func (n *neighbor) sendDescription(flags wire.DescriptionFlags, headers []wire.LSAHeader) {
	i, x := n.iface, &n.exchange
	description := wire.Description{
		Options: i.area.options() | wire.OptionOpaque, Flags: flags, Sequence: x.sequence, Headers: headers,
	}
	if i.Network != Virtual {
		description.MTU = uint16(min(i.MTU, maxDatagram))
	}
	x.lastSent = description.Append(x.lastSent[:0])
	n.repeatDescription()
}

func (n *neighbor) repeatDescription() {
	n.iface.send(wire.TypeDescription, n.destination(), n.exchange.lastSent)
	n.exchange.sentAt = n.router.now
}

// resendDescription runs the master's retransmission timer.
//
// The RFC gives the slave no timer. But one that has taken a stray duplicate
// for a new offer would wait for ever, so it starts over after a long silence.
func (n *neighbor) resendDescription() mono.Time {
	x := &n.exchange
	if n.state != NeighborExStart && n.state != NeighborExchange {
		return mono.Never
	}
	if !x.master {
		if giveUp := x.sentAt.Add(max(slavePatience, n.iface.DeadInterval, 4*n.iface.RetransmitInterval)); n.router.now < giveUp {
			return giveUp
		}
		n.startExchange("the master has fallen silent")
	}
	if x.sentAt.Add(n.iface.RetransmitInterval) <= n.router.now {
		if x.prompted = false; n.state == NeighborExStart {
			n.sendDescription(offerFlags, nil) // afresh: the MTU may have been mended
		} else {
			n.repeatDescription()
		}
	}
	return x.sentAt.Add(n.iface.RetransmitInterval)
}

// describeMore sends the next part of the database summary.
func (n *neighbor) describeMore() {
	x, db := &n.exchange, &n.router.db
	room := (n.iface.bodyRoom() - wire.DescriptionFixedLen) / wire.LSAHeaderLen
	headers := make([]wire.LSAHeader, 0, min(room, int(x.end-x.cursor)))
	for ; x.cursor < x.end; x.cursor++ {
		// The neighbor has our Grace-LSAs or has no use for them, and FRR stalls on asking for one.
		if !db.Used(x.cursor) || !n.wants(db.Key(x.cursor)) || db.Has(x.cursor, lsdb.Own) && isGrace(db.LSA(x.cursor).Key()) {
			continue
		}
		if header := db.Header(x.cursor, n.router.now); header.Age == wire.MaxAge {
			n.listForSending(x.cursor) // 10.3, NegotiationDone
		} else if len(headers) < room {
			headers = append(headers, header)
		} else {
			break
		}
	}
	var flags wire.DescriptionFlags
	if x.master {
		flags |= wire.FlagMaster
	}
	if x.sentAll = x.cursor == x.end; !x.sentAll {
		flags |= wire.FlagMore
	}
	n.sendDescription(flags, headers)
}

// receiveDescription follows 10.6.
func (n *neighbor) receiveDescription(body []byte) *drop {
	description, err := wire.ParseDescription(body)
	if err != nil {
		return unreadable(err)
	}
	n.mtu = int(description.MTU)
	if n.iface.Network == Virtual {
		n.mtu = 0
	}
	if n.mtu > n.iface.MTU && !n.iface.IgnoreMTU {
		return &drop{DropMTU, n.mtuMismatch()}
	}
	n.noteMTU()
	n.twoWayReceived()

	switch x := &n.exchange; {
	case n.state == NeighborTwoWay:
		if isOffer(description) {
			x.offer = &description
		}
	case n.state == NeighborExStart:
		n.negotiate(description)
	case idOf(description) == x.lastReceived:
		if !x.master {
			n.repeatDescription()
		}
	default:
		if fault := n.sequenceFault(description); fault != "" {
			n.startExchange(fault) // SeqNumberMismatch
		} else {
			n.acceptDescription(description)
		}
	}
	return nil
}

func (n *neighbor) negotiate(description wire.Description) {
	x, outranksUs := &n.exchange, n.id > n.router.config.ID
	switch {
	case isOffer(description) && outranksUs:
	case description.Flags&(wire.FlagInit|wire.FlagMaster) == 0 && description.Sequence == x.sequence && !outranksUs:
	default:
		// It may have been in 2-Way when our offer came, and ignored it.
		if isOffer(description) {
			if x.deferred = nil; !x.prompted {
				x.prompted = true
				n.repeatDescription()
			}
		}
		return
	}
	if x.deferred = &description; !n.mayExchange() {
		return
	}
	if outranksUs {
		x.sequence = description.Sequence
	}
	x.offer, x.deferred, n.options = nil, nil, description.Options
	n.negotiationDone(!outranksUs)
	n.acceptDescription(description)
}

// sequenceFault says why a packet is not the next of the exchange, or nothing.
func (n *neighbor) sequenceFault(description wire.Description) string {
	x := &n.exchange
	expected := x.sequence
	if !x.master {
		expected++
	}
	switch {
	case description.Flags&wire.FlagInit != 0:
		return "it restarted the exchange"
	case n.state != NeighborExchange:
		return "Database Description after the end of the exchange"
	case (description.Flags&wire.FlagMaster != 0) == x.master:
		return "it changed between master and slave"
	case (description.Options^n.options)&^wire.OptionLLS != 0:
		return "its options changed"
	case description.Sequence != expected:
		return fmt.Sprintf("Database Description sequence %d, expected %d", description.Sequence, expected)
	}
	return ""
}

func (n *neighbor) acceptDescription(description wire.Description) {
	x, r := &n.exchange, n.router
	x.lastReceived, x.progressed = idOf(description), r.now
	for _, header := range description.Headers {
		if !n.iface.admits(header.Type) {
			n.startExchange(fmt.Sprintf("it describes a %v LSA, which does not belong here", header.Type))
			return
		}
		key := n.iface.keyOf(header.LSAKey)
		slot, have := r.db.Find(key)
		order := 1
		if have {
			order = header.Compare(r.db.Header(slot, r.now))
		}
		if order == 0 && r.db.Held(slot) { // as good as an acknowledgment
			n.acknowledged(slot)
		}
		if order <= 0 || !n.iface.carries(key) {
			continue
		}
		if !have && n.restore(key, header) {
			continue
		}
		if !have && n.requests.len() >= r.config.Tuning.MaxLSAs {
			n.iface.counters.drop(DropLSALimit)
			continue
		}
		n.requests.add(header)
	}

	theyAreDone := description.Flags&wire.FlagMore == 0
	if x.master {
		x.sequence++
		if theyAreDone && x.sentAll {
			n.exchangeDone()
		} else {
			n.describeMore()
		}
		return
	}
	x.sequence = description.Sequence
	if n.describeMore(); theyAreDone && x.sentAll {
		n.exchangeDone()
	}
}

func (n *neighbor) mtuMismatch() string {
	return fmt.Sprintf("MTU mismatch: ours %d, theirs %d", n.iface.MTU, n.mtu)
}

// noteMTU keeps the record of an MTU mismatch up to date. One that only the
// neighbor objects to blocks the exchange just the same.
func (n *neighbor) noteMTU() {
	i := n.iface
	if n.mtu == 0 || n.mtu == min(i.MTU, maxDatagram) || i.IgnoreMTU {
		i.refusals = slices.DeleteFunc(i.refusals, func(old refusal) bool { return old.address == n.address })
	} else if i.remember(refusal{drop: drop{DropMTU, n.mtuMismatch()}, id: n.id, address: n.address}) {
		n.notify(NeighborRefused, n.mtuMismatch())
	}
}
