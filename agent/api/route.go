package api

import "net/netip"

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
	// It is absent if a Backup over another next hop has taken its place.
	Alternate *NextHop `json:"alternate,omitempty"`
	// Forwarding has Paths only if they differ from NextHops: by labels, or while the network converges.
	Forwarding
	// DryRun says that Forwarding is only computed. The kernel has NextHops and Alternate.
	DryRun bool `json:"dry_run,omitempty"`
}
