package kernel

import (
	"encoding/binary"
	"errors"
	"math"
	"net/netip"
)

// classifier selects a tunnel's packets as they leave: by their outermost label, or by their IP header.
type classifier struct {
	labelled bool
	label    Label
	match    Match
}

func classifierOf(c *CrossConnect, hop NextHop) classifier {
	if labels := hop.Labels.Labels(); len(labels) > 0 {
		return classifier{labelled: true, label: labels[0]}
	}
	return classifier{match: c.Match}
}

// tosShift moves a TOS byte to its place in the first word of the IPv4 header.
const tosShift = 16

// controlKey selects the packets of routing protocols: DSCP CS6 and above.
var controlKey = u32Key{mask: tosNetworkControl << tosShift, value: tosNetworkControl << tosShift}

// controlNode puts the filter of routing protocols before the links to the hash tables.
const controlNode u32Node = 1

func (c classifier) keys() []u32Key {
	if c.labelled {
		return []u32Key{{mask: uint32(maxLabel) << labelShift, value: uint32(c.label) << labelShift}}
	}
	keys := []u32Key{prefixKey(ipDestinationOffset, c.match.Destination), prefixKey(ipSourceOffset, c.match.Source)}
	if c.match.DSCP != Plain {
		keys = append(keys, u32Key{mask: dscpMask << tosShift, value: uint32(c.match.DSCP.tos()) << tosShift})
	}
	return keys
}

// prefixKey matches if the address at an offset of the IPv4 header is in a prefix.
func prefixKey(offset uint16, p netip.Prefix) u32Key {
	if p.Bits() <= 0 {
		return u32Key{offset: offset}
	}
	return u32Key{
		offset: offset,
		mask:   math.MaxUint32 << (ipv4Bits - p.Bits()),
		value:  binary.BigEndian.Uint32(p.Addr().AsSlice()),
	}
}

// The hash keys that a filter can be stored by, with those first that differ most between tunnels.
var (
	labelHashKeys = []hashKey{{mask: 0xff << labelShift}, {mask: 0xff << (labelShift + 8)}, {mask: 0xff << 24}}
	ipHashKeys    = []hashKey{
		{offset: ipDestinationOffset, mask: 0xff}, {offset: ipDestinationOffset, mask: 0xff << 8},
		{offset: ipSourceOffset, mask: 0xff}, {offset: ipSourceOffset, mask: 0xff << 8},
		{offset: ipDestinationOffset, mask: 0xff << 16}, {offset: ipSourceOffset, mask: 0xff << 16},
		{offset: ipDestinationOffset, mask: 0xff << 24}, {offset: ipSourceOffset, mask: 0xff << 24},
		{}, // for prefixes shorter than 8 bits
	}
)

// hashTables returns the first of the tables that the classifier's filter can be in, and the key of
// each. A table's number also orders its link, so each rank of match has its own, and the filters of
// more specific matches are tried first. Labels never overlap.
func (c classifier) hashTables() (first u32Table, hashes []hashKey) {
	first = u32Table(controlNode) + 1
	if c.labelled {
		return first + u32Table(matchRanks*len(ipHashKeys)), labelHashKeys
	}
	return first + u32Table(c.match.rank()*len(ipHashKeys)), ipHashKeys
}

// crowdedBucket is the number of filters from which a bucket is avoided, since a packet is compared
// with each. It is enough for all of a link's classes if their keys are evenly spread.
const crowdedBucket = 256

// filterPlaces gives out the positions of the tunnels' filters on one link.
type filterPlaces map[u32Position]*numberPool[u32Node] // by bucket

// take returns a position in the first of the classifier's buckets that is not crowded or, if all
// are, in the emptiest. It also returns the hash key of that table.
func (p filterPlaces) take(c classifier) (u32Position, hashKey, error) {
	var (
		best     u32Position
		bestHash hashKey
		bestLoad = math.MaxInt
	)
	keys := c.keys()
	first, hashes := c.hashTables()
	for i, hash := range hashes {
		bucket, fits := hash.bucketOf(keys)
		if !fits {
			continue
		}
		at := u32Position{labelled: c.labelled, table: first + u32Table(i), bucket: bucket}
		if p[at] == nil {
			p[at] = &numberPool[u32Node]{next: 1, last: maxU32Node}
		}
		if p[at].taken < bestLoad {
			best = at
			bestHash = hash
			bestLoad = p[at].taken
		}
		if bestLoad < crowdedBucket {
			break
		}
	}

	node, found := p[best].take()
	if !found {
		return u32Position{}, hashKey{}, errors.New("too many tunnels have nearly the same prefixes")
	}
	best.node = node
	return best, bestHash, nil
}

func (p filterPlaces) release(at u32Position) {
	node := at.node
	at.node = 0
	p[at].release(node)
}

// numberPool gives out the numbers from next to last.
type numberPool[Number ~uint16] struct {
	next, last Number
	released   []Number
	taken      int
}

func (p *numberPool[Number]) take() (Number, bool) {
	var number Number
	switch count := len(p.released); {
	case count > 0:
		number = p.released[count-1]
		p.released = p.released[:count-1]
	case p.next <= p.last:
		number = p.next
		p.next++
	default:
		return 0, false
	}
	p.taken++
	return number, true
}

func (p *numberPool[Number]) release(number Number) {
	p.released = append(p.released, number)
	p.taken--
}
