// Package bfdmonitor runs BFD sessions on a socket and the real clock, in a
// goroutine that does nothing else, and couples them to OSPF's neighbors.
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

	"ospfte/agent/internal/wakeup"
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

// sessionConfig is how a Peer is to be monitored.
type sessionConfig struct {
	Local inet.Addr
	bfd.Timers
}

// failure is a forwarding path that has failed.
type failure struct {
	Peer
	Why         string
	Independent bool // the peer's BFD does not share fate with its control plane
}

type session struct {
	*bfd.Session
	local inet.Addr
	// deleteAt is zero while the session is wanted. Until then it tells the peer that
	// it is AdminDown, so that the peer does not take its end for a failure (RFC 5882 3.2).
	deleteAt time.Time
}

func (s *session) wanted() bool { return s.deleteAt.IsZero() }

// arrival is a control packet on its way from the socket to Run.
type arrival struct {
	Peer
	bfd.Packet
}

const (
	queueLen = 256
	// adminDownTime covers a few AdminDown packets, which go once a second.
	adminDownTime = 3 * time.Second
	reopenTime    = time.Second
	// idleTime is how long Run sleeps when nothing is due.
	idleTime = time.Hour
)

// Monitor runs the BFD sessions. It holds BFD's UDP port only while it has any.
type Monitor struct {
	log      zerolog.Logger
	wanted   chan map[Peer]sessionConfig
	arrivals chan arrival
	failures chan failure
	states   atomic.Pointer[map[Peer]bfd.State]
	dropped  atomic.Uint64

	timers        atomic.Pointer[Timers]
	timersChanged wakeup.Signal

	// These belong to Run.
	vrf        kernel.VRF
	socket     *kernel.SingleHopSocket
	openFailed bool // and that has been logged
	sessions   map[Peer]*session
	lastID     bfd.Discriminator
}

// New returns a Monitor without peers.
func New(log zerolog.Logger) *Monitor {
	m := &Monitor{
		log:           log,
		wanted:        make(chan map[Peer]sessionConfig),
		arrivals:      make(chan arrival, queueLen),
		failures:      make(chan failure, queueLen),
		sessions:      make(map[Peer]*session),
		timersChanged: wakeup.New(),
		lastID:        bfd.Discriminator(rand.Uint32()),
	}
	m.states.Store(&map[Peer]bfd.State{})
	m.timers.Store(&Timers{})
	return m
}

// States returns the state of each session. The map must not be changed.
func (m *Monitor) States() map[Peer]bfd.State { return *m.states.Load() }

// Dropped counts the packets that were invalid or for no session.
func (m *Monitor) Dropped() uint64 { return m.dropped.Load() }

// Run serves in a VRF until ctx ends.
func (m *Monitor) Run(ctx context.Context, vrf kernel.VRF) {
	m.vrf = vrf
	timer := time.NewTimer(idleTime)
	defer timer.Stop()
	for {
		select {
		case <-ctx.Done():
			m.configure(nil, time.Now())
			m.advance(time.Now()) // sends AdminDown
			m.closeSocket()
			return
		case wanted := <-m.wanted:
			m.configure(wanted, time.Now())
		case a := <-m.arrivals:
			m.receive(a)
		case <-timer.C:
		}
		// Packets that have arrived count before a detection time can expire.
		for range len(m.arrivals) {
			m.receive(<-m.arrivals)
		}
		next := m.advance(time.Now())
		timer.Reset(time.Until(next))
	}
}

// configure starts the sessions that are wanted, and disables all others.
func (m *Monitor) configure(wanted map[Peer]sessionConfig, now time.Time) {
	for peer, s := range m.sessions {
		if _, stays := wanted[peer]; !stays && s.wanted() {
			s.Disable()
			s.deleteAt = now.Add(adminDownTime)
		}
	}
	for peer, config := range wanted {
		if s := m.sessions[peer]; s != nil && s.wanted() {
			s.SetTimers(config.Timers)
			continue
		}
		m.lastID = max(m.lastID+1, 1) // a discriminator is never zero (RFC 5880 6.8.1)
		m.sessions[peer] = &session{Session: bfd.NewSession(m.lastID, config.Timers), local: config.Local}
	}
}

func (m *Monitor) receive(a arrival) {
	s := m.sessions[a.Peer]
	if s == nil {
		m.dropped.Add(1)
		return
	}
	if accepted := s.Receive(a.Packet, time.Now()); !accepted {
		m.dropped.Add(1)
	}
}

// advance runs the sessions' timers, and returns when the next one is due.
func (m *Monitor) advance(now time.Time) time.Time {
	maps.DeleteFunc(m.sessions, func(_ Peer, s *session) bool { return !s.wanted() && now.After(s.deleteAt) })
	if len(m.sessions) == 0 {
		m.closeSocket()
	} else if open := m.openSocket(); !open {
		return now.Add(reopenTime)
	}

	next := now.Add(idleTime)
	for peer, s := range m.sessions {
		if due := m.advanceSession(peer, s, now); due.Before(next) {
			next = due
		}
	}
	m.publishStates()
	return next
}

func (m *Monitor) advanceSession(peer Peer, s *session, now time.Time) time.Time {
	due := s.Advance(now, func(packet bfd.Packet) {
		// A packet that cannot be sent counts as lost, which the peer will notice.
		_ = m.socket.Write(kernel.LinkIndex(peer.Link), s.local.Std(), peer.Address.Std(), packet.Append(nil))
	})
	if why, failed := s.TakeFailure(); failed {
		select {
		case m.failures <- failure{Peer: peer, Why: why.String(), Independent: s.RemoteIndependent()}:
		default: // OSPF's dead interval will find it
		}
	}
	return due
}

// publishStates gives States a new map, if any state has changed.
func (m *Monitor) publishStates() {
	same := func(published bfd.State, s *session) bool { return published == s.State() }
	if maps.EqualFunc(m.States(), m.sessions, same) {
		return
	}
	states := make(map[Peer]bfd.State, len(m.sessions))
	for peer, s := range m.sessions {
		states[peer] = s.State()
	}
	m.states.Store(&states)
}

// openSocket reports whether the socket is open. It logs only the first of a series of failures.
func (m *Monitor) openSocket() bool {
	if m.socket != nil {
		return true
	}
	socket, err := m.vrf.OpenSingleHop(bfd.Port)
	if err != nil {
		if !m.openFailed {
			m.log.Error().Err(err).Msg("cannot run BFD; is another BFD daemon running, or an agent as another user?")
		}
		m.openFailed = true
		return false
	}
	m.socket = socket
	m.openFailed = false
	go m.read(socket)
	return true
}

func (m *Monitor) closeSocket() {
	if m.socket != nil {
		_ = m.socket.Close()
		m.socket = nil
	}
}

// read passes packets to Run until the socket is closed.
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
		peer := Peer{Link: ospf.LinkID(link), Address: inet.AddrFrom(datagram.Source)}
		select {
		case m.arrivals <- arrival{Peer: peer, Packet: packet}:
		default:
			m.dropped.Add(1)
		}
	}
}
