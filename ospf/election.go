package ospf

import (
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// candidate is a router in the DR election, as its Hellos describe it.
type candidate struct {
	id       wire.RouterID
	address  inet.Addr
	priority uint8
	dr, bdr  inet.Addr // whom it declares to be DR and BDR
}

// claimsDR reports whether the router declares itself DR.
func (c candidate) claimsDR() bool { return c.dr == c.address }

// claimsBDR reports whether the router declares itself BDR.
func (c candidate) claimsBDR() bool { return c.bdr == c.address }

// outranks compares by Router Priority, then by router ID.
func (c candidate) outranks(other candidate) bool {
	if c.priority != other.priority {
		return c.priority > other.priority
	}
	return c.id > other.id
}

// electDR elects the Designated Router and the Backup Designated Router (9.4).
func (i *iface) electDR() {
	// (1) Note the current DR and BDR.
	before := candidate{id: i.router.config.ID, address: i.Address, priority: i.Priority, dr: i.dr, bdr: i.bdr}

	candidates := []candidate{before}
	for _, n := range i.neighbors {
		if n.state >= NeighborTwoWay || n.isHelped() {
			candidates = append(candidates, n.candidate)
		}
	}
	self := &candidates[0]

	// (2), (3) Calculate the new BDR and DR.
	self.dr, self.bdr = calculateDRAndBDR(candidates)

	// (4) If our own role has changed, repeat that with us declaring the new role.
	if self.claimsDR() != before.claimsDR() || self.claimsBDR() != before.claimsBDR() {
		self.dr, self.bdr = calculateDRAndBDR(candidates)
	}
	i.dr = self.dr
	i.bdr = self.bdr
	i.neighborChangePending = false

	// (5) Set the interface state.
	switch i.Address {
	case i.dr:
		i.setState(InterfaceDR)
	case i.bdr:
		i.setState(InterfaceBackup)
	default:
		i.setState(InterfaceDROther)
	}

	// (6) is not needed, since ineligible neighbors always get Hellos: see helloTargets.
	// (7) A new DR or BDR changes which adjacencies are wanted.
	if i.dr != before.dr || i.bdr != before.bdr {
		i.router.linksChanged = true
		i.triggerHello()
		for _, n := range i.neighbors {
			n.adjOK()
		}
	}
}

// calculateDRAndBDR is steps (2) and (3) of 9.4. An address of 0 means that there is none.
func calculateDRAndBDR(candidates []candidate) (dr, bdr inet.Addr) {
	// (2) The BDR is chosen from those that do not declare themselves DR. Those that declare
	// themselves BDR are preferred.
	bdr = bestCandidate(candidates, func(c candidate) bool { return !c.claimsDR() && c.claimsBDR() })
	if bdr == 0 {
		bdr = bestCandidate(candidates, func(c candidate) bool { return !c.claimsDR() })
	}

	// (3) The DR is chosen from those that declare themselves DR. If none does, the BDR is
	// promoted.
	dr = bestCandidate(candidates, candidate.claimsDR)
	if dr == 0 {
		dr = bdr
	}
	return dr, bdr
}

// bestCandidate returns the address of the highest-ranking candidate that qualifies, or 0. A router
// with priority 0 is never eligible.
func bestCandidate(candidates []candidate, qualifies func(candidate) bool) inet.Addr {
	var best candidate
	for _, c := range candidates {
		if c.priority > 0 && qualifies(c) && c.outranks(best) {
			best = c
		}
	}
	return best.address
}
