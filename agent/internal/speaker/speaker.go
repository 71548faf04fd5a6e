// Package speaker runs an ospf.Router on raw sockets and the real clock.
//
// One goroutine owns the Router and never blocks on anything but its inputs:
// packets leave through a queue for each link and class, and others reach the
// Router by passing it a function.
package speaker

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/rs/zerolog"

	"ospfte/agent/internal/bell"
	"ospfte/ospf"
)

const (
	// The receive queues are short. A backlog stays in the kernel's socket
	// buffers, where one link's does not crowd out another's.
	receiveQueueLen = 64
	// batchLen packets share one Advance, so that what they cause shares packets.
	batchLen = 32

	priorities = ospf.High + 1
)

// ErrStopped is what Do returns once the speaker has stopped.
var ErrStopped = errors.New("the agent is stopping")

// Speaker is a running OSPF router.
type Speaker struct {
	log    zerolog.Logger
	events eventLog
	calls  chan func(time.Time)
	queues [priorities]chan ospf.Datagram // by priority
	done   chan struct{}

	room, changed, neighborsChanged bell.Bell

	open map[ospf.LinkID]*port // belongs to whoever calls Configure

	// These belong to Run.
	router *ospf.Router
	ports  map[ospf.LinkID]*port
}

// New returns a Speaker that has no interfaces yet. logs says which levels are logged.
func New(config ospf.Config, log zerolog.Logger, logs func(zerolog.Level) bool) *Speaker {
	s := &Speaker{
		log: log, events: eventLog{log: log, enabled: logs, counts: make(map[ospf.EventKind]int)}, calls: make(chan func(time.Time)), done: make(chan struct{}),
		room: bell.New(), changed: bell.New(), neighborsChanged: bell.New(),
	}
	for priority := range s.queues {
		s.queues[priority] = make(chan ospf.Datagram, receiveQueueLen)
	}
	config.Interfaces = nil
	s.router = ospf.New(config, host{s}, rand.Uint64(), time.Now())
	return s
}

// Changed rings while the Router has changes to take.
func (s *Speaker) Changed() <-chan struct{} { return s.changed }

// NeighborsChanged rings when a neighbor has changed its state.
func (s *Speaker) NeighborsChanged() <-chan struct{} { return s.neighborsChanged }

// Do runs a function in the Router's goroutine and waits for it. Hellos wait
// for it too, so it must be brief.
func (s *Speaker) Do(call func(*ospf.Router, time.Time)) error {
	finished := make(chan struct{})
	select {
	case s.calls <- func(now time.Time) { call(s.router, now); close(finished) }:
		<-finished
		return nil
	case <-s.done:
		return ErrStopped
	}
}

// Run serves until ctx ends.
func (s *Speaker) Run(ctx context.Context) {
	defer close(s.done)
	timer := time.NewTimer(0)
	defer timer.Stop()
	for due := time.Now(); ; {
		select {
		case <-ctx.Done():
			return
		case datagram := <-s.queues[ospf.High]:
			s.router.Receive(datagram, time.Now())
		case datagram := <-s.queues[ospf.Medium]:
			s.receiveAll(ospf.High)
			s.router.Receive(datagram, time.Now())
		case datagram := <-s.queues[ospf.Low]:
			s.receiveUrgent()
			s.router.Receive(datagram, time.Now())
		case call := <-s.calls:
			call(time.Now())
		case <-s.room:
		case <-timer.C:
		}
		s.receiveUrgent()
		for range min(len(s.queues[ospf.Low]), batchLen) {
			s.router.Receive(<-s.queues[ospf.Low], time.Now())
			s.receiveUrgent()
		}
		now := time.Now()
		s.events.endPeriod(now)
		s.router.NoteLateness(now.Sub(due))
		due = s.router.Advance(now)
		timer.Reset(time.Until(due))
		if s.router.HasChanges() {
			s.changed.Ring()
		}
	}
}

// receiveUrgent handles the packets that go ahead of updates.
func (s *Speaker) receiveUrgent() {
	s.receiveAll(ospf.High)
	s.receiveAll(ospf.Medium)
}

func (s *Speaker) receiveAll(priority ospf.Priority) {
	for range len(s.queues[priority]) {
		s.router.Receive(<-s.queues[priority], time.Now())
	}
}

// host is the Speaker as its Router sees it.
type host struct{ *Speaker }

func (h host) Ready(link ospf.LinkID, priority ospf.Priority) bool {
	p := h.ports[link]
	return p == nil || p.lane(priority).ready()
}

func (h host) Send(datagram ospf.Datagram, priority ospf.Priority) {
	if p := h.ports[datagram.Link]; p != nil {
		p.lane(priority).push(datagram)
	}
}

func (h host) Notify(event ospf.Event) {
	if h.events.write(event); event.Kind == ospf.NeighborChanged {
		h.neighborsChanged.Ring()
	}
}
