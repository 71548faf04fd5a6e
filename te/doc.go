// Package te is traffic engineering over OSPF (RFC 3630).
//
//   - An Advertiser originates the TE LSAs of this router's links. A Trigger decides when a change
//     of bandwidth is advertised.
//   - A Database collects the LSAs of every router, and builds a TED for each area: an immutable
//     graph on which paths are computed.
//   - An AdmissionPolicy decides whether a tunnel may reserve bandwidth on a link.
//
// Nothing here does I/O or reads a clock.
package te

import (
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// Aliases of the OSPF types that a user of the TED needs, so that it need not import ospf.
type (
	// Addr is an IPv4 address.
	Addr = inet.Addr
	// Prefix is an IPv4 network.
	Prefix = inet.Prefix
	// RouterID names a router.
	RouterID = wire.RouterID
	// Metric is the cost of a link.
	Metric = wire.Metric
)
