// Package qosroute computes paths that have bandwidth, as pure functions of a
// TED: the precomputed table of RFC 2676, hop-by-hop class routes on top of it,
// and single paths for the objective functions of RFC 5541.
package qosroute
