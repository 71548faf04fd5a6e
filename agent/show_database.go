package agent

import (
	"cmp"
	"context"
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
)

// Database returns the link-state database as it is now, in order.
func (a *Agent) Database(ctx context.Context) (iter.Seq[api.LSA], error) {
	var snapshot iter.Seq[ospf.StoredLSA]
	if err := a.inSpeaker(ctx, func(router *ospf.Router, now time.Time) { snapshot = router.Database(now) }); err != nil {
		return nil, err
	}
	return func(yield func(api.LSA) bool) {
		for stored := range snapshot {
			lsa := api.LSA{
				Interface: stored.Interface, Type: uint8(stored.Type), TypeName: stored.Type.String(),
				ID: stored.ID.Std(), Router: convert.Dotted(stored.Router), Age: uint16(stored.Age),
				Sequence: uint32(stored.Sequence), Checksum: stored.Checksum, Length: stored.Length, Contents: describe(stored),
			}
			if !stored.Type.ASWide() {
				lsa.Area = convert.Dotted(stored.Area)
			}
			if !yield(lsa) {
				return
			}
		}
	}, nil
}

// describe puts an LSA's body in a few words. The Router has validated it.
func describe(lsa ospf.StoredLSA) string {
	network := func(mask inet.Addr) string {
		if prefix, sound := inet.PrefixFromMask(lsa.ID, mask); sound {
			return prefix.String()
		}
		return fmt.Sprintf("%v mask %v", lsa.ID, mask)
	}
	switch lsa.Type {
	case wire.LSARouter:
		body, _ := wire.ParseRouterLSA(lsa.Body)
		return describeRouter(body)
	case wire.LSANetwork:
		body, _ := wire.ParseNetworkLSA(lsa.Body)
		return fmt.Sprintf("%s, %d routers", network(body.Mask), len(body.Routers))
	case wire.LSASummary:
		body, _ := wire.ParseSummaryLSA(lsa.Body)
		return fmt.Sprintf("%s metric %d", network(body.Mask), body.Metric)
	case wire.LSAASBRSummary:
		body, _ := wire.ParseSummaryLSA(lsa.Body)
		return fmt.Sprintf("metric %d", body.Metric)
	case wire.LSAExternal, wire.LSANSSA:
		body, _ := wire.ParseExternalLSA(lsa.Body)
		return network(body.Mask) + describeExternal(body)
	default:
		return describeOpaque(lsa)
	}
}

func describeRouter(body wire.RouterLSA) string {
	words := []string{fmt.Sprintf("%d links", len(body.Links))}
	for _, role := range []struct {
		flag wire.RouterFlags
		name string
	}{{wire.RouterBorder, "ABR"}, {wire.RouterBoundary, "ASBR"}, {wire.RouterVirtual, "virtual link"}, {wire.RouterTranslator, "translator"}} {
		if body.Flags&role.flag != 0 {
			words = append(words, role.name)
		}
	}
	if slices.ContainsFunc(body.Links, func(l wire.RouterLink) bool { return l.Metric == wire.MaxLinkMetric }) {
		words = append(words, "drained")
	}
	return strings.Join(words, ", ")
}

func describeExternal(body wire.ExternalLSA) string {
	words := fmt.Sprintf(" E1 metric %d", body.Metric)
	if body.Type2 {
		words = fmt.Sprintf(" E2 metric %d", body.Metric)
	}
	if body.Forwarding != 0 {
		words += fmt.Sprintf(" via %v", body.Forwarding)
	}
	if body.Tag != 0 {
		words += fmt.Sprintf(" tag %d", body.Tag)
	}
	return words
}

func describeOpaque(lsa ospf.StoredLSA) string {
	kind, _ := wire.SplitOpaqueID(lsa.ID)
	if kind != te.OpaqueTE {
		return cmp.Or(map[wire.OpaqueType]string{3: "grace", 4: "router information"}[kind], fmt.Sprintf("opaque type %d", kind))
	}
	switch body, err := te.ParseLSA(lsa.Body); {
	case len(body.Links) > 0:
		return fmt.Sprintf("TE link to %v, %v", body.Links[0].ID, body.Links[0].Maximum)
	case err != nil:
		return "TE, malformed"
	default:
		return fmt.Sprintf("TE router address %v", body.RouterAddress)
	}
}
