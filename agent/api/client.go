package api

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"time"
)

// restartPoll is how often Restart asks whether the new run has taken over.
const restartPoll = 50 * time.Millisecond

// Client talks to an agent. An answer that is not 200 comes as an *Error.
type Client struct {
	socket string
	http   http.Client
}

// NewClient returns a Client for the agent at a socket.
func NewClient(socket string) *Client {
	transport := &http.Transport{
		DisableKeepAlives: true, // so that a Client needs no closing
		DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, "unix", socket)
		},
	}
	return &Client{socket: socket, http: http.Client{Transport: transport}}
}

// call is send for a request without a body.
func call[T any](ctx context.Context, c *Client, method, path string, query url.Values) (T, error) {
	return send[T](ctx, c, method, path, query, nil)
}

// send makes a request and decodes its JSON answer.
func send[T any](ctx context.Context, c *Client, method, path string, query url.Values, body []byte) (T, error) {
	var answer T
	response, err := c.request(ctx, method, path, query, body)
	if err != nil {
		return answer, err
	}
	defer func() { _ = response.Close() }()
	err = json.NewDecoder(response).Decode(&answer)
	return answer, err
}

// request returns the body of an answer with status 200, which the caller must close.
// The path is relative to /v1/.
func (c *Client) request(
	ctx context.Context, method, path string, query url.Values, body []byte,
) (io.ReadCloser, error) {
	// The host is only for show, since the transport always dials the socket.
	target := url.URL{Scheme: "http", Host: "ospfte", Path: "/v1/" + path, RawQuery: query.Encode()}
	request, err := http.NewRequestWithContext(ctx, method, target.String(), bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	response, err := c.http.Do(request)
	if err != nil {
		return nil, c.explain(err)
	}
	if response.StatusCode == http.StatusOK {
		return response.Body, nil
	}

	defer func() { _ = response.Body.Close() }()
	refusal := &Error{Code: Unavailable, Message: "the agent answered " + response.Status}
	_ = json.NewDecoder(response.Body).Decode(refusal) // if this fails, the status is all we know
	return nil, refusal
}

// Watch passes on each event, as a line of JSON, until take fails, ctx ends or the agent does.
func (c *Client) Watch(ctx context.Context, take func(line []byte) error) error {
	response, err := c.request(ctx, http.MethodGet, "events", nil, nil)
	if err != nil {
		return err
	}
	defer func() { _ = response.Close() }()

	lines := bufio.NewReader(response)
	for {
		line, err := lines.ReadBytes('\n')
		if err != nil {
			if ctx.Err() != nil {
				return ctx.Err()
			}
			return errors.New("the agent has stopped")
		}
		if err := take(line); err != nil {
			return err
		}
	}
}

// Debug turns the debug lines of a subsystem, or of "all", on or off.
func (c *Client) Debug(ctx context.Context, subsystem string, on bool) (Outcome, error) {
	query := url.Values{"subsystem": {subsystem}, "on": {fmt.Sprint(on)}}
	return call[Outcome](ctx, c, http.MethodPost, "debug", query)
}

// explain turns a failure to reach the agent into an error that names the remedy.
func (c *Client) explain(err error) error {
	var dial *net.OpError
	switch {
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("no permission to use %s; run as the agent's user or as root", c.socket)
	case errors.As(err, &dial) && dial.Op == "dial":
		return fmt.Errorf("no agent answers at %s (%w); start one, or name its socket with --socket",
			c.socket, dial.Err)
	}
	return fmt.Errorf("asking the agent at %s: %w", c.socket, errors.Unwrap(err))
}

// Status returns a summary of the agent.
func (c *Client) Status(ctx context.Context) (Status, error) {
	return call[Status](ctx, c, http.MethodGet, "status", nil)
}

// Neighbors returns the neighbors, and the routers that cannot become one.
func (c *Client) Neighbors(ctx context.Context) ([]Neighbor, error) {
	return call[[]Neighbor](ctx, c, http.MethodGet, "neighbors", nil)
}

// Interfaces returns the configured interfaces.
func (c *Client) Interfaces(ctx context.Context) ([]Interface, error) {
	return call[[]Interface](ctx, c, http.MethodGet, "interfaces", nil)
}

// Database returns the link-state database.
func (c *Client) Database(ctx context.Context) ([]LSA, error) {
	return call[[]LSA](ctx, c, http.MethodGet, "database", nil)
}

// Routes returns the IGP routes.
func (c *Client) Routes(ctx context.Context) ([]Route, error) {
	return call[[]Route](ctx, c, http.MethodGet, "routes", nil)
}

// RouteTo returns the IGP route that an address takes. If there is none, the error has the code NotFound.
func (c *Client) RouteTo(ctx context.Context, to netip.Addr) (Route, error) {
	return call[Route](ctx, c, http.MethodGet, "routes/"+to.String(), nil)
}

// TED returns the traffic-engineering database of each area.
func (c *Client) TED(ctx context.Context) ([]TED, error) {
	return call[[]TED](ctx, c, http.MethodGet, "ted", nil)
}

// QoS returns the QoS table and the routes of each class.
func (c *Client) QoS(ctx context.Context) (QoS, error) {
	return call[QoS](ctx, c, http.MethodGet, "qos", nil)
}

// QoSTo is QoS for the destination that an address belongs to.
func (c *Client) QoSTo(ctx context.Context, to netip.Addr) (QoS, error) {
	return call[QoS](ctx, c, http.MethodGet, "qos", url.Values{"to": {to.String()}})
}

// SR returns the state of segment routing, with the nodes and SIDs that a filter selects.
func (c *Client) SR(ctx context.Context, filter SRFilter) (SR, error) {
	query := make(url.Values)
	put(query, "prefix", filter.Prefix)
	put(query, "label", filter.Label)
	return call[SR](ctx, c, http.MethodGet, "sr", query)
}

// PCEP returns the PCEP sessions, in both roles.
func (c *Client) PCEP(ctx context.Context) ([]PCEPSession, error) {
	return call[[]PCEPSession](ctx, c, http.MethodGet, "pcep", nil)
}

// Path asks for a path.
func (c *Client) Path(ctx context.Context, request PathRequest) (Path, error) {
	return call[Path](ctx, c, http.MethodGet, "path", request.Query())
}

// Paths asks for a set of paths.
func (c *Client) Paths(ctx context.Context, request SetRequest) (PathSet, error) {
	body, err := json.Marshal(request)
	if err != nil {
		return PathSet{}, err
	}
	return send[PathSet](ctx, c, http.MethodPost, "paths", nil, body)
}

// Reload makes the agent read its file again.
func (c *Client) Reload(ctx context.Context) (Outcome, error) {
	return call[Outcome](ctx, c, http.MethodPost, "reload", nil)
}

// Restart restarts the agent gracefully, and waits until that is over.
func (c *Client) Restart(ctx context.Context) (Outcome, error) {
	before, err := c.Status(ctx)
	if refusal, answers := errors.AsType[*Error](err); answers && refusal.Code == Unavailable {
		// The agent waits for its VRF, and so will the next run. Any other refuses this too.
		return call[Outcome](ctx, c, http.MethodPost, "restart", nil)
	}
	if err != nil {
		return Outcome{}, err
	}
	if _, err := call[Outcome](ctx, c, http.MethodPost, "restart", nil); err != nil {
		return Outcome{}, err
	}
	for {
		status, err := c.Status(ctx) // it fails while neither run has the socket
		if err == nil && !status.Started.Equal(before.Started) && !status.Restarting {
			const format = "restarted; full neighbors: %d before, %d now"
			return Outcome{Message: fmt.Sprintf(format, before.FullNeighbors, status.FullNeighbors)}, nil
		}
		select {
		case <-time.After(restartPoll):
		case <-ctx.Done():
			return Outcome{}, errors.Join(errors.New("the restart has not finished; see the agent's log"), err)
		}
	}
}

// Drain asks other routers to route around the agent.
func (c *Client) Drain(ctx context.Context) (Outcome, error) {
	return call[Outcome](ctx, c, http.MethodPost, "drain", nil)
}

// Undrain undoes Drain.
func (c *Client) Undrain(ctx context.Context) (Outcome, error) {
	return call[Outcome](ctx, c, http.MethodPost, "undrain", nil)
}

// ClearNeighbor restarts the adjacencies with a router ID, an address or an
// interface name, or "all".
func (c *Client) ClearNeighbor(ctx context.Context, which string) (Cleared, error) {
	return call[Cleared](ctx, c, http.MethodPost, "clear-neighbor", url.Values{"neighbor": {which}})
}
