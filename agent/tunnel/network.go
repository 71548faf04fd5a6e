package tunnel

import (
	"slices"
	"sync"
	"time"

	"ospfte/agent/plan"
	"ospfte/te"
)

// network is what the head end knows of the topology.
type network struct {
	view      *plan.View // nil until the first SetView
	linkCount int        // over all areas

	// These return the View's TEDs with only the links that RSVP can signal over. The unloaded ones
	// have nothing reserved. Each is built at its first call, since most Views are never routed on.
	advertisedTEDs func() []*te.TED
	unloadedTEDs   func() []*te.TED
}

// SetView gives the Head the latest TEDs. A tunnel that waits to retry a failed setup does so
// sooner. If the topology has changed, a tunnel that is up looks for a better path too.
func (h *Head) SetView(view *plan.View, now time.Time) {
	old := h.network
	h.network = newNetwork(view)

	// Most Views change only bandwidths. The number of links is a cheap sign of the others.
	topologyChanged := h.network.linkCount != old.linkCount
	gainedLinks := h.network.linkCount > old.linkCount
	for _, t := range h.tunnels {
		if topologyChanged {
			t.interval = 0
		}
		switch {
		case t.setup.state != setupIdle:
			// A setup is in progress.
		case t.oper != operUp && gainedLinks:
			t.expediteSetup(now, minRetryOverNewLink)
		case t.oper != operUp || topologyChanged:
			t.expediteSetup(now, minRetry)
		}
	}
}

func newNetwork(view *plan.View) network {
	n := network{
		view:           view,
		advertisedTEDs: sync.OnceValue(func() []*te.TED { return rsvpTEDs(view, advertisedLoad) }),
		unloadedTEDs:   sync.OnceValue(func() []*te.TED { return rsvpTEDs(view, noLoad) }),
	}
	for _, area := range view.Areas {
		n.linkCount += len(area.TED.Links)
	}
	return n
}

// assumedLoad says how much of each link's bandwidth a TED treats as taken.
type assumedLoad uint8

const (
	advertisedLoad assumedLoad = iota
	noLoad
)

// rsvpTEDs returns copies of a View's TEDs for computing the paths of tunnels.
func rsvpTEDs(view *plan.View, load assumedLoad) []*te.TED {
	var teds []*te.TED
	for _, area := range view.Areas {
		ted := area.TED
		// A tunnel ends at the router, so the bandwidth of a stub network behind it is no limit.
		stubs := slices.Clone(ted.Stubs)
		for i := range stubs {
			stubs[i].Bandwidth = te.Unlimited
		}
		teds = append(teds, te.NewTED(ted.Area, ted.Nodes, rsvpLinks(ted, load), stubs))
	}
	return teds
}

// rsvpLinks returns copies of the links that RSVP can signal over.
func rsvpLinks(ted *te.TED, load assumedLoad) []te.Link {
	var links []te.Link
	for _, link := range ted.Links {
		if !carriesRSVP(ted, &link) {
			continue
		}
		if load == noLoad {
			for priority := range link.Unreserved {
				link.Unreserved[priority] = link.Reservable
			}
			link.Idle.Known = false // ignore the measured load too
		}
		links = append(links, link)
	}
	return links
}

// carriesRSVP reports whether the routers at both ends of a link run RSVP on it. A router does so
// only on its own TE links, so the TED must have the opposite direction too.
func carriesRSVP(ted *te.TED, link *te.Link) bool {
	passesRSVP := func(node *te.Node) bool { return node.RSVP || node.Network }
	if !passesRSVP(&ted.Nodes[link.From]) || !passesRSVP(&ted.Nodes[link.To]) {
		return false
	}
	first, end := ted.LinksFrom(link.To)
	for back := first; back < end; back++ {
		if link.Opposes(&ted.Links[back]) {
			return true
		}
	}
	return false
}

// findNotRSVPCapable returns the ID of a router on a route that does not advertise RSVP. A router
// that is in none of our TEDs is taken to be capable.
func (n *network) findNotRSVPCapable(route []te.Hop) (router te.Addr, found bool) {
	for _, ted := range n.view.TEDs() {
		for _, hop := range route {
			if node, known := ted.Owner(hop.Address); known && !ted.Nodes[node].RSVP {
				return ted.Nodes[node].ID, true
			}
		}
	}
	return 0, false
}
