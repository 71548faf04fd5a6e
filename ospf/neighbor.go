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

// The neighbor states. A configured neighbor that is silent counts as Down.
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

func (s NeighborState) exchanging() bool { return s == NeighborExchange || s == NeighborLoading }

// neighbor's methods in this file are the events of 10.3.
type neighbor struct {
	candidate
	iface  *iface
	router *Router

	state    NeighborState
	since    mono.Time // the last change of state
	heard    mono.Time
	options  wire.Options
	mtu      int // from its Database Descriptions; 0 if unknown
	replay   replayGuard
	graceEnd mono.Time // zero unless we help it to restart

	exchange  exchange
	requests  requestList
	replies   slotQueue // LSAs that it asked for or lacks, sent once only
	repliedAt mono.Time
	unacked   pace.List
	gap       pace.Gap
	acks      ackQueue

	retransmissions uint64

	// restartView is the first Router-LSA that it gave us during our restart. Once
	// we are adjacent again, a later one hides that it had given us up.
	restartView *wire.RouterLSA
}

func (i *iface) addNeighbor(id wire.RouterID, address inet.Addr) *neighbor {
	n := &neighbor{candidate: candidate{id: id, address: address}, iface: i, router: i.router}
	n.exchange.sequence = i.router.random.Uint32() >> 1
	n.tune()
	i.neighbors = append(i.neighbors, n)
	return n
}

func (n *neighbor) tune() {
	t := n.router.config.Tuning
	n.unacked.SetBackoff(pace.Backoff{
		Min: n.iface.RetransmitInterval, Max: t.MaxRetransmit, Factor: t.BackoffFactor, Allowance: t.AckAllowance,
	})
	n.gap.SetLimits(pace.GapLimits{
		High: t.HighWater, Low: t.LowWater, Factor: t.GapFactor, Period: t.GapPeriod, Min: t.MinGap, Max: t.MaxGap,
	})
}

func (n *neighbor) deadDeadline() mono.Time {
	if n.helped() {
		return n.graceEnd
	}
	return n.heard.Add(n.iface.DeadInterval)
}

func (n *neighbor) notify(kind EventKind, detail string) {
	n.router.host.Notify(Event{Kind: kind, Interface: n.iface.Name, Neighbor: n.id, Address: n.address, Detail: detail})
}

func (n *neighbor) setState(state NeighborState, why string) {
	r, old := n.router, n.state
	if state <= NeighborExStart {
		n.clearLists()
	}
	if state == old {
		return
	}
	n.state, n.since = state, r.now
	r.throttle.leave(n)
	if old.exchanging() {
		r.exchanging--
	}
	if state.exchanging() {
		r.exchanging++
	}
	if (old >= NeighborTwoWay) != (state >= NeighborTwoWay) {
		n.iface.electionDue = true
	}
	if old == NeighborFull || state == NeighborFull {
		r.linksChanged = true
	}
	r.host.Notify(Event{
		Kind: NeighborChanged, Interface: n.iface.Name, Neighbor: n.id, Address: n.address,
		From: old.String(), To: state.String(), Detail: why,
	})
}

func (n *neighbor) clearLists() {
	n.unacked.Clear(n.router.db.Release)
	n.replies.clear(&n.router.db)
	n.requests, n.acks = requestList{}, ackQueue{}
	n.exchange = exchange{sequence: n.exchange.sequence, offer: n.exchange.offer}
}

func (n *neighbor) helloReceived() {
	n.heard = n.router.now
	if n.state == NeighborDown {
		n.setState(NeighborInit, "Hello received")
		n.iface.helloSoon()
	}
}

func (n *neighbor) twoWayReceived() {
	if n.state == NeighborInit {
		n.setState(NeighborTwoWay, "it lists us")
		n.reconsiderAdjacency()
	}
}

func (n *neighbor) oneWayReceived() {
	if n.state >= NeighborTwoWay {
		n.exchange.offer = nil
		n.setState(NeighborInit, "it no longer lists us")
		n.iface.helloSoon()
	}
}

// reconsiderAdjacency is the event AdjOK?, with the test of 10.4.
func (n *neighbor) reconsiderAdjacency() {
	i := n.iface
	wanted := !i.Network.electsDR() || i.leads() || n.address == i.dr || n.address == i.bdr
	switch {
	case wanted && n.state == NeighborTwoWay && i.gracesLeft == 0:
		n.startExchange("adjacency wanted")
	case !wanted && n.state >= NeighborExStart:
		n.setState(NeighborTwoWay, "neither of us is DR or backup")
	}
}

// startExchange also serves the events SeqNumberMismatch and BadLSReq.
func (n *neighbor) startExchange(why string) {
	n.setState(NeighborExStart, why)
	n.offerExchange()
}

func (n *neighbor) negotiationDone(master bool) {
	n.exchange.master, n.exchange.end = master, n.router.db.End()
	role := "we are slave"
	if master {
		role = "we are master"
	}
	n.setState(NeighborExchange, role)
}

func (n *neighbor) exchangeDone() {
	n.setState(NeighborLoading, "databases described")
	n.checkLoadingDone()
}

func (n *neighbor) checkLoadingDone() {
	if n.state == NeighborLoading && n.requests.len() == 0 {
		n.requests = requestList{}
		n.setState(NeighborFull, "databases synchronised")
	}
}

// kill is the events KillNbr, InactivityTimer and LLDown.
func (n *neighbor) kill(why string) {
	n.stopHelping(why)
	n.setState(NeighborDown, why)
	n.iface.neighbors = slices.DeleteFunc(n.iface.neighbors, func(other *neighbor) bool { return other == n })
}

// DropNeighbors takes down the neighbors that match and returns how many did.
// They start afresh with their next Hello.
func (r *Router) DropNeighbors(match func(NeighborStatus) bool, why string, now time.Time) int {
	r.setTime(now)
	dropped := 0
	for _, n := range slices.Collect(r.neighbors) {
		if match(n.status()) {
			n.kill(why)
			n.iface.helloSoon()
			dropped++
		}
	}
	return dropped
}
