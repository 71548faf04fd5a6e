// Package signaller is the goroutine that runs RSVP and the tunnel head end on real sockets, and
// gives the resulting cross-connects to the FIB.
//
// Other goroutines use the [Signaller]. They give it the configuration and the TEDs with
// [Signaller.Follow], which never blocks, and reach the goroutine's [State] with [Signaller.Do].
package signaller

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"ospfte/agent/internal/wakeup"
	"ospfte/agent/plan"
	"ospfte/agent/tunnel"
	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/te"
	"ospfte/te/rsvp"
)

// The log takes at most logBurst lines in each logPeriod, apart from the packet trace.
const (
	logBurst  = 200
	logPeriod = 10 * time.Second
)

// ErrStopped means that Run has ended.
var ErrStopped = errors.New("the agent is stopping")

// Setup is the configuration, and the TE links that are up. It must not change once it is shared,
// because the Signaller detects a change by comparing pointers.
type Setup struct {
	RSVP  rsvp.Config // its Links have no neighbors; those come from the View
	Head  tunnel.Config
	Ports map[ospf.LinkID]Port
}

// FIB installs cross-connects in the background. It is a kernel.TunnelClient.
type FIB interface {
	Set(*kernel.TunnelSet)
	Status() kernel.TunnelStatus
	Changed() <-chan struct{}
}

// Port is an interface that RSVP runs on.
type Port struct {
	Name        string
	Incarnation uint32       // see kernel.Link; a new value reopens the socket
	Shaped      te.Bandwidth // the link's speed if we manage its qdisc, or else zero
}

// Signaller is the handle of the goroutine. Any goroutine may use it.
type Signaller struct {
	// Reserved is notified when Ledgers has changed.
	Reserved wakeup.Signal

	fib         FIB
	log         zerolog.Logger // rate-limited
	packetLog   zerolog.Logger // not rate-limited
	requestPath func(context.Context, tunnel.Question) tunnel.Answer

	// The latest inputs. wake tells the goroutine to look at them.
	setup atomic.Pointer[Setup]
	view  atomic.Pointer[plan.View]
	wake  wakeup.Signal

	reservations atomic.Pointer[map[ospf.LinkID]te.Ledger]
	calls        chan func(*State)
	stopped      chan struct{} // closed when Run returns
}

// New returns a Signaller that is not running yet. It calls requestPath, each time in a new
// goroutine, to get a path from a PCE. That function must return when its context ends.
func New(
	setup *Setup, fib FIB, requestPath func(context.Context, tunnel.Question) tunnel.Answer, log zerolog.Logger,
) *Signaller {
	s := &Signaller{
		Reserved:    wakeup.New(),
		fib:         fib,
		log:         log.Sample(&zerolog.BurstSampler{Burst: logBurst, Period: logPeriod}),
		packetLog:   log,
		requestPath: requestPath,
		wake:        wakeup.New(),
		calls:       make(chan func(*State)),
		stopped:     make(chan struct{}),
	}
	s.setup.Store(setup)
	s.view.Store(&plan.View{})
	s.reservations.Store(new(map[ospf.LinkID]te.Ledger))
	return s
}

// Follow gives the goroutine the latest configuration and TEDs. It never blocks, and a busy
// goroutine sees only the last that it was given.
func (s *Signaller) Follow(setup *Setup, view *plan.View) {
	oldSetup := s.setup.Swap(setup)
	oldView := s.view.Swap(view)
	if oldSetup != setup || oldView != view {
		s.wake.Notify()
	}
}

// Ledgers returns the reserved bandwidth of each link, by class type. The map must not be modified.
func (s *Signaller) Ledgers() map[ospf.LinkID]te.Ledger { return *s.reservations.Load() }

// Do runs a function in the goroutine, and waits for it. It returns ErrStopped if Run has ended.
func (s *Signaller) Do(call func(*State)) error {
	done := make(chan struct{})
	callAndReport := func(state *State) {
		call(state)
		close(done)
	}
	select {
	case s.calls <- callAndReport:
		<-done
		return nil
	case <-s.stopped:
		return ErrStopped
	}
}

// Run is the goroutine. When ctx ends, it tears down every LSP and leaves the FIB with no
// cross-connect to keep.
func (s *Signaller) Run(ctx context.Context) error {
	defer close(s.stopped)
	state := newState(s)
	// The sockets are closed first, since that is what ends their readers.
	defer state.workers.Wait()
	defer state.closeSocketsExcept(nil)

	state.applyInputs(ctx)
	state.loop(ctx)

	state.Router.Stop(time.Now())
	state.withdrawFromFIB()
	state.transmit()
	return nil
}
