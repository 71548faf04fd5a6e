package api

import "net/netip"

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
	SR      bool       `json:"sr,omitempty"` // it runs segment routing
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
	// Unrouted has the destinations for which the reason is known.
	Unrouted []Unrouted `json:"unrouted,omitempty"`
}

// ClassRoute is a route of a class.
type ClassRoute struct {
	Prefix     netip.Prefix `json:"prefix"`
	Hops       int          `json:"hops"`
	Bottleneck BitRate      `json:"bottleneck_bps"`
	NextHops   []NextHop    `json:"next_hops"`
	// Paths has the segment list for each of NextHops, unless the route is hop-by-hop.
	Paths    []SegmentList `json:"paths,omitempty"`
	Backup   *SegmentList  `json:"backup,omitempty"`   // by TI-LFA
	Protects []string      `json:"protects,omitempty"` // what Backup avoids
	// Temporary says that Paths stand in for a hop-by-hop route while the network converges.
	Temporary bool `json:"temporary,omitempty"`
	// Detour says that no path of the fewest hops fits the MSD, so that this is a longer one.
	Detour bool `json:"detour,omitempty"`
	// DryRun says that Paths and Backup are only computed. The kernel has neither.
	DryRun bool `json:"dry_run,omitempty"`
}

// Unrouted is a destination to which a class has no route, so that its packets take the IGP route.
type Unrouted struct {
	Prefix netip.Prefix `json:"prefix"`
	Reason string       `json:"reason"`
}
