package ospf_test

import (
	"slices"
	"testing"
	"time"

	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

const gracePeriod = 2 * time.Minute

func (p *peer) sendGraceLSA(age wire.Age) {
	key := wire.LSAKey{Type: wire.LSAOpaqueLink, ID: wire.OpaqueID(wire.OpaqueGrace, 0), Router: p.header.Router}
	grace := wire.GraceLSA{Period: wire.Seconds(gracePeriod.Seconds()), Address: p.address}
	p.sendUpdate(wire.NewLSA(wire.LSAHeader{LSAKey: key, Age: age}, grace.Append(nil)))
}

// advertised reports whether our Router-LSA has a link to the peer.
func (p *peer) advertised() bool {
	links := must(wire.ParseRouterLSA(p.f.stored(routerKey(us)).Body)).Links
	return slices.ContainsFunc(links, func(link wire.RouterLink) bool { return link.ID == inet.Addr(p.header.Router) })
}

// RFC 3623 3.2.
func TestHelperAdvertisesSilentNeighborUntilExit(t *testing.T) {
	for name, exit := range map[string]func(restarting, other *peer){
		"the Grace-LSA is flushed": func(restarting, _ *peer) { restarting.sendGraceLSA(wire.MaxAge) },
		"the grace period expires": func(restarting, _ *peer) { restarting.f.run(gracePeriod / 2) },
		"the topology changes":     func(_, other *peer) { other.sendUpdate(external(1, 1, 0)) },
	} {
		t.Run(name, func(t *testing.T) {
			f, restarting, other := twoNeighbors(t)
			restarting.sendGraceLSA(0)
			restarting.silent = true
			f.run(gracePeriod / 2)
			equal(t, "advertised beyond RouterDeadInterval", restarting.advertised(), true)

			exit(restarting, other)
			f.run(settle)
			equal(t, "advertised after the exit", restarting.advertised(), false)
		})
	}
}
