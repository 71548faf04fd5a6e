package tunnel

import (
	"ospfte/agent/plan"
	"ospfte/ospf"
	"ospfte/te"
	"ospfte/te/rsvp"
)

// Links returns the links for an rsvp.Config. To the settings of each interface it adds the local
// address and the neighbors from a View. It leaves out an interface that has no TE link there.
func Links(view *plan.View, settings map[ospf.LinkID]rsvp.Link) map[ospf.LinkID]rsvp.Link {
	links := make(map[ospf.LinkID]rsvp.Link)
	for _, area := range view.Areas {
		first, end := area.TED.LinksFrom(area.Self)
		for id := first; id < end; id++ {
			attachment, up := area.Attachments[id]
			link, configured := settings[attachment.Link]
			if !up || !configured {
				continue
			}
			link.Local = te.Hop{Address: attachment.Local, Number: area.TED.Links[id].LocalNumber}
			// A point-to-multipoint interface has one TE link for each neighbor, so they add up.
			link.Neighbors = appendNeighbors(links[attachment.Link].Neighbors, area, id)
			links[attachment.Link] = link
		}
	}
	return links
}

// appendNeighbors appends the routers that one of our TE links reaches: the one at its far end,
// or all other routers on the network that it leads to.
func appendNeighbors(neighbors []rsvp.Neighbor, area plan.Area, id te.LinkID) []rsvp.Neighbor {
	ted := area.TED
	first, end := id, id+1
	if farEnd := ted.Links[id].To; ted.IsNetwork(farEnd) {
		first, end = ted.LinksFrom(farEnd)
	}

	for _, link := range ted.Links[first:end] {
		if link.To == area.Self {
			continue
		}
		router := &ted.Nodes[link.To]
		neighbors = append(neighbors, rsvp.Neighbor{
			Address: link.Remote,
			Router:  router.ID,
			Number:  link.RemoteNumber,
			Speaks:  router.RSVP,
		})
	}
	return neighbors
}
