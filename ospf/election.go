package ospf

import (
	"cmp"
	"slices"

	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// candidate is a router on the network as its Hellos present it.
type candidate struct {
	id       wire.RouterID
	address  inet.Addr
	priority uint8
	dr, bdr  inet.Addr
}

func (c candidate) claimsDR() bool  { return c.dr == c.address }
func (c candidate) claimsBDR() bool { return c.bdr == c.address }

// elect chooses the Designated Router and its backup (9.4).
func (i *iface) elect() {
	self := candidate{i.router.config.ID, i.Address, i.Priority, i.dr, i.bdr}
	candidates := []candidate{self}
	for _, n := range i.neighbors {
		if n.state >= NeighborTwoWay || n.helped() {
			candidates = append(candidates, n.candidate)
		}
	}
	candidates[0].dr, candidates[0].bdr = chooseLeaders(candidates)
	// (4) If our own role has changed, choose again as claiming the new one.
	if now := candidates[0]; now.claimsDR() != self.claimsDR() || now.claimsBDR() != self.claimsBDR() {
		candidates[0].dr, candidates[0].bdr = chooseLeaders(candidates)
	}
	i.dr, i.bdr, i.electionDue = candidates[0].dr, candidates[0].bdr, false

	switch i.Address { // (5)
	case i.dr:
		i.setState(InterfaceDR)
	case i.bdr:
		i.setState(InterfaceBackup)
	default:
		i.setState(InterfaceDROther)
	}
	if i.dr != self.dr || i.bdr != self.bdr { // (7)
		i.router.linksChanged = true
		i.helloSoon()
		for _, n := range i.neighbors {
			n.reconsiderAdjacency()
		}
	}
}

func chooseLeaders(candidates []candidate) (dr, bdr inet.Addr) {
	bdr = cmp.Or( // (2)
		best(candidates, func(c candidate) bool { return !c.claimsDR() && c.claimsBDR() }),
		best(candidates, func(c candidate) bool { return !c.claimsDR() }))
	return cmp.Or(best(candidates, candidate.claimsDR), bdr), bdr // (3)
}

// best returns the address of the highest-ranking candidate that qualifies, or 0.
func best(candidates []candidate, qualifies func(candidate) bool) inet.Addr {
	eligible := slices.DeleteFunc(slices.Clone(candidates), func(c candidate) bool {
		return c.priority == 0 || !qualifies(c)
	})
	if len(eligible) == 0 {
		return 0
	}
	return slices.MaxFunc(eligible, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(a.priority, b.priority), cmp.Compare(a.id, b.id))
	}).address
}
