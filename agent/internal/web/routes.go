package web

import (
	"context"
	"embed"
	"errors"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"ospfte/agent/api"
	"ospfte/agent/internal/apierror"
	"ospfte/agent/internal/httpapi"
	"ospfte/agent/internal/metrics"
	"ospfte/agent/internal/pathquery"
	"ospfte/agent/internal/tedmap"
)

// maxRouteLen bounds the hops that the map is asked to highlight.
const maxRouteLen = 128

//go:embed page
var files embed.FS

// Agent is what the web UI shows. It has no method that changes anything.
type Agent interface {
	metrics.Source
	TED(context.Context) ([]api.TED, error)
	Path(context.Context, api.PathRequest) (api.Path, error)
}

func routes(agent Agent) http.Handler {
	page, _ := fs.Sub(files, "page") // the name is valid
	h := handlers{agent: agent, drawing: make(chan struct{}, 1)}
	mux := http.NewServeMux()
	mux.Handle("GET /", http.FileServerFS(page))
	mux.Handle("GET /metrics", httpapi.Metrics(agent))
	mux.Handle("GET /v1/status", httpapi.JSON(agent.Status))
	mux.Handle("GET /v1/neighbors", httpapi.JSON(agent.Neighbors))
	mux.Handle("GET /v1/tunnels", httpapi.JSON(agent.Tunnels))
	mux.Handle("GET /v1/path", httpapi.JSONFor(h.path))
	mux.HandleFunc("GET /v1/ted.svg", h.tedMap)
	return mux
}

type handlers struct {
	agent   Agent
	drawing chan struct{} // one map at a time, so that visitors take one core at most
}

// path passes on only two parameters, so that a visitor cannot make the agent ask a PCE.
func (h handlers) path(r *http.Request) (api.Path, error) {
	query := r.URL.Query()
	request, err := pathquery.ParseRequest(url.Values{"to": query["to"], "bandwidth": query["bandwidth"]})
	if err != nil {
		return api.Path{}, apierror.BadRequest(err)
	}
	return h.agent.Path(r.Context(), request)
}

func (h handlers) tedMap(w http.ResponseWriter, r *http.Request) {
	svg, err := h.draw(r.Context(), r.URL.Query().Get("route"))
	if err != nil {
		httpapi.WriteError(w, err)
		return
	}
	w.Header().Set("Content-Type", "image/svg+xml")
	_, _ = io.WriteString(w, svg)
}

func (h handlers) draw(ctx context.Context, highlighted string) (string, error) {
	h.drawing <- struct{}{}
	defer func() { <-h.drawing }()

	route, err := parseRoute(highlighted)
	if err != nil {
		return "", err
	}
	teds, err := h.agent.TED(ctx)
	if err != nil || len(teds) == 0 {
		return "", errors.Join(err, errors.New("there is no TED yet"))
	}
	return tedmap.SVG(teds, teds[0].Self, route)
}

func parseRoute(text string) ([]netip.Addr, error) {
	var route []netip.Addr
	for hop := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' }) {
		address, err := netip.ParseAddr(hop)
		if err != nil || len(route) == maxRouteLen {
			return nil, apierror.BadRequest(errors.New("route: give up to 128 addresses between commas"))
		}
		route = append(route, address)
	}
	return route, nil
}

// guard keeps a browser from loading anything from another site. On loopback it also
// refuses host names, since by DNS rebinding another site could pass itself off as ours.
func guard(loopback bool, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if loopback && !isAddressOrLocalhost(r.Host) {
			http.Error(w, "use localhost, or the address", http.StatusForbidden)
			return
		}
		w.Header().Set("Content-Security-Policy", "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		next.ServeHTTP(w, r)
	})
}

func isAddressOrLocalhost(hostHeader string) bool {
	host, _, err := net.SplitHostPort(hostHeader)
	if err != nil { // it has no port
		host = hostHeader
	}
	_, err = netip.ParseAddr(host)
	return err == nil || host == "localhost"
}
