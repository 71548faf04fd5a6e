package kernel

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
)

// maxLabel is the largest number that fits in a label stack entry.
const maxLabel Label = 1<<20 - 1

// mergedTunnels is the desired state of all clients, without the cross-connects that are invalid.
type mergedTunnels struct {
	TunnelSet
	origins []tunnelOrigin    // of each cross-connect
	invalid []map[int]Refusal // by client
}

// tunnelOrigin is the position of a cross-connect among the clients' sets.
type tunnelOrigin struct{ client, index int }

// incomingTraffic is what a cross-connect selects. Only one can have it.
type incomingTraffic struct {
	label Label
	link  string
	match Match
}

func (c *CrossConnect) incomingTraffic() incomingTraffic {
	if c.Label != 0 {
		return incomingTraffic{label: c.Label}
	}
	return incomingTraffic{link: c.Incoming, match: c.Match}
}

// mergeTunnelSets takes the set of each client, or nil for one that has given none.
func mergeTunnelSets(sets []*TunnelSet) *mergedTunnels {
	merged := &mergedTunnels{invalid: make([]map[int]Refusal, len(sets))}
	merged.Shaped = make(map[LinkIndex]uint64)
	taken := make(map[incomingTraffic]bool)

	for client, set := range sets {
		merged.invalid[client] = make(map[int]Refusal)
		if set == nil {
			continue
		}
		merged.Labels = append(merged.Labels, set.Labels...)
		merged.MPLSLinks = append(merged.MPLSLinks, set.MPLSLinks...)
		maps.Copy(merged.Shaped, set.Shaped)

		for index, crossConnect := range set.CrossConnects {
			traffic := crossConnect.incomingTraffic()
			err := crossConnect.validate(set.Labels)
			if err == nil && taken[traffic] {
				err = errors.New("another tunnel takes the same packets")
			}
			if err != nil {
				merged.invalid[client][index] = Refusal{Reason: err}
				continue
			}
			taken[traffic] = true
			merged.CrossConnects = append(merged.CrossConnects, crossConnect)
			merged.origins = append(merged.origins, tunnelOrigin{client: client, index: index})
		}
	}
	return merged
}

func (c *CrossConnect) validate(owned []LabelRange) error {
	switch {
	case c.Label != 0 && (c.Label > maxLabel || !anyContains(owned, c.Label)):
		return fmt.Errorf("label %d is in none of the ranges %v", c.Label, owned)
	case c.Label == 0 && len(c.NextHops) == 0:
		return errors.New("unlabelled packets need a next hop")
	}

	addresses := []netip.Addr{c.Match.Source.Addr(), c.Match.Destination.Addr()}
	for _, hop := range c.NextHops {
		addresses = append(addresses, hop.Gateway)
	}
	for _, address := range addresses {
		if address.Is6() {
			return fmt.Errorf("%v is no IPv4 address", address)
		}
	}
	return nil
}

// refusalsByClient joins the refusals of the merged cross-connects with those of the invalid ones.
func (m *mergedTunnels) refusalsByClient(refused map[int]Refusal) []map[int]Refusal {
	var byClient []map[int]Refusal
	for _, invalid := range m.invalid {
		byClient = append(byClient, maps.Clone(invalid))
	}
	for i, refusal := range refused {
		origin := m.origins[i]
		byClient[origin.client][origin.index] = refusal
	}
	return byClient
}
