package sim

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"ospfte/ospf/inet"
	"ospfte/te/sr"
)

// srAreaNetwork is a random network of several areas, in which all routers run SR.
func srAreaNetwork(seed uint64) *Network {
	n := newAreaNetwork(seed).Network
	for i, r := range n.Routers {
		r.EnableSR(sr.Index(i + 1))
		r.SR.Global.First += sr.Label(3 * (i % 3))
		r.SR.SIDs[0].LastHop = sr.LastHop(i % 3)
		r.SR.SIDs = append(r.SR.SIDs, sr.OwnSID{Prefix: anycast, Index: 100, Anycast: true})
	}
	return n
}

// addressesOf returns one in each loopback, stub network and external route.
func addressesOf(n *Network) []inet.Addr {
	var addresses []inet.Addr
	for _, r := range n.Routers {
		for _, port := range r.Ports {
			if port.Segment == nil && !port.Down {
				addresses = append(addresses, port.Address)
			}
		}
		for prefix := range r.Externals {
			if prefix.Bits() > 0 {
				addresses = append(addresses, prefix.Addr())
			}
		}
	}
	slices.Sort(addresses)
	return slices.Compact(addresses)
}

func hasVirtualLinks(n *Network) bool {
	return slices.ContainsFunc(n.Routers, func(r *Router) bool { return len(r.VirtualLinks) > 0 })
}

// staysJoined reports whether the routers of a segment are connected within its area by the others.
func staysJoined(segment *Segment) bool {
	area := segment.Ports[0].Area
	reached := []*Router{segment.Ports[0].Router}
	for i := 0; i < len(reached); i++ {
		for _, port := range reached[i].Ports {
			for _, peer := range peers(port) {
				if port.Area == area && port.Segment != segment && !slices.Contains(reached, peer.Router) {
					reached = append(reached, peer.Router)
				}
			}
		}
	}
	return !slices.ContainsFunc(segment.Ports, func(p *Port) bool { return !slices.Contains(reached, p.Router) })
}

// deliveringDefaults takes a packet to have arrived if it gets to a router that redistributes a default route.
func deliveringDefaults(journey Journey) Journey {
	journey.Drops = slices.DeleteFunc(journey.Drops, func(drop Drop) bool {
		_, hasDefault := drop.At.Externals[defaultRoute]
		return hasDefault && strings.HasPrefix(drop.Reason, "no route to")
	})
	return journey
}

// areaCoverage counts the routes that lose a link which their area can do without.
type areaCoverage struct{ lfa, tiLFA tally }

// compareAreas wants SR to deliver whatever a twin without it does, also while a link has failed.
func compareAreas(t *testing.T, seed uint64, counts *areaCoverage) {
	t.Helper()
	n, twin := started(srAreaNetwork(seed)), started(withoutSR(srAreaNetwork(seed)))
	c := complainer{t: t, network: n}
	for _, address := range addressesOf(n) {
		packet := Packet{To: address}
		for i, r := range n.Routers {
			plain, journey := twin.Routers[i].Trace(packet), r.Trace(packet)
			if plain.Err() != nil {
				continue
			}
			if journey.Err() != nil {
				c.complain("from %v to %v: %v", r.ID, address, journey.Err())
				continue
			}
			for _, hop := range r.FIB.Lookup(address, 0) {
				segment := r.Ports[hop.Link-1].Segment
				twinSegment := twin.Segments[slices.Index(n.Segments, segment)]
				if r.Delivers(address) || !staysJoined(segment) {
					continue
				}
				outage{ports: segment.Ports}.during(func() { journey = r.Trace(packet) })
				outage{ports: twinSegment.Ports}.during(func() { plain = twin.Routers[i].Trace(packet) })
				plain, journey = deliveringDefaults(plain), deliveringDefaults(journey)
				counts.lfa.add(plain)
				counts.tiLFA.add(journey)
				if journey.Err() != nil && (!hasVirtualLinks(n) || plain.Err() == nil || journey.Loop != nil) {
					c.complain("from %v to %v without %v: %v", r.ID, address, segment.Ports[0].Subnet, journey.Err())
				}
			}
		}
	}
}

func TestLinksAreProtectedInEveryArea(t *testing.T) {
	t.Parallel()
	byVirtualLinks := map[bool]*areaCoverage{false: {}, true: {}}
	for seed := range max(*seeds/4, 1) {
		counts := byVirtualLinks[hasVirtualLinks(srAreaNetwork(seed))]
		t.Run(fmt.Sprint(seed), func(t *testing.T) { compareAreas(t, seed, counts) })
	}
	for virtual, counts := range byVirtualLinks {
		t.Logf("virtual links %v: %d incidents; LFA repairs %s, and TI-LFA %s",
			virtual, counts.lfa.incidents, counts.lfa.percent(), counts.tiLFA.percent())
	}
}

func TestNoMicroloopWhenALinkOfOneAreaChanges(t *testing.T) {
	t.Parallel()
	for seed := range max(*seeds/6, 1) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			n := srAreaNetwork(seed)
			c := complainer{t: t, network: n}
			started(n)
			for _, segment := range n.Segments {
				if !staysJoined(segment) || hasVirtualLinks(n) {
					continue
				}
				for _, change := range linkChanges(segment) {
					h := recordHistory(n, change.apply)
					// The link's own subnet comes and goes, and meanwhile its packets follow a default route.
					h.goals = slices.DeleteFunc(h.goals, outage{ports: segment.Ports}.changes)
					if loops := h.loops(n, 0); len(loops) > 0 {
						c.complain("%s, %s: %d prefixes loop: %v", change.kind, change.subject, len(loops), loops[0])
					}
				}
			}
		})
	}
}
