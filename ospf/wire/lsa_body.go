package wire

import "ospfte/ospf/inet"

// Metric is an OSPF cost: 16 bits on a link, 24 in summaries and externals.
type Metric uint32

const (
	// MaxLinkMetric is the max-metric of RFC 6987. Such a link is used only if there is no other path.
	MaxLinkMetric Metric = 0xffff
	// Infinity is LSInfinity, which marks a summary or external destination as unreachable. It is
	// also the mask of the 24-bit metric field.
	Infinity Metric = 0xffffff
)

// The shortest valid body of each type of LSA. All bodies are made of 32-bit words.
const (
	wordLen = 4

	networkFixedLen  = 4  // the mask
	summaryFixedLen  = 8  // the mask and the metric
	externalFixedLen = 16 // the mask, the metric, the forwarding address and the tag
)

// NetworkLSA is the body of a Network-LSA (RFC 2328 A.4.3).
type NetworkLSA struct {
	Mask    inet.Addr
	Routers []RouterID // the attached routers, including the DR
}

// ParseNetworkLSA decodes the body of a Network-LSA.
func ParseNetworkLSA(body []byte) (NetworkLSA, error) {
	if len(body) < networkFixedLen {
		return NetworkLSA{}, ErrLength
	}
	routers, err := parseRouterIDs(body[networkFixedLen:])
	return NetworkLSA{Mask: addrAt(body), Routers: routers}, err
}

// Append encodes l onto b.
func (l NetworkLSA) Append(b []byte) []byte {
	b = be.AppendUint32(b, uint32(l.Mask))
	return appendRouterIDs(b, l.Routers)
}

// SummaryLSA is the body of a summary-LSA or ASBR-summary-LSA (RFC 2328 A.4.4).
type SummaryLSA struct {
	Mask   inet.Addr
	Metric Metric
}

// ParseSummaryLSA decodes the body of a summary-LSA, skipping TOS metrics.
func ParseSummaryLSA(body []byte) (SummaryLSA, error) {
	if len(body) < summaryFixedLen || len(body)%wordLen != 0 {
		return SummaryLSA{}, ErrLength
	}
	return SummaryLSA{Mask: addrAt(body), Metric: Metric(be.Uint32(body[4:])) & Infinity}, nil
}

// Append encodes l onto b.
func (l SummaryLSA) Append(b []byte) []byte {
	b = be.AppendUint32(b, uint32(l.Mask))
	return be.AppendUint32(b, uint32(min(l.Metric, Infinity)))
}

// RouteTag is the external route tag, which OSPF carries but does not interpret.
type RouteTag uint32

// ExternalLSA is the body of an AS-external-LSA or NSSA-LSA (RFC 2328 A.4.5).
type ExternalLSA struct {
	Mask       inet.Addr
	Type2      bool // the E-bit: the metric counts for more than any cost inside the AS
	Metric     Metric
	Forwarding inet.Addr // the forwarding address; zero means the advertising router
	Tag        RouteTag
}

// externalType2Bit is the E-bit, in the word that also holds the metric.
const externalType2Bit = 1 << 31

// ParseExternalLSA decodes the body of an external LSA, skipping TOS metrics.
func ParseExternalLSA(body []byte) (ExternalLSA, error) {
	if len(body) < externalFixedLen || len(body)%wordLen != 0 {
		return ExternalLSA{}, ErrLength
	}

	metricWord := be.Uint32(body[4:])
	return ExternalLSA{
		Mask:       addrAt(body),
		Type2:      metricWord&externalType2Bit != 0,
		Metric:     Metric(metricWord) & Infinity,
		Forwarding: addrAt(body[8:]),
		Tag:        RouteTag(be.Uint32(body[12:])),
	}, nil
}

// Append encodes l onto b.
func (l ExternalLSA) Append(b []byte) []byte {
	metricWord := uint32(min(l.Metric, Infinity))
	if l.Type2 {
		metricWord |= externalType2Bit
	}

	b = be.AppendUint32(b, uint32(l.Mask))
	b = be.AppendUint32(b, metricWord)
	b = be.AppendUint32(b, uint32(l.Forwarding))
	return be.AppendUint32(b, uint32(l.Tag))
}
