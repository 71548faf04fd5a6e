package agent

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"time"

	"golang.org/x/net/netutil"

	"ospfte/agent/api"
	"ospfte/agent/internal/apierror"
	"ospfte/agent/internal/metrics"
	"ospfte/agent/internal/tedmap"
	"ospfte/agent/internal/web"
	"ospfte/kernel"
)

const (
	maxWebClients = 32
	webTimeout    = 30 * time.Second
)

// followWeb listens anew before it lets the old listener go, so a failure changes nothing.
func (c *controller) followWeb(old, fresh netip.AddrPort) error {
	if old == fresh {
		return nil
	}
	end := func() {}
	if fresh.IsValid() {
		listener, err := kernel.ListenTCP(c.tasks.alive, fresh, nil)
		if err != nil && old.Port() == fresh.Port() {
			return fmt.Errorf("web.listen: %w; to keep the port, reload once without [web]", err)
		} else if err != nil {
			return fmt.Errorf("web.listen: %w", err)
		}
		server := &http.Server{
			Handler: web.Guard(fresh.Addr().IsLoopback(), c.webHandler()), MaxHeaderBytes: 16 << 10, ReadTimeout: webTimeout, WriteTimeout: webTimeout,
		}
		end = c.tasks.startLoop(func(ctx context.Context) {
			defer context.AfterFunc(ctx, func() { _ = server.Close() })()
			if err := server.Serve(netutil.LimitListener(listener, maxWebClients)); !errors.Is(err, http.ErrServerClosed) {
				c.log.Warn().Err(err).Msg("the page is no longer served")
			}
		})
	}
	if c.endWeb != nil {
		c.endWeb()
	}
	c.endWeb = end
	return nil
}

// webHandler has no call that changes anything, or that reaches another machine.
func (a *Agent) webHandler() http.Handler {
	mux, drawing := http.NewServeMux(), make(chan struct{}, 1)
	mux.Handle("GET /", web.Page())
	mux.HandleFunc("GET /metrics", a.serveMetrics)
	mux.Handle("GET /v1/status", answer(a.Status))
	mux.Handle("GET /v1/neighbors", answer(a.Neighbors))
	mux.Handle("GET /v1/tunnels", answer(a.Tunnels))
	mux.Handle("GET /v1/path", answerQuery(func(ctx context.Context, query url.Values) (api.Path, error) {
		return a.pathByQuery(ctx, url.Values{"to": query["to"], "bandwidth": query["bandwidth"]})
	}))
	mux.HandleFunc("GET /v1/ted.svg", func(w http.ResponseWriter, r *http.Request) {
		drawing <- struct{}{} // one at a time, so that visitors take one core at most
		svg, err := a.draw(r.Context(), r.URL.Query().Get("route"))
		if <-drawing; err != nil {
			refuse(w, err)
			return
		}
		w.Header().Set("Content-Type", "image/svg+xml")
		_, _ = io.WriteString(w, svg)
	})
	return mux
}

func (a *Agent) draw(ctx context.Context, hops string) (string, error) {
	var route []netip.Addr
	for hop := range strings.FieldsFuncSeq(hops, func(r rune) bool { return r == ',' }) {
		address, err := netip.ParseAddr(hop)
		if route = append(route, address); err != nil || len(route) > 128 {
			return "", apierror.BadRequest(errors.New("route: give up to 128 addresses between commas"))
		}
	}
	teds, err := a.TED(ctx)
	if err != nil || len(teds) == 0 {
		return "", errors.Join(err, errors.New("there is no TED yet"))
	}
	return tedmap.SVG(teds, teds[0].Self, route)
}

func (a *Agent) serveMetrics(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
	if err := metrics.Write(r.Context(), a, w); err != nil {
		refuse(w, err)
	}
}

func (a *Agent) serveEvents(w http.ResponseWriter, r *http.Request) {
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	w.Header().Set("Content-Type", "application/x-ndjson")
	response := http.NewResponseController(w)
	if err := a.Watch(ctx, func(line []byte) {
		_ = response.SetWriteDeadline(time.Now().Add(webTimeout))
		if _, err := w.Write(line); errors.Join(err, response.Flush()) != nil {
			cancel()
		}
	}); err != nil {
		refuse(w, err)
	}
}
