package api

import "net/netip"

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
