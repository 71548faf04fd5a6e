package ospf_test

import (
	"testing"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/wire"
)

func TestOnlyARequestForAnExtendedPrefixLSAWaitsAtFirst(t *testing.T) {
	for kind, waits := range map[wire.OpaqueType]bool{1: false, 7: true} {
		f := start(t, ospf.PointToPoint)
		key := wire.LSAKey{Type: wire.LSAOpaqueArea, ID: wire.OpaqueID(kind, 1), Router: us}
		f.router.Originate(ospf.Origination{Type: key.Type, ID: key.ID, Body: []byte("abcd")}, f.now)
		p := f.peer(1, 8)
		p.exchange()

		p.send(wire.TypeRequest, wire.Request{key}.Append(nil))
		equal(t, "it waits", len(f.flooded(1, key)) == 0, waits)
		f.run(time.Second)
		equal(t, "it comes a second later", len(f.flooded(1, key)) == 1, waits)
		p.send(wire.TypeRequest, wire.Request{key}.Append(nil))
		equal(t, "replies to a later request", len(f.flooded(1, key)), 1)
	}
}
