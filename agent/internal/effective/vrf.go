package effective

import (
	"cmp"
	"fmt"

	"ospfte/agent/internal/config"
	"ospfte/kernel"
)

// SplitByVRF separates the links of a VRF, or given "" those in none, from all others. The VRF's own
// device counts as its loopback.
func SplitByVRF(links []kernel.Link, vrf string) (own, others []kernel.Link) {
	for _, link := range links {
		if link.VRF != vrf {
			others = append(others, link)
			continue
		}
		if link.VRFTable != 0 {
			link.Loopback = true
		}
		own = append(own, link)
	}
	return own, others
}

// explainMissingLink says why a section matches no link of the agent's VRF.
func (b builder) explainMissingLink(section *config.Interface) string {
	for _, link := range b.in.OtherLinks {
		if !matchesName(section, link.Name) {
			continue
		}
		if link.Loopback {
			return fmt.Sprintf("the loopback of a VRF is its own device; write name = %q", b.in.Config.VRF)
		}
		return fmt.Sprintf("%s is in VRF %s, and this agent in VRF %s", link.Name,
			cmp.Or(link.VRF, config.DefaultVRF), cmp.Or(b.in.Config.VRF, config.DefaultVRF))
	}
	return "no such link"
}
