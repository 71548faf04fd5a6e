package rsvp

import (
	"cmp"
	"math/rand/v2"
	"time"

	"ospfte/ospf"
	"ospfte/te"
)

// Event tells a head end that one of its own LSPs is up or, if it has a Failure, that it is gone.
type Event struct {
	Key
	Record  []Recorded // the recorded route of an LSP that is up
	Failure *Failure
}

// Router is the RSVP state of one router. It is not safe for concurrent use.
type Router struct {
	config Config
	now    time.Time // as given to the call that is in progress
	random *rand.Rand

	sessions   map[Session][]*lsp
	lspCount   int
	lastSerial uint64    // of the newest LSP
	nextSweep  time.Time // when the timers of the LSPs are next checked

	reserved        map[ospf.LinkID]*te.Ledger // by outgoing link
	labels          map[Label]bool             // that are allocated
	lastLabelOffset Label                      // of the last that was allocated, from FirstLabel

	transport

	// Authentication.
	sentSequence     uint64
	receivedSequence map[Peer]uint64 // the highest so far

	// Hellos.
	neighborInstances map[Peer]uint32
	nextHello         time.Time

	// What the caller has yet to take.
	events  []Event
	changed bool

	// Dropped counts the messages that were dropped.
	Dropped map[DropCause]uint64
}

// New returns a Router without links. The seed must differ from run to run, because neighbors detect
// a restart by a number that is drawn from it.
func New(seed uint64) *Router {
	random := rand.New(rand.NewPCG(seed, Protocol))
	epoch := 1 + random.Uint32N(maxEpoch) // it is also our Hello instance, which must not be zero
	return &Router{
		random:            random,
		sessions:          make(map[Session][]*lsp),
		reserved:          make(map[ospf.LinkID]*te.Ledger),
		labels:            make(map[Label]bool),
		transport:         newTransport(epoch),
		receivedSequence:  make(map[Peer]uint64),
		neighborInstances: make(map[Peer]uint32),
		Dropped:           make(map[DropCause]uint64),
	}
}

// Receive processes a message that arrived on a link from an IP source address.
func (r *Router) Receive(link ospf.LinkID, source te.Addr, data []byte, now time.Time) {
	r.now = now
	m, cause := decode(data)
	if cause != notDropped {
		r.Dropped[cause]++
		return
	}

	// RSVP_HOP names the neighbor, if the message has one. The IP source of a Path can be the head end.
	from := Peer{Link: link, Address: cmp.Or(m.hop, source)}
	cause = r.authenticate(from, data)
	if cause != notDropped {
		r.Dropped[cause]++
		return
	}

	r.receiveAcks(from, m.acks)
	r.queueAck(from, m.id)
	switch m.msgType {
	case typePath:
		r.receivePath(from, m)
	case typeResv:
		r.receiveResv(from, m)
	case typePathErr, typePathTear, typeResvTear:
		r.receiveTeardown(from, m)
	case typeHello:
		r.receiveHello(from, m.instance)
	case typeAck, typeResvErr:
		// There is nothing more to do.
	}
}

// Advance runs the timers that are due, and returns when it should next be called.
func (r *Router) Advance(now time.Time) time.Time {
	r.now = now
	if !now.Before(r.nextSweep) {
		r.nextSweep = now.Add(min(r.config.Refresh/sweepsPerRefresh, maxSweepInterval))
		r.sweep()
		r.runHelloTimer()
	}
	r.runRetransmitTimer()

	if !r.nextRetransmit.IsZero() && r.nextRetransmit.Before(r.nextSweep) {
		return r.nextRetransmit
	}
	return r.nextSweep
}

// TakeEvents returns what has happened to the LSPs that we are the head end of, since the last call.
func (r *Router) TakeEvents() []Event {
	events := r.events
	r.events = nil
	return events
}

// TakeChanged reports whether Forwarding or Ledgers may have changed since the last call.
func (r *Router) TakeChanged() bool {
	changed := r.changed
	r.changed = false
	return changed
}
