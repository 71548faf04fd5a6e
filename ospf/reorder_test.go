package ospf_test

import (
	"slices"
	"testing"

	"ospfte/ospf"
	"ospfte/ospf/wire"
)

// These tests are about packets that the network has reordered or repeated.

func TestInstanceThatItsFlushHasOvertakenIsNotInstalled(t *testing.T) {
	f, p, _ := twoNeighbors(t)
	live := external(1, 2, 0)
	p.sendUpdate(external(1, 2, wire.MaxAge))
	f.sent = nil
	p.sendUpdate(live)
	f.run(settle)
	equal(t, "is in the database", f.has(live.Key()), false)
	equal(t, "acknowledgments", len(f.acked(1)), 0)

	p.sendUpdate(live)
	equal(t, "is in the database once retransmitted", f.has(live.Key()), true)
}

// The master takes our second answer to its initial packet for a duplicate of the first.
func TestSlaveThatAnswersAnInitialPacketTwiceDescribesEverything(t *testing.T) {
	f := start(t, ospf.PointToPoint)
	p := f.peer(1, 9)
	p.sendHello()
	p.sendDescription(initialFlags, 100)
	key := f.originate(1, 1)
	p.sendDescription(initialFlags, 99)
	p.sendDescription(initialFlags, 100)
	f.sent = nil

	p.sendDescription(wire.FlagMaster, 101)
	p.wantState(ospf.NeighborFull)
	described := slices.ContainsFunc(p.description().Headers, func(h wire.LSAHeader) bool { return h.LSAKey == key })
	equal(t, "described", described, true)
}
