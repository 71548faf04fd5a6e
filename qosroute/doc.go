// Package qosroute computes paths that have bandwidth, as pure functions of a
// TED: the three algorithms of RFC 2676, hop-by-hop class routes, and
// constrained paths for the objective functions of RFC 5541.
package qosroute
