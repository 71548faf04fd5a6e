package wire

import "ospfte/ospf/inet"

// Metric is an OSPF cost: 16 bits on a link, 24 in summaries and externals.
type Metric uint32

const (
	// MaxLinkMetric marks a link that is only a last resort (RFC 6987).
	MaxLinkMetric Metric = 0xffff
	// Infinity marks a summary or external destination as unreachable.
	Infinity Metric = 0xffffff
)

// RouterFlags are the roles that a router claims in its Router-LSA.
type RouterFlags uint8

// The flags of RFC 2328 A.4.2 and RFC 3101 appendix B.
const (
	RouterBorder     RouterFlags = 0x01 // B
	RouterBoundary   RouterFlags = 0x02 // E
	RouterVirtual    RouterFlags = 0x04 // V
	RouterTranslator RouterFlags = 0x10 // Nt
)

// LinkType says what a RouterLink leads to, and so what its ID and Data mean.
type LinkType uint8

// The link types of RFC 2328 A.4.2.
const (
	LinkPointToPoint LinkType = iota + 1 // ID: the neighbor; Data: our address, or ifIndex
	LinkTransit                          // ID: the DR's address; Data: our address
	LinkStub                             // ID: the network; Data: its mask
	LinkVirtual                          // ID: the neighbor; Data: our address
)

// RouterLink is one link of a Router-LSA.
type RouterLink struct {
	ID, Data inet.Addr
	Metric   Metric
	Type     LinkType
}

// StubLink describes a network that no other router is reached through.
func StubLink(prefix inet.Prefix, metric Metric) RouterLink {
	return RouterLink{Type: LinkStub, ID: prefix.Addr(), Data: prefix.Mask(), Metric: metric}
}

// Stub returns the network of a well-formed stub link.
func (l RouterLink) Stub() (inet.Prefix, bool) {
	prefix, ok := inet.PrefixFromMask(l.ID, l.Data)
	return prefix, ok && l.Type == LinkStub
}

// Unnumbered reports whether Data is an ifIndex. No address starts with a zero octet.
func (l RouterLink) Unnumbered() bool { return l.Type == LinkPointToPoint && l.Data>>24 == 0 }

// RouterLSA is the body of a Router-LSA (RFC 2328 A.4.2).
type RouterLSA struct {
	Flags RouterFlags
	Links []RouterLink
	QoS   []LinkQoS // one for each link, or nil; meaningful only with OptionQoS
}

const routerLinkLen = 12

// ParseRouterLSA decodes the body of a Router-LSA.
func ParseRouterLSA(body []byte) (RouterLSA, error) {
	if len(body) < 4 {
		return RouterLSA{}, ErrLength
	}
	count, rest := int(be.Uint16(body[2:])), body[4:]
	if count*routerLinkLen > len(rest) {
		return RouterLSA{}, ErrLength
	}
	lsa := RouterLSA{Flags: RouterFlags(body[0]), Links: make([]RouterLink, count)}
	for i := range lsa.Links {
		if len(rest) < routerLinkLen || len(rest) < routerLinkLen+4*int(rest[9]) {
			return RouterLSA{}, ErrLength
		}
		lsa.Links[i] = RouterLink{
			ID: addrAt(rest), Data: addrAt(rest[4:]), Type: LinkType(rest[8]), Metric: Metric(be.Uint16(rest[10:])),
		}
		end := routerLinkLen + 4*int(rest[9])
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
	b = be.AppendUint16(append(b, byte(l.Flags), 0), uint16(len(l.Links)))
	for i, link := range l.Links {
		var metrics []byte
		if l.QoS != nil {
			metrics = l.QoS[i].append(nil)
		}
		b = be.AppendUint32(b, uint32(link.ID))
		b = be.AppendUint32(b, uint32(link.Data))
		b = be.AppendUint16(append(b, byte(link.Type), byte(len(metrics)/4)), uint16(link.Metric))
		b = append(b, metrics...)
	}
	return b
}

// NetworkLSA is the body of a Network-LSA (RFC 2328 A.4.3).
type NetworkLSA struct {
	Mask    inet.Addr
	Routers []RouterID
}

// ParseNetworkLSA decodes the body of a Network-LSA.
func ParseNetworkLSA(body []byte) (NetworkLSA, error) {
	if len(body) < 4 {
		return NetworkLSA{}, ErrLength
	}
	routers, err := parseRouterIDs(body[4:])
	return NetworkLSA{Mask: addrAt(body), Routers: routers}, err
}

// Append encodes l onto b.
func (l NetworkLSA) Append(b []byte) []byte {
	return appendRouterIDs(be.AppendUint32(b, uint32(l.Mask)), l.Routers)
}

// SummaryLSA is the body of a summary-LSA of either type (RFC 2328 A.4.4).
type SummaryLSA struct {
	Mask   inet.Addr
	Metric Metric
}

// ParseSummaryLSA decodes the body of a summary-LSA, skipping TOS metrics.
func ParseSummaryLSA(body []byte) (SummaryLSA, error) {
	if len(body) < 8 || len(body)%4 != 0 {
		return SummaryLSA{}, ErrLength
	}
	return SummaryLSA{Mask: addrAt(body), Metric: Metric(be.Uint32(body[4:])) & Infinity}, nil
}

// Append encodes l onto b.
func (l SummaryLSA) Append(b []byte) []byte {
	return be.AppendUint32(be.AppendUint32(b, uint32(l.Mask)), uint32(min(l.Metric, Infinity)))
}

// RouteTag is an external route's label, which OSPF carries and never reads.
type RouteTag uint32

// ExternalLSA is the body of an AS-external-LSA or NSSA-LSA (RFC 2328 A.4.5).
type ExternalLSA struct {
	Mask       inet.Addr
	Type2      bool // the metric outweighs any distance inside the AS
	Metric     Metric
	Forwarding inet.Addr
	Tag        RouteTag
}

const externalType2 = 1 << 31

// ParseExternalLSA decodes the body of an external LSA, skipping TOS metrics.
func ParseExternalLSA(body []byte) (ExternalLSA, error) {
	if len(body) < 16 || len(body)%4 != 0 {
		return ExternalLSA{}, ErrLength
	}
	word := be.Uint32(body[4:])
	return ExternalLSA{
		Mask:       addrAt(body),
		Type2:      word&externalType2 != 0,
		Metric:     Metric(word) & Infinity,
		Forwarding: addrAt(body[8:]),
		Tag:        RouteTag(be.Uint32(body[12:])),
	}, nil
}

// Append encodes l onto b.
func (l ExternalLSA) Append(b []byte) []byte {
	word := uint32(min(l.Metric, Infinity))
	if l.Type2 {
		word |= externalType2
	}
	b = be.AppendUint32(b, uint32(l.Mask))
	b = be.AppendUint32(b, word)
	b = be.AppendUint32(b, uint32(l.Forwarding))
	return be.AppendUint32(b, uint32(l.Tag))
}
