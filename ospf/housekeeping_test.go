package ospf_test

import (
	"testing"

	"ospfte/ospf"
	"ospfte/ospf/wire"
)

func TestDiscardedExternalsAreNoLongerCounted(t *testing.T) {
	f := start(t)
	f.originate(1, 20)
	equal(t, "externals", f.router.Totals().Externals, 1)
	f.router.BeginRestart(gracePeriod, wire.RestartUnknown, f.now)
	equal(t, "externals after the discard", f.router.Totals().Externals, 0)
}

func TestFlushRateZeroIsNoLimit(t *testing.T) {
	f := start(t)
	f.config.Tuning.FlushRate = 0
	f.reconfigure()
	keys := []wire.LSAKey{f.originate(1, 20), f.originate(2, 20)}
	f.run(settle)
	f.originate(1, 0)
	f.originate(2, 0)
	f.router.Advance(f.now)
	for _, key := range keys {
		equal(t, "age", f.stored(key).Age, wire.MaxAge)
	}
}

// eventRecorder is a fixture that keeps the detail of the last event of each kind.
type eventRecorder struct {
	*fixture
	details map[ospf.EventKind]string
}

func (r eventRecorder) Notify(event ospf.Event) { r.details[event.Kind] = event.Detail }

func TestMalformedGraceLSAIsCalledThat(t *testing.T) {
	f := start(t, ospf.PointToPoint)
	recorder := eventRecorder{fixture: f, details: make(map[ospf.EventKind]string)}
	f.router = ospf.New(f.config, recorder, 1, f.now)
	p := f.peer(1, 9)
	f.synchronise(p)

	key := wire.LSAKey{Type: wire.LSAOpaqueLink, ID: wire.OpaqueID(wire.OpaqueGrace, 0), Router: 9}
	p.sendUpdate(wire.NewLSA(wire.LSAHeader{LSAKey: key}, []byte{0, 1, 0, 4})) // a TLV without its value
	equal(t, "reason", recorder.details[ospf.HelpRefused], "its Grace-LSA is malformed")
}
