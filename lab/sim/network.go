// Package sim runs the real protocol code of many routers on a simulated
// network and clock. A seed replays a run exactly.
package sim

import (
	"container/heap"
	"math/rand/v2"
	"slices"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// Faults are what the network does to packets.
type Faults struct {
	Loss, Duplication float64
	Jitter            time.Duration // extra delay, which reorders packets
}

// FaultCounts say how many packets each kind of fault has hit, so that a test can check that its
// faults took effect.
type FaultCounts struct {
	Lost, Duplicated, Delayed int
	Silenced                  int // by a Silent segment
}

// Network is routers, the segments between them, and time.
type Network struct {
	Routers  []*Router
	Segments []*Segment
	Faults   Faults
	Injected FaultCounts
	Random   *rand.Rand
	// Tap sees each packet as it is sent, and may change it or, by returning false, drop it.
	Tap func(from *Port, datagram *ospf.Datagram) bool
	// FIBChanged is called after each update of a router's FIB.
	FIBChanged func(*Router)

	now       time.Time
	events    eventQueue
	scheduled uint64
}

const (
	linkDelay = time.Millisecond
	maxHops   = 64 // of a routed packet
)

// New returns an empty Network.
func New(seed uint64) *Network {
	return &Network{Random: rand.New(rand.NewPCG(seed, 0)), now: time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)}
}

// Now returns the simulated time.
func (n *Network) Now() time.Time { return n.now }

// After schedules a function.
func (n *Network) After(delay time.Duration, run func()) {
	n.scheduled++
	heap.Push(&n.events, &event{at: n.now.Add(max(delay, 0)), order: n.scheduled, run: run})
}

// Run lets time pass.
func (n *Network) Run(duration time.Duration) {
	end := n.now.Add(duration)
	for len(n.events) > 0 && !n.events[0].at.After(end) {
		next := n.events[0]
		heap.Pop(&n.events)
		n.now = next.at
		next.run()
	}
	n.now = end
}

// RunUntil lets time pass until a condition returns no error, or the limit has
// passed. It returns what the condition said last.
func (n *Network) RunUntil(limit, step time.Duration, condition func() error) error {
	end := n.now.Add(limit)
	for {
		if err := condition(); err == nil || !n.now.Before(end) {
			return err
		}
		n.Run(step)
	}
}

// StartAll starts the routers that are not running.
func (n *Network) StartAll() {
	for _, r := range n.Routers {
		if !r.Running() && !r.killed {
			r.Start()
		}
	}
}

// Segment is a link or a LAN.
type Segment struct {
	Ports []*Port
	// Silent loses every packet while the ports keep their carrier.
	Silent bool
}

// Connect joins routers by a new segment, 10.X.Y.0/24, in the backbone.
func (n *Network) Connect(kind ospf.NetworkType, routers ...*Router) *Segment {
	segment := &Segment{}
	n.Segments = append(n.Segments, segment)
	subnet := inet.PrefixFrom(10<<24|inet.Addr(len(n.Segments))<<8, 24)
	for i, r := range routers {
		port := r.addPort(subnet.Addr()+inet.Addr(i+1), subnet)
		port.Network = kind
		port.Segment = segment
		segment.Ports = append(segment.Ports, port)
	}
	return segment
}

// Each changes every port of the segment.
func (s *Segment) Each(change func(*Port)) *Segment {
	for _, port := range s.Ports {
		change(port)
		port.Router.Reconfigure()
	}
	return s
}

// InArea puts the segment in an area.
func (s *Segment) InArea(area wire.AreaID) *Segment { return s.Each(func(p *Port) { p.Area = area }) }

func (n *Network) transmit(from *Port, datagram ospf.Datagram) {
	if n.Tap != nil && !n.Tap(from, &datagram) {
		return
	}
	receivers := from.Segment.Ports
	if datagram.Routed {
		receivers = n.lastHop(from.Router, datagram.Destination)
	}
	for _, to := range receivers {
		isAddressed := datagram.Routed || datagram.Destination.IsMulticast() || to.Address == datagram.Destination
		if to == from || !isAddressed {
			continue
		}
		if to.Segment.Silent {
			n.Injected.Silenced++
			continue
		}
		n.carry(func() { to.Deliver(datagram) })
	}
}

// carry subjects a delivery to the Faults.
func (n *Network) carry(deliver func()) {
	copies := 1
	switch chance := n.Random.Float64(); {
	case chance < n.Faults.Loss:
		copies = 0
		n.Injected.Lost++
	case chance < n.Faults.Loss+n.Faults.Duplication:
		copies = 2
		n.Injected.Duplicated++
	}

	for range copies {
		jitter := time.Duration(n.Random.Int64N(int64(n.Faults.Jitter) + 1))
		if jitter > 0 {
			n.Injected.Delayed++
		}
		n.After(linkDelay+jitter, deliver)
	}
}

// lastHop follows the routers' tables to an address, and returns the port by
// which a packet would come in to its owner.
func (n *Network) lastHop(from *Router, to inet.Addr) []*Port {
	for range maxHops {
		next := from.forward(to)
		if next == nil {
			return nil
		}
		from = next.Router
		if slices.ContainsFunc(from.Ports, func(p *Port) bool { return p.Address == to }) {
			return []*Port{next}
		}
	}
	return nil
}

// forward returns the neighbor's port at which a packet to an address arrives, or nil if it is lost.
func (r *Router) forward(to inet.Addr) *Port {
	for _, port := range r.Ports {
		if port.Segment != nil && port.usable() && port.Subnet.Contains(to) {
			return port.peerAt(to)
		}
	}
	if hops := r.FIB.Lookup(to, 0); len(hops) > 0 {
		return r.across(hops[0])
	}
	return nil
}

type event struct {
	at    time.Time
	order uint64 // events of the same time run in the order of their scheduling
	run   func()
}

// eventQueue is a heap with the earliest event first.
type eventQueue []*event

func (q *eventQueue) Len() int      { return len(*q) }
func (q *eventQueue) Swap(i, j int) { (*q)[i], (*q)[j] = (*q)[j], (*q)[i] }

func (q *eventQueue) Less(i, j int) bool {
	a, b := (*q)[i], (*q)[j]
	return a.at.Before(b.at) || a.at.Equal(b.at) && a.order < b.order
}

func (q *eventQueue) Push(item any) {
	if e, ok := item.(*event); ok {
		*q = append(*q, e)
	}
}

// Pop returns nothing, since Run has read the event already.
func (q *eventQueue) Pop() any {
	last := len(*q) - 1
	(*q)[last] = nil
	*q = (*q)[:last]
	return nil
}
