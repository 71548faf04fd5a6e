// Package qosroute computes paths that have enough bandwidth. Every algorithm is a pure function
// of a TED.
//
//   - QoS routing (RFC 2676) finds the path of fewest hops that has a bandwidth, and the widest
//     of those. Precompute builds a Table for all bandwidths, OnDemand a Tree for one, and
//     Quantise a Tree for each of a few. ForClass derives hop-by-hop routes from a Table.
//   - Optimise is constrained shortest path first (CSPF) for one Request, by an objective function
//     of RFC 5541. Diagnose explains a Request that has no path.
//   - Place computes the paths of a synchronised Set of requests, which share the bandwidth and
//     may have to be diverse.
//
// The width of a path is its bottleneck: the least bandwidth available on any of its links.
package qosroute
