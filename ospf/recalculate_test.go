package ospf_test

import (
	"bytes"
	"testing"

	"ospfte/ospf"
	"ospfte/ospf/wire"
)

// originateNeedingSPF has the router advertise an opaque LSA. A nil body withdraws it.
func (f *fixture) originateNeedingSPF(instance wire.OpaqueInstance, body []byte) {
	key := wire.LSAKey{Type: wire.LSAOpaqueArea, ID: wire.OpaqueID(200, instance), Router: us}
	f.router.Originate(ospf.Origination{Type: key.Type, ID: key.ID, Body: body, NeedsSPF: true}, f.now)
}

func TestRouterLSAChangesAfterAnLSAThatNeedsSPF(t *testing.T) {
	f, _, _ := twoNeighbors(t)
	for _, step := range []struct {
		name    string
		body    []byte
		changes bool
	}{
		{"new", []byte("abcd"), true},
		{"the same", []byte("abcd"), false},
		{"changed", []byte("efgh"), true},
		{"withdrawn", nil, true},
		{"withdrawn again", nil, false},
	} {
		before := f.stored(routerKey(us))
		f.originateNeedingSPF(1, step.body)
		f.run(settle)
		after := f.stored(routerKey(us))
		equal(t, step.name+": the options differ", after.Options != before.Options, step.changes)
		equal(t, step.name+": the links are the same", bytes.Equal(after.Body, before.Body), true)
	}
}

func TestRequestsForSPFDoNotUndoEachOther(t *testing.T) {
	f, _, _ := twoNeighbors(t)
	f.originateNeedingSPF(1, []byte("abcd"))
	f.run(moment)

	// Both of these find the Router-LSA waiting for MinLSInterval.
	before := f.stored(routerKey(us))
	f.originateNeedingSPF(2, []byte("abcd"))
	f.run(moment)
	f.originateNeedingSPF(3, []byte("abcd"))
	f.run(settle)
	equal(t, "the options differ", f.stored(routerKey(us)).Options != before.Options, true)
}

func TestRequestForSPFWaitsForADelayedLSA(t *testing.T) {
	f, _, _ := twoNeighbors(t)
	key := wire.LSAKey{Type: wire.LSAOpaqueArea, ID: wire.OpaqueID(200, 1), Router: us}
	f.router.Originate(ospf.Origination{Type: key.Type, ID: key.ID, Body: []byte("abcd")}, f.now)
	f.run(moment)

	before := f.stored(routerKey(us))
	f.originateNeedingSPF(1, []byte("efgh"))
	f.run(moment)
	equal(t, "the options during MinLSInterval", f.stored(routerKey(us)).Options, before.Options)
	f.run(settle)
	equal(t, "the options differ after it", f.stored(routerKey(us)).Options != before.Options, true)
}

func TestNoRequestForSPFWithoutANeighbor(t *testing.T) {
	f := start(t, ospf.PointToPoint)
	before := f.stored(routerKey(us))
	f.originateNeedingSPF(1, []byte("abcd"))
	f.run(settle)
	equal(t, "the sequence number", f.stored(routerKey(us)).Sequence, before.Sequence)
}

func TestRequestForSPFOutlivesTheContentsThatMadeIt(t *testing.T) {
	f, _, _ := twoNeighbors(t)
	plain := ospf.Origination{Type: wire.LSAOpaqueArea, ID: wire.OpaqueID(200, 1), Body: []byte("abcd")}
	f.router.Originate(plain, f.now)
	f.run(moment)

	before := f.stored(routerKey(us))
	f.originateNeedingSPF(1, []byte("efgh"))
	plain.Body = []byte("efghijkl")
	f.router.Originate(plain, f.now)
	f.run(settle)
	equal(t, "the options differ", f.stored(routerKey(us)).Options != before.Options, true)
}

func TestFlushThatNeedsSPFLeavesWithTheRouterLSA(t *testing.T) {
	f, _, _ := twoNeighbors(t)
	key := wire.LSAKey{Type: wire.LSAOpaqueArea, ID: wire.OpaqueID(200, 1), Router: us}
	f.originateNeedingSPF(1, []byte("abcd"))
	f.run(2 * settle)
	f.config.Interfaces[0].Cost++
	f.reconfigure()
	f.run(moment)

	before := f.stored(routerKey(us))
	f.originateNeedingSPF(1, nil)
	var flushed bool
	for range settle / moment {
		f.run(moment)
		flushed = f.stored(key).Age == wire.MaxAge
		equal(t, "the options differ", f.stored(routerKey(us)).Options != before.Options, flushed)
	}
	equal(t, "flushed in the end", flushed, true)
}
