package api

import (
	"bufio"
	"bytes"
	"cmp"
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

// Client talks to an agent. An answer that is not 200 comes as an *Error.
type Client struct {
	socket string
	http   http.Client
}

// NewClient returns a Client for the agent at a socket.
func NewClient(socket string) *Client {
	return &Client{socket, http.Client{Transport: &http.Transport{
		DisableKeepAlives: true,
		DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, "unix", socket)
		},
	}}}
}

func call[T any](ctx context.Context, c *Client, method, path string, query url.Values) (T, error) {
	return send[T](ctx, c, method, path, query, nil)
}

func send[T any](ctx context.Context, c *Client, method, path string, query url.Values, body []byte) (answer T, err error) {
	err = c.exchange(ctx, method, url.URL{Path: path, RawQuery: query.Encode()}, body, func(r io.Reader) error { return json.NewDecoder(r).Decode(&answer) })
	return answer, err
}

func (c *Client) exchange(ctx context.Context, method string, target url.URL, body []byte, read func(io.Reader) error) error {
	target.Scheme, target.Host, target.Path = "http", "ospfte", "/v1/"+target.Path
	request, err := http.NewRequestWithContext(ctx, method, target.String(), bytes.NewReader(body))
	if err != nil {
		return err
	}
	response, err := c.http.Do(request)
	if err != nil {
		return c.explain(err)
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode == http.StatusOK {
		return read(response.Body)
	}
	refusal := &Error{Code: Unavailable, Message: "the agent answered " + response.Status}
	_ = json.NewDecoder(response.Body).Decode(refusal) // else the status is all we know
	return refusal
}

// Watch passes on each event, as a line of JSON, until take fails, ctx ends or the agent does.
func (c *Client) Watch(ctx context.Context, take func(line []byte) error) error {
	return c.exchange(ctx, http.MethodGet, url.URL{Path: "events"}, nil, func(r io.Reader) error {
		for lines := bufio.NewReader(r); ; {
			line, err := lines.ReadBytes('\n')
			if err != nil {
				return cmp.Or(ctx.Err(), errors.New("the agent has stopped"))
			} else if err := take(line); err != nil {
				return err
			}
		}
	})
}

// Debug turns the debug lines of a subsystem, or of "all", on or off.
func (c *Client) Debug(ctx context.Context, subsystem string, on bool) (Outcome, error) {
	return call[Outcome](ctx, c, http.MethodPost, "debug", url.Values{"subsystem": {subsystem}, "on": {fmt.Sprint(on)}})
}

func (c *Client) explain(err error) error {
	var dial *net.OpError
	switch {
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("no permission to use %s; run as the agent's user or as root", c.socket)
	case errors.As(err, &dial) && dial.Op == "dial":
		return fmt.Errorf("no agent answers at %s (%w); start one, or name its socket with --socket", c.socket, dial.Err)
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

// Routes returns the plain routes.
func (c *Client) Routes(ctx context.Context) ([]Route, error) {
	return call[[]Route](ctx, c, http.MethodGet, "routes", nil)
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
	if err == nil {
		_, err = call[Outcome](ctx, c, http.MethodPost, "restart", nil)
	}
	if err != nil {
		return Outcome{}, err
	}
	for {
		status, err := c.Status(ctx)
		if err == nil && !status.Started.Equal(before.Started) && !status.Restarting {
			return Outcome{fmt.Sprintf("restarted; full neighbors: %d before, %d now", before.FullNeighbors, status.FullNeighbors)}, nil
		}
		select {
		case <-time.After(50 * time.Millisecond):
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
