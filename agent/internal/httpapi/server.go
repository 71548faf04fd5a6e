// Package httpapi serves the control API: JSON over HTTP on a Unix socket.
// routes.go maps each route to a method of the agent. The types of the answers,
// and the client, are in package api.
package httpapi

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"time"
)

const (
	// writeTimeout frees the connection and the snapshot of a client that has stalled.
	writeTimeout   = 5 * time.Minute
	idleTimeout    = 10 * time.Second
	maxHeaderBytes = 64 << 10
	// shutdownTimeout lets the answer to a request to restart get out.
	shutdownTimeout = 100 * time.Millisecond
)

// Serve answers requests until ctx ends, and then closes the listener.
func Serve(ctx context.Context, listener net.Listener, agent Agent) error {
	server := &http.Server{
		Handler:           routes(agent),
		BaseContext:       func(net.Listener) context.Context { return ctx },
		MaxHeaderBytes:    maxHeaderBytes,
		ReadHeaderTimeout: idleTimeout,
		WriteTimeout:      writeTimeout,
		IdleTimeout:       idleTimeout,
	}
	served := make(chan error, 1)
	go func() { served <- server.Serve(listener) }()
	select {
	case err := <-served:
		return fmt.Errorf("control socket: %w", err)
	case <-ctx.Done():
	}

	shutdown, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownTimeout)
	defer cancel()
	_ = server.Shutdown(shutdown)
	_ = server.Close() // the connections that are still busy
	if err := <-served; !errors.Is(err, http.ErrServerClosed) {
		return fmt.Errorf("control socket: %w", err)
	}
	return nil
}
