// Package te is traffic engineering over OSPF (RFC 3630).
//
//   - An Advertiser (advertiser.go) originates the TE LSAs of this router's links. A Trigger
//     (trigger.go) decides when a change of bandwidth is advertised.
//   - A Database (database.go) collects the LSAs of every router, and builds (build.go) a TED for
//     each area: an immutable graph on which paths are computed (ted.go).
//   - An AdmissionPolicy (admission.go) decides whether a tunnel may reserve bandwidth on a link.
//
// The codecs are in lsa.go, linktlv.go and routerinfo.go. Nothing here does I/O or reads a clock.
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
