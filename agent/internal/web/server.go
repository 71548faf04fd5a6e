// Package web serves the read-only web UI and the Prometheus metrics on a TCP port.
package web

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/net/netutil"

	"ospfte/agent/internal/tasks"
	"ospfte/kernel"
)

const (
	maxClients     = 32
	maxHeaderBytes = 16 << 10
	timeout        = 30 * time.Second
)

// Server belongs to one goroutine.
type Server struct {
	agent Agent
	tasks *tasks.Group
	log   zerolog.Logger

	address netip.AddrPort // invalid while it is off
	stop    func()
}

// NewServer returns a Server that is off.
func NewServer(agent Agent, group *tasks.Group, log zerolog.Logger) *Server {
	return &Server{agent: agent, tasks: group, log: log, stop: func() {}}
}

// Configure moves the Server to an address or, given the zero one, turns it off.
// It opens the new listener before it closes the old, so a failure changes nothing.
func (s *Server) Configure(address netip.AddrPort) error {
	if address == s.address {
		return nil
	}
	stop := func() {}
	if address.IsValid() {
		listener, err := s.listen(address)
		if err != nil {
			return err
		}
		handler := guard(address.Addr().IsLoopback(), routes(s.agent))
		stop = s.tasks.Go(func(ctx context.Context) { s.serve(ctx, listener, handler) })
	}
	s.stop()
	s.stop = stop
	s.address = address
	return nil
}

func (s *Server) listen(address netip.AddrPort) (net.Listener, error) {
	listener, err := kernel.ListenTCP(s.tasks.Alive(), address, nil)
	if err == nil {
		return netutil.LimitListener(listener, maxClients), nil
	}
	if address.Port() == s.address.Port() { // our own old listener is probably in the way
		return nil, fmt.Errorf("web.listen: %w; to keep the port, reload once without [web]", err)
	}
	return nil, fmt.Errorf("web.listen: %w", err)
}

func (s *Server) serve(ctx context.Context, listener net.Listener, handler http.Handler) {
	server := &http.Server{
		Handler:        handler,
		MaxHeaderBytes: maxHeaderBytes,
		ReadTimeout:    timeout,
		WriteTimeout:   timeout,
	}
	cancelClose := context.AfterFunc(ctx, func() { _ = server.Close() })
	defer cancelClose()
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		s.log.Warn().Err(err).Msg("the page is no longer served")
	}
}
