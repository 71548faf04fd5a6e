package ospf_test

import (
	"testing"

	"ospfte/ospf"
	"ospfte/ospf/wire"
)

// RFC 2328 13.5 relies on our copy to acknowledge the neighbor's.
func TestLSAThatCrossesOurUnsentCopyIsAcknowledged(t *testing.T) {
	f, source, other := twoNeighbors(t)
	lsa := external(1, 1, 0)
	source.deliver(wire.TypeUpdate, updateOf(lsa))
	other.sendUpdate(lsa)

	equal(t, "floods", len(f.flooded(2, lsa.Key())), 0)
	equal(t, "acknowledged", only(t, "acknowledgments", f.acked(2)).LSAKey, lsa.Key())
}

func TestAcknowledgmentThatPrecedesTheDRsUpdateCounts(t *testing.T) {
	f := start(t, ospf.Broadcast)
	dr := f.join(lanRouter{id: 9, priority: 1, dr: 9, bdr: 8})
	bdr := f.join(lanRouter{id: 8, priority: 1, dr: 9, bdr: 8})
	f.synchronise(dr, bdr)

	bdr.sendAck(external(1, 1, 0).Header(), external(2, 1, 0).Header())
	dr.sendUpdate(external(1, 1, 0), external(2, 2, 0))
	equal(t, "unacknowledged, which the later instance is", bdr.status().Unacknowledged, 1)
}

// An update may carry an instance twice: as a reply, and flooded.
func TestRepeatedInstanceThatComesTooSoonIsNotDiscarded(t *testing.T) {
	f, p, _ := twoNeighbors(t)
	p.deliver(wire.TypeUpdate, updateOf(external(1, 1, 0)))
	p.sendUpdate(external(1, 2, 0), external(1, 2, 0))
	f.run(f.config.Tuning.MinLSArrival)
	equal(t, "installed", f.stored(externalKey(99, 1)).Sequence, 2)
}

func TestInstanceThatComesTooSoonWaitsForMinLSArrival(t *testing.T) {
	f, p, _ := twoNeighbors(t)
	key := externalKey(99, 1)
	p.deliver(wire.TypeUpdate, updateOf(external(1, 1, 0)))
	p.sendUpdate(external(1, 2, 0))
	equal(t, "installed within MinLSArrival", f.stored(key).Sequence, 1)
	f.sent = nil

	f.run(f.config.Tuning.MinLSArrival)
	equal(t, "installed after it", f.stored(key).Sequence, 2)
	equal(t, "acknowledged", only(t, "acknowledgments", f.acked(1)).Sequence, 2)
}
