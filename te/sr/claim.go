package sr

import (
	"fmt"
	"slices"

	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
)

// The limits on the SIDs that count in an area.
const (
	maxPrefixSIDs = 16384 // in the Extended Prefix TLVs of one router
	maxRangeSIDs  = 16384 // in the ranges of all routers, since a few bytes can stand for 65,535
)

// outsideArea stands for the vertex of an ASBR that is in another area.
const outsideArea route.VertexID = -1

// claim is one router's statement, in one area, that a prefix has an index.
type claim struct {
	Advertisement
	area       *Area
	prefix     te.Prefix
	index      Index
	advertiser te.RouterID
	source     source
	outcome    *prefixOutcome // set by the resolver
}

// source says how near a claim is to the router that owns the prefix. The lowest is the most trusted,
// so that a copy that is about to be replaced does not contest its original.
type source uint8

const (
	fromOwner         source = iota
	fromBackbone             // another ABR has propagated it into the backbone
	fromOtherArea            // or into another area
	fromMappingServer        // RFC 8661 3.2.3
	fromOurselves            // we have propagated it
)

// hasAdvertisement reports whether the claim's router is in the area and takes packets for the prefix.
func (c *claim) hasAdvertisement() bool {
	return c.Router != outsideArea && c.source != fromMappingServer
}

func (c *claim) reject(reason string) {
	rejected := RejectedSID{Prefix: c.prefix, Index: c.index, Router: c.advertiser, Reason: reason}
	c.area.Rejected = append(c.area.Rejected, rejected)
}

// claimCollector turns the Extended Prefix LSAs of an area into claims, and rejects those that are
// invalid by themselves.
type claimCollector struct {
	area      *Area
	claims    []claim
	rangeSIDs int // how many claims have come from ranges

	// Of the current router.
	prefixSIDs int                    // how many of its claims have not come from ranges
	seen       map[te.Prefix]struct{} // its prefixes; nil if it has only one
	unusable   []*prefixTLV           // those of its TLVs that have no SID for the shortest paths
}

// addRouter adds the claims in a router's LSAs. Their scopes are in the order of preference.
func (c *claimCollector) addRouter(id te.RouterID, vertex route.VertexID, scopes ...instances[[]prefixTLV]) {
	c.prefixSIDs = 0
	c.seen = nil
	c.unusable = nil
	if countTLVs(scopes) > 1 {
		c.seen = make(map[te.Prefix]struct{})
	}

	for _, scope := range scopes {
		for _, lsa := range scope {
			for i := range lsa.value {
				c.addTLV(id, vertex, &lsa.value[i])
			}
		}
	}
	c.rejectUnusable(id)
}

// rejectUnusable explains the prefixes for which the router has only SIDs that we cannot use.
func (c *claimCollector) rejectUnusable(id te.RouterID) {
	for _, tlv := range c.unusable {
		at := slices.IndexFunc(tlv.sids, func(sid prefixSIDTLV) bool { return sid.topology == defaultTopology })
		if at < 0 || c.isRepeated(tlv) {
			continue
		}
		sid := tlv.sids[at]
		rejected := claim{area: c.area, prefix: tlv.prefix, index: Index(sid.value.number), advertiser: id}
		if sid.algorithm == shortestPathFirst {
			rejected.reject("the SID has only one of the V-Flag and the L-Flag; an index needs neither")
		} else {
			rejected.reject(fmt.Sprintf("the SID is for algorithm %d; add one for algorithm 0", sid.algorithm))
		}
	}
}

func countTLVs(scopes []instances[[]prefixTLV]) int {
	count := 0
	for _, scope := range scopes {
		for _, lsa := range scope {
			count += len(lsa.value)
		}
	}
	return count
}

func (c *claimCollector) addTLV(id te.RouterID, vertex route.VertexID, tlv *prefixTLV) {
	at := slices.IndexFunc(tlv.sids, prefixSIDTLV.isForShortestPaths)
	if at < 0 {
		c.unusable = append(c.unusable, tlv)
		return
	}
	if c.isRepeated(tlv) {
		return
	}
	sid := tlv.sids[at]

	advertisement := Advertisement{
		Router:     vertex,
		LastHop:    sid.flags.lastHop(),
		Node:       tlv.flags&prefixNode != 0 && tlv.prefix.Bits() == hostPrefixLen, // RFC 7684 2.1
		Propagated: tlv.routeType == routeInterArea && tlv.flags&prefixAttached == 0,
	}
	next := claim{
		Advertisement: advertisement,
		area:          c.area,
		prefix:        tlv.prefix,
		index:         Index(sid.value.number),
		advertiser:    id,
	}
	next.source = next.findSource(tlv.rangeSize > 0 || sid.flags&sidMapping != 0)

	count := max(int(tlv.rangeSize), 1)
	switch {
	case slices.ContainsFunc(tlv.sids[at+1:], prefixSIDTLV.isForShortestPaths): // RFC 8665 section 5
		next.reject("the router advertises several SIDs for the prefix; leave it one")
	case sid.value.isLabel:
		next.reject("the SID is a label of local significance; give the prefix an index")
	case uint64(next.index)+uint64(count) > uint64(MaxLabel-MinLabel)+1:
		next.reject("no global block can hold the index; choose a lower one")
	case next.hasAdvertisement() && !c.area.Routers[vertex].RunsSR():
		next.reject("the router advertises no valid global block, or not algorithm 0; check its Router Information")
	case tlv.rangeSize == 0 && c.prefixSIDs == maxPrefixSIDs:
		next.reject(fmt.Sprintf("the router advertises more than %d prefix SIDs", maxPrefixSIDs))
	case c.rangeSIDs+int(tlv.rangeSize) > maxRangeSIDs:
		next.reject(fmt.Sprintf("the area's prefix ranges have more than %d SIDs", maxRangeSIDs))
	case tlv.rangeSize > 0:
		c.rangeSIDs += count
		c.addConsecutive(next, count)
	default:
		c.prefixSIDs++
		c.claims = append(c.claims, next)
	}
}

// isForShortestPaths reports whether a SID is valid, and for the topology and the algorithm that we route by.
func (s prefixSIDTLV) isForShortestPaths() bool {
	return s.flags.areValid() && s.topology == defaultTopology && s.algorithm == shortestPathFirst
}

// isRepeated reports whether the router had an earlier TLV for the prefix, which alone counts (RFC 7684 2.1).
func (c *claimCollector) isRepeated(tlv *prefixTLV) bool {
	if c.seen == nil || tlv.rangeSize > 0 {
		return false
	}
	_, repeated := c.seen[tlv.prefix]
	c.seen[tlv.prefix] = struct{}{}
	return repeated
}

func (c *claim) findSource(isMapping bool) source {
	switch {
	case isMapping:
		return fromMappingServer
	case !c.Propagated:
		return fromOwner
	case c.Router == route.Root:
		return fromOurselves
	case c.area.Area == wire.Backbone:
		return fromBackbone
	default:
		return fromOtherArea
	}
}

// addConsecutive adds count claims: this one, and those for the prefixes and indexes that follow it.
func (c *claimCollector) addConsecutive(next claim, count int) {
	for range count {
		c.claims = append(c.claims, next)
		next.prefix = inet.PrefixFrom(next.prefix.Last()+1, next.prefix.Bits())
		next.index++
	}
}
