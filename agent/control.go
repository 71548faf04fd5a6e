package agent

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"golang.org/x/net/netutil"

	"ospfte/agent/api"
)

const (
	maxControlClients = 64
	maxControlBody    = 8 << 20
	// controlTimeout frees the place and the snapshot of a client that has stalled.
	controlTimeout = 5 * time.Minute
)

// listenControl opens the control socket, for our own user only. It takes the
// place of one that a dead agent left, but not of a live one.
func listenControl(path string) (net.Listener, error) {
	explain := func(err error) error {
		return fmt.Errorf("cannot open the control socket: %w; name another with socket or --socket", err)
	}
	path, err := filepath.Abs(path) // an abstract socket would have no permissions
	if err != nil {
		return nil, explain(err)
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return nil, explain(err)
	}
	if info, err := os.Lstat(path); err == nil && info.Mode().Type() == os.ModeSocket {
		probe, err := net.DialUnix("unix", nil, &net.UnixAddr{Name: path})
		if err == nil {
			_ = probe.Close()
			return nil, fmt.Errorf("another agent answers at %s; stop it or, if it is in another network namespace, name another socket", path)
		}
		if errors.Is(err, syscall.ECONNREFUSED) {
			_ = os.Remove(path) // if this fails, so will listening
		}
	}
	// The file takes the socket's mode, so there is no moment at which it is open.
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		var modeErr error
		err := raw.Control(func(fd uintptr) { modeErr = syscall.Fchmod(int(fd), 0o600) })
		return errors.Join(err, modeErr)
	}}
	listener, err := config.Listen(context.Background(), "unix", path)
	if err != nil {
		return nil, explain(err)
	}
	return netutil.LimitListener(listener, maxControlClients), nil
}

func (a *Agent) serveControl(ctx context.Context, listener net.Listener) error {
	mux := http.NewServeMux()
	mux.Handle("GET /v1/status", answer(a.Status))
	mux.Handle("GET /v1/neighbors", answer(a.Neighbors))
	mux.Handle("GET /v1/interfaces", answer(a.Interfaces))
	mux.Handle("GET /v1/database", stream(a.Database))
	mux.Handle("GET /v1/routes", stream(a.Routes))
	mux.Handle("GET /v1/ted", answer(a.TED))
	mux.Handle("GET /v1/qos", answerQuery(a.qosByQuery))
	mux.Handle("GET /v1/pcep", answer(a.PCEP))
	mux.Handle("GET /v1/path", answerQuery(a.pathByQuery))
	mux.HandleFunc("POST /v1/paths", func(w http.ResponseWriter, r *http.Request) {
		answer(func(ctx context.Context) (api.PathSet, error) {
			return a.pathsByBody(ctx, http.MaxBytesReader(w, r.Body, maxControlBody))
		}).ServeHTTP(w, r)
	})
	mux.HandleFunc("GET /v1/metrics", a.serveMetrics)
	mux.HandleFunc("GET /v1/events", a.serveEvents)
	mux.Handle("POST /v1/debug", answerQuery(func(ctx context.Context, query url.Values) (api.Outcome, error) {
		return a.Debug(ctx, query.Get("subsystem"), query.Get("on") == "true")
	}))
	mux.Handle("GET /v1/rsvp", answer(a.RSVP))
	mux.Handle("GET /v1/tunnels", answer(a.Tunnels))
	mux.Handle("POST /v1/tunnels/{name}", changeTunnel(a.AddTunnel))
	mux.Handle("PATCH /v1/tunnels/{name}", changeTunnel(a.ModifyTunnel))
	mux.Handle("DELETE /v1/tunnels/{name}", changeTunnel(func(ctx context.Context, name string, _ api.TunnelSettings) (api.Outcome, error) {
		return a.DeleteTunnel(ctx, name)
	}))
	mux.Handle("POST /v1/reload", answer(a.Reload))
	mux.Handle("POST /v1/restart", answer(a.Restart))
	mux.Handle("POST /v1/drain", answer(a.Drain))
	mux.Handle("POST /v1/undrain", answer(a.Undrain))
	mux.Handle("POST /v1/clear-neighbor", answerQuery(func(ctx context.Context, query url.Values) (api.Cleared, error) {
		return a.ClearNeighbor(ctx, query.Get("neighbor"))
	}))
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		refuse(w, &api.Error{Code: api.NotFound, Message: fmt.Sprintf("no such call: %s %q", r.Method, r.URL.Path)})
	})

	server := &http.Server{
		Handler: mux, BaseContext: func(net.Listener) context.Context { return ctx }, MaxHeaderBytes: 64 << 10,
		ReadHeaderTimeout: 10 * time.Second, WriteTimeout: controlTimeout, IdleTimeout: 10 * time.Second,
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return fmt.Errorf("control socket: %w", err)
	case <-ctx.Done():
	}
	// Let the answer to a request to restart get out.
	parting, cancel := context.WithTimeout(context.WithoutCancel(ctx), 100*time.Millisecond)
	defer cancel()
	_, _ = server.Shutdown(parting), server.Close()
	if err := <-failed; !errors.Is(err, http.ErrServerClosed) {
		return fmt.Errorf("control socket: %w", err)
	}
	return nil
}

// Errors in writing an answer mean that the client has gone, and are dropped.

func answer[T any](get func(context.Context) (T, error)) http.Handler {
	return answerQuery(func(ctx context.Context, _ url.Values) (T, error) { return get(ctx) })
}

func answerQuery[T any](get func(context.Context, url.Values) (T, error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		value, err := get(r.Context(), r.URL.Query())
		if err != nil {
			refuse(w, err)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(value)
	})
}

func changeTunnel(change func(context.Context, string, api.TunnelSettings) (api.Outcome, error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		answerQuery(func(ctx context.Context, query url.Values) (api.Outcome, error) {
			return change(ctx, r.PathValue("name"), api.TunnelSettings(query))
		}).ServeHTTP(w, r)
	})
}

// stream writes a list element by element, since it may have a million.
func stream[T any](get func(context.Context) (iter.Seq[T], error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		list, err := get(r.Context())
		if err != nil {
			refuse(w, err)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		buffered := bufio.NewWriterSize(w, 32<<10)
		encoder, separator := json.NewEncoder(buffered), ""
		_ = buffered.WriteByte('[')
		for element := range list {
			_, _ = buffered.WriteString(separator)
			if separator = ","; encoder.Encode(element) != nil {
				return
			}
		}
		_, _ = buffered.WriteString("]\n")
		_ = buffered.Flush()
	})
}

func refuse(w http.ResponseWriter, err error) {
	refusal := &api.Error{Code: api.Unavailable, Message: err.Error()}
	errors.As(err, &refusal)
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(map[api.ErrorCode]int{
		api.BadRequest: http.StatusBadRequest, api.NotFound: http.StatusNotFound, api.NoPath: http.StatusNotFound,
		api.BadConfig: http.StatusUnprocessableEntity, api.Unavailable: http.StatusServiceUnavailable,
	}[refusal.Code])
	_ = json.NewEncoder(w).Encode(refusal)
}
