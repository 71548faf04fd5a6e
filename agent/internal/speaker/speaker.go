// Package speaker runs an ospf.Router on raw sockets and the real clock.
//
// One goroutine owns the Router and its sockets, and never blocks on anything
// but its inputs: packets that a link has no room for wait in a queue of that
// link and class, and others reach the Router by passing it a function.
package speaker

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/rs/zerolog"

	"ospfte/agent/internal/wakeup"
	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/inet"
)

// roundLen is how many packets of each class one round may take from the
// sockets. They share one Advance, so that what they cause shares packets.
var roundLen = [...]int{ospf.Low: 32, ospf.Medium: 64, ospf.High: 128}

const (
	// waitingCalls is more than the goroutines that call Do at once, as a rule.
	waitingCalls = 16
	// gatherTime makes a stream of prefixes wake the other goroutines once for many packets.
	gatherTime = 10 * time.Millisecond
	// After a longRound we look for Hellos again, or Advance might drop a neighbor whose own has come.
	longRound = 20 * time.Millisecond
)

// ErrStopped is what Do returns once the speaker has stopped.
var ErrStopped = errors.New("the agent is stopping")

// Speaker is a running OSPF router.
type Speaker struct {
	log    zerolog.Logger
	events eventLog
	poller *kernel.Poller
	calls  chan func(time.Time)
	done   chan struct{}

	changed, neighborsChanged wakeup.Signal

	open map[ospf.LinkID]*port // belongs to whoever calls Configure

	// These belong to Run.
	router     *ospf.Router
	ports      map[ospf.LinkID]*port
	lanes      map[*kernel.PolledSocket]*lane
	lines      [len(roundLen)][]*lane // by priority: those with packets, in turn
	quietUntil time.Time              // for changes of prefixes
}

// New returns a Speaker that has no interfaces yet, and must be Run. logs says which levels are logged.
func New(config ospf.Config, log zerolog.Logger, logs func(zerolog.Level) bool) (*Speaker, error) {
	poller, err := kernel.NewPoller()
	if err != nil {
		return nil, err
	}
	s := &Speaker{
		log: log, events: newEventLog(log, logs), poller: poller,
		calls: make(chan func(time.Time), waitingCalls), done: make(chan struct{}), changed: wakeup.New(), neighborsChanged: wakeup.New(),
		lanes: make(map[*kernel.PolledSocket]*lane),
	}
	config.Interfaces = nil
	s.router = ospf.New(config, host{s}, rand.Uint64(), time.Now())
	return s, nil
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
		s.poller.Wake()
	case <-s.done:
	}
	select {
	case <-finished:
		return nil
	case <-s.done:
		return ErrStopped
	}
}

// Run serves until ctx ends.
func (s *Speaker) Run(ctx context.Context) {
	defer close(s.done)
	defer s.poller.Close()
	defer context.AfterFunc(ctx, s.poller.Wake)()
	for due := time.Now(); ctx.Err() == nil; {
		s.poll(due)
		began := time.Now()
		for priority := range slices.Backward(s.lines[:]) {
			s.receive(ospf.Priority(priority))
		}
		for range len(s.calls) {
			(<-s.calls)(time.Now())
		}
		if time.Since(began) > longRound {
			s.poll(began)
			s.receive(ospf.High)
		}
		now := time.Now()
		s.events.endPeriod(now)
		s.router.NoteLateness(now.Sub(due))
		due = s.router.Advance(now)
		if again := s.announceChanges(now); !again.IsZero() && again.Before(due) {
			due = again
		}
	}
}

// announceChanges rings at once for the topology, and for the first of a stream
// of prefixes. It returns when to ring for those that it holds back, or zero.
func (s *Speaker) announceChanges(now time.Time) time.Time {
	if !s.router.HasChanges() {
		return time.Time{}
	}
	if now.Before(s.quietUntil) && s.router.OnlyFewPrefixesChanged() {
		return s.quietUntil
	}
	s.changed.Notify()
	s.quietUntil = now.Add(gatherTime)
	return time.Time{}
}

// poll sends where there is room again, and puts the lanes that have packets in line.
func (s *Speaker) poll(deadline time.Time) {
	for _, ready := range s.poller.Wait(deadline) {
		l := s.lanes[ready.Socket]
		if ready.Write {
			s.resume(l)
		}
		if ready.Read && !l.inLine {
			l.inLine, s.lines[l.priority] = true, append(s.lines[l.priority], l)
		}
	}
}

// receive gives the Router packets of one class, a batch from each link in turn.
func (s *Speaker) receive(priority ospf.Priority) {
	line := &s.lines[priority]
	for taken := 0; taken < roundLen[priority] && len(*line) > 0; {
		l := (*line)[0]
		packets, err := s.poller.Read(l.socket)
		if err != nil {
			l.log.Debug().Err(err).Msg("cannot receive") // a socket tells of each error once
		}
		*line, l.inLine = slices.Delete(*line, 0, 1), len(packets) == kernel.ReadBatch
		if l.inLine { // it may have more
			*line = append(*line, l)
		}
		for _, packet := range packets {
			s.router.Receive(ospf.Datagram{
				Link: l.link, Source: inet.AddrFrom(packet.Source), Destination: inet.AddrFrom(packet.Destination),
				Payload: packet.Payload, Arrived: packet.Arrived,
			}, time.Now())
		}
		taken += len(packets)
	}
}

// host is the Speaker as its Router sees it.
type host struct{ *Speaker }

func (h host) Ready(link ospf.LinkID, priority ospf.Priority) bool {
	p := h.ports[link]
	return p == nil || len(p.lane(priority).queue) < readyLimit
}

func (h host) Send(datagram ospf.Datagram, priority ospf.Priority) {
	if p := h.ports[datagram.Link]; p != nil {
		h.send(p.lane(priority), datagram)
	}
}

func (h host) Notify(event ospf.Event) {
	if h.events.write(event); event.Kind == ospf.NeighborChanged {
		h.neighborsChanged.Notify()
	}
}
