package httpapi

import (
	"context"
	"encoding/json"
	"iter"
	"net/http"
	"net/netip"
	"time"

	"ospfte/agent/api"
	"ospfte/agent/internal/apierror"
	"ospfte/agent/internal/metrics"
	"ospfte/agent/internal/pathquery"
	"ospfte/agent/internal/srquery"
	"ospfte/ospf/inet"
)

const (
	maxBodyBytes = 8 << 20
	// eventTimeout is how long a watcher may take to read one event.
	eventTimeout = 30 * time.Second
)

// Agent is what the API serves. The methods are those of agent.Agent.
type Agent interface {
	Status(context.Context) (api.Status, error)
	Neighbors(context.Context) ([]api.Neighbor, error)
	Interfaces(context.Context) ([]api.Interface, error)
	Database(context.Context) (iter.Seq[api.LSA], error)
	Routes(context.Context) (iter.Seq[api.Route], error)
	RouteTo(context.Context, netip.Addr) (api.Route, error)
	SR(context.Context, api.SRFilter) (api.SR, error)
	TED(context.Context) ([]api.TED, error)
	QoS(context.Context) (api.QoS, error)
	QoSTo(context.Context, netip.Addr) (api.QoS, error)
	PCEP(context.Context) ([]api.PCEPSession, error)
	RSVP(context.Context) (api.RSVP, error)
	Tunnels(context.Context) ([]api.Tunnel, error)
	Path(context.Context, api.PathRequest) (api.Path, error)
	Paths(context.Context, api.SetRequest) (api.PathSet, error)
	Watch(ctx context.Context, take func(line []byte)) error

	AddTunnel(ctx context.Context, name string, settings api.TunnelSettings) (api.Outcome, error)
	ModifyTunnel(ctx context.Context, name string, changes api.TunnelSettings) (api.Outcome, error)
	DeleteTunnel(ctx context.Context, name string) (api.Outcome, error)
	Reload(context.Context) (api.Outcome, error)
	Restart(context.Context) (api.Outcome, error)
	Drain(context.Context) (api.Outcome, error)
	Undrain(context.Context) (api.Outcome, error)
	ClearNeighbor(ctx context.Context, which string) (api.Cleared, error)
	Debug(ctx context.Context, subsystem string, on bool) (api.Outcome, error)
}

func routes(agent Agent) http.Handler {
	h := handlers{agent: agent}
	mux := http.NewServeMux()

	mux.Handle("GET /v1/status", JSON(agent.Status))
	mux.Handle("GET /v1/neighbors", JSON(agent.Neighbors))
	mux.Handle("GET /v1/interfaces", JSON(agent.Interfaces))
	mux.Handle("GET /v1/database", jsonStream(agent.Database))
	mux.Handle("GET /v1/routes", jsonStream(agent.Routes))
	mux.Handle("GET /v1/routes/{address}", JSONFor(h.routeTo))
	mux.Handle("GET /v1/sr", JSONFor(h.sr))
	mux.Handle("GET /v1/ted", JSON(agent.TED))
	mux.Handle("GET /v1/qos", JSONFor(h.qos))
	mux.Handle("GET /v1/pcep", JSON(agent.PCEP))
	mux.Handle("GET /v1/rsvp", JSON(agent.RSVP))
	mux.Handle("GET /v1/metrics", Metrics(agent))
	mux.HandleFunc("GET /v1/events", h.events)

	mux.Handle("GET /v1/path", JSONFor(h.path))
	mux.Handle("POST /v1/paths", http.MaxBytesHandler(JSONFor(h.paths), maxBodyBytes))

	mux.Handle("GET /v1/tunnels", JSON(agent.Tunnels))
	mux.Handle("POST /v1/tunnels/{name}", JSONFor(h.addTunnel))
	mux.Handle("PATCH /v1/tunnels/{name}", JSONFor(h.modifyTunnel))
	mux.Handle("DELETE /v1/tunnels/{name}", JSONFor(h.deleteTunnel))

	mux.Handle("POST /v1/reload", JSON(agent.Reload))
	mux.Handle("POST /v1/restart", JSON(agent.Restart))
	mux.Handle("POST /v1/drain", JSON(agent.Drain))
	mux.Handle("POST /v1/undrain", JSON(agent.Undrain))
	mux.Handle("POST /v1/clear-neighbor", JSONFor(h.clearNeighbor))
	mux.Handle("POST /v1/debug", JSONFor(h.debug))

	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		WriteError(w, apierror.NotFound("no such call: %s %q", r.Method, r.URL.Path))
	})
	return mux
}

// handlers parse the parameters of the routes that have any.
type handlers struct{ agent Agent }

func (h handlers) routeTo(r *http.Request) (api.Route, error) {
	to, err := inet.ParseAddr(r.PathValue("address"))
	if err != nil {
		return api.Route{}, apierror.BadRequest(err)
	}
	return h.agent.RouteTo(r.Context(), to.Std())
}

func (h handlers) sr(r *http.Request) (api.SR, error) {
	filter, err := srquery.ParseQuery(r.URL.Query())
	if err != nil {
		return api.SR{}, apierror.BadRequest(err)
	}
	return h.agent.SR(r.Context(), filter)
}

func (h handlers) qos(r *http.Request) (api.QoS, error) {
	query := r.URL.Query()
	if !query.Has("to") {
		return h.agent.QoS(r.Context())
	}
	to, err := inet.ParseAddr(query.Get("to"))
	if err != nil {
		return api.QoS{}, apierror.BadRequest(err)
	}
	return h.agent.QoSTo(r.Context(), to.Std())
}

func (h handlers) path(r *http.Request) (api.Path, error) {
	request, err := pathquery.ParseRequest(r.URL.Query())
	if err != nil {
		return api.Path{}, apierror.BadRequest(err)
	}
	return h.agent.Path(r.Context(), request)
}

func (h handlers) paths(r *http.Request) (api.PathSet, error) {
	var request api.SetRequest
	decoder := json.NewDecoder(r.Body)
	decoder.DisallowUnknownFields() // ignoring a misspelt constraint would give paths that break it
	if err := decoder.Decode(&request); err != nil {
		return api.PathSet{}, apierror.BadRequest(err)
	}
	return h.agent.Paths(r.Context(), request)
}

func (h handlers) addTunnel(r *http.Request) (api.Outcome, error) {
	return h.agent.AddTunnel(r.Context(), r.PathValue("name"), api.TunnelSettings(r.URL.Query()))
}

func (h handlers) modifyTunnel(r *http.Request) (api.Outcome, error) {
	return h.agent.ModifyTunnel(r.Context(), r.PathValue("name"), api.TunnelSettings(r.URL.Query()))
}

func (h handlers) deleteTunnel(r *http.Request) (api.Outcome, error) {
	return h.agent.DeleteTunnel(r.Context(), r.PathValue("name"))
}

func (h handlers) clearNeighbor(r *http.Request) (api.Cleared, error) {
	return h.agent.ClearNeighbor(r.Context(), r.URL.Query().Get("neighbor"))
}

func (h handlers) debug(r *http.Request) (api.Outcome, error) {
	query := r.URL.Query()
	return h.agent.Debug(r.Context(), query.Get("subsystem"), query.Get("on") == "true")
}

// events streams a line of JSON for each event, until the client goes or stops reading.
func (h handlers) events(w http.ResponseWriter, r *http.Request) {
	ctx, cancel := context.WithCancel(r.Context())
	defer cancel()
	w.Header().Set("Content-Type", "application/x-ndjson")
	err := h.agent.Watch(ctx, func(line []byte) {
		if err := writeEvent(w, line); err != nil {
			cancel()
		}
	})
	if err != nil {
		WriteError(w, err)
	}
}

func writeEvent(w http.ResponseWriter, line []byte) error {
	response := http.NewResponseController(w)
	_ = response.SetWriteDeadline(time.Now().Add(eventTimeout)) // in place of the server's, which a stream outlasts
	if _, err := w.Write(line); err != nil {
		return err
	}
	return response.Flush()
}

// Metrics serves an agent's metrics in the text format of Prometheus.
func Metrics(source metrics.Source) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
		if err := metrics.Write(r.Context(), source, w); err != nil {
			WriteError(w, err)
		}
	})
}
