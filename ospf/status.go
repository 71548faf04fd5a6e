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

// drop counts one dropped packet or LSA.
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
	Heard, FullyAdjacent int // the number of neighbors in any state, and in state Full
	Counters             Counters
}

// Interfaces returns the state of every interface that is up.
func (r *Router) Interfaces() []InterfaceStatus {
	var list []InterfaceStatus
	for _, i := range r.interfaces {
		list = append(list, i.status())
	}
	return list
}

func (i *iface) status() InterfaceStatus {
	key := i.sendKey()
	status := InterfaceStatus{
		Interface: i.Interface,
		Auth:      key.AuthType(),
		SendKey:   key.ID,
		State:     i.state,
		DR:        i.dr,
		BDR:       i.bdr,
		Heard:     len(i.neighbors),
		Counters:  i.counters,
	}
	status.Keys = nil
	status.Counters.Dropped = maps.Clone(i.counters.Dropped)

	for _, n := range i.neighbors {
		if n.state == NeighborFull {
			status.FullyAdjacent++
		}
	}
	return status
}

// NeighborStatus is a copy of a neighbor's state.
type NeighborStatus struct {
	ID        wire.RouterID
	Address   inet.Addr
	Interface string
	Link      LinkID
	Local     inet.Addr // our address on the link
	Area      wire.AreaID
	Virtual   bool
	Priority  uint8
	State     NeighborState
	Role      InterfaceState // DR, Backup, DROther or Point-to-point
	Master    bool           // we are master of the database exchange
	InState   time.Duration  // since the last change of state
	DeadIn    time.Duration  // until the inactivity timer fires
	Problem   string         // why it does not come up, if we can tell

	Requested          int           // LSAs on its link state request list
	Unacknowledged     int           // LSAs on its retransmission list
	Late               int           // U(t) of RFC 4222
	Gap                time.Duration // G(t) of RFC 4222
	RetransmitInterval time.Duration // the longest in use
	Retransmissions    uint64
	GapWidened         uint64        // how often Gap has grown
	Turn               int           // its place in the adjacency throttling queue, from 1; 0 if not queued
	Grace              time.Duration // the rest of its grace period, while we help it to restart
}

// Neighbors returns every neighbor. It also lists, in state Down, each router that we hear but
// refuse and each configured neighbor that we do not hear.
func (r *Router) Neighbors(now time.Time) []NeighborStatus {
	r.setTime(now)
	var list []NeighborStatus
	for _, i := range r.interfaces {
		list = append(list, i.neighborStatuses()...)
	}
	return list
}

// neighborStatuses is Router.Neighbors for one interface.
func (i *iface) neighborStatuses() []NeighborStatus {
	now := i.router.now
	var list []NeighborStatus
	for _, n := range i.neighbors {
		list = append(list, n.status())
	}

	addDown := func(id wire.RouterID, address inet.Addr, since mono.Time, problem string) {
		if slices.ContainsFunc(list, func(listed NeighborStatus) bool { return listed.Address == address }) {
			return
		}
		status := i.newNeighborStatus(id, address)
		status.InState = now.Sub(since)
		status.Problem = problem
		list = append(list, status)
	}
	for _, refusal := range i.refusals {
		// An MTU mismatch is shown with its neighbor, and not after that has gone.
		isCurrent := refusal.expires > now && refusal.cause != DropMTU
		if isCurrent && !i.isNeighborsOtherSubnet(refusal.id, refusal.address) {
			addDown(refusal.id, refusal.address, refusal.since, refusal.problem)
		}
	}
	for _, address := range i.Neighbors {
		addDown(i.Virtual.Peer, address, i.upSince, "no Hello received") // only a virtual link knows the ID
	}
	return list
}

// newNeighborStatus returns the status of a router on this interface, in state Down.
func (i *iface) newNeighborStatus(id wire.RouterID, address inet.Addr) NeighborStatus {
	return NeighborStatus{
		ID:        id,
		Address:   address,
		Interface: i.Name,
		Link:      i.Link,
		Local:     i.Address,
		Area:      i.Area,
		Virtual:   i.Network == Virtual,
	}
}

func (n *neighbor) status() NeighborStatus {
	now := n.router.now
	status := n.iface.newNeighborStatus(n.id, n.address)
	status.Priority = n.priority
	status.State = n.state
	status.Role = n.role()
	status.Master = n.exchange.master
	status.InState = now.Sub(n.stateSince)
	status.DeadIn = n.inactivityDeadline().Sub(now)
	status.Problem = n.problem()

	status.Requested = n.requests.len()
	status.Unacknowledged = n.retransmitList.Len()
	status.Late = n.retransmitList.Late()
	status.Gap = n.gap.Current()
	status.RetransmitInterval = n.retransmitList.LongestWait()
	status.Retransmissions = n.retransmissions
	status.GapWidened = n.gap.Widened()
	status.Turn = slices.Index(n.router.throttle.waiting, n) + 1
	if n.isHelped() {
		status.Grace = n.graceEnd.Sub(now)
	}
	return status
}

// role returns the state that the neighbor's interface has, by our own election.
func (n *neighbor) role() InterfaceState {
	switch {
	case !n.iface.Network.electsDR():
		return InterfacePointToPoint
	case n.isDR():
		return InterfaceDR
	case n.isBDR():
		return InterfaceBackup
	default:
		return InterfaceDROther
	}
}

// problem tells the operator why the neighbor does not come up. It returns "" if nothing is known
// to be wrong.
func (n *neighbor) problem() string {
	now := n.router.now
	for _, refusal := range n.iface.refusals {
		// An MTU mismatch does not matter once the exchange is complete.
		harmless := refusal.cause == DropMTU && n.state == NeighborFull
		if refusal.address == n.address && refusal.expires > now && !harmless {
			return refusal.problem
		}
	}

	stuck := now.Sub(n.stateSince) > n.iface.DeadInterval
	switch {
	case n.isHelped():
		return "it is restarting, and we keep its routes"
	case n.networkMismatch() != "":
		return n.networkMismatch()
	case n.exchange.deferred != nil:
		return fmt.Sprintf("waiting for its turn: %d adjacencies are forming", n.router.exchanging)
	case stuck && n.state == NeighborInit && n.iface.Network == PointToPoint && !n.isInSubnet():
		return "it does not list us, perhaps for a " + n.iface.subnetMismatch(n.address).problem
	case stuck && n.state == NeighborInit && n.sendsUnicastHellos && n.iface.hasMulticast():
		return "it does not list us, perhaps for a network type mismatch: its Hellos come by unicast"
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

// Database returns a snapshot of the database, in display order. The call is cheap, because the
// sorting is left to the iteration, which any goroutine may run at any later time.
func (r *Router) Database(now time.Time) iter.Seq[StoredLSA] {
	r.setTime(now)

	// Copy all that the iterator needs, since it must not touch the Router.
	view := r.db.Snapshot()
	takenAt := r.now
	onLink := make(map[lsdb.Scope]StoredLSA) // the Area and Interface of link-local LSAs
	for _, i := range r.interfaces {
		onLink[i.linkScope] = StoredLSA{Area: i.Area, Interface: i.Name}
	}

	return func(yield func(StoredLSA) bool) {
		for _, slot := range view.Sorted() {
			key := view.Key(slot)
			stored := StoredLSA{Area: wire.AreaID(key.Scope)}
			if key.Type == wire.LSAOpaqueLink {
				stored = onLink[key.Scope]
			}
			stored.LSAHeader = view.Header(slot, takenAt)
			stored.Raw = view.LSA(slot)
			stored.Body = stored.Raw.Body()
			if !yield(stored) {
				return
			}
		}
	}
}
