// Package signaller is the goroutine that runs RSVP and the head end of
// tunnels on real sockets, and puts what they decide into the kernel.
package signaller

import (
	"context"
	"errors"
	"math/rand/v2"
	"net"
	"reflect"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"ospfte/agent/internal/wakeup"
	"ospfte/agent/plan"
	"ospfte/agent/tunnel"
	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/te"
	"ospfte/te/rsvp"
)

// Setup is the configuration, and the TE links that are up. Once it is shared, it never changes.
type Setup struct {
	RSVP   rsvp.Config // its Links lack their neighbors
	Head   tunnel.Config
	Kernel kernel.Options
	Ports  map[ospf.LinkID]Port
}

// Port is what the kernel needs to know of a link.
type Port struct {
	Name        string
	Incarnation uint32
	Shaped      te.Bandwidth // its speed, if its queue is to be ours
}

const (
	// packetBatch bounds how long the kernel and the neighbors wait for us.
	packetBatch   = 512
	repairPeriod  = 10 * time.Second
	receiveBuffer = 4 << 20
	maxQuestions  = 64
	// networkControl is CS6.
	networkControl = 0xc0
)

type packet struct {
	link ospf.LinkID
	kernel.Packet
}

type socket struct {
	*kernel.RawSocket
	Port
}

// Signaller may be used from any goroutine.
type Signaller struct {
	log, debug zerolog.Logger
	ask        func(context.Context, tunnel.Question) tunnel.Answer
	setup      atomic.Pointer[Setup]
	view       atomic.Pointer[plan.View]
	ledgers    atomic.Pointer[map[ospf.LinkID]te.Ledger]
	inputs     wakeup.Signal
	Reserved   wakeup.Signal // rings when Ledgers has changed
	calls      chan func(*State)
	stopped    chan struct{}
}

// State belongs to the goroutine.
type State struct {
	Router      *rsvp.Router
	Head        *tunnel.Head
	Config      rsvp.Config
	KernelError error

	*Signaller
	applied   *Setup
	seen      *plan.View
	kernel    *kernel.Tunnels
	sockets   map[ospf.LinkID]socket
	packets   chan packet
	answers   chan tunnel.Answer
	questions []tunnel.Question
	asking    int
	helpers   sync.WaitGroup
}

// New returns a Signaller that has ask put questions to a PCE.
func New(setup *Setup, ask func(context.Context, tunnel.Question) tunnel.Answer, log zerolog.Logger) *Signaller {
	s := &Signaller{
		log: log.Sample(&zerolog.BurstSampler{Burst: 200, Period: 10 * time.Second}), debug: log, ask: ask,
		inputs: wakeup.New(), Reserved: wakeup.New(), calls: make(chan func(*State)), stopped: make(chan struct{}),
	}
	s.ledgers.Store(new(map[ospf.LinkID]te.Ledger))
	s.setup.Store(setup)
	s.view.Store(&plan.View{})
	return s
}

// Follow never waits.
func (s *Signaller) Follow(setup *Setup, view *plan.View) {
	if oldSetup, oldView := s.setup.Swap(setup), s.view.Swap(view); oldSetup != setup || oldView != view {
		s.inputs.Notify()
	}
}

// Ledgers returns what is reserved on each link.
func (s *Signaller) Ledgers() map[ospf.LinkID]te.Ledger { return *s.ledgers.Load() }

// ErrStopped means that Run has ended.
var ErrStopped = errors.New("the agent is stopping")

// Do runs a function in the goroutine, and waits for it.
func (s *Signaller) Do(call func(*State)) error {
	done := make(chan struct{})
	select {
	case s.calls <- func(state *State) { call(state); close(done) }:
		<-done
		return nil
	case <-s.stopped:
		return ErrStopped
	}
}

// Run ends every LSP when ctx ends, and removes all that it has put in the kernel.
func (s *Signaller) Run(ctx context.Context) error {
	defer close(s.stopped)
	router := rsvp.New(rand.Uint64())
	state := &State{
		Signaller: s, Router: router, Head: tunnel.New(router), applied: &Setup{},
		sockets: make(map[ospf.LinkID]socket), packets: make(chan packet, packetBatch), answers: make(chan tunnel.Answer, maxQuestions),
	}
	defer state.helpers.Wait()
	defer state.openSockets(ctx, nil)
	if err := state.follow(ctx); err != nil {
		return err
	}
	state.loop(ctx)
	router.Stop(time.Now())
	state.transmit()
	return state.kernel.Close()
}

func (s *State) loop(ctx context.Context) {
	timer, repair := time.NewTimer(0), time.NewTicker(repairPeriod)
	defer timer.Stop()
	defer repair.Stop()
	for doubt := true; ; doubt = false {
		select {
		case <-ctx.Done():
			return
		case <-s.inputs:
			doubt = doubt || s.setup.Load() != s.applied
			if err := s.follow(ctx); err != nil {
				s.log.Warn().Err(err).Msg("tunnels cannot follow the configuration")
			}
		case p := <-s.packets:
			s.receive(p)
			for range len(s.packets) {
				s.receive(<-s.packets)
			}
		case answer := <-s.answers:
			s.asking--
			s.Head.Answer(answer, time.Now())
		case call := <-s.calls:
			call(s)
		case <-repair.C:
			doubt = s.KernelError != nil || len(s.Router.Forwarding()) > 0
		case <-timer.C:
		}
		next := s.Router.Advance(time.Now())
		if at := s.Head.Advance(time.Now()); !at.IsZero() && at.Before(next) {
			next = at
		}
		if s.Router.TakeChanged() || doubt {
			s.program(doubt)
		}
		s.transmit()
		s.consult(ctx)
		for _, change := range s.Head.TakeChanges() {
			s.log.Info().Str("tunnel", change.Name).Bool("up", change.Up).AnErr("reason", change.Err).Msg("tunnel changed")
		}
		if at := s.Router.Advance(time.Now()); at.Before(next) { // the head may have sent something
			next = at
		}
		timer.Reset(time.Until(next))
	}
}

func (s *State) receive(p packet) {
	s.debug.Debug().Stringer("from", p.Source).Stringer("what", rsvp.Summary(p.Payload)).Msg("received")
	s.Router.Receive(p.link, inet.AddrFrom(p.Source), p.Payload, time.Now())
}

func (s *State) transmit() {
	for _, d := range s.Router.TakeDatagrams() {
		if socket, open := s.sockets[d.To.Link]; open { // what is lost is retransmitted
			s.debug.Debug().Stringer("to", d.To.Address).Stringer("what", rsvp.Summary(d.Payload)).Msg("sent")
			_, _ = socket.TryWrite(kernel.Packet{Source: d.From.Std(), Destination: d.To.Address.Std(), Payload: d.Payload})
		}
	}
}

func (s *State) consult(ctx context.Context) {
	for s.questions = append(s.questions, s.Head.TakeQuestions()...); len(s.questions) > 0 && s.asking < maxQuestions; s.asking++ {
		question := s.questions[0]
		s.questions = s.questions[1:]
		s.helpers.Go(func() { s.answers <- s.ask(ctx, question) })
	}
}

func (s *State) follow(ctx context.Context) error {
	setup, view, config := s.setup.Load(), s.view.Load(), s.Config
	if setup != s.applied {
		config = setup.RSVP
		s.openSockets(ctx, setup.Ports)
		if err := s.openKernel(setup, &config); err != nil {
			return err
		}
		s.Head.Configure(setup.Head)
	}
	if config.Links, s.applied = tunnel.Links(view, setup.RSVP.Links), setup; !reflect.DeepEqual(config, s.Config) {
		s.Config = config
		s.Router.Configure(config, time.Now())
	}
	if view != s.seen {
		s.seen = view
		s.Head.SetView(view, time.Now())
	}
	return nil
}

func (s *State) openSockets(ctx context.Context, ports map[ospf.LinkID]Port) {
	for link, open := range s.sockets {
		if ports[link] != open.Port {
			go func() { _ = open.Close() }() // the kernel takes its time, and a lost link is urgent
			delete(s.sockets, link)
		}
	}
	for link, port := range ports {
		if _, open := s.sockets[link]; open {
			continue
		}
		raw, err := kernel.OpenRaw(kernel.RawOptions{
			Link: kernel.LinkIndex(link), Name: port.Name, Protocol: rsvp.Protocol, TOS: networkControl, ReceiveBuffer: receiveBuffer, RouterAlert: true,
		})
		if err != nil {
			s.log.Warn().Err(err).Msg("no RSVP on this link")
			continue
		}
		s.sockets[link] = socket{raw, port}
		s.helpers.Go(func() {
			for {
				received, err := raw.Read()
				if errors.Is(err, net.ErrClosed) {
					return
				} else if err == nil {
					select {
					case s.packets <- packet{link, received}:
					case <-ctx.Done():
					}
				}
			}
		})
	}
}
