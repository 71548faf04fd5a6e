package api

import (
	"net/netip"
	"time"
)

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

	// DuplicateRouterID says what is known of another router that has our router ID, while one has.
	DuplicateRouterID string `json:"duplicate_router_id,omitempty"`
	// RouterIDConflicts counts the times that such a router has superseded an LSA of ours.
	RouterIDConflicts uint64 `json:"router_id_conflicts"`

	VRF string `json:"vrf,omitempty"` // empty in the default VRF
	// KernelTable and KernelProtocol are the numbers of the table that has our IGP routes, and of their protocol.
	KernelTable    uint32 `json:"kernel_table"`
	KernelProtocol uint8  `json:"kernel_protocol"`
	KernelMetric   uint32 `json:"kernel_metric"` // of those routes, unless a rule sets another
	// Unsteered says why the router does not advertise its QoS classes, while the host is in their way.
	Unsteered       string `json:"unsteered,omitempty"`
	UnsteeredRemedy string `json:"unsteered_remedy,omitempty"`

	SR     SRState `json:"sr,omitempty"`
	SRIdle string  `json:"sr_idle,omitempty"` // why, and the remedy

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
