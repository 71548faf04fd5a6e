package ospf

import (
	"fmt"
	"iter"
	"maps"
	"slices"
	"time"

	"ospfte/ospf/inet"
	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// Counters count an interface's packets since it came up.
type Counters struct {
	Received, Sent [wire.TypeAck + 1]uint64 // by packet type
	Dropped        map[DropCause]uint64
}

func (c *Counters) drop(cause DropCause) {
	if c.Dropped == nil {
		c.Dropped = make(map[DropCause]uint64)
	}
	c.Dropped[cause]++
}

// InterfaceStatus is a copy of an interface's state.
type InterfaceStatus struct {
	Interface            // without its keys
	Auth                 wire.AuthType
	SendKey              wire.KeyID
	State                InterfaceState
	DR, BDR              inet.Addr
	Heard, FullyAdjacent int
	Counters             Counters
}

// Interfaces returns the state of every interface that is up.
func (r *Router) Interfaces() []InterfaceStatus {
	var list []InterfaceStatus
	for _, i := range r.interfaces {
		key := i.sendKey()
		status := InterfaceStatus{
			Interface: i.Interface, Auth: key.AuthType(), SendKey: key.ID,
			State: i.state, DR: i.dr, BDR: i.bdr, Heard: len(i.neighbors), Counters: i.counters,
		}
		status.Keys, status.Counters.Dropped = nil, maps.Clone(i.counters.Dropped)
		for _, n := range i.neighbors {
			if n.state == NeighborFull {
				status.FullyAdjacent++
			}
		}
		list = append(list, status)
	}
	return list
}

// NeighborStatus is a copy of a neighbor's state.
type NeighborStatus struct {
	ID        wire.RouterID
	Address   inet.Addr
	Interface string
	Link      LinkID
	Local     inet.Addr
	Area      wire.AreaID
	Virtual   bool
	Priority  uint8
	State     NeighborState
	Role      InterfaceState // DR, Backup, DROther or Point-to-point
	Master    bool           // we led the database exchange
	InState   time.Duration
	DeadIn    time.Duration
	Problem   string // why it does not come up, if we can tell

	Requested          int // LSAs that we have yet to get from it
	Unacknowledged     int // LSAs on its retransmission list
	Late               int // U(t) of RFC 4222
	Gap                time.Duration
	RetransmitInterval time.Duration // the longest in use
	Retransmissions    uint64
	GapWidened         uint64
	Turn               int           // its place among those that wait to exchange databases, from 1
	Grace              time.Duration // what is left, while we help it to restart
}

// Neighbors returns every neighbor and, in state Down, each router that we
// hear but refuse and each configured neighbor that we do not hear.
func (r *Router) Neighbors(now time.Time) []NeighborStatus {
	r.setTime(now)
	var list []NeighborStatus
	for _, i := range r.interfaces {
		var here []NeighborStatus
		for _, n := range i.neighbors {
			here = append(here, n.status())
		}
		addAbsent := func(id wire.RouterID, address inet.Addr, since mono.Time, problem string) {
			if !slices.ContainsFunc(here, func(s NeighborStatus) bool { return s.Address == address }) {
				status := i.strangerStatus(id, address)
				status.InState, status.Problem = r.now.Sub(since), problem
				here = append(here, status)
			}
		}
		for _, refusal := range i.refusals {
			if refusal.until > r.now && refusal.cause != DropMTU {
				addAbsent(refusal.id, refusal.address, refusal.first, refusal.advice)
			}
		}
		for _, address := range i.Neighbors {
			addAbsent(i.Virtual.Peer, address, i.upSince, "no Hello received")
		}
		list = append(list, here...)
	}
	return list
}

func (i *iface) strangerStatus(id wire.RouterID, address inet.Addr) NeighborStatus {
	return NeighborStatus{
		ID: id, Address: address, Interface: i.Name, Link: i.Link, Local: i.Address, Area: i.Area, Virtual: i.Network == Virtual,
	}
}

func (n *neighbor) status() NeighborStatus {
	i, now := n.iface, n.router.now
	status := i.strangerStatus(n.id, n.address)
	status.Priority, status.State, status.Master = n.priority, n.state, n.exchange.master
	status.InState, status.DeadIn, status.Problem = now.Sub(n.since), n.deadDeadline().Sub(now), n.problem()
	status.Requested, status.Unacknowledged, status.Late = n.requests.len(), n.unacked.Len(), n.unacked.Late()
	status.Gap, status.RetransmitInterval = n.gap.Current(), n.unacked.LongestWait()
	status.Retransmissions, status.GapWidened = n.retransmissions, n.gap.Widened()
	if status.Turn = slices.Index(n.router.throttle.waiting, n) + 1; n.helped() {
		status.Grace = n.graceEnd.Sub(now)
	}
	switch {
	case !i.Network.electsDR():
		status.Role = InterfacePointToPoint
	case n.address == i.dr:
		status.Role = InterfaceDR
	case n.address == i.bdr:
		status.Role = InterfaceBackup
	default:
		status.Role = InterfaceDROther
	}
	return status
}

func (n *neighbor) problem() string {
	i, now := n.iface, n.router.now
	for _, refusal := range i.refusals {
		if refusal.address == n.address && refusal.until > now && (refusal.cause != DropMTU || n.state != NeighborFull) {
			return refusal.advice
		}
	}
	switch stuck := now.Sub(n.since) > i.DeadInterval; {
	case n.helped():
		return "it is restarting, and we keep its routes"
	case n.exchange.deferred != nil:
		return fmt.Sprintf("waiting for its turn: %d adjacencies are forming", n.router.exchanging)
	case stuck && n.state == NeighborInit:
		return "it does not list us: our Hellos do not reach it, or it refuses them"
	case stuck && n.state == NeighborExStart:
		return "it does not answer our Database Descriptions: compare the MTUs, and look for a filter on unicast"
	}
	return ""
}

// StoredLSA is an LSA in the database.
type StoredLSA struct {
	wire.LSAHeader
	Area      wire.AreaID // unless it is flooded AS-wide
	Interface string      // if it is link-local
	Body      []byte
	Raw       wire.LSA // with an age that is out of date
}

// Database returns the database as it is now, in order. That takes next to no
// time, and any goroutine may go through the result at leisure.
func (r *Router) Database(now time.Time) iter.Seq[StoredLSA] {
	r.setTime(now)
	view, at := r.db.Snapshot(), r.now
	links := make(map[lsdb.Scope]StoredLSA)
	for _, i := range r.interfaces {
		links[i.scope] = StoredLSA{Area: i.Area, Interface: i.Name}
	}
	return func(yield func(StoredLSA) bool) {
		for _, slot := range view.Sorted() {
			key := view.Key(slot)
			stored := StoredLSA{Area: wire.AreaID(key.Scope)}
			if key.Type == wire.LSAOpaqueLink {
				stored = links[key.Scope]
			}
			stored.LSAHeader, stored.Raw, stored.Body = view.Header(slot, at), view.LSA(slot), view.LSA(slot).Body()
			if !yield(stored) {
				return
			}
		}
	}
}

// Totals are the state and the counters of the router as a whole.
type Totals struct {
	LSAs, Bytes, Externals int
	Overflowing            bool
	Restarting             bool
	Forming, Waiting       int // adjacencies
	Flushes                int // that wait for their turn

	Retransmissions uint64
	Deferrals       uint64 // of adjacencies
	Evictions       uint64 // of adjacencies that made no progress
	Overflows       uint64
	Restored        uint64 // LSAs taken from the backup
}

// Totals returns them as they are now.
func (r *Router) Totals() Totals {
	t := r.totals
	t.LSAs, t.Bytes, t.Externals = r.db.Len(), r.db.Bytes(), r.overflow.externals
	t.Overflowing, t.Restarting = r.overflow.active, r.restart.phase != notRestarting
	t.Forming, t.Waiting, t.Flushes = r.exchanging, len(r.throttle.waiting), r.withdrawals.queue.Len()
	return t
}
