// Package pce is a stateless Path Computation Element (RFC 5440, RFC 5541). It answers PCEP
// requests from the traffic-engineering database.
//
// A Server accepts connections. Each session queues its client's requests in a backlog, from which
// a worker goroutine takes one job at a time, applies the Policy, and computes the replies.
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

const (
	// maxSessions limits the number of clients, each of which has its own goroutines and backlog.
	maxSessions = 1024
	// acceptRetryDelay is the pause after a failure to accept a connection.
	acceptRetryDelay = 100 * time.Millisecond
)

// semaphore limits how many computations run at once. Sending takes a slot, and receiving frees
// one. Goroutines that wait for a slot are served in order of arrival.
type semaphore chan struct{}

// Server is a Path Computation Element.
type Server struct {
	config   Config
	teds     func() []*te.TED
	log      zerolog.Logger // rate-limited
	debugLog zerolog.Logger // not rate-limited

	// Single requests and sets have separate slots, so that a slow set delays no single request.
	singleSlots, setSlots semaphore

	mutex         sync.Mutex
	sessions      map[netip.Addr]*pcep.Status // the mutex also guards each Status
	lastSessionID uint8
}

// New returns a Server. It calls teds at each request, for the current TED of each area.
func New(config Config, teds func() []*te.TED, log zerolog.Logger) *Server {
	// One core is left for OSPF. The others are divided between single requests and sets.
	spareCores := max(runtime.GOMAXPROCS(0)-1, 1)
	return &Server{
		config:      config,
		teds:        teds,
		log:         log.Sample(&zerolog.BurstSampler{Burst: 100, Period: 10 * time.Second}),
		debugLog:    log,
		singleSlots: make(semaphore, (spareCores+1)/2),
		setSlots:    make(semaphore, max(spareCores/2, 1)),
		sessions:    make(map[netip.Addr]*pcep.Status),
	}
}

// Serve answers clients until ctx ends, and then closes the listener.
func (s *Server) Serve(ctx context.Context, listener net.Listener) {
	var clients sync.WaitGroup
	defer clients.Wait()

	// Closing the listener interrupts Accept.
	cancelClose := context.AfterFunc(ctx, func() { _ = listener.Close() })
	defer cancelClose()

	for {
		connection, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil { // most likely, the process is out of file descriptors
			s.log.Warn().Err(err).Msg("cannot accept a PCEP client")
			time.Sleep(acceptRetryDelay)
			continue
		}

		address, _ := netip.ParseAddrPort(connection.RemoteAddr().String())
		status, sessionID, err := s.addSession(address)
		if err != nil {
			s.log.Warn().Stringer("client", address).Err(err).Msg("PCEP client refused")
			refuse(connection, err)
			continue
		}

		clients.Go(func() {
			err := s.serveClient(ctx, connection, status, sessionID)
			s.removeSession(status)
			s.log.Info().Stringer("client", address).Err(err).Msg("PCEP session down")
		})
	}
}

// refuse closes a connection that is not admitted. Only a second session is told why, in a PCErr.
func refuse(connection net.Conn, reason error) {
	if errors.Is(reason, pcep.ErrSecondSession) {
		// The write does not block, because a new socket's buffer is empty.
		pcErr := pcep.Complaint{Code: pcep.ErrSecondSession}.Messages()[0]
		_, _ = connection.Write(pcErr.Append(nil))
	}
	_ = connection.Close()
}

// addSession admits a client, or says why not. It returns the session's status and its session ID.
func (s *Server) addSession(remote netip.AddrPort) (*pcep.Status, uint8, error) {
	address := remote.Addr().Unmap() // a dual-stack listener reports IPv4-mapped addresses

	s.mutex.Lock()
	defer s.mutex.Unlock()
	switch {
	case !s.config.allows(address):
		return nil, 0, errors.New("its address is not in pce.allow")
	case s.sessions[address] != nil:
		return nil, 0, pcep.ErrSecondSession
	case len(s.sessions) >= maxSessions:
		return nil, 0, errors.New("too many sessions")
	}

	status := &pcep.Status{
		Address: netip.AddrPortFrom(address, remote.Port()),
		Since:   time.Now(),
		Opening: true,
	}
	s.sessions[address] = status
	s.lastSessionID++
	return status, s.lastSessionID, nil
}

func (s *Server) removeSession(status *pcep.Status) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	delete(s.sessions, status.Address.Addr())
}

// withLock runs a function under the mutex, as every change to a session's Status must.
func (s *Server) withLock(change func()) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	change()
}

// Sessions returns the status of each client's session, in order of address.
func (s *Server) Sessions() []pcep.Status {
	var sessions []pcep.Status
	s.withLock(func() {
		for _, status := range s.sessions {
			sessions = append(sessions, *status)
		}
	})

	slices.SortFunc(sessions, func(a, b pcep.Status) int { return a.Address.Compare(b.Address) })
	return sessions
}

// serveClient establishes a session on an admitted connection, and runs it. It returns why the
// session ended.
func (s *Server) serveClient(ctx context.Context, connection net.Conn, status *pcep.Status, sessionID uint8) error {
	client := s.config.clientAt(status.Address.Addr())
	useTLS := s.config.TLS != nil
	s.withLock(func() { status.Security = pcep.NameSecurity(useTLS, client.Signed) })

	if useTLS {
		secured, err := pcep.StartTLS(ctx, connection, s.config.TLS, tls.Server)
		if err != nil {
			return err
		}
		connection = secured
	}

	conn, err := pcep.Establish(ctx, connection, s.localOpen(client.Policy, sessionID), s.config.Terms)
	if err != nil {
		return err
	}
	s.withLock(func() {
		status.Up = true
		status.Opening = false
		status.Since = time.Now()
		status.Local = conn.Local
		status.Peer = conn.Peer
	})
	s.log.Info().Stringer("client", status.Address).Msg("PCEP session up")

	established := &session{server: s, conn: conn, status: status, policy: client.Policy}
	return established.run(ctx)
}

// localOpen builds the Open for a client. Its OF-List has the objectives that the client may use.
func (s *Server) localOpen(policy Policy, sessionID uint8) pcep.Open {
	open := pcep.Open{Keepalive: s.config.Keepalive, DeadTimer: s.config.DeadTimer, SessionID: sessionID}
	if s.config.HideObjectives {
		open.SetupTypes = true // FRR's pathd needs some TLV in the Open
	} else {
		open.Objectives = policy.Allowed
	}
	return open
}
