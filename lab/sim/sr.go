package sim

import (
	"slices"

	"ospfte/ospf"
	"ospfte/te/sr"
)

// EnableSR turns segment routing on with the default settings, and gives the loopback a node SID.
func (r *Router) EnableSR(index sr.Index) {
	r.SR = sr.DefaultSettings()
	r.SR.SIDs = []sr.OwnSID{{Prefix: r.Loopback(), Index: index}}
}

func (r *Router) srSettings() sr.Settings {
	settings := r.SR
	if !settings.Enabled {
		return sr.Settings{}
	}
	settings.SIDs = slices.Clone(r.SR.SIDs) // a test may change the router's in place
	settings.Links = make(map[ospf.LinkID]sr.LinkSettings)
	for _, port := range r.Ports {
		if !port.Down && !port.Passive {
			settings.Links[port.Link] = sr.LinkSettings{Name: port.Name, AdjacencySID: port.AdjacencySID}
		}
	}
	return settings
}
