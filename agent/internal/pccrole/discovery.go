package pccrole

import (
	"cmp"
	"net/netip"
	"slices"

	"ospfte/agent/internal/convert"
	"ospfte/agent/plan"
	"ospfte/pcc/pcep"
	"ospfte/te"
)

const maxDiscoveredPCEs = 8

// Discover gives the PCC the PCEs that are advertised (RFC 5088) within pcc.discover.
// It costs nothing if the view is the same as last time.
func (r *Role) Discover(view *plan.View) {
	current := r.current.Load()
	if len(current.settings.Discover) == 0 || view == r.searched {
		return
	}
	r.searched = view
	current.Discover(advertisedPCEs(view.TEDs(), current.settings.Discover))
}

// advertisedPCEs lists those within the trusted prefixes, the most preferred first.
func advertisedPCEs(teds []*te.TED, trusted []netip.Prefix) []netip.AddrPort {
	var found []te.PCE
	for _, ted := range teds {
		for _, node := range ted.Nodes {
			covers := func(prefix netip.Prefix) bool { return prefix.Contains(node.PCE.Address.Std()) }
			if node.PCE.Address != 0 && slices.ContainsFunc(trusted, covers) {
				found = append(found, node.PCE)
			}
		}
	}
	slices.SortFunc(found, func(a, b te.PCE) int {
		return cmp.Or(cmp.Compare(b.Preference, a.Preference), cmp.Compare(a.Address, b.Address))
	})
	found = slices.Compact(found) // an ABR is in several TEDs
	found = found[:min(len(found), maxDiscoveredPCEs)]
	return convert.Each(found, func(pce te.PCE) netip.AddrPort {
		return netip.AddrPortFrom(pce.Address.Std(), pcep.Port)
	})
}
