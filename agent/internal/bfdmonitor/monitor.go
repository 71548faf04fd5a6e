// Package bfdmonitor runs BFD sessions on a socket and the real clock, in a
// goroutine that does nothing else.
package bfdmonitor

import (
	"context"
	"errors"
	"maps"
	"math/rand/v2"
	"net"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/bfd"
	"ospfte/ospf/inet"
)

// Peer is a neighbor on a link.
type Peer struct {
	Link    ospf.LinkID
	Address inet.Addr
}

// Watch is how a Peer is to be watched.
type Watch struct {
	Local inet.Addr
	bfd.Timers
}

// Failure is a path that has failed.
type Failure struct {
	Peer
	Why string
}

type session struct {
	*bfd.Session
	local  inet.Addr
	retire time.Time // set once it is no longer wanted
}

type arrival struct {
	Peer
	bfd.Packet
}

const (
	queueLen = 256
	// farewellTime covers a few AdminDown packets, which go once a second.
	farewellTime = 3 * time.Second
	reopenTime   = time.Second
)

// Monitor watches peers. It holds BFD's port only while it has any.
type Monitor struct {
	log      zerolog.Logger
	wanted   chan map[Peer]Watch
	arrivals chan arrival
	failures chan Failure
	states   atomic.Pointer[map[Peer]bfd.State]
	dropped  atomic.Uint64

	// These belong to Run.
	socket   *kernel.SingleHopSocket
	refused  bool // opening the socket has failed, and that is logged
	sessions map[Peer]*session
	lastID   bfd.Discriminator
}

// New returns a Monitor without peers.
func New(log zerolog.Logger) *Monitor {
	m := &Monitor{
		log: log, wanted: make(chan map[Peer]Watch), arrivals: make(chan arrival, queueLen),
		failures: make(chan Failure, queueLen), sessions: make(map[Peer]*session), lastID: bfd.Discriminator(rand.Uint32()),
	}
	m.states.Store(&map[Peer]bfd.State{})
	return m
}

// Set replaces the peers to watch.
func (m *Monitor) Set(ctx context.Context, wanted map[Peer]Watch) {
	select {
	case m.wanted <- wanted:
	case <-ctx.Done():
	}
}

// Failures delivers the paths that have failed.
func (m *Monitor) Failures() <-chan Failure { return m.failures }

// States returns the state of each session. The map must not be changed.
func (m *Monitor) States() map[Peer]bfd.State { return *m.states.Load() }

// Dropped counts the packets that were invalid or for no session.
func (m *Monitor) Dropped() uint64 { return m.dropped.Load() }

// Run serves until ctx ends.
func (m *Monitor) Run(ctx context.Context) {
	timer := time.NewTimer(time.Hour)
	defer timer.Stop()
	for {
		select {
		case <-ctx.Done():
			m.follow(nil, time.Now())
			m.advance(time.Now())
			m.closeSocket()
			return
		case wanted := <-m.wanted:
			m.follow(wanted, time.Now())
		case a := <-m.arrivals:
			m.receive(a)
		case <-timer.C:
		}
		for range len(m.arrivals) {
			m.receive(<-m.arrivals)
		}
		timer.Reset(time.Until(m.advance(time.Now())))
	}
}

func (m *Monitor) follow(wanted map[Peer]Watch, now time.Time) {
	for peer, s := range m.sessions {
		if _, stays := wanted[peer]; !stays && s.retire.IsZero() {
			s.Disable()
			s.retire = now.Add(farewellTime)
		}
	}
	for peer, watch := range wanted {
		if s := m.sessions[peer]; s != nil && s.retire.IsZero() {
			s.SetTimers(watch.Timers)
			continue
		}
		m.lastID = max(m.lastID+1, 1)
		m.sessions[peer] = &session{Session: bfd.NewSession(m.lastID, watch.Timers), local: watch.Local}
	}
}

func (m *Monitor) receive(a arrival) {
	if s := m.sessions[a.Peer]; s == nil || !s.Receive(a.Packet, time.Now()) {
		m.dropped.Add(1)
	}
}

func (m *Monitor) advance(now time.Time) time.Time {
	maps.DeleteFunc(m.sessions, func(_ Peer, s *session) bool { return !s.retire.IsZero() && now.After(s.retire) })
	next := now.Add(time.Hour)
	if len(m.sessions) == 0 {
		m.closeSocket()
	} else if !m.openSocket() {
		return now.Add(reopenTime)
	}
	shown := m.States()
	changed := len(shown) != len(m.sessions)
	for peer, s := range m.sessions {
		due := s.Advance(now, func(packet bfd.Packet) {
			// A packet that cannot be sent is for the neighbor to miss.
			_ = m.socket.Write(kernel.LinkIndex(peer.Link), s.local.Std(), peer.Address.Std(), packet.Append(nil))
		})
		if due.Before(next) {
			next = due
		}
		if why, failed := s.TakeFailure(); failed {
			select {
			case m.failures <- Failure{peer, why.String()}:
			default: // the dead interval will find it
			}
		}
		state, known := shown[peer]
		changed = changed || !known || state != s.State()
	}
	if changed {
		states := make(map[Peer]bfd.State, len(m.sessions))
		for peer, s := range m.sessions {
			states[peer] = s.State()
		}
		m.states.Store(&states)
	}
	return next
}

func (m *Monitor) openSocket() bool {
	if m.socket != nil {
		return true
	}
	socket, err := kernel.OpenSingleHop(bfd.Port)
	if err != nil && !m.refused {
		m.log.Error().Err(err).Msg("cannot run BFD; is another BFD daemon running?")
	}
	if m.socket, m.refused = socket, err != nil; err == nil {
		go m.read(socket)
	}
	return err == nil
}

func (m *Monitor) closeSocket() {
	if m.socket != nil {
		_ = m.socket.Close()
		m.socket = nil
	}
}

func (m *Monitor) read(socket *kernel.SingleHopSocket) {
	for {
		link, datagram, err := socket.Read()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		packet, err := bfd.Parse(datagram.Payload)
		if err != nil {
			m.dropped.Add(1)
			continue
		}
		select {
		case m.arrivals <- arrival{Peer{ospf.LinkID(link), inet.AddrFrom(datagram.Source)}, packet}:
		default:
			m.dropped.Add(1)
		}
	}
}
