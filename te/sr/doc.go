// Package sr is segment routing with MPLS over OSPF (RFC 8660, 8665 and 8476).
//
//   - An Advertiser originates this router's SIDs, as its Settings say.
//   - A Database collects the SIDs of every router, and builds a Domain: the graph of each area, with
//     the blocks and SIDs that are in effect.
//   - A List is a path as a first hop and a stack of labels.
//
// Nothing here does I/O or reads a clock.
package sr
