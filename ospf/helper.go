package ospf

import (
	"slices"
	"time"

	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/wire"
)

// This file is helper mode (RFC 3623 section 3): while a neighbor restarts, we
// go on advertising it as fully adjacent, whatever its state.

// maxGracePeriod is LSRefreshTime. The restarting router's LSAs must not age out.
const maxGracePeriod = 1800 * time.Second

func isGrace(name wire.LSAKey) bool {
	kind, _ := wire.SplitOpaqueID(name.ID)
	return name.Type == wire.LSAOpaqueLink && kind == wire.OpaqueGrace
}

func (n *neighbor) helped() bool { return n.graceEnd != 0 }

// adjacent reports whether our LSAs list the neighbor.
func (n *neighbor) adjacent() bool { return n.state == NeighborFull || n.helped() }

// receiveGrace acts on a new instance of a Grace-LSA, which the DR may have relayed.
func (i *iface) receiveGrace(lsa wire.LSA) {
	r, header := i.router, lsa.Header()
	at := slices.IndexFunc(i.neighbors, func(n *neighbor) bool { return n.id == header.Router })
	if at < 0 {
		return
	}
	n := i.neighbors[at]
	if header.Age == wire.MaxAge {
		n.stopHelping("it has finished")
		return
	}
	grace, err := wire.ParseGraceLSA(lsa.Body())
	left := min(time.Duration(grace.Period)*time.Second, maxGracePeriod) - time.Duration(header.Age)*time.Second
	if refusal := n.whyNotHelp(err == nil && left > 0); refusal != "" {
		n.notify(HelpRefused, refusal)
		return
	}
	if !n.helped() {
		r.helping++
		n.notify(HelpBegan, left.String()+" of grace")
	}
	n.graceEnd = r.now.Add(left)
}

// whyNotHelp makes the checks of RFC 3623 3.1.
func (n *neighbor) whyNotHelp(graceLeft bool) string {
	switch r := n.router; {
	case !graceLeft:
		return "its grace period is over"
	case n.helped():
	case r.config.Helper == NeverHelp:
		return "helping is turned off"
	case n.state != NeighborFull:
		return "it is not fully adjacent"
	case r.restart.phase == awaitingAdjacencies:
		return "we are restarting too"
	case r.config.Helper == HelpWhileStable:
		for slot := range n.unacked.All {
			if r.db.Has(slot, lsdb.Altered) && !r.db.LSA(slot).Key().Type.Opaque() {
				return "the topology has changed"
			}
		}
	}
	return ""
}

// topologyChanged ends the help for those that an LSA would be news to: their
// frozen routes might now be wrong (RFC 3623 3.2 (3)).
func (r *Router) topologyChanged(key lsdb.Key) {
	if r.helping == 0 || r.config.Helper != HelpWhileStable || key.Type.Opaque() {
		return
	}
	for n := range r.neighbors {
		if key.Router != n.id && n.wants(key) {
			n.stopHelping("the topology has changed")
		}
	}
}

func (n *neighbor) stopHelping(why string) {
	if n.helped() {
		n.graceEnd, n.iface.electionDue, n.router.linksChanged = 0, true, true
		n.router.helping--
		n.notify(HelpEnded, why)
	}
}
