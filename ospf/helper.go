package ospf

import (
	"time"

	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/wire"
)

// This file is helper mode (RFC 3623 section 3): while a neighbor restarts, we go on advertising it
// as fully adjacent, whatever its state.

// maxGracePeriod is LSRefreshTime. The restarting router's LSAs must not age out.
const maxGracePeriod = 1800 * time.Second

// isHelped reports whether we are in helper mode for the neighbor.
func (n *neighbor) isHelped() bool { return n.graceEnd != 0 }

// advertisedAsFull reports whether our LSAs list the neighbor as fully adjacent.
func (n *neighbor) advertisedAsFull() bool { return n.state == NeighborFull || n.isHelped() }

// receiveGraceLSA enters, extends or exits helper mode on a new instance of a Grace-LSA.
func (i *iface) receiveGraceLSA(lsa wire.LSA) {
	// The restarting router is the advertising router. The sender may be the DR.
	header := lsa.Header()
	n := i.neighborByID(header.Router)
	if n == nil {
		return
	}
	if header.Age == wire.MaxAge { // RFC 3623 3.2 (1)
		n.exitHelperMode("it has finished")
		return
	}

	grace, err := wire.ParseGraceLSA(lsa.Body())
	if err != nil {
		n.notify(HelpRefused, "its Grace-LSA is malformed")
		return
	}
	remaining := remainingGracePeriod(grace, header.Age)
	if reason := n.whyNotHelp(remaining); reason != "" {
		n.notify(HelpRefused, reason)
		return
	}
	if !n.isHelped() {
		i.router.helping++
		n.notify(HelpBegan, remaining.String()+" of grace")
	}
	n.graceEnd = i.router.now.Add(remaining)
}

// remainingGracePeriod returns the grace period less the LSA's age.
func remainingGracePeriod(grace wire.GraceLSA, age wire.Age) time.Duration {
	period := min(time.Duration(grace.Period)*time.Second, maxGracePeriod)
	return period - time.Duration(age)*time.Second
}

// whyNotHelp makes the checks of RFC 3623 3.1. It returns the one that fails, or "".
func (n *neighbor) whyNotHelp(remaining time.Duration) string {
	r := n.router
	switch {
	case remaining <= 0:
		return "its grace period is over"
	case n.isHelped():
		return "" // a new Grace-LSA only updates the grace period
	case r.config.Helper == NeverHelp:
		return "helping is turned off"
	case n.state != NeighborFull:
		return "it is not fully adjacent"
	case r.restart.phase == awaitingAdjacencies:
		return "we are restarting too"
	case r.config.Helper == HelpWhileStable && n.hasUnacknowledgedChange():
		return "the topology has changed"
	}
	return ""
}

// hasUnacknowledgedChange reports whether the retransmission list has an LSA that affects routes
// and is not just a refresh.
func (n *neighbor) hasUnacknowledgedChange() bool {
	db := &n.router.db
	for slot := range n.retransmitList.All {
		if db.Has(slot, lsdb.ContentsChanged) && !db.Key(slot).Type.Opaque() {
			return true
		}
	}
	return false
}

// exitHelperModeOnChange stops helping the neighbors to which a changed LSA would be flooded. The
// routes that they have kept may have become wrong (RFC 3623 3.2 (3)).
func (r *Router) exitHelperModeOnChange(key lsdb.Key) {
	if r.helping == 0 || r.config.Helper != HelpWhileStable || key.Type.Opaque() {
		return
	}
	for n := range r.neighbors {
		if key.Router != n.id && n.eligibleFor(key) {
			n.exitHelperMode("the topology has changed")
		}
	}
}

// exitHelperMode stops helping the neighbor, if we do. The DR election and our LSAs then follow its
// real state (RFC 3623 3.2).
func (n *neighbor) exitHelperMode(reason string) {
	if !n.isHelped() {
		return
	}
	n.graceEnd = 0
	n.router.helping--
	n.iface.neighborChangePending = true
	n.router.linksChanged = true
	n.notify(HelpEnded, reason)
}
