package plan

import (
	"errors"
	"slices"

	"ospfte/agent/internal/segments"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
)

// Reasons for ClassRoute.Reason, besides those of package segments.
var (
	errNoStub       = errors.New("no router has a TE link to the network")
	errNoTunnelEnd  = errors.New("with virtual links, or on an ABR without a backbone, it must have a single exit")
	errNotConverged = errors.New("the paths are still to be computed")
)

// steering is the lists of one bandwidth in one area, which all exits share, and what they were computed from.
type steering struct {
	*segments.Steering
	network *segments.Network
	ted     *te.TED
	sent    te.Bandwidth // by us, in all classes
}

type steeringKey struct {
	area      wire.AreaID
	bandwidth te.Bandwidth
}

// steeringCache has the steerings that have been needed.
type steeringCache struct {
	known   map[steeringKey]*steering
	pinners map[wire.AreaID]*segments.Pinner
	// outdated says that the known steerings are older than the View.
	outdated bool
	// frozen says that none may be computed. That is left to an Advance that runs no SPF, so that the IGP
	// routes reach the kernel first.
	frozen bool
}

// advance drops the outdated steerings if others may replace them, and reports whether it has.
func (c *steeringCache) advance(ranSPF bool) bool {
	if c.known == nil {
		c.known = make(map[steeringKey]*steering)
		c.pinners = make(map[wire.AreaID]*segments.Pinner)
	}
	c.frozen = ranSPF
	if c.frozen || !c.outdated {
		return false
	}
	clear(c.known)
	c.outdated = false
	return true
}

func (c *steeringCache) pinnerFor(network *segments.Network) *segments.Pinner {
	id := network.Area.Area
	if pinner := c.pinners[id]; pinner == nil || pinner.Network() != network {
		c.pinners[id] = network.NewPinner()
	}
	return c.pinners[id]
}

// steeringOf returns nil if the area has no TED yet, or if its lists are unknown and must wait.
func (p *Planner) steeringOf(id wire.AreaID, class te.Class) *steering {
	cache := &p.classes.steering
	key := steeringKey{area: id, bandwidth: class.Bandwidth}
	if known := cache.known[key]; known != nil || cache.frozen {
		return known
	}
	area := p.sr.areas[id]
	ted := p.view.tedOf(id)
	if area == nil || ted == nil {
		return nil
	}

	cache.known[key] = &steering{
		Steering: cache.pinnerFor(area.network).Steer(ted, class.Bandwidth),
		network:  area.network,
		ted:      ted,
		sent:     p.totalClassRate(),
	}
	return cache.known[key]
}

// totalClassRate returns what we send in all classes. It is the sum over all links, since that does not lag
// behind when a route moves to another.
func (p *Planner) totalClassRate() te.Bandwidth {
	var sum te.Bandwidth
	for link, rate := range p.classRates {
		if p.config.TE.Links[link].Measured {
			sum += rate
		}
	}
	return sum
}

// steerClass gives an entry the segment lists that have the class's bandwidth, or the reason why none has.
func (p *Planner) steerClass(entry *classEntry, class te.Class) {
	earlier := entry.steered
	entry.ClassRoute = ClassRoute{}
	entry.steered = segments.Steered{}
	isConnected := func(hop route.NextHop) bool { return hop.Gateway == 0 }
	if len(entry.exit.NextHops) == 0 || slices.ContainsFunc(entry.exit.NextHops, isConnected) {
		return
	}

	var best *steering
	reason := errNotConverged
	for _, area := range p.view.Areas {
		isOwnArea := area.TED.Area == entry.exit.Area
		if !isOwnArea && entry.exit.Kind != route.IntraArea {
			continue
		}
		s := p.steeringOf(area.TED.Area, class)
		if s == nil {
			continue
		}
		steered, err := p.steerInArea(s, entry.exit, earlier)
		if err == nil && (best == nil || steered.Hops < entry.steered.Hops) {
			best = s
			entry.steered = steered
		}
		if isOwnArea {
			reason = err
		}
	}

	if best == nil {
		entry.Reason = reason.Error()
		return
	}
	entry.area = best.ted.Area
	entry.ClassRoute = p.routeOfLists(best.ted, &entry.steered)
}

// steerInArea returns the lists to the nearest egresses that any list with the bandwidth leads to.
func (p *Planner) steerInArea(s *steering, exit route.Exit, earlier segments.Steered) (segments.Steered, error) {
	if exit.Kind == route.IntraArea {
		stubs := s.ted.StubsOf(exit.Prefix)
		if len(stubs) == 0 {
			return segments.Steered{}, errNoStub
		}
		return s.Revise(earlier, stubs, s.sent)
	}

	reason := errNoTunnelEnd
	for _, egresses := range p.tunnelEnds(exit, s.network) {
		steered, err := s.Revise(earlier, stubsAt(s.ted, egresses), s.sent)
		if err == nil {
			return steered, nil
		}
		if !errors.Is(reason, segments.ErrNoList) { // which has a remedy
			reason = err
		}
	}
	return segments.Steered{}, reason
}

// tunnelEnds returns where a list to an inter-area or external destination may end, the nearest first.
func (p *Planner) tunnelEnds(exit route.Exit, network *segments.Network) [][]route.Egress {
	switch {
	case exit.Gate != 0:
		return [][]route.Egress{{{Router: exit.Gate}}}
	case network.Irregular: // the graph does not show what the routes cost
		return nil
	default:
		return network.TunnelEnds(exit.Kind, p.calculator.Egresses(exit.ID).Routers)
	}
}

func stubsAt(ted *te.TED, egresses []route.Egress) []te.Stub {
	var stubs []te.Stub
	for _, egress := range egresses {
		if node, known := ted.Router(egress.Router); known {
			stubs = append(stubs, te.Stub{Router: node, Bandwidth: te.Unlimited})
		}
	}
	return stubs
}

// routeOfLists leaves out the lists whose first link has been lost since the TED was built.
func (p *Planner) routeOfLists(ted *te.TED, steered *segments.Steered) ClassRoute {
	result := ClassRoute{Detour: steered.Detour}
	result.Hops = steered.Hops
	result.Bandwidth = steered.Bandwidth

	available := make(map[route.NextHop]te.Bandwidth)
	for i, list := range steered.Lists {
		if _, up := p.advertiser.Attachment(ted, steered.Links[i]); up {
			result.Lists = append(result.Lists, list)
			result.NextHops = append(result.NextHops, list.Hop)
			available[list.Hop] = ted.Edge(steered.Links[i]).Available
		}
	}
	if len(available) > 0 {
		result.Weights = weightsByBandwidth(result.NextHops, available)
	}
	return result
}
