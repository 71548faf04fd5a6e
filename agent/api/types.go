// Package api is version 1 of the control API: JSON over HTTP on a Unix socket.
// It has the types of the answers, and a Client.
//
// Bandwidths are in bit/s and durations in seconds. Fields may be added.
package api

import (
	"net/netip"
	"time"
)

// Seconds is a duration.
type Seconds float64

// BitRate is a bandwidth in bit/s.
type BitRate uint64

// Status is the answer to GET /v1/status.
type Status struct {
	RouterID      netip.Addr `json:"router_id"`
	Uptime        Seconds    `json:"uptime_s"`
	Started       time.Time  `json:"started"`
	Restarting    bool       `json:"restarting"`
	Drained       bool       `json:"drained"`
	FullNeighbors int        `json:"full_neighbors"`
	LSAs          int        `json:"lsas"`
	SPFRuns       uint64     `json:"spf_runs"`
	KernelRoutes  int        `json:"kernel_routes"`
	KernelFailed  int        `json:"kernel_failed"`
	KernelResyncs uint64     `json:"kernel_resyncs"`
	KernelError   string     `json:"kernel_error,omitempty"`
	BFDDropped    uint64     `json:"bfd_dropped"`

	TEDBuilds     uint64 `json:"ted_builds"`
	NexthopGroups int    `json:"nexthop_groups"`

	DatabaseBytes int    `json:"database_bytes"`
	Externals     int    `json:"externals"`
	Overflowing   bool   `json:"overflowing"`
	Overflows     uint64 `json:"overflows"`
	RestoredLSAs  uint64 `json:"restored_lsas"` // from the backup

	Retransmissions     uint64 `json:"retransmissions"`
	FormingAdjacencies  int    `json:"forming_adjacencies"`
	WaitingAdjacencies  int    `json:"waiting_adjacencies"`
	DeferredAdjacencies uint64 `json:"deferred_adjacencies"`
	EvictedAdjacencies  uint64 `json:"evicted_adjacencies"`
	WaitingFlushes      int    `json:"waiting_flushes"`
}

// Neighbor is an element of GET /v1/neighbors.
type Neighbor struct {
	RouterID  netip.Addr `json:"router_id"`
	Address   netip.Addr `json:"address"`
	Interface string     `json:"interface"`
	Area      netip.Addr `json:"area"`
	State     string     `json:"state"`
	Role      string     `json:"role,omitempty"`
	Priority  uint8      `json:"priority"`
	Master    bool       `json:"master"` // we led the database exchange
	InState   Seconds    `json:"in_state_s"`
	DeadIn    Seconds    `json:"dead_in_s"`
	BFD       string     `json:"bfd,omitempty"`
	Problem   string     `json:"problem,omitempty"`

	Requested          int     `json:"requested"`
	Unacknowledged     int     `json:"unacknowledged"`
	Late               int     `json:"late"`
	Gap                Seconds `json:"gap_s"`
	RetransmitInterval Seconds `json:"retransmit_interval_s"`
	Retransmissions    uint64  `json:"retransmissions"`
	GapWidened         uint64  `json:"gap_widened"`
	Turn               int     `json:"turn,omitempty"`    // its place in the queue to exchange databases
	Grace              Seconds `json:"grace_s,omitempty"` // what is left, while we help it to restart
}

// Interface is an element of GET /v1/interfaces.
type Interface struct {
	Name           string            `json:"name"`
	Address        netip.Addr        `json:"address,omitzero"`
	Subnet         netip.Prefix      `json:"subnet,omitzero"`
	Area           netip.Addr        `json:"area"`
	Network        string            `json:"network"`
	State          string            `json:"state"`
	Problem        string            `json:"problem,omitempty"`
	Cost           uint32            `json:"cost"`
	MTU            int               `json:"mtu"`
	Priority       uint8             `json:"priority"`
	HelloInterval  Seconds           `json:"hello_interval_s"`
	DeadInterval   Seconds           `json:"dead_interval_s"`
	DR             netip.Addr        `json:"dr,omitzero"`
	BDR            netip.Addr        `json:"bdr,omitzero"`
	Neighbors      int               `json:"neighbors"`
	FullNeighbors  int               `json:"full_neighbors"`
	Bandwidth      BitRate           `json:"bandwidth_bps"`
	Authentication string            `json:"authentication"`
	KeyID          uint32            `json:"key_id,omitempty"`
	Received       map[string]uint64 `json:"received"` // by packet type
	Sent           map[string]uint64 `json:"sent"`
	Dropped        map[string]uint64 `json:"dropped"` // by cause
}

// LSA is an element of GET /v1/database.
type LSA struct {
	Area      netip.Addr `json:"area,omitzero"`       // unless it is flooded AS-wide
	Interface string     `json:"interface,omitempty"` // if it is link-local
	Type      uint8      `json:"type"`
	TypeName  string     `json:"type_name"`
	ID        netip.Addr `json:"id"`
	Router    netip.Addr `json:"router"`
	Age       uint16     `json:"age"`
	Sequence  uint32     `json:"sequence"`
	Checksum  uint16     `json:"checksum"`
	Length    uint16     `json:"length"`
	Contents  string     `json:"contents"` // in words, for people
}

// NextHop is an outgoing interface and a gateway.
type NextHop struct {
	Interface string     `json:"interface"`
	Gateway   netip.Addr `json:"gateway,omitzero"`
	Weight    int        `json:"weight,omitempty"` // among several of a class
}

// Route is an element of GET /v1/routes.
type Route struct {
	Prefix    netip.Prefix `json:"prefix"`
	Type      string       `json:"type"`
	Area      netip.Addr   `json:"area"`
	Cost      uint32       `json:"cost"`
	Type2Cost uint32       `json:"type2_cost,omitempty"`
	NextHops  []NextHop    `json:"next_hops"`
	Withheld  string       `json:"withheld,omitempty"` // why it is not in the kernel
	// Alternate is the loop-free backup next hop (RFC 5286), for when all NextHops are on one link.
	Alternate *NextHop `json:"alternate,omitempty"`
}

// TED is an element of GET /v1/ted: one area.
type TED struct {
	Area       netip.Addr       `json:"area"`
	Self       netip.Addr       `json:"self"`                  // the router whose view this is
	GroupNames map[string]uint8 `json:"group_names,omitempty"` // the bit of each
	Routers    []Router         `json:"routers"`
	Networks   []Network        `json:"networks"`
	Links      []Link           `json:"links"`
	Stubs      []Stub           `json:"stubs"`
}

// Router is a router in a TED.
type Router struct {
	ID      netip.Addr `json:"id"`
	Address netip.Addr `json:"address,omitzero"`
	Border  bool       `json:"border"`
	Drained bool       `json:"drained"`
	Classes []Class    `json:"classes"`
	PCE     netip.Addr `json:"pce,omitzero"` // that it advertises
	RSVP    bool       `json:"rsvp"`
}

// Class is the definition of a QoS class.
type Class struct {
	DSCP      uint8   `json:"dscp"`
	Bandwidth BitRate `json:"bandwidth_bps"`
}

// Network is a multi-access network in a TED.
type Network struct {
	ID      netip.Addr   `json:"id"` // the address of its DR
	Prefix  netip.Prefix `json:"prefix"`
	Members []Member     `json:"members"`
}

// Member is a router on a Network.
type Member struct {
	Router  netip.Addr `json:"router"`
	Address netip.Addr `json:"address"`
}

// Link leads from a router to a router or, if MultiAccess, to a Network.
type Link struct {
	From        netip.Addr `json:"from"`
	To          netip.Addr `json:"to"`
	MultiAccess bool       `json:"multi_access"`
	Local       netip.Addr `json:"local,omitzero"`
	Remote      netip.Addr `json:"remote,omitzero"`
	IGPMetric   uint32     `json:"igp_metric"`
	TEMetric    uint32     `json:"te_metric"`
	Maximum     BitRate    `json:"max_bps"`
	Reservable  BitRate    `json:"reservable_bps"`
	Unreserved  [8]BitRate `json:"unreserved_bps"` // by priority
	AdminGroups uint32     `json:"admin_groups"`
	Available   BitRate    `json:"available_bps"` // what paths count on; ignored in a saved TED
	SRLGs       []uint32   `json:"srlgs"`
	LocalID     uint32     `json:"local_id,omitempty"` // if it is unnumbered
	RemoteID    uint32     `json:"remote_id,omitempty"`

	// The metrics of RFC 7471, where advertised. Idle is its "available bandwidth".
	Delay    *Seconds `json:"delay_s,omitempty"`
	Loss     *float64 `json:"loss_percent,omitempty"`
	Residual *BitRate `json:"residual_bps,omitempty"`
	Idle     *BitRate `json:"idle_bps,omitempty"`
	Utilised *BitRate `json:"utilised_bps,omitempty"`
}

// Stub says that a router delivers to a prefix.
type Stub struct {
	Prefix    netip.Prefix `json:"prefix"`
	Router    netip.Addr   `json:"router"`
	Bandwidth *BitRate     `json:"bandwidth_bps,omitempty"` // absent if no limit is known
}

// QoS is the answer to GET /v1/qos.
type QoS struct {
	Table   []QoSEntry `json:"table"`
	Classes []QoSClass `json:"classes"`
}

// QoSEntry is the most bandwidth to a router within so many hops.
type QoSEntry struct {
	Area      netip.Addr `json:"area"`
	Router    netip.Addr `json:"router"`
	Hops      int        `json:"hops"`
	Bandwidth BitRate    `json:"bandwidth_bps"`
	NextHops  []NextHop  `json:"next_hops"`
}

// QoSClass is a class with its routes.
type QoSClass struct {
	Name string `json:"name"`
	Class
	Table  uint32       `json:"table"`
	Routes []ClassRoute `json:"routes"`
}

// ClassRoute is a route of a class.
type ClassRoute struct {
	Prefix     netip.Prefix `json:"prefix"`
	Hops       int          `json:"hops"`
	Bottleneck BitRate      `json:"bottleneck_bps"`
	NextHops   []NextHop    `json:"next_hops"`
}

// PCEPSession is an element of GET /v1/pcep.
type PCEPSession struct {
	Role        string         `json:"role"` // ours: "pcc" or "pce"
	Peer        netip.AddrPort `json:"peer"`
	State       string         `json:"state"`
	InState     Seconds        `json:"in_state_s"`
	Keepalive   Seconds        `json:"keepalive_s"`
	DeadTimer   Seconds        `json:"dead_timer_s"`
	Objectives  []string       `json:"objectives"` // that the PCE offers
	Requests    uint64         `json:"requests"`
	Paths       uint64         `json:"paths"`
	NoPaths     uint64         `json:"no_paths"`
	Errors      uint64         `json:"errors"`
	LastError   string         `json:"last_error,omitempty"`
	Cancelled   uint64         `json:"cancelled"`
	LastRequest string         `json:"last_request,omitempty"` // in words
	Overloaded  bool           `json:"overloaded"`
	Discovered  bool           `json:"discovered"`
	Security    string         `json:"security,omitempty"` // "tls", "md5" or "tls+md5"
}

// Cleared is the answer to POST /v1/clear-neighbor.
type Cleared struct {
	Neighbors int `json:"neighbors"`
}

// Outcome is the answer to POST /v1/reload, /v1/restart, /v1/drain and /v1/undrain.
type Outcome struct {
	Message string `json:"message"`
}

// Error is the body of every answer that is not 200.
type Error struct {
	Code    ErrorCode `json:"code"`
	Message string    `json:"error"`

	// With NoPath: the constraints without which there would be a path, and its bandwidth.
	Failed []string `json:"failed,omitempty"`
	Widest BitRate  `json:"widest_bps,omitempty"`
}

func (e *Error) Error() string { return e.Message }

// ErrorCode tells kinds of Error apart.
type ErrorCode string

// The codes, with HTTP status 400, 404, 404, 422 and 503.
const (
	BadRequest  ErrorCode = "bad-request"
	NotFound    ErrorCode = "not-found"
	NoPath      ErrorCode = "no-path"
	BadConfig   ErrorCode = "bad-config"
	Unavailable ErrorCode = "unavailable"
)
