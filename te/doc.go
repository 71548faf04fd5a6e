// Package te is traffic engineering over OSPF (RFC 3630). An Advertiser says
// what our own links offer, a Database gathers what every router says, and a
// TED is an immutable graph of one area that paths are computed on.
//
// Nothing here does I/O or reads a clock.
package te

import (
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// The names of OSPF that a user of the TED needs.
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
