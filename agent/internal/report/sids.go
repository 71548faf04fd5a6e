package report

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"

	"ospfte/agent/api"
	"ospfte/agent/internal/convert"
	"ospfte/te"
	"ospfte/te/sr"
)

// prefixSIDs lists the SIDs of all areas, each once.
func (s SRSnapshot) prefixSIDs() []api.PrefixSID {
	inEffect := sidsInEffect(s.domain)
	for _, r := range s.labelRoutes {
		if r.SID == nil {
			continue
		}
		sid := entryFor(inEffect, r.SID.Prefix, api.PrefixSID{Prefix: r.SID.Prefix.Std(), Index: uint32(r.SID.Index)})
		sid.Label = uint32(r.Label)
		sid.Local = r.Local
		sid.Idle = s.whyIdle(r)
		if sid.Idle == "" {
			sid.Forwarding = s.names.forwarding(r.Forwarding)
		}
	}

	sids := make([]api.PrefixSID, 0, len(inEffect))
	for _, sid := range slices.AppendSeq(rejectedSIDs(s.domain), maps.Values(inEffect)) {
		slices.SortFunc(sid.Routers, netip.Addr.Compare)
		sid.Routers = slices.Compact(sid.Routers) // an ABR advertises into several areas
		sids = append(sids, *sid)
	}
	slices.SortFunc(sids, comparePrefixSIDs)
	return sids
}

// entryFor returns the entry with a key. If there is none, it adds one that starts as a copy of initial.
func entryFor[K comparable](sids map[K]*api.PrefixSID, key K, initial api.PrefixSID) *api.PrefixSID {
	if sids[key] == nil {
		initial.Routers = []netip.Addr{}
		sids[key] = &initial
	}
	return sids[key]
}

// sidsInEffect gives each SID its owners. ABRs that only pass it on count where no owner is in our areas.
func sidsInEffect(domain *sr.Domain) map[te.Prefix]*api.PrefixSID {
	sids := make(map[te.Prefix]*api.PrefixSID)
	borders := make(map[te.Prefix][]netip.Addr)
	for _, area := range domain.Areas {
		for prefix, advertised := range area.SIDs {
			sid := entryFor(sids, prefix, api.PrefixSID{Prefix: prefix.Std(), Index: uint32(advertised.Index)})
			for _, advertisement := range advertised.Advertisements {
				router := area.Vertices[advertisement.Router].ID.Std()
				if advertisement.Propagated {
					borders[prefix] = append(borders[prefix], router)
				} else {
					sid.Routers = append(sid.Routers, router)
				}
			}
		}
	}

	for prefix, routers := range borders {
		if sid := sids[prefix]; len(sid.Routers) == 0 {
			sid.Routers = routers
		}
	}
	return sids
}

// rejectedSIDs merges the advertisements that differ only in their router or area.
func rejectedSIDs(domain *sr.Domain) []*api.PrefixSID {
	sids := make(map[sr.RejectedSID]*api.PrefixSID)
	for _, area := range domain.Areas {
		for _, rejected := range area.Rejected {
			key := rejected
			key.Router = 0
			sid := entryFor(sids, key, api.PrefixSID{
				Prefix:   rejected.Prefix.Std(),
				Index:    uint32(rejected.Index),
				Rejected: true,
				Idle:     rejected.Reason,
			})
			sid.Routers = append(sid.Routers, convert.Dotted(rejected.Router))
		}
	}
	return slices.Collect(maps.Values(sids))
}

func comparePrefixSIDs(a, b api.PrefixSID) int {
	switch {
	case a.Prefix != b.Prefix:
		return a.Prefix.Compare(b.Prefix)
	case a.Rejected == b.Rejected:
		return cmp.Or(cmp.Compare(a.Index, b.Index), cmp.Compare(a.Idle, b.Idle))
	case a.Rejected:
		return 1
	default:
		return -1
	}
}

// adjacencySIDs lists our own.
func (s SRSnapshot) adjacencySIDs() []api.AdjacencySID {
	sids := []api.AdjacencySID{}
	for _, r := range s.labelRoutes {
		if r.Adjacency == nil {
			continue
		}
		sid := api.AdjacencySID{
			Label:     uint32(r.Adjacency.Label),
			Protected: r.Adjacency.Protected,
			Area:      convert.Dotted(r.Adjacency.Area),
			Interface: s.names[r.Adjacency.Hop.Link],
			Neighbor:  convert.Dotted(r.Adjacency.Neighbor),
			Idle:      s.whyIdle(r),
		}
		if sid.Idle == "" {
			sid.Forwarding = s.names.forwarding(r.Forwarding)
		}
		sids = append(sids, sid)
	}
	slices.SortFunc(sids, func(a, b api.AdjacencySID) int {
		byInterface := cmp.Compare(a.Interface, b.Interface)
		return cmp.Or(byInterface, a.Neighbor.Compare(b.Neighbor), cmp.Compare(a.Label, b.Label))
	})
	return sids
}
