package sim

import (
	"slices"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/wire"
)

// CPU makes a router take time over its packets, which then queue up.
type CPU struct {
	PerPacket time.Duration // received or sent
	PerLSA    time.Duration // received in an update, new or not
	PerHeader time.Duration // for each LSA sent, and each header received or sent
	QueueLen  int           // packets in each receive queue
	Priority  bool          // one queue for each class, not one for all

	queues    [ospf.High + 1][]ospf.Datagram
	busyUntil time.Time
	clock     func() time.Time // for the time of arrival; nil until the router's first step
}

// sendSlice is how far ahead sending may book the CPU, as a short send queue allows.
const sendSlice = 20 * time.Millisecond

func (c *CPU) enqueue(datagram ospf.Datagram) {
	if c.clock != nil {
		datagram.Arrived = c.clock()
	}
	priority := ospf.Low
	if c.Priority {
		priority = ospf.PriorityOf(wire.PacketType(datagram.Payload[1]))
	}
	if len(c.queues[priority]) < c.QueueLen {
		c.queues[priority] = append(c.queues[priority], datagram)
	}
}

func (c *CPU) dequeue() (ospf.Datagram, bool) {
	for priority := len(c.queues) - 1; priority >= 0; priority-- {
		if queue := c.queues[priority]; len(queue) > 0 {
			c.queues[priority] = queue[1:]
			return queue[0], true
		}
	}
	return ospf.Datagram{}, false
}

// HasBacklog makes the host an ospf.PriorityHost.
func (h host) HasBacklog(link ospf.LinkID) bool {
	if h.CPU == nil || !h.CPU.Priority {
		return false
	}
	onLink := func(datagram ospf.Datagram) bool { return datagram.Link == link }
	queues := &h.CPU.queues
	return slices.ContainsFunc(queues[ospf.Low], onLink) || slices.ContainsFunc(queues[ospf.Medium], onLink)
}

// Backlog returns the number of packets that wait.
func (c *CPU) Backlog() int {
	return len(c.queues[ospf.Low]) + len(c.queues[ospf.Medium]) + len(c.queues[ospf.High])
}

// charge keeps the CPU busy for as long as a packet takes.
func (c *CPU) charge(payload []byte, perLSA time.Duration, now time.Time) {
	body := payload[wire.HeaderLen:]
	cost := c.PerPacket
	switch wire.PacketType(payload[1]) {
	case wire.TypeHello:
	case wire.TypeUpdate:
		cost += perLSA * time.Duration(wire.Update(body).Count())
	default:
		cost += c.PerHeader * time.Duration(len(body)/wire.LSAHeaderLen)
	}
	if c.busyUntil.Before(now) {
		c.busyUntil = now
	}
	c.busyUntil = c.busyUntil.Add(cost)
}

// work serves one packet and then the timers, as an event loop does. It floods
// without computing routes: that runs beside the protocol, and is not modelled.
func (r *Router) work() {
	c := r.CPU
	now := r.network.now
	if c.clock == nil {
		c.clock = r.network.Now
	}
	if now.Before(c.busyUntil) {
		r.wakeBy(c.busyUntil)
		return
	}
	datagram, waiting := c.dequeue()
	if waiting {
		r.Core.Receive(datagram, now)
	}
	r.wakeBy(r.Core.Advance(now))
	r.Core.TakeChanges(allChanges)
	if waiting {
		c.charge(datagram.Payload, c.PerLSA, now)
	}
	if c.busyUntil.After(now) || c.Backlog() > 0 {
		r.wakeBy(c.busyUntil)
	}
}
