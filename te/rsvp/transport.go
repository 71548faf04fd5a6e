package rsvp

import (
	"cmp"
	"maps"
	"slices"
	"time"
)

const (
	firstRetransmit = 100 * time.Millisecond
	maxTransmits    = 7 // after which refreshes, or expiry, take over
	acksPerMessage  = 100
	helloInterval   = 5 * time.Second
)

type direction bool

const (
	downstream direction = false
	upstream   direction = true
)

// topic is what a message is about. A later message on it makes an earlier one needless.
type topic struct {
	Key
	direction
}

type unacknowledged struct {
	message
	topic
	to        Peer
	due       time.Time
	transmits int
}

// transport delivers messages reliably (RFC 2961), and notices neighbors that have restarted.
type transport struct {
	epoch, lastID  uint32
	pending        map[uint32]*unacknowledged
	latest         map[topic]uint32
	nextRetransmit time.Time
	owedAcks       map[Peer][]messageID
	datagrams      []Datagram

	sequence  uint64
	heard     map[Peer]uint64 // the highest sequence number
	instances map[Peer]uint32
	nextHello time.Time
}

func newTransport(epoch uint32) transport {
	return transport{
		epoch: epoch, pending: make(map[uint32]*unacknowledged), latest: make(map[topic]uint32),
		owedAcks: make(map[Peer][]messageID), heard: make(map[Peer]uint64), instances: make(map[Peer]uint32),
	}
}

func (r *Router) send(to Peer, m message, about topic, reliably bool) {
	if m.id = (messageID{}); !r.isNeighbor(to) {
		return
	}
	if reliably && len(r.pending) < 4*r.config.MaxLSPs {
		r.forget(about)
		r.lastID++
		m.id, r.latest[about] = messageID{r.epoch, r.lastID}, r.lastID
		due := r.now.Add(firstRetransmit)
		if r.pending[r.lastID] = (&unacknowledged{m, about, to, due, 1}); r.nextRetransmit.IsZero() || due.Before(r.nextRetransmit) {
			r.nextRetransmit = due
		}
	}
	r.transmit(to, &m)
}

func (r *Router) transmit(to Peer, m *message) {
	if link, up := r.config.Links[to.Link]; up {
		r.sequence = max(r.sequence+1, uint64(r.now.UnixNano())) // so it rises across restarts too
		r.datagrams = append(r.datagrams, Datagram{link.Local.Address, to, link.Integrity.seal(m.encode(), r.sequence)})
	}
}

func (t *transport) forget(about topic) {
	delete(t.pending, t.latest[about])
	delete(t.latest, about)
}

func (r *Router) retransmit() time.Time {
	if r.nextRetransmit.IsZero() || r.now.Before(r.nextRetransmit) {
		return r.nextRetransmit
	}
	for _, id := range slices.Sorted(maps.Keys(r.pending)) {
		if u := r.pending[id]; u.transmits == maxTransmits {
			r.forget(u.topic)
		} else if !r.now.Before(u.due) {
			u.due, u.transmits = r.now.Add(firstRetransmit<<u.transmits), u.transmits+1
			r.transmit(u.to, &u.message)
		}
	}
	if r.nextRetransmit = (time.Time{}); len(r.pending) > 0 {
		r.nextRetransmit = r.now.Add(firstRetransmit / 2)
	}
	return r.nextRetransmit
}

func (r *Router) authenticate(from Peer, data []byte) DropCause {
	switch sequence, sound := r.config.Links[from.Link].Integrity.verify(data); {
	case !r.isNeighbor(from):
		return DropStranger
	case !sound:
		return DropIntegrity
	case r.config.Links[from.Link].Integrity.Secret == "":
	case sequence <= r.heard[from]:
		return DropReplay
	default:
		r.heard[from] = sequence
	}
	return ""
}

func (t *transport) acknowledge(from Peer, m *message) {
	for _, ack := range m.acks {
		if u := t.pending[ack.number]; u != nil && ack.epoch == t.epoch && u.to == from {
			t.forget(u.topic)
		}
	}
	if m.id != (messageID{}) {
		t.owedAcks[from] = append(t.owedAcks[from], m.id)
	}
}

// TakeDatagrams returns what to send. Forwarding must be in place first, since a Resv lets traffic in.
func (r *Router) TakeDatagrams() []Datagram {
	inOrder := func(a, b Peer) int { return cmp.Or(cmp.Compare(a.Link, b.Link), cmp.Compare(a.Address, b.Address)) }
	for _, to := range slices.SortedFunc(maps.Keys(r.owedAcks), inOrder) {
		for acks := range slices.Chunk(r.owedAcks[to], acksPerMessage) {
			r.transmit(to, &message{kind: typeAck, acks: acks})
		}
	}
	datagrams := r.datagrams
	r.datagrams = nil
	clear(r.owedAcks)
	return datagrams
}

func (r *Router) greetNewcomers(old Config) {
	for _, id := range slices.Sorted(maps.Keys(r.config.Links)) {
		for _, n := range r.config.Links[id].Neighbors {
			if n.Speaks && !slices.Contains(old.Links[id].Neighbors, n) {
				r.transmit(Peer{id, n.Address}, &message{kind: typeHello, instance: r.epoch})
			}
		}
	}
}

func (r *Router) greetAll() {
	if !r.now.Before(r.nextHello) {
		r.nextHello = r.now.Add(helloInterval)
		r.greetNewcomers(Config{})
		maps.DeleteFunc(r.instances, func(p Peer, _ uint32) bool { return !r.isNeighbor(p) })
	}
}

// takeHello ends what a restarted neighbor has forgotten, which OSPF may hide from us (RFC 3209 5.3).
func (r *Router) takeHello(from Peer, instance uint32) {
	before := r.instances[from]
	if before == instance {
		return
	}
	r.instances[from] = instance
	r.transmit(from, &message{kind: typeHello, instance: r.epoch})
	for _, l := range r.all() {
		if before != 0 && (l.from == from || l.to == from) {
			r.abort(l, Failure{Code: ErrNoRoute, Node: r.config.ID})
		}
	}
}
