// Package speaker runs an ospf.Router on raw sockets and the real clock.
//
// One goroutine owns the Router and its sockets, and blocks on nothing but its
// inputs. A packet that a socket has no room for waits in that socket's queue.
// Other goroutines reach the Router by passing a function to Do.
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

// packetsPerRound is how many packets of each priority one round of the loop may
// read. They share one Advance, so that what they cause is packed together.
var packetsPerRound = [...]int{ospf.Low: 32, ospf.Medium: 64, ospf.High: 128}

const (
	// callQueueLen is more than the goroutines that call Do at once, as a rule.
	callQueueLen = 16
	// gatherTime makes a stream of prefixes wake the main loop once for many packets.
	gatherTime = 10 * time.Millisecond
	// After a round longer than longRound we read Hellos again. Otherwise Advance
	// might declare a neighbor dead whose Hello is waiting in the socket.
	longRound = 20 * time.Millisecond
)

// ErrStopped is what Do returns once the speaker has stopped.
var ErrStopped = errors.New("the agent is stopping")

// Caller gives access to a Router that another goroutine owns. A Speaker is one.
type Caller interface {
	Do(call func(router *ospf.Router, now time.Time)) error
}

// Speaker is a running OSPF router.
type Speaker struct {
	log    zerolog.Logger
	events eventLog
	poller *kernel.Poller
	calls  chan func(time.Time)
	done   chan struct{}

	changed          wakeup.Signal
	neighborsChanged wakeup.Signal

	open portSet // belongs to the caller of Configure

	// These belong to Run.
	router      *ospf.Router
	ports       portSet
	sockets     map[*kernel.PolledSocket]*socket
	readable    [len(packetsPerRound)][]*socket // by priority, in the order of their turns
	gatherUntil time.Time                       // changes of prefixes are not announced before this
}

// New returns a Speaker that has no interfaces yet, and must be Run.
// enabled reports whether a level is logged.
func New(config ospf.Config, log zerolog.Logger, enabled func(zerolog.Level) bool) (*Speaker, error) {
	poller, err := kernel.NewPoller()
	if err != nil {
		return nil, err
	}
	s := &Speaker{
		log:              log,
		events:           newEventLog(log, enabled),
		poller:           poller,
		calls:            make(chan func(time.Time), callQueueLen),
		done:             make(chan struct{}),
		changed:          wakeup.New(),
		neighborsChanged: wakeup.New(),
		sockets:          make(map[*kernel.PolledSocket]*socket),
	}
	config.Interfaces = nil // they come with Configure, which opens their sockets
	s.router = ospf.New(config, host{s}, rand.Uint64(), time.Now())
	return s, nil
}

// Changed delivers while the Router has changes to take.
func (s *Speaker) Changed() <-chan struct{} { return s.changed }

// NeighborsChanged delivers when a neighbor has changed its state, or a graceful restart has ended.
func (s *Speaker) NeighborsChanged() <-chan struct{} { return s.neighborsChanged }

// Do runs a function in the Router's goroutine and waits for it. Hellos wait
// for it too, so it must be brief.
func (s *Speaker) Do(call func(*ospf.Router, time.Time)) error {
	finished := make(chan struct{})
	task := func(now time.Time) {
		call(s.router, now)
		close(finished)
	}
	select {
	case s.calls <- task:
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
	cancelWake := context.AfterFunc(ctx, s.poller.Wake)
	defer cancelWake()

	due := time.Now()
	for ctx.Err() == nil {
		s.poll(due)
		s.serveInputs()
		due = s.advance(due)
	}
}

// serveInputs reads packets, the highest priority first (RFC 4222 section 2), and then runs the calls.
func (s *Speaker) serveInputs() {
	began := time.Now()
	for priority := range slices.Backward(s.readable[:]) {
		s.receive(ospf.Priority(priority))
	}
	for range len(s.calls) {
		call := <-s.calls
		call(time.Now())
	}
	if time.Since(began) > longRound {
		s.poll(began) // in the past, so it does not wait
		s.receive(ospf.High)
	}
}

// advance runs the Router's timers, which were due at a time, and returns when they are next due.
func (s *Speaker) advance(due time.Time) time.Time {
	now := time.Now()
	s.events.endPeriod(now)
	s.router.NoteLateness(now.Sub(due))
	next := s.router.Advance(now)
	if again := s.announceChanges(now); !again.IsZero() && again.Before(next) {
		return again
	}
	return next
}

// announceChanges signals Changed at once for the topology, and for the first of a
// stream of prefixes. It returns when to signal for those that it holds back, or zero.
func (s *Speaker) announceChanges(now time.Time) time.Time {
	if !s.router.HasChanges() {
		return time.Time{}
	}
	if now.Before(s.gatherUntil) && s.router.OnlyFewPrefixesChanged() {
		return s.gatherUntil
	}
	s.changed.Notify()
	s.gatherUntil = now.Add(gatherTime)
	return time.Time{}
}

// poll waits for the sockets until a deadline. It sends where there is room
// again, and queues the sockets that have packets for their turn.
func (s *Speaker) poll(deadline time.Time) {
	for _, ready := range s.poller.Wait(deadline) {
		sock := s.sockets[ready.Socket]
		if ready.Write {
			s.resumeSending(sock)
		}
		if ready.Read && !sock.inReadable {
			s.queueForReading(sock)
		}
	}
}

func (s *Speaker) queueForReading(sock *socket) {
	sock.inReadable = true
	s.readable[sock.priority] = append(s.readable[sock.priority], sock)
}

// receive gives the Router packets of one priority, a batch from each link in turn.
func (s *Speaker) receive(priority ospf.Priority) {
	taken := 0
	for taken < packetsPerRound[priority] && len(s.readable[priority]) > 0 {
		sock := s.readable[priority][0]
		s.readable[priority] = slices.Delete(s.readable[priority], 0, 1)
		sock.inReadable = false

		packets, err := s.poller.Read(sock.raw)
		if err != nil {
			sock.log.Debug().Err(err).Msg("cannot receive") // a socket reports each error once
		}
		if len(packets) == kernel.ReadBatch { // it may have more
			s.queueForReading(sock)
		}
		for _, packet := range packets {
			datagram := ospf.Datagram{
				Link:        sock.link,
				Source:      inet.AddrFrom(packet.Source),
				Destination: inet.AddrFrom(packet.Destination),
				Payload:     packet.Payload,
				Arrived:     packet.Arrived,
			}
			s.router.Receive(datagram, time.Now())
		}
		taken += len(packets)
	}
}

// host is the Speaker as its Router sees it.
type host struct{ speaker *Speaker }

var _ ospf.PriorityHost = host{}

func (h host) Ready(link ospf.LinkID, priority ospf.Priority) bool {
	p := h.speaker.ports[link]
	return p == nil || len(p.socketFor(priority).sendQueue) < bulkQueueLimit
}

func (h host) HasBacklog(link ospf.LinkID) bool {
	p := h.speaker.ports[link]
	if p == nil || p.prioritisation.OneQueue {
		return false
	}
	return p.socketFor(ospf.Low).inReadable || p.socketFor(ospf.Medium).inReadable
}

func (h host) Send(datagram ospf.Datagram, priority ospf.Priority) {
	if p := h.speaker.ports[datagram.Link]; p != nil {
		h.speaker.send(p.socketFor(priority), datagram)
	}
}

func (h host) Notify(event ospf.Event) {
	h.speaker.events.write(event)
	switch event.Kind {
	case ospf.NeighborChanged, ospf.HelpEnded, ospf.RestartEnded:
		h.speaker.neighborsChanged.Notify()
	default:
	}
}
