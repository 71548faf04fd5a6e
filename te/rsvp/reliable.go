package rsvp

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"ospfte/te"
)

const (
	// firstRetransmit is the first retransmission interval. Each later one is twice as long as the
	// one before (RFC 2961 section 6).
	firstRetransmit = 100 * time.Millisecond
	// retransmitTick is how often the unacknowledged messages are checked.
	retransmitTick = firstRetransmit / 2
	// maxTransmissions is how often a message is sent. After that, a refresh or expiry repairs a loss.
	maxTransmissions = 7
	// maxUnackedPerLSP, times Config.MaxLSPs, limits how many messages await an acknowledgment.
	// Beyond the limit, a message is sent only once.
	maxUnackedPerLSP = 4

	maxAcksPerMessage = 100
)

// Datagram is a message to send.
type Datagram struct {
	From    te.Addr // our address on the link
	To      Peer
	Payload []byte
}

// sendMode says whether a message is a trigger or a refresh message (RFC 2961 1.1).
type sendMode uint8

const (
	asTrigger sendMode = iota // it has new information, and is retransmitted until it is acknowledged
	asRefresh                 // it repeats an earlier message, and is sent once
)

type direction uint8

const (
	downstream direction = iota // toward the tail end: Path and PathTear
	upstream                    // toward the head end: Resv and PathErr
)

// subject is what a message is about: one LSP, in one direction. A trigger message supersedes the
// earlier ones on its subject. So a Path is not retransmitted after its PathTear, for example.
type subject struct {
	lsp       Key
	direction direction
}

func (l *lsp) downstream() subject { return subject{lsp: l.Key, direction: downstream} }
func (l *lsp) upstream() subject   { return subject{lsp: l.Key, direction: upstream} }

// unackedMessage is a trigger message that awaits its acknowledgment.
type unackedMessage struct {
	message       message
	subject       subject
	to            Peer
	retransmitAt  time.Time
	transmissions int
}

// transport is the state of reliable message delivery (RFC 2961 section 4).
type transport struct {
	epoch      uint32
	lastNumber uint32 // the Message_Identifier of the last trigger message

	unacked          map[uint32]*unackedMessage // by Message_Identifier
	unackedBySubject map[subject]uint32
	nextRetransmit   time.Time // zero while the timer is stopped

	// What TakeDatagrams has yet to return.
	acksToSend map[Peer][]messageID
	datagrams  []Datagram
}

func newTransport(epoch uint32) transport {
	return transport{
		epoch:            epoch,
		unacked:          make(map[uint32]*unackedMessage),
		unackedBySubject: make(map[subject]uint32),
		acksToSend:       make(map[Peer][]messageID),
	}
}

// send sends a message about an LSP, unless its addressee is not a neighbor.
func (r *Router) send(to Peer, m message, about subject, mode sendMode) {
	if !r.isNeighbor(to) {
		return
	}

	m.id = messageID{} // a forwarded Path still has the previous hop's
	if mode == asTrigger && len(r.unacked) < maxUnackedPerLSP*r.config.MaxLSPs {
		r.lastNumber++
		m.id = messageID{epoch: r.epoch, number: r.lastNumber}
		r.awaitAck(&unackedMessage{
			message:       m,
			subject:       about,
			to:            to,
			retransmitAt:  r.now.Add(firstRetransmit),
			transmissions: 1,
		})
	}
	r.transmit(to, &m)
}

// transmit encodes a message and queues it for TakeDatagrams, unless the link is down.
func (r *Router) transmit(to Peer, m *message) {
	link, up := r.config.Links[to.Link]
	if !up {
		return
	}
	sequence := r.nextSequence()
	payload := link.Integrity.seal(m.encode(), sequence)
	r.datagrams = append(r.datagrams, Datagram{From: link.Local.Address, To: to, Payload: payload})
}

// awaitAck keeps a message for retransmission, in place of any earlier one on its subject.
func (t *transport) awaitAck(u *unackedMessage) {
	t.stopRetransmitting(u.subject)
	t.unacked[u.message.id.number] = u
	t.unackedBySubject[u.subject] = u.message.id.number
	if t.nextRetransmit.IsZero() || u.retransmitAt.Before(t.nextRetransmit) {
		t.nextRetransmit = u.retransmitAt
	}
}

// stopRetransmitting discards the unacknowledged message on a subject, if there is one.
func (t *transport) stopRetransmitting(about subject) {
	if number, found := t.unackedBySubject[about]; found {
		delete(t.unacked, number)
		delete(t.unackedBySubject, about)
	}
}

// runRetransmitTimer sends again each unacknowledged message that is due, oldest first.
func (r *Router) runRetransmitTimer() {
	if r.nextRetransmit.IsZero() || r.now.Before(r.nextRetransmit) {
		return
	}

	for _, number := range slices.Sorted(maps.Keys(r.unacked)) {
		switch u := r.unacked[number]; {
		case u.transmissions == maxTransmissions:
			r.stopRetransmitting(u.subject)
		case !r.now.Before(u.retransmitAt):
			u.retransmitAt = r.now.Add(firstRetransmit << u.transmissions)
			u.transmissions++
			r.transmit(u.to, &u.message)
		}
	}

	if len(r.unacked) == 0 {
		r.nextRetransmit = time.Time{}
	} else {
		r.nextRetransmit = r.now.Add(retransmitTick)
	}
}

// receiveAcks stops the retransmission of the messages that a neighbor has acknowledged.
func (t *transport) receiveAcks(from Peer, acks []messageID) {
	for _, ack := range acks {
		u := t.unacked[ack.number]
		if u != nil && u.to == from && ack.epoch == t.epoch {
			t.stopRetransmitting(u.subject)
		}
	}
}

// queueAck notes that a received message must be acknowledged, if its sender asked for that.
func (t *transport) queueAck(to Peer, id messageID) {
	if !id.isZero() {
		t.acksToSend[to] = append(t.acksToSend[to], id)
	}
}

// TakeDatagrams returns the messages to send. The caller must install the cross-connects of Forwarding
// first, because a Resv lets the previous hop send traffic, unless it has set Config.AwaitsConfirm.
func (r *Router) TakeDatagrams() []Datagram {
	// Acknowledgments wait until here, so that one Ack message can carry many.
	for _, to := range slices.SortedFunc(maps.Keys(r.acksToSend), comparePeers) {
		for acks := range slices.Chunk(r.acksToSend[to], maxAcksPerMessage) {
			r.transmit(to, &message{msgType: typeAck, acks: acks})
		}
	}
	clear(r.acksToSend)

	datagrams := r.datagrams
	r.datagrams = nil
	return datagrams
}

func comparePeers(a, b Peer) int {
	return cmp.Or(cmp.Compare(a.Link, b.Link), cmp.Compare(a.Address, b.Address))
}
