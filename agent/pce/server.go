// Package pce answers PCEP requests from a traffic-engineering database.
package pce

import (
	"context"
	"errors"
	"net"
	"net/netip"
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
	DefaultObjective     te.Objective
	Keepalive, DeadTimer time.Duration
}

// Server is a Path Computation Element.
type Server struct {
	config Config
	teds   func() []*te.TED
	log    zerolog.Logger

	mutex    sync.Mutex
	sessions map[netip.Addr]*pcep.Status
	opened   uint8
}

// New returns a Server that asks teds for the current TEDs at each request.
func New(config Config, teds func() []*te.TED, log zerolog.Logger) *Server {
	return &Server{
		config: config, teds: teds, sessions: make(map[netip.Addr]*pcep.Status),
		log: log.Sample(&zerolog.BurstSampler{Burst: 100, Period: 10 * time.Second}),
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
				_, _ = connection.Write(pcep.Complaint{Code: pcep.ErrSecondSession}.Message().Append(nil))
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
	s.sessions[address.Addr()] = &pcep.Status{Address: address, Since: time.Now()}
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

func (s *Server) converse(ctx context.Context, connection net.Conn, status *pcep.Status, sessionID uint8) error {
	conn, err := pcep.Establish(ctx, connection, pcep.Open{
		Keepalive: s.config.Keepalive, DeadTimer: s.config.DeadTimer, SessionID: sessionID, Objectives: objectives,
	})
	if err != nil {
		return err
	}
	s.note(func() { status.Up, status.Since, status.Local, status.Peer = true, time.Now(), conn.Local, conn.Peer })
	s.log.Info().Stringer("client", status.Address).Msg("PCEP session up")
	for message := range conn.Messages() {
		if message.Type != pcep.MessageRequest {
			continue
		}
		if err := s.serveRequests(ctx, conn, status, message); errors.Is(err, pcep.ErrMalformed) {
			return errors.Join(err, conn.Close(pcep.CloseMalformed))
		}
	}
	return conn.Close(pcep.CloseNoReason)
}

func (s *Server) serveRequests(ctx context.Context, conn *pcep.Conn, status *pcep.Status, message pcep.Message) error {
	requests, complaints, err := pcep.ParseRequests(message)
	if err != nil {
		return err
	}
	s.note(func() { status.Requests += uint64(len(requests) + len(complaints)) })
	for _, request := range requests {
		reply, err := answer(s.teds(), request, s.config.DefaultObjective)
		if code := (pcep.ErrorCode{}); errors.As(err, &code) {
			complaints = append(complaints, pcep.Complaint{Requests: []pcep.RequestID{request.ID}, Code: code})
			continue
		}
		s.note(func() { status.CountReply(reply) })
		if err := conn.Send(ctx, reply.Message()); err != nil {
			return err
		}
	}
	for _, complaint := range complaints {
		s.note(func() { status.CountError(complaint.Code) })
		if err := conn.Send(ctx, complaint.Message()); err != nil {
			return err
		}
	}
	return nil
}
