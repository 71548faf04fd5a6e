package rsvp

import (
	"maps"
	"slices"
	"time"

	"ospfte/ospf"
	"ospfte/te"
)

// Config has a Router's settings, and its links and neighbors.
type Config struct {
	ID        te.Addr // the router ID
	Links     map[ospf.LinkID]Link
	Admission te.AdmissionPolicy
	Refresh   time.Duration // the refresh period, R in RFC 2205 3.7
	MaxLSPs   int
	// FirstLabel is the first of the MaxLSPs labels that we may allocate. Zero means that the kernel
	// has no MPLS.
	FirstLabel Label
	// AwaitsConfirm is for a caller that installs cross-connects in the background. An LSP then comes
	// up, and its Resv goes upstream, only with Router.Confirm.
	AwaitsConfirm bool
}

func (c *Config) hasMPLS() bool { return c.FirstLabel != 0 }

// Link is a TE link that is up.
type Link struct {
	Local     te.Hop       // our address and, if the link is unnumbered, our identifier for it
	Capacity  te.Bandwidth // that tunnels may reserve
	Integrity Integrity
	Neighbors []Neighbor
}

// Neighbor is an OSPF neighbor on a Link.
type Neighbor struct {
	Address, Router te.Addr       // its interface address, and its router ID
	Number          te.LinkNumber // its identifier for an unnumbered link
	Speaks          bool          // it advertises that it is RSVP-capable
}

// Peer names a neighbor on one link, such as the previous or the next hop of an LSP. The zero Peer
// stands for this router.
type Peer struct {
	Link    ospf.LinkID
	Address te.Addr
}

func (p Peer) isZero() bool { return p == Peer{} }

// Configure replaces the configuration. It removes the LSPs that have lost a neighbor or their
// label, and preempts LSPs on each link whose capacity has fallen below its reserved bandwidth.
func (r *Router) Configure(config Config, now time.Time) {
	old := r.config
	r.config = config
	r.now = now

	for _, l := range r.lspsInPreemptionOrder() {
		var code Code
		switch {
		case r.hasLostNeighbor(l), r.hasLostLabel(l, old.FirstLabel):
			code = ErrNoRoute
		case r.overbooksLink(l):
			code = ErrPreempted
		default:
			continue
		}
		// The link is taken from the old configuration, because it may be missing from the new one.
		r.abort(l, Failure{Code: code, Node: config.ID, Link: old.Links[l.nextHop.Link].Local})
	}

	r.forgetStaleSequences(old)
	r.sendHellos(old.Links) // to the new neighbors
}

// hasLostNeighbor reports whether an LSP's previous or next hop is no longer a neighbor.
func (r *Router) hasLostNeighbor(l *lsp) bool {
	lostPrevious := !l.isHeadEnd() && !r.isNeighbor(l.previousHop)
	lostNext := !l.isTailEnd() && !r.isNeighbor(l.nextHop)
	return lostPrevious || lostNext
}

// hasLostLabel reports whether the label range has moved, which affects every LSP, or has shrunk and
// no longer has this LSP's label.
func (r *Router) hasLostLabel(l *lsp, oldFirstLabel Label) bool {
	if r.config.FirstLabel != oldFirstLabel {
		return true
	}
	return l.inLabel != NoLabel && l.inLabel >= r.config.FirstLabel+Label(r.config.MaxLSPs)
}

// overbooksLink reports whether an LSP has bandwidth on a link that has more reserved than its capacity.
func (r *Router) overbooksLink(l *lsp) bool {
	if l.isTailEnd() || l.path.Claim.Bandwidth == 0 {
		return false
	}
	link := l.nextHop.Link
	return r.reserved[link].Total() > r.config.Links[link].Capacity
}

func (r *Router) isNeighbor(peer Peer) bool {
	return slices.ContainsFunc(r.config.Links[peer.Link].Neighbors, func(neighbor Neighbor) bool {
		return neighbor.Address == peer.Address
	})
}

// isLocalAddress reports whether an address is our router ID, or ours on a TE link.
func (r *Router) isLocalAddress(address te.Addr) bool {
	for _, link := range r.config.Links {
		if link.Local.Address == address {
			return true
		}
	}
	return address == r.config.ID
}

// localAddress returns our address on the link to a neighbor.
func (r *Router) localAddress(peer Peer) te.Addr {
	return r.config.Links[peer.Link].Local.Address
}

// findNeighbor returns the neighbor that a hop of an explicit route names, or the zero Peer. If the
// hop fits parallel links, it takes the one with the lowest ID.
func (r *Router) findNeighbor(hop te.Hop) Peer {
	for _, link := range slices.Sorted(maps.Keys(r.config.Links)) {
		for _, neighbor := range r.config.Links[link].Neighbors {
			addressMatches := hop.Address == neighbor.Address || hop.Address == neighbor.Router
			numberMatches := hop.Number == 0 || hop.Number == neighbor.Number
			if addressMatches && numberMatches {
				return Peer{Link: link, Address: neighbor.Address}
			}
		}
	}
	return Peer{}
}
