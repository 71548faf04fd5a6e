package peer

import (
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

const gridCost = 10

// Grid is a square of made-up routers, each with its ID as a /32. The peers
// hang off its first corner, and the opposite corner advertises externals.
type Grid struct{ Side int }

// Router returns the ID of the router with an index, counted row by row.
func (Grid) Router(index int) wire.RouterID { return 11<<24 | wire.RouterID(index+1) }

// External returns the prefix of the external with an index.
func External(index int) inet.Prefix { return inet.PrefixFrom(20<<24+inet.Addr(index)<<8, 24) }

func newLSA(kind wire.LSAType, id inet.Addr, router wire.RouterID, instance int, body []byte) wire.LSA {
	header := wire.LSAHeader{
		LSAKey:   wire.LSAKey{Type: kind, ID: id, Router: router},
		Options:  wire.OptionExternal,
		Sequence: wire.InitialSequence + wire.Sequence(instance),
	}
	return wire.NewLSA(header, body)
}

func linkTo(id wire.RouterID, cost wire.Metric) wire.RouterLink {
	return wire.RouterLink{Type: wire.LinkPointToPoint, ID: inet.Addr(id), Data: 1, Metric: cost}
}

// LSAs returns the Router-LSAs of the grid.
func (g Grid) LSAs(peers ...*Peer) []wire.LSA {
	var lsas []wire.LSA
	for index := range g.Side * g.Side {
		id := g.Router(index)
		body := wire.RouterLSA{Links: []wire.RouterLink{wire.StubLink(inet.Host(inet.Addr(id)), 0)}}
		for _, step := range [][2]int{{-1, 0}, {1, 0}, {0, -1}, {0, 1}} {
			row := index/g.Side + step[0]
			column := index%g.Side + step[1]
			if min(row, column) >= 0 && max(row, column) < g.Side {
				body.Links = append(body.Links, linkTo(g.Router(row*g.Side+column), gridCost))
			}
		}
		if index == 0 {
			for _, p := range peers {
				body.Links = append(body.Links, linkTo(p.ID, gridCost))
			}
		}
		if index == g.Side*g.Side-1 {
			body.Flags = wire.RouterBoundary
		}
		lsas = append(lsas, newLSA(wire.LSARouter, inet.Addr(id), id, 0, body.Append(nil)))
	}
	return lsas
}

// PeerLSA returns an instance of a peer's Router-LSA, with its cost into the grid.
func (g Grid) PeerLSA(p *Peer, underTest wire.RouterID, cost wire.Metric, instance int) wire.LSA {
	back := linkTo(underTest, gridCost)
	back.Data = p.Address
	subnet := wire.StubLink(inet.PrefixFrom(p.Address, 24), gridCost)
	body := wire.RouterLSA{Links: []wire.RouterLink{back, linkTo(g.Router(0), cost), subnet}}
	return newLSA(wire.LSARouter, inet.Addr(p.ID), p.ID, instance, body.Append(nil))
}

// Externals returns the LSAs of the externals with indexes from first up to end.
func (g Grid) Externals(first, end int) []wire.LSA {
	lsas := make([]wire.LSA, 0, end-first)
	body := wire.ExternalLSA{Mask: External(0).Mask(), Type2: true, Metric: 20}.Append(nil)
	for index := first; index < end; index++ {
		lsas = append(lsas, newLSA(wire.LSAExternal, External(index).Addr(), g.Router(g.Side*g.Side-1), 0, body))
	}
	return lsas
}
