package tunnel

import (
	"slices"
	"sync"
	"time"

	"ospfte/agent/plan"
	"ospfte/ospf"
	"ospfte/te"
	"ospfte/te/rsvp"
)

// network is a View, with its TEDs cut down to the routers that speak RSVP.
type network struct {
	view *plan.View
	// In the idle ones, nothing is reserved.
	live, idle func() []*te.TED
	links      int
}

// SetView gives the Head the latest TEDs. A change of the topology is a reason to look for better paths.
func (h *Head) SetView(view *plan.View, now time.Time) {
	cut := func(idle bool) func() []*te.TED {
		return sync.OnceValue(func() (teds []*te.TED) {
			for _, area := range view.Areas {
				teds = append(teds, speakersOf(area.TED, idle))
			}
			return teds
		})
	}
	before := h.network.links
	h.network = network{view: view, live: cut(false), idle: cut(true)}
	for _, area := range view.Areas {
		h.network.links += len(area.TED.Links)
	}
	for _, t := range h.tunnels {
		if h.network.links != before {
			t.retry = 0
		}
		if at := t.lastHunt.Add(minRetry); t.hunt == nil && (t.active == nil || t.stale || h.network.links != before) && (t.due.IsZero() || at.Before(t.due)) {
			t.due = now.Add(max(at.Sub(now), 0))
		}
	}
}

func speakersOf(ted *te.TED, idle bool) *te.TED {
	var links []te.Link
	for _, link := range ted.Links {
		from, to := &ted.Nodes[link.From], &ted.Nodes[link.To]
		first, end := ted.LinksFrom(link.To) // the far end listens only if the link is a TE link of its own
		if (from.RSVP || from.Network) && (to.RSVP || to.Network) &&
			slices.ContainsFunc(ted.Links[first:end], func(back te.Link) bool { return link.Opposes(&back) }) {
			for priority := 0; idle && priority < te.Priorities; priority++ {
				link.Unreserved[priority], link.Idle.Known = link.Reservable, false
			}
			links = append(links, link)
		}
	}
	stubs := slices.Clone(ted.Stubs)
	for i := range stubs {
		stubs[i].Bandwidth = te.Unlimited // a tunnel ends at the router
	}
	return te.NewTED(ted.Area, ted.Nodes, links, stubs)
}

// Links completes our TE links with the neighbors that a View confirms, and leaves out those that it does not.
func Links(view *plan.View, settings map[ospf.LinkID]rsvp.Link) map[ospf.LinkID]rsvp.Link {
	links := make(map[ospf.LinkID]rsvp.Link)
	for _, area := range view.Areas {
		ted := area.TED
		for id, end := ted.LinksFrom(area.Self); id < end; id++ {
			attachment, attached := area.Attachments[id]
			link, up := settings[attachment.Link]
			if !attached || !up {
				continue
			}
			link.Local, link.Neighbors = te.Hop{Address: attachment.Local, Number: ted.Links[id].LocalNumber}, links[attachment.Link].Neighbors
			first, last := id, id+1
			if ted.IsNetwork(ted.Links[id].To) {
				first, last = ted.LinksFrom(ted.Links[id].To)
			}
			for _, onward := range ted.Links[first:last] {
				if node := &ted.Nodes[onward.To]; onward.To != area.Self {
					link.Neighbors = append(link.Neighbors, rsvp.Neighbor{Address: onward.Remote, Router: node.ID, Number: onward.RemoteNumber, Speaks: node.RSVP})
				}
			}
			links[attachment.Link] = link
		}
	}
	return links
}
