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

// takenTraffic is what the cross-connects select. No two can have the same packets.
type takenTraffic struct {
	labels     map[Label]bool
	unlabelled map[unlabelledTraffic]bool
}

type unlabelledTraffic struct {
	link  string
	match Match
}

func (t takenTraffic) claim(c *CrossConnect) error {
	if c.Label != 0 {
		return claimOnce(t.labels, c.Label)
	}
	return claimOnce(t.unlabelled, unlabelledTraffic{link: c.Incoming, match: c.Match})
}

func claimOnce[Traffic comparable](taken map[Traffic]bool, traffic Traffic) error {
	if taken[traffic] {
		return errors.New("another tunnel takes the same packets")
	}
	taken[traffic] = true
	return nil
}

// mergeTunnelSets takes the set of each client, or nil for one that has given none.
func mergeTunnelSets(sets []*TunnelSet) *mergedTunnels {
	merged := &mergedTunnels{invalid: make([]map[int]Refusal, len(sets))}
	merged.Shaped = make(map[LinkIndex]uint64)
	total := 0
	for _, set := range sets {
		if set != nil {
			total += len(set.CrossConnects)
		}
	}
	merged.CrossConnects = make([]CrossConnect, 0, total)
	merged.origins = make([]tunnelOrigin, 0, total)
	taken := takenTraffic{labels: make(map[Label]bool, total), unlabelled: make(map[unlabelledTraffic]bool)}

	for client, set := range sets {
		merged.invalid[client] = make(map[int]Refusal)
		if set == nil {
			continue
		}
		merged.Labels = append(merged.Labels, set.Labels...)
		merged.MPLSLinks = append(merged.MPLSLinks, set.MPLSLinks...)
		maps.Copy(merged.Shaped, set.Shaped)

		for index, crossConnect := range set.CrossConnects {
			err := crossConnect.validate(set.Labels)
			if err == nil {
				err = taken.claim(&crossConnect)
			}
			if err != nil {
				merged.invalid[client][index] = Refusal{Reason: err}
				continue
			}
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

	var buffer [8]netip.Addr // enough for most, so that thousands of them allocate nothing
	addresses := append(buffer[:0], c.Match.Source.Addr(), c.Match.Destination.Addr(), c.Standby.Gateway)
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
