package api

import "net/netip"

// SR is the answer to GET /v1/sr. What other routers advertise is there in every State.
type SR struct {
	State SRState `json:"state"`
	Idle  string  `json:"idle,omitempty"` // with SRIdle: why, and the remedy

	// Our settings, unless the State is SROff.
	GlobalBlock    LabelRange `json:"global_block,omitzero"`
	LocalBlock     LabelRange `json:"local_block,omitzero"`
	MSD            uint8      `json:"msd,omitempty"`
	Protect        []string   `json:"protect,omitempty"` // what TI-LFA repairs: "link", "node" and "srlg"
	MicroloopDelay Seconds    `json:"microloop_delay_s,omitempty"`
	PopsOwnLabel   bool       `json:"pops_own_label,omitempty"` // some SID of ours is without PHP

	Problems []string `json:"problems"`
	// Gaps are the routers without segment routing on a shortest path between two that have it.
	Gaps   []netip.Addr `json:"gaps"`
	Totals SRTotals     `json:"totals"`

	Nodes       []SRNode       `json:"nodes"`       // by area and router ID
	Prefixes    []PrefixSID    `json:"prefixes"`    // by prefix, with the one in effect first
	Adjacencies []AdjacencySID `json:"adjacencies"` // our own, by interface and neighbor
}

// SRState says whether a router runs segment routing.
type SRState string

// The states.
const (
	SROff    SRState = "off"
	SROn     SRState = "on"
	SRDryRun SRState = "dry-run" // SIDs are advertised and labels computed, but the kernel gets none
	SRIdle   SRState = "idle"    // configured, but the kernel cannot forward labels
)

// SRTotals count the whole of an SR, whatever its filter.
type SRTotals struct {
	LabelRoutes int `json:"label_routes"`
	IdleSIDs    int `json:"idle_sids"` // including the Conflicts
	Conflicts   int `json:"conflicts"` // advertised prefix SIDs that are not in effect

	// ProtectedRoutes are the IGP routes with a backup, or with next hops on several links, also
	// without segment routing. Connected routes count as neither.
	ProtectedRoutes   int `json:"protected_routes"`
	UnprotectedRoutes int `json:"unprotected_routes"`

	Malformed uint64 `json:"malformed"` // LSAs so far in which a TLV of segment routing was ignored
}

// LabelRange is the labels from First to Last.
type LabelRange struct {
	First uint32 `json:"first"`
	Last  uint32 `json:"last"`
}

// SRNode is what a router advertises in one area. If it does not run segment routing, it has no GlobalBlock.
type SRNode struct {
	Area        netip.Addr   `json:"area"`
	ID          netip.Addr   `json:"id"`
	GlobalBlock []LabelRange `json:"global_block"`
	LocalBlock  []LabelRange `json:"local_block"`
	MSD         uint8        `json:"msd,omitempty"`
	// Prefix and Index are those of its node SID, if it has one.
	Prefix netip.Prefix `json:"prefix,omitzero"`
	Index  *uint32      `json:"index,omitempty"`
	// Adjacencies are its Adj-SIDs, as the segments that they stand for.
	Adjacencies []Segment `json:"adjacencies"`
}

// PrefixSID is an advertised prefix SID, and our label route for it.
type PrefixSID struct {
	Prefix  netip.Prefix `json:"prefix"`
	Index   uint32       `json:"index"`
	Routers []netip.Addr `json:"routers"` // that own it, or else the ABRs that pass it on
	// Rejected says that the SID is not in effect anywhere, as after a conflict.
	Rejected bool   `json:"rejected,omitempty"`
	Label    uint32 `json:"label,omitempty"` // the incoming one
	Local    bool   `json:"local,omitempty"` // the prefix is ours
	Forwarding
	Idle string `json:"idle,omitempty"` // why there is no label route
}

// AdjacencySID is one of our Adj-SIDs, and its label route.
type AdjacencySID struct {
	Label     uint32     `json:"label"`
	Protected bool       `json:"protected"` // the B-Flag
	Area      netip.Addr `json:"area"`
	Interface string     `json:"interface"`
	Neighbor  netip.Addr `json:"neighbor"` // its router ID
	Forwarding
	Idle string `json:"idle,omitempty"` // why there is no label route
}

// Forwarding is where a route sends packets now, and with which labels.
type Forwarding struct {
	Paths []SegmentList `json:"paths,omitempty"`
	// Unlabelled says why a path to a prefix with a SID carries plain IP.
	Unlabelled string `json:"unlabelled,omitempty"`

	Backup   *SegmentList `json:"backup,omitempty"`   // by TI-LFA (RFC 9855), or a loop-free alternate
	Protects []string     `json:"protects,omitempty"` // what Backup avoids: "link", "node" and "srlg"

	// Temporary says that Paths avoid microloops while the network converges, and will then change.
	Temporary bool `json:"temporary,omitempty"`
	// Delayed says that Paths are the backup for a link of ours that has failed (RFC 8333).
	Delayed bool `json:"delayed,omitempty"`
}

// SegmentList is a next hop, and the labels that packets to it get.
type SegmentList struct {
	NextHop
	// Labels has the outermost first, and 0 for explicit null. With none, a label route pops.
	Labels   []uint32  `json:"labels"`
	Segments []Segment `json:"segments"` // what each label stands for
}

// Segment is one label of a SegmentList.
type Segment struct {
	Kind   SegmentKind  `json:"kind"`
	Label  uint32       `json:"label"`
	Prefix netip.Prefix `json:"prefix,omitzero"` // of a prefix or node segment
	Router netip.Addr   `json:"router,omitzero"` // where a node or adjacency segment ends
	From   netip.Addr   `json:"from,omitzero"`   // where an adjacency segment begins
	Link   netip.Addr   `json:"link,omitzero"`   // the address of an adjacency segment's interface at From
}

// SegmentKind says what a Segment leads to.
type SegmentKind string

// The kinds of segment.
const (
	PrefixSegment    SegmentKind = "prefix"
	NodeSegment      SegmentKind = "node"
	AdjacencySegment SegmentKind = "adjacency"
)

// SRFilter is the query of GET /v1/sr. The zero value selects everything.
type SRFilter struct {
	// Prefix selects the SIDs whose prefix overlaps it, and the routers whose ID it contains, with their SIDs.
	Prefix netip.Prefix
	// Label selects the SIDs that have it as their label in, or among their labels out.
	Label uint32
}
