package ospf

import (
	"slices"
	"time"

	"ospfte/ospf/inet"
	"ospfte/ospf/internal/mono"
	"ospfte/ospf/internal/pace"
	"ospfte/ospf/wire"
)

// NeighborState is a state of the neighbor state machine (10.1).
type NeighborState uint8

// The neighbor states. There is no state Attempt: a configured neighbor that is silent is Down.
const (
	NeighborDown NeighborState = iota
	NeighborInit
	NeighborTwoWay
	NeighborExStart
	NeighborExchange
	NeighborLoading
	NeighborFull
)

func (s NeighborState) String() string {
	return [...]string{"Down", "Init", "2-Way", "ExStart", "Exchange", "Loading", "Full"}[s]
}

// exchanging reports whether the databases are being synchronised in this state.
func (s NeighborState) exchanging() bool { return s == NeighborExchange || s == NeighborLoading }

// neighbor is the neighbor data structure (10). It exists from the first Hello until the neighbor
// goes Down.
type neighbor struct {
	candidate // its ID, address, priority, DR and BDR
	iface     *iface
	router    *Router

	state      NeighborState
	stateSince mono.Time
	lastHeard  mono.Time    // when the inactivity timer was last reset
	options    wire.Options // from its Database Descriptions
	mtu        int          // from its Database Descriptions; 0 if unknown
	replay     replayGuard
	evidence   networkEvidence
	// otherAddresses are those of its further interfaces on a point-to-point link. The value says
	// whether we have used the address before.
	otherAddresses     map[inet.Addr]bool
	sendsUnicastHellos bool // so it may hear no multicast
	unnumbered         bool // its Hellos have no mask
	hasHostMask        bool // its Hellos have the mask of a /32

	// Database synchronisation.
	exchange exchange
	requests requestList
	// replies are the LSAs that it requested (10.7) or sent an older instance of (13 (8)). They are
	// sent once, and are not retransmitted.
	replies   slotQueue
	repliedAt mono.Time

	// Flooding.
	retransmitList  pace.List // also holds the LSAs that await their first transmission
	gap             pace.Gap
	acks            ackQueue // acknowledgments for this neighbor alone
	earlyAcks       earlyAcks
	retransmissions uint64

	// graceEnd is when its grace period ends. It is zero unless we help it to restart.
	graceEnd mono.Time
	// firstRouterLSA is the first instance of its Router-LSA that it sent during our own restart.
	// That one shows whether it had stopped helping us. A later one lists us again in either case.
	firstRouterLSA *wire.RouterLSA
}

// addNeighbor creates a neighbor in state Down.
func (i *iface) addNeighbor(id wire.RouterID, address inet.Addr) *neighbor {
	n := &neighbor{
		candidate: candidate{id: id, address: address},
		iface:     i,
		router:    i.router,
	}
	// A random DD sequence number is unlikely to match that of an earlier adjacency. With the top
	// bit clear, it is far from wrapping.
	n.exchange.sequence = i.router.random.Uint32() >> 1
	n.applyTuning()
	i.neighbors = append(i.neighbors, n)
	return n
}

// applyTuning passes the configured parameters of RFC 4222 to the retransmission list and the gap.
func (n *neighbor) applyTuning() {
	tuning := &n.router.config.Tuning
	n.retransmitList.SetBackoff(pace.Backoff{
		Min:       n.iface.RetransmitInterval,
		Max:       tuning.MaxRetransmit,
		Factor:    tuning.BackoffFactor,
		Allowance: tuning.AckAllowance,
	})
	n.gap.SetLimits(pace.GapLimits{
		High:   tuning.HighWater,
		Low:    tuning.LowWater,
		Factor: tuning.GapFactor,
		Period: tuning.GapPeriod,
		Min:    tuning.MinGap,
		Max:    tuning.MaxGap,
	})
}

// isDR reports whether the neighbor is the DR, by our own election.
func (n *neighbor) isDR() bool { return n.address == n.iface.dr }

// isBDR reports whether the neighbor is the BDR, by our own election.
func (n *neighbor) isBDR() bool { return n.address == n.iface.bdr }

// inactivityDeadline returns when the inactivity timer fires. A neighbor that we help to restart
// may be silent for its whole grace period.
func (n *neighbor) inactivityDeadline() mono.Time {
	if n.isHelped() {
		return n.graceEnd
	}
	return n.lastHeard.Add(n.iface.DeadInterval)
}

func (n *neighbor) notify(kind EventKind, detail string) {
	n.router.host.Notify(Event{Kind: kind, Interface: n.iface.Name, Neighbor: n.id, Address: n.address, Detail: detail})
}

// setState changes the state, and takes the actions that are common to all events. The reason is
// for the log.
func (n *neighbor) setState(state NeighborState, reason string) {
	if state <= NeighborExStart {
		n.clearLists()
	}
	old := n.state
	if state == old {
		return
	}
	r := n.router
	n.state = state
	n.stateSince = r.now

	r.throttle.remove(n)
	if old.exchanging() {
		r.exchanging--
	}
	if state.exchanging() {
		r.exchanging++
	}

	wasBidirectional := old >= NeighborTwoWay
	isBidirectional := state >= NeighborTwoWay
	if wasBidirectional != isBidirectional { // 9.2
		n.iface.neighborChangePending = true
	}
	if old == NeighborFull || state == NeighborFull { // 12.4 (4)
		r.linksChanged = true
	}

	r.host.Notify(Event{
		Kind:      NeighborChanged,
		Interface: n.iface.Name,
		Neighbor:  n.id,
		Address:   n.address,
		From:      old.String(),
		To:        state.String(),
		Detail:    reason,
	})
}

// clearLists clears the retransmission, database summary and request lists (10.3), and all else
// that was queued for the adjacency.
func (n *neighbor) clearLists() {
	n.retransmitList.Clear(n.router.db.Release)
	n.replies.clear(&n.router.db)
	n.requests = requestList{}
	n.acks = ackQueue{}
	n.clearEarlyAcks()
	n.exchange = exchange{
		sequence:     n.exchange.sequence,
		earlyInitial: n.exchange.earlyInitial,
		wasSlave:     n.exchange.wasSlave,
	}
}

// The methods below are the events of the neighbor state machine (10.2, 10.3).

// helloReceived is the event HelloReceived.
func (n *neighbor) helloReceived() {
	n.lastHeard = n.router.now
	if n.state == NeighborDown {
		n.setState(NeighborInit, "Hello received")
		n.iface.triggerHello()
	}
}

// twoWayReceived is the event 2-WayReceived.
func (n *neighbor) twoWayReceived() {
	if n.state == NeighborInit {
		n.setState(NeighborTwoWay, "it lists us")
		n.adjOK()
	}
}

// oneWayReceived is the event 1-WayReceived.
func (n *neighbor) oneWayReceived() {
	if n.state >= NeighborTwoWay {
		n.exchange.earlyInitial = nil
		n.setState(NeighborInit, "it no longer lists us")
		n.iface.triggerHello()
	}
}

// adjOK is the event AdjOK?. It starts or ends the adjacency by the test of 10.4.
func (n *neighbor) adjOK() {
	i := n.iface
	wanted := !i.Network.electsDR() || i.isDROrBackup() || n.isDR() || n.isBDR()
	switch {
	case wanted && n.state == NeighborTwoWay && !i.announcingRestart():
		n.enterExStart("adjacency wanted")
	case !wanted && n.state >= NeighborExStart:
		n.setState(NeighborTwoWay, "neither of us is DR or backup")
	}
}

// enterExStart starts the database exchange from the beginning. It is also the action of the events
// SeqNumberMismatch and BadLSReq.
func (n *neighbor) enterExStart(reason string) {
	n.setState(NeighborExStart, reason)
	n.startNegotiation()
}

// negotiationDone is the event NegotiationDone. The database summary list is fixed here.
func (n *neighbor) negotiationDone(master bool) {
	n.exchange.master = master
	n.exchange.negotiatedAt = n.router.now
	n.exchange.summaryEnd = n.router.db.End()
	if master {
		n.setState(NeighborExchange, "we are master")
	} else {
		n.setState(NeighborExchange, "we are slave")
	}
}

// exchangeDone is the event ExchangeDone.
func (n *neighbor) exchangeDone() {
	n.setState(NeighborLoading, "databases described")
	n.checkLoadingDone()
}

// checkLoadingDone raises the event LoadingDone if the request list is empty.
func (n *neighbor) checkLoadingDone() {
	if n.state == NeighborLoading && n.requests.len() == 0 {
		n.requests = requestList{} // frees its memory
		n.setState(NeighborFull, "databases synchronised")
	}
}

// kill is the events KillNbr, InactivityTimer and LLDown. It removes the neighbor.
func (n *neighbor) kill(reason string) {
	n.exitHelperMode(reason)
	n.setState(NeighborDown, reason)
	n.iface.neighbors = slices.DeleteFunc(n.iface.neighbors, func(other *neighbor) bool { return other == n })
}

// DropNeighbors takes down the neighbors that match, and returns their number. Each starts again
// with its next Hello.
func (r *Router) DropNeighbors(match func(NeighborStatus) bool, why string, now time.Time) int {
	r.setTime(now)
	dropped := 0
	for _, n := range slices.Collect(r.neighbors) {
		if match(n.status()) {
			n.kill(why)
			n.iface.triggerHello()
			dropped++
		}
	}
	return dropped
}
