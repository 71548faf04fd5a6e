package rsvp

import (
	"slices"
	"time"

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
		entries = append(entries, l.entry())
	}
	return entries
}

func (l *lsp) entry() Entry {
	return Entry{
		Key:      l.Key,
		Spec:     l.path.Spec,
		From:     l.previousHop,
		To:       l.nextHop,
		InLabel:  l.inLabel,
		OutLabel: l.outLabel,
		Reserved: l.state != stateAwaitingResv,
	}
}

// unlabelledTraffic is all that tells apart the packets of LSPs that have no incoming label.
type unlabelledTraffic struct {
	selector Selector
	inLink   ospf.LinkID
}

func (e *Entry) unlabelledTraffic() unlabelledTraffic {
	return unlabelledTraffic{selector: e.Selector.Value, inLink: e.From.Link}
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

		traffic := entry.unlabelledTraffic()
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

// Confirm says that cross-connects which Forwarding has returned are installed; see
// Config.AwaitsConfirm. It ignores those that have changed since.
func (r *Router) Confirm(installed []Entry, now time.Time) {
	r.now = now
	confirmed := make(map[*lsp]bool)
	// Forwarding leaves out the older LSPs of the same unlabelled packets.
	newestSerial := make(map[unlabelledTraffic]uint64)
	for _, entry := range installed {
		l := r.findLSP(entry.Key)
		if l == nil || !l.hasCrossConnect(entry) {
			continue
		}
		confirmed[l] = true
		if entry.InLabel == NoLabel {
			newestSerial[entry.unlabelledTraffic()] = l.serial
		}
	}

	for _, l := range r.lspsByAge() {
		if l.state != stateAwaitingConfirm {
			continue
		}
		entry := l.entry()
		isLeftOut := entry.InLabel == NoLabel && l.serial < newestSerial[entry.unlabelledTraffic()]
		if confirmed[l] || isLeftOut {
			r.bringUp(l)
		}
	}
}

func (l *lsp) hasCrossConnect(entry Entry) bool {
	current := l.entry()
	current.Claim.Bandwidth = entry.Claim.Bandwidth // Forwarding may have added that of other LSPs
	return current == entry
}
