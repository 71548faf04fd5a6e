package ospf_test

import (
	"runtime"
	"testing"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// FRR keeps a flushed LSA for a minute, and sends it back in answer to a lower sequence number.
func TestSequenceNumberGoesOnFromARemovedFlush(t *testing.T) {
	opaqueID := wire.OpaqueID(200, 1)
	for _, origination := range []ospf.Origination{
		{Type: wire.LSAExternal, ID: 198 << 24, Body: externalBody(1)},
		{Type: wire.LSASummary, ID: 198 << 24, Body: make([]byte, 8)},
		{Type: wire.LSAOpaqueArea, ID: opaqueID, Body: make([]byte, 4)},
		{Type: wire.LSAOpaqueLink, ID: opaqueID, Link: 1, Body: make([]byte, 4)},
	} {
		f := start(t, ospf.PointToPoint)
		key := wire.LSAKey{Type: origination.Type, ID: origination.ID, Router: us}
		withdrawal := origination
		withdrawal.Body = nil
		for round := range wire.Sequence(3) {
			f.router.Originate(origination, f.now)
			equal(t, "sequence of "+key.String(), f.stored(key).Sequence, wire.InitialSequence+round)
			f.router.Originate(withdrawal, f.now)
			f.run(2 * time.Minute)
			equal(t, "flush is kept", f.has(key), false)
		}
		equal(t, "sequence of another LSA", f.stored(f.originate(7, 1)).Sequence, wire.InitialSequence)
	}
}

func TestSequenceNumberGoesOnWhenWeRejoinAnArea(t *testing.T) {
	f := start(t, ospf.PointToPoint)
	before := f.stored(routerKey(us)).Sequence
	for _, area := range []wire.AreaID{1, wire.Backbone} {
		f.config.Interfaces[0].Area = area
		f.reconfigure()
		f.run(sweep)
	}
	equal(t, "is higher", f.stored(routerKey(us)).Sequence > before, true)
}

func TestSequenceNumberGoesOnFromAFlushOfOurLastRun(t *testing.T) {
	f, p, _ := twoNeighbors(t)
	header := wire.LSAHeader{LSAKey: externalKey(us, 1), Sequence: wire.InitialSequence + 8, Age: wire.MaxAge}
	p.sendUpdate(wire.NewLSA(header, externalBody(1)))
	equal(t, "sequence", f.stored(f.originate(1, 1)).Sequence, header.Sequence+1)
}

func heapInUse() int {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

func TestSequenceNumbersOfManyFlushesGoOnInLittleMemory(t *testing.T) {
	const count = 50_000
	f := start(t, ospf.PointToPoint)
	f.config.Tuning.FlushRate = 0
	f.reconfigure()
	originateAll := func(first inet.Addr, body []byte) {
		for id := range inet.Addr(count) {
			f.router.Originate(ospf.Origination{Type: wire.LSAExternal, ID: (first + id) << 8, Body: body}, f.now)
		}
		f.run(2 * settle)
	}

	originateAll(0, externalBody(1))
	originateAll(0, nil)
	before := heapInUse()
	originateAll(count, externalBody(1))
	originateAll(count, nil)
	if growth := heapInUse() - before; growth > 8*count {
		t.Errorf("%d more flushes keep %d bytes", count, growth)
	}

	originateAll(0, externalBody(1))
	for lsa := range f.router.Database(f.now) {
		if lsa.Type == wire.LSAExternal && lsa.Sequence == wire.InitialSequence {
			t.Fatalf("%v starts again", lsa.LSAKey)
		}
	}

	f.run(time.Hour)
	equal(t, "sequence an hour later", f.stored(f.originate(1, 1)).Sequence, wire.InitialSequence)
}
