package api

import (
	"context"
	"net/http"
	"net/netip"
	"net/url"
	"time"
)

// TunnelSettings are the keys of a [[tunnel]] section but its name, with their
// values as text. In a change, an empty value removes a key.
type TunnelSettings map[string][]string

// Tunnel is an element of GET /v1/tunnels: one that starts at this router.
type Tunnel struct {
	Name      string         `json:"name"`
	State     string         `json:"state"`  // "up", "signalling" or "down"
	Origin    string         `json:"origin"` // "config" or "api"
	Settings  TunnelSettings `json:"settings"`
	To        netip.Addr     `json:"to"`
	Bandwidth BitRate        `json:"bandwidth_bps"`
	Reserved  BitRate        `json:"reserved_bps"` // differs while a resize has not succeeded
	Protected *BitRate       `json:"protected_bps,omitempty"`
	ClassType uint8          `json:"class_type"`
	InState   Seconds        `json:"in_state_s"`
	Route     []netip.Addr   `json:"route"`
	Alternate bool           `json:"alternate"` // the route is not the first choice
	// ComputedBy is "operator", "qos-table", "local", "backup", "memory", or the PCE's address.
	ComputedBy string         `json:"computed_by,omitempty"`
	Forwarding string         `json:"forwarding,omitempty"` // "mpls", "rules" or "mixed"
	Backups    [][]netip.Addr `json:"backups"`
	Failures   []Failure      `json:"failures"` // the last few, the latest last
}

// Failure is an attempt to set a tunnel up that failed, or the loss of its LSP.
type Failure struct {
	Time   time.Time    `json:"time"`
	Route  []netip.Addr `json:"route"`
	Router netip.Addr   `json:"router,omitzero"` // that reported it
	Reason string       `json:"reason"`
}

// RSVP is the answer to GET /v1/rsvp.
type RSVP struct {
	MPLS        bool              `json:"mpls"`
	LSPs        []LSP             `json:"lsps"`
	Links       []ReservedLink    `json:"links"`
	Setups      uint64            `json:"setups"`
	Crankbacks  uint64            `json:"crankbacks"`
	Dropped     map[string]uint64 `json:"dropped"` // by cause
	KernelError string            `json:"kernel_error,omitempty"`
}

// LSP is a tunnel's path that starts at, crosses or ends at this router.
type LSP struct {
	Name      string     `json:"name"`
	Head      netip.Addr `json:"head"`
	Tail      netip.Addr `json:"tail"`
	Bandwidth BitRate    `json:"bandwidth_bps"`
	ClassType uint8      `json:"class_type"`
	Up        bool       `json:"up"`
	In        string     `json:"in,omitempty"`
	Out       string     `json:"out,omitempty"`
	InLabel   uint32     `json:"in_label,omitempty"`
	OutLabel  uint32     `json:"out_label,omitempty"`
}

// ReservedLink is the bandwidth that tunnels have reserved on a link.
type ReservedLink struct {
	Interface string     `json:"interface"`
	Capacity  BitRate    `json:"capacity_bps"`
	Reserved  [8]BitRate `json:"reserved_bps"` // by class type
}

// Tunnels returns the tunnels that start at the agent.
func (c *Client) Tunnels(ctx context.Context) ([]Tunnel, error) {
	return call[[]Tunnel](ctx, c, http.MethodGet, "tunnels", nil)
}

// RSVP returns all LSPs and reservations.
func (c *Client) RSVP(ctx context.Context) (RSVP, error) {
	return call[RSVP](ctx, c, http.MethodGet, "rsvp", nil)
}

// AddTunnel adds a tunnel, which the agent remembers.
func (c *Client) AddTunnel(ctx context.Context, name string, settings TunnelSettings) (Outcome, error) {
	return call[Outcome](ctx, c, http.MethodPost, "tunnels/"+name, url.Values(settings))
}

// ModifyTunnel changes some settings of a tunnel that was added.
func (c *Client) ModifyTunnel(ctx context.Context, name string, changes TunnelSettings) (Outcome, error) {
	return call[Outcome](ctx, c, http.MethodPatch, "tunnels/"+name, url.Values(changes))
}

// DeleteTunnel removes a tunnel that was added.
func (c *Client) DeleteTunnel(ctx context.Context, name string) (Outcome, error) {
	return call[Outcome](ctx, c, http.MethodDelete, "tunnels/"+name, nil)
}
