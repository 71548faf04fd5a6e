package ospf_test

import (
	"testing"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/wire"
)

// sweep is how long the router may take to notice the age of an LSA.
const sweep = 11 * time.Second

// RFC 2328 14.
func TestMaxAgeLSAIsFloodedAndRemovedOnceAcknowledged(t *testing.T) {
	f, source, other := twoNeighbors(t)
	lsa := external(1, 1, wire.MaxAge-60)
	source.sendUpdate(lsa)
	other.ackAll()
	f.run(30 * time.Second)
	equal(t, "age", f.stored(lsa.Key()).Age, wire.MaxAge-30)

	f.run(30*time.Second + sweep)
	floods := f.flooded(1, lsa.Key())
	equal(t, "flooded", len(floods) > 0, true)
	equal(t, "flooded age", floods[0].Age, wire.MaxAge)

	source.ackAll()
	f.run(sweep)
	equal(t, "kept for a neighbor that has not acknowledged", f.has(lsa.Key()), true)
	other.ackAll()
	f.run(sweep)
	equal(t, "kept after all have acknowledged", f.has(lsa.Key()), false)
}

// RFC 2328 14.
func TestMaxAgeLSAIsKeptWhileNeighborIsLoading(t *testing.T) {
	f := start(t, ospf.PointToPoint)
	p := f.peer(1, 9)
	p.exchange(external(2, 1, 0))
	flushed := external(1, 1, wire.MaxAge)
	p.sendUpdate(flushed)
	f.run(sweep)
	equal(t, "kept in Loading", f.has(flushed.Key()), true)

	p.sendUpdate(external(2, 1, 0))
	f.run(sweep)
	equal(t, "kept in Full", f.has(flushed.Key()), false)
}

// RFC 2328 12.4 (1).
func TestOwnLSAIsRefreshedByLSRefreshTime(t *testing.T) {
	f := start(t, ospf.PointToPoint)
	key := f.originate(1, 20)
	first := f.stored(key)
	equal(t, "first sequence", first.Sequence, wire.InitialSequence)

	f.run(19 * time.Minute)
	equal(t, "sequence after 19 minutes", f.stored(key).Sequence, first.Sequence)
	f.run(11 * time.Minute)
	equal(t, "sequence after 30 minutes", f.stored(key).Sequence, first.Sequence+1)
	equal(t, "body", string(f.stored(key).Body), string(first.Body))
}

// RFC 2328 12.4.
func TestMinLSIntervalDelaysAndMergesChanges(t *testing.T) {
	f, _, _ := twoNeighbors(t)
	key := f.originate(1, 1)
	f.run(moment)
	f.originate(1, 2)
	f.originate(1, 3)
	f.run(settle)

	sent := f.flooded(1, key)
	equal(t, "instances", len(sent), 2)
	equal(t, "interval", sent[1].at.Sub(sent[0].at), f.config.Tuning.MinLSInterval)
	equal(t, "metric", must(wire.ParseExternalLSA(f.stored(key).Body)).Metric, 3)
}

// RFC 2328 14.1.
func TestWithdrawalAgesPrematurely(t *testing.T) {
	f, _, _ := twoNeighbors(t)
	key := f.originate(1, 1)
	f.run(settle)
	f.sent = nil

	f.originate(1, 0)
	f.run(moment)
	flush := only(t, "floods", f.flooded(1, key))
	equal(t, "age", flush.Age, wire.MaxAge)
	equal(t, "sequence", flush.Sequence, wire.InitialSequence)
}

// RFC 2328 12.1.6.
func TestSequenceNumberWrapsAfterFlush(t *testing.T) {
	f, first, second := twoNeighbors(t)
	key := f.originate(1, 20)
	f.run(settle)
	first.sendUpdate(wire.NewLSA(wire.LSAHeader{LSAKey: key, Sequence: wire.MaxSequence}, externalBody(1)))
	f.run(sweep)
	equal(t, "age while the flush is unacknowledged", f.stored(key).Age, wire.MaxAge)

	first.ackAll()
	second.ackAll()
	f.run(sweep)
	equal(t, "sequence", f.stored(key).Sequence, wire.InitialSequence)
}
