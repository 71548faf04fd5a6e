// Package pce answers PCEP requests from a traffic-engineering database.
package pce

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/netip"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"ospfte/pcc/pcep"
	"ospfte/te"
)

// maxSessions bounds the clients, of which each has one goroutine to compute on.
const maxSessions = 1024

// Config says whom a Server answers, and how.
type Config struct {
	Allow                []netip.Prefix
	Policy               Policy
	Clients              []Client // the longest match overrides the Policy
	HideObjectives       bool     // send no OF-List
	Keepalive, DeadTimer time.Duration
	Terms                pcep.Terms
	SyncTimeout          time.Duration // for the rest of a set's requests to come
	TLS                  *tls.Config   // nil for none
}

// Client is the settings for some addresses.
type Client struct {
	Addresses netip.Prefix
	Policy    Policy
	Signed    bool // the listener checks TCP-MD5
}

func (c *Config) clientAt(address netip.Addr) Client {
	best := Client{Policy: c.Policy}
	for _, client := range c.Clients {
		if client.Addresses.Contains(address) {
			if best.Signed = best.Signed || client.Signed; client.Addresses.Bits() > best.Addresses.Bits() {
				best.Addresses, best.Policy = client.Addresses, client.Policy
			}
		}
	}
	return best
}

// Server is a Path Computation Element.
type Server struct {
	config     Config
	teds       func() []*te.TED
	log, debug zerolog.Logger
	// A place in one of these is leave to compute. Waiting for it is first come
	// first served, a set holds up no single request, and a core is left for OSPF.
	singleTurns, setTurns chan struct{}

	mutex    sync.Mutex
	sessions map[netip.Addr]*pcep.Status
	opened   uint8
}

// New returns a Server that asks teds for the current TEDs at each request.
func New(config Config, teds func() []*te.TED, log zerolog.Logger) *Server {
	spareCores := max(runtime.GOMAXPROCS(0)-1, 1)
	return &Server{
		config: config, teds: teds, sessions: make(map[netip.Addr]*pcep.Status),
		singleTurns: make(chan struct{}, (spareCores+1)/2), setTurns: make(chan struct{}, max(spareCores/2, 1)),
		debug: log, log: log.Sample(&zerolog.BurstSampler{Burst: 100, Period: 10 * time.Second}),
	}
}

// Serve answers clients until ctx ends, and closes the listener.
func (s *Server) Serve(ctx context.Context, listener net.Listener) {
	var clients sync.WaitGroup
	defer clients.Wait()
	defer context.AfterFunc(ctx, func() { _ = listener.Close() })()
	for {
		connection, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil { // out of descriptors, most likely
			s.log.Warn().Err(err).Msg("cannot accept a PCEP client")
			time.Sleep(100 * time.Millisecond)
			continue
		}
		address, _ := netip.ParseAddrPort(connection.RemoteAddr().String())
		status, sessionID, err := s.admit(netip.AddrPortFrom(address.Addr().Unmap(), address.Port()))
		if err != nil {
			s.log.Warn().Stringer("client", address).Err(err).Msg("PCEP client refused")
			if errors.Is(err, pcep.ErrSecondSession) { // a fresh socket has room for this
				_, _ = connection.Write(pcep.Complaint{Code: pcep.ErrSecondSession}.Messages()[0].Append(nil))
			}
			_ = connection.Close()
			continue
		}
		clients.Go(func() {
			err := s.converse(ctx, connection, status, sessionID)
			s.note(func() { delete(s.sessions, status.Address.Addr()) })
			s.log.Info().Stringer("client", address).Err(err).Msg("PCEP session down")
		})
	}
}

func (s *Server) admit(address netip.AddrPort) (*pcep.Status, uint8, error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	switch {
	case !slices.ContainsFunc(s.config.Allow, func(p netip.Prefix) bool { return p.Contains(address.Addr()) }):
		return nil, 0, errors.New("its address is not in pce.allow")
	case s.sessions[address.Addr()] != nil:
		return nil, 0, pcep.ErrSecondSession
	case len(s.sessions) >= maxSessions:
		return nil, 0, errors.New("too many sessions")
	}
	s.opened++
	s.sessions[address.Addr()] = &pcep.Status{Address: address, Since: time.Now(), Opening: true}
	return s.sessions[address.Addr()], s.opened, nil
}

// note changes what Sessions reports.
func (s *Server) note(change func()) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	change()
}

// Sessions returns the state of each client's session.
func (s *Server) Sessions() []pcep.Status {
	var sessions []pcep.Status
	s.note(func() {
		for _, status := range s.sessions {
			sessions = append(sessions, *status)
		}
	})
	slices.SortFunc(sessions, func(a, b pcep.Status) int { return a.Address.Compare(b.Address) })
	return sessions
}

func (s *Server) converse(ctx context.Context, connection net.Conn, status *pcep.Status, sessionID uint8) (err error) {
	client := s.config.clientAt(status.Address.Addr())
	if s.note(func() { status.Security = pcep.NameSecurity(s.config.TLS != nil, client.Signed) }); s.config.TLS != nil {
		if connection, err = pcep.StartTLS(ctx, connection, s.config.TLS, tls.Server); err != nil {
			return err
		}
	}
	open := pcep.Open{Keepalive: s.config.Keepalive, DeadTimer: s.config.DeadTimer, SessionID: sessionID, SetupTypes: s.config.HideObjectives}
	if !s.config.HideObjectives {
		open.Objectives = client.Policy.Allowed
	}
	conn, err := pcep.Establish(ctx, connection, open, s.config.Terms)
	if err != nil {
		return err
	}
	s.note(func() {
		status.Up, status.Opening, status.Since, status.Local, status.Peer = true, false, time.Now(), conn.Local, conn.Peer
	})
	s.log.Info().Stringer("client", status.Address).Msg("PCEP session up")
	return (&session{Server: s, conn: conn, status: status, policy: client.Policy}).run(ctx)
}
