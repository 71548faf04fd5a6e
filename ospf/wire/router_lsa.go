package wire

import "ospfte/ospf/inet"

// RouterFlags are the flags of a Router-LSA, which give the roles of the router.
type RouterFlags uint8

// The flags of RFC 2328 A.4.2 and RFC 3101 appendix B.
const (
	RouterBorder     RouterFlags = 0x01 // B: an area border router (ABR)
	RouterBoundary   RouterFlags = 0x02 // E: an AS boundary router (ASBR)
	RouterVirtual    RouterFlags = 0x04 // V: an end of a virtual link through this area
	RouterTranslator RouterFlags = 0x10 // Nt: an NSSA ABR that always translates
)

// LinkType says what a RouterLink leads to, and so what its ID and Data mean.
type LinkType uint8

// The link types of RFC 2328 A.4.2.
const (
	LinkPointToPoint LinkType = iota + 1 // ID: the neighbor's router ID; Data: our address, or ifIndex
	LinkTransit                          // ID: the DR's address; Data: our address
	LinkStub                             // ID: the network; Data: its mask
	LinkVirtual                          // ID: the neighbor's router ID; Data: our address
)

// RouterLink is one link of a Router-LSA.
type RouterLink struct {
	ID, Data inet.Addr // the Link ID and Link Data fields; see LinkType
	Metric   Metric
	Type     LinkType
}

// StubLink returns the link to a stub network, which carries no transit traffic.
func StubLink(prefix inet.Prefix, metric Metric) RouterLink {
	return RouterLink{Type: LinkStub, ID: prefix.Addr(), Data: prefix.Mask(), Metric: metric}
}

// Stub returns the prefix of a stub link. It reports false for any other type of link, and for a
// mask that is not contiguous.
func (l RouterLink) Stub() (inet.Prefix, bool) {
	prefix, ok := inet.PrefixFromMask(l.ID, l.Data)
	return prefix, ok && l.Type == LinkStub
}

// Unnumbered reports whether the link is an unnumbered point-to-point link, whose Data is an
// ifIndex. No flag says so, but no interface address starts with a zero octet.
func (l RouterLink) Unnumbered() bool { return l.Type == LinkPointToPoint && l.Data>>24 == 0 }

// RouterLSA is the body of a Router-LSA (RFC 2328 A.4.2).
type RouterLSA struct {
	Flags RouterFlags
	Links []RouterLink
	QoS   []LinkQoS // one for each link, or nil; meaningful only with OptionQoS
}

const (
	routerFixedLen = 4  // flags, a zero byte and the number of links
	routerLinkLen  = 12 // one link without its TOS metrics
)

// The offsets of the fields of a link, which starts with the Link ID.
const (
	linkDataAt     = 4
	linkTypeAt     = 8
	linkTOSCountAt = 9
	linkMetricAt   = 10
)

// ParseRouterLSA decodes the body of a Router-LSA. It skips all TOS metrics but those of RFC 2676.
func ParseRouterLSA(body []byte) (RouterLSA, error) {
	if len(body) < routerFixedLen {
		return RouterLSA{}, ErrLength
	}
	count := int(be.Uint16(body[2:]))
	rest := body[routerFixedLen:]
	if count*routerLinkLen > len(rest) { // checked first, so that a false count allocates nothing
		return RouterLSA{}, ErrLength
	}

	lsa := RouterLSA{Flags: RouterFlags(body[0]), Links: make([]RouterLink, count)}
	for i := range lsa.Links {
		if len(rest) < routerLinkLen {
			return RouterLSA{}, ErrLength
		}
		end := routerLinkLen + tosMetricLen*int(rest[linkTOSCountAt])
		if len(rest) < end {
			return RouterLSA{}, ErrLength
		}

		lsa.Links[i] = RouterLink{
			ID:     addrAt(rest),
			Data:   addrAt(rest[linkDataAt:]),
			Type:   LinkType(rest[linkTypeAt]),
			Metric: Metric(be.Uint16(rest[linkMetricAt:])),
		}
		if qos := parseLinkQoS(rest[routerLinkLen:end]); qos != (LinkQoS{}) {
			if lsa.QoS == nil {
				lsa.QoS = make([]LinkQoS, count)
			}
			lsa.QoS[i] = qos
		}
		rest = rest[end:]
	}
	return lsa, nil
}

// Append encodes l onto b.
func (l RouterLSA) Append(b []byte) []byte {
	b = append(b, byte(l.Flags), 0)
	b = be.AppendUint16(b, uint16(len(l.Links)))

	for i, link := range l.Links {
		var tosMetrics []byte
		if l.QoS != nil {
			tosMetrics = l.QoS[i].append(nil)
		}
		tosCount := len(tosMetrics) / tosMetricLen

		b = be.AppendUint32(b, uint32(link.ID))
		b = be.AppendUint32(b, uint32(link.Data))
		b = append(b, byte(link.Type), byte(tosCount))
		b = be.AppendUint16(b, uint16(link.Metric))
		b = append(b, tosMetrics...)
	}
	return b
}
