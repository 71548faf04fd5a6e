package report

import (
	"fmt"
	"iter"
	"slices"
	"strings"
	"time"

	"ospfte/agent/api"
	"ospfte/agent/internal/convert"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
	"ospfte/te"
	"ospfte/te/sr"
)

// Database returns the link-state database as it is now, in order.
func (r Reporter) Database() (iter.Seq[api.LSA], error) {
	var snapshot iter.Seq[ospf.StoredLSA]
	err := r.Pipeline.Speaker.Do(func(router *ospf.Router, now time.Time) { snapshot = router.Database(now) })
	if err != nil {
		return nil, err
	}
	return func(yield func(api.LSA) bool) {
		for stored := range snapshot {
			if !yield(oneLSA(stored)) {
				return
			}
		}
	}, nil
}

func oneLSA(stored ospf.StoredLSA) api.LSA {
	shown := api.LSA{
		Interface: stored.Interface,
		Type:      uint8(stored.Type),
		TypeName:  stored.Type.String(),
		ID:        stored.ID.Std(),
		Router:    convert.Dotted(stored.Router),
		Age:       uint16(stored.Age),
		Sequence:  uint32(stored.Sequence),
		Checksum:  stored.Checksum,
		Length:    stored.Length,
		Contents:  describeLSA(stored),
	}
	if !stored.Type.ASWide() {
		shown.Area = convert.Dotted(stored.Area)
	}
	return shown
}

// describeLSA puts an LSA's body in a few words. Only an opaque body can be malformed,
// since the Router has validated the others.
func describeLSA(lsa ospf.StoredLSA) string {
	switch lsa.Type {
	case wire.LSARouter:
		body, _ := wire.ParseRouterLSA(lsa.Body)
		return describeRouter(body)
	case wire.LSANetwork:
		body, _ := wire.ParseNetworkLSA(lsa.Body)
		return fmt.Sprintf("%s, %d routers", describePrefix(lsa.ID, body.Mask), len(body.Routers))
	case wire.LSASummary:
		body, _ := wire.ParseSummaryLSA(lsa.Body)
		return fmt.Sprintf("%s metric %d", describePrefix(lsa.ID, body.Mask), body.Metric)
	case wire.LSAASBRSummary:
		body, _ := wire.ParseSummaryLSA(lsa.Body)
		return fmt.Sprintf("metric %d", body.Metric)
	case wire.LSAExternal, wire.LSANSSA:
		body, _ := wire.ParseExternalLSA(lsa.Body)
		return describeExternal(lsa.ID, body)
	default:
		return describeOpaque(lsa)
	}
}

func describePrefix(id, mask inet.Addr) string {
	if prefix, contiguous := inet.PrefixFromMask(id, mask); contiguous {
		return prefix.String()
	}
	return fmt.Sprintf("%v mask %v", id, mask)
}

var routerFlagNames = []struct {
	flag wire.RouterFlags
	name string
}{
	{wire.RouterBorder, "ABR"},
	{wire.RouterBoundary, "ASBR"},
	{wire.RouterVirtual, "virtual link"},
	{wire.RouterTranslator, "translator"},
}

func describeRouter(body wire.RouterLSA) string {
	words := []string{fmt.Sprintf("%d links", len(body.Links))}
	for _, named := range routerFlagNames {
		if body.Flags&named.flag != 0 {
			words = append(words, named.name)
		}
	}
	hasMaxMetric := func(link wire.RouterLink) bool { return link.Metric == wire.MaxLinkMetric }
	if slices.ContainsFunc(body.Links, hasMaxMetric) {
		words = append(words, "drained")
	}
	return strings.Join(words, ", ")
}

func describeExternal(id inet.Addr, body wire.ExternalLSA) string {
	metricType := "E1"
	if body.Type2 {
		metricType = "E2"
	}
	words := fmt.Sprintf("%s %s metric %d", describePrefix(id, body.Mask), metricType, body.Metric)
	if body.Forwarding != 0 {
		words += fmt.Sprintf(" via %v", body.Forwarding)
	}
	if body.Tag != 0 {
		words += fmt.Sprintf(" tag %d", body.Tag)
	}
	return words
}

func describeOpaque(lsa ospf.StoredLSA) string {
	opaqueType, _ := wire.SplitOpaqueID(lsa.ID)
	switch opaqueType {
	case te.OpaqueTE:
		return describeTE(lsa.Body)
	case wire.OpaqueGrace:
		return "grace"
	default:
		if words, known := sr.Describe(opaqueType, lsa.Body); known {
			return words
		}
		return fmt.Sprintf("opaque type %d", opaqueType)
	}
}

func describeTE(raw []byte) string {
	body, err := te.ParseLSA(raw) // with an error, it has the TLVs that are sound
	switch {
	case len(body.Links) > 0:
		return fmt.Sprintf("TE link to %v, %v", body.Links[0].ID, body.Links[0].Maximum)
	case err != nil:
		return "TE, malformed"
	default:
		return fmt.Sprintf("TE router address %v", body.RouterAddress)
	}
}
