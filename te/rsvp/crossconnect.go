package rsvp

import (
	"slices"

	"ospfte/ospf"
)

// Entry is the cross-connect of an LSP at this router. If its InLabel is NoLabel, its packets are
// those that match the Selector and arrive on the link of From or, at the head end, on any link.
type Entry struct {
	Key
	Spec
	From, To          Peer // the previous hop and the next hop
	InLabel, OutLabel Label
	Reserved          bool // it has reservation state, and so is up
}

// LSPs returns the cross-connects of all LSPs, oldest first.
func (r *Router) LSPs() []Entry {
	var entries []Entry
	for _, l := range r.lspsByAge() {
		entries = append(entries, Entry{
			Key:      l.Key,
			Spec:     l.path.Spec,
			From:     l.previousHop,
			To:       l.nextHop,
			InLabel:  l.inLabel,
			OutLabel: l.outLabel,
			Reserved: l.state == stateUp,
		})
	}
	return entries
}

// unlabelledTraffic is all that tells apart the packets of LSPs that have no incoming label.
type unlabelledTraffic struct {
	selector Selector
	inLink   ospf.LinkID
}

// Forwarding returns the cross-connects to install, newest first.
//
// If several LSPs match the same unlabelled packets, only the newest is returned. That is safe for
// make-before-break, because its downstream hops forward before its Resv arrives here.
func (r *Router) Forwarding() []Entry {
	var entries []Entry
	indexOf := make(map[unlabelledTraffic]int) // in entries
	for _, entry := range slices.Backward(r.LSPs()) {
		isTailEnd := entry.To.isZero()
		if !entry.Reserved || isTailEnd {
			continue
		}
		if entry.InLabel != NoLabel {
			entries = append(entries, entry)
			continue
		}

		traffic := unlabelledTraffic{selector: entry.Selector.Value, inLink: entry.From.Link}
		index, hasNewer := indexOf[traffic]
		if !hasNewer {
			indexOf[traffic] = len(entries)
			entries = append(entries, entry)
			continue
		}

		// The newer entry carries this LSP's packets too. If they belong to another tunnel and go to
		// the same next hop, it gets the bandwidth of both.
		newer := &entries[index]
		if newer.Session != entry.Session && newer.To == entry.To {
			newer.Claim.Bandwidth += entry.Claim.Bandwidth
		}
	}
	return entries
}
