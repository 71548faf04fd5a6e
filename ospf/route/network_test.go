package route

import (
	"testing"

	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

func TestDeadDRDoesNotHideTheLiveNetwork(t *testing.T) {
	const member wire.RouterID = 1
	cases := map[string]struct {
		links   []wire.RouterLink // of the dead DR; none if its Router-LSA is gone
		members []wire.RouterID
		age     wire.Age
	}{
		"its Router-LSA is gone":        {members: []wire.RouterID{member}},
		"it has another address now":    {links: []wire.RouterLink{onLAN(7)}, members: []wire.RouterID{member}},
		"its neighbors have dropped it": {links: []wire.RouterLink{onLAN(2), linkTo(member, 1)}, members: []wire.RouterID{member}},
		"it lists other routers":        {links: []wire.RouterLink{onLAN(2)}, members: []wire.RouterID{77}},
		"it is only older":              {links: []wire.RouterLink{onLAN(2)}, members: []wire.RouterID{member}, age: 60},
	}
	for name, c := range cases {
		for live, dead := range map[wire.RouterID]wire.RouterID{2: 9, 9: 2} {
			t.Run(name, func(t *testing.T) {
				s := newStar(t, Config{})
				s.neighbor(wire.Backbone, member, 10, 0, onLAN(1))
				s.router(wire.Backbone, live, 0, onLAN(2), wire.StubLink(target, 1))
				s.networkLSA(wire.Backbone, live, lan.Mask(), member)

				if c.links != nil {
					s.router(wire.Backbone, dead, 0, c.links...)
				}
				header := lsaHeader(wire.LSANetwork, drAddress, dead)
				header.Age = c.age
				stale := wire.NetworkLSA{Mask: inet.PrefixFrom(0, 28).Mask(), Routers: append(c.members, dead)}
				s.install(wire.Backbone, header, stale.Append(nil))

				s.wantRoute("intra-area cost 21 via 1")
				if route, _ := s.Lookup(drAddress); route.Prefix != lan || s.Reaches(wire.Backbone, dead) {
					t.Errorf("the network is %v, and the dead DR reachable: %v", route.Prefix, s.Reaches(wire.Backbone, dead))
				}
			})
		}
	}
}
