package signaller

import (
	"context"
	"maps"
	"math/rand/v2"
	"reflect"
	"sync"
	"time"

	"ospfte/agent/plan"
	"ospfte/agent/tunnel"
	"ospfte/ospf"
	"ospfte/te/rsvp"
)

// maxOpenRequests is how many path requests may wait for a PCE at once. The rest are queued.
const maxOpenRequests = 64

// State is what the goroutine owns. Others may use it only in a function that they pass to Do.
type State struct {
	Router *rsvp.Router
	Head   *tunnel.Head
	Config rsvp.Config // that of Router: with neighbors, and without labels if there is no MPLS

	*Signaller
	appliedSetup *Setup
	appliedView  *plan.View
	forwarding   forwarding

	sockets map[ospf.LinkID]socket
	packets chan packet

	queuedRequests []tunnel.Question
	openRequests   int
	replies        chan tunnel.Answer // has room for all open requests, so no worker blocks on it

	workers sync.WaitGroup // the socket readers and the open path requests
}

func newState(signaller *Signaller) *State {
	router := rsvp.New(rand.Uint64())
	return &State{
		Router:       router,
		Head:         tunnel.New(router),
		Signaller:    signaller,
		appliedSetup: &Setup{},
		sockets:      make(map[ospf.LinkID]socket),
		packets:      make(chan packet, packetQueueLen),
		replies:      make(chan tunnel.Answer, maxOpenRequests),
	}
}

// loop takes one event at a time, and then does all the work that is due, until ctx ends.
func (s *State) loop(ctx context.Context) {
	timer := time.NewTimer(0)
	defer timer.Stop()

	for {
		select {
		case <-ctx.Done():
			return
		case <-s.wake:
			s.applyInputs(ctx)
		case <-s.fib.Changed():
			s.takeFIBStatus()
		case first := <-s.packets:
			s.receiveBatch(first)
		case reply := <-s.replies:
			s.openRequests--
			s.Head.Answer(reply, time.Now())
		case call := <-s.calls:
			call(s)
		case <-timer.C:
		}

		next := s.advance(ctx)
		timer.Reset(time.Until(next))
	}
}

// advance runs the timers of RSVP and the head end, and carries out what they have decided. It
// returns when it should next be called.
func (s *State) advance(ctx context.Context) time.Time {
	next := s.Router.Advance(time.Now())
	headNext := s.Head.Advance(time.Now())
	if !headNext.IsZero() && headNext.Before(next) {
		next = headNext
	}

	if s.Router.TakeChanged() {
		s.forwarding.outdated = true
		s.publishReservations()
	}
	if answered := s.updateFIB(); answered {
		// The next pass has the head end see what has come up or been refused.
		next = time.Now()
	}
	s.transmit()
	s.startPathRequests(ctx)
	for _, change := range s.Head.TakeChanges() {
		s.log.Info().Str("tunnel", change.Name).Bool("up", change.Up).AnErr("reason", change.Err).Msg("tunnel changed")
	}

	// Messages that the head end has just had sent have retransmission timers of their own.
	routerNext := s.Router.Advance(time.Now())
	if routerNext.Before(next) {
		next = routerNext
	}
	return next
}

// applyInputs gives RSVP and the head end the latest Setup and View.
func (s *State) applyInputs(ctx context.Context) {
	setup := s.setup.Load()
	view := s.view.Load()

	config := s.Config
	if setup != s.appliedSetup {
		s.closeSocketsExcept(setup.Ports)
		s.openSockets(ctx, setup.Ports)
		config = setup.RSVP
		config.AwaitsConfirm = true
		if !enableMPLS(setup) {
			config.FirstLabel = 0
		}
		s.forwarding.outdated = true
		s.Head.Configure(setup.Head)
		s.appliedSetup = setup
	}

	// Configure goes through every LSP, and most Views change no neighbor.
	config.Links = tunnel.Links(view, setup.RSVP.Links)
	if !reflect.DeepEqual(config, s.Config) {
		s.Config = config
		s.Router.Configure(config, time.Now())
	}

	if view != s.appliedView {
		s.appliedView = view
		s.Head.SetView(view, time.Now())
	}
}

// startPathRequests queues the head end's new path requests, and starts as many as may be open.
func (s *State) startPathRequests(ctx context.Context) {
	s.queuedRequests = append(s.queuedRequests, s.Head.TakeQuestions()...)
	for len(s.queuedRequests) > 0 && s.openRequests < maxOpenRequests {
		request := s.queuedRequests[0]
		s.queuedRequests = s.queuedRequests[1:]
		s.openRequests++
		s.workers.Go(func() { s.replies <- s.requestPath(ctx, request) })
	}
}

// publishReservations updates what Ledgers returns, and notifies Reserved of a change.
func (s *State) publishReservations() {
	reservations := s.Router.Ledgers()
	if !maps.Equal(reservations, s.Ledgers()) {
		s.reservations.Store(&reservations)
		s.Reserved.Notify()
	}
}
