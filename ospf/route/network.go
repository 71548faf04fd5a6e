package route

import (
	"cmp"
	"slices"

	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// This file finds the vertices of transit networks. A Router-LSA names such a network only by its
// DR's address. Several Network-LSAs have that Link State ID if the DR has changed its router ID, or
// has died and left its address to another router. The old LSA then stays for up to an hour.

// networkLSA is the body of a Network-LSA, and when that was originated.
type networkLSA struct {
	wire.NetworkLSA
	originated int64 // in Unix seconds
}

// addNetworks adds a vertex for each Network-LSA, after the routers have theirs.
func (t *tree) addNetworks(lsas map[wire.LSAKey]networkLSA) {
	for key, lsa := range lsas {
		id := vertexID(len(t.vertices))
		t.vertices = append(t.vertices, vertex{key: key, attached: lsa.Routers, cost: unreached})
		if first, conflict := t.networks[key.ID]; conflict {
			t.addConflict(key.ID, first, id)
		} else {
			t.networks[key.ID] = id
		}
	}

	likelierFirst := func(a, b vertexID) int {
		x, y := t.vertices[a].key, t.vertices[b].key
		return cmp.Or(
			cmp.Compare(t.stateOfDR(x), t.stateOfDR(y)),
			cmp.Compare(lsas[y].originated, lsas[x].originated),
			cmp.Compare(y.Router, x.Router),
		)
	}
	for _, networks := range t.conflicting {
		slices.SortFunc(networks, likelierFirst)
	}
}

func (t *tree) addConflict(address inet.Addr, first, further vertexID) {
	if t.conflicting == nil {
		t.conflicting = make(map[inet.Addr][]vertexID)
	}
	if t.conflicting[address] == nil {
		t.conflicting[address] = []vertexID{first}
	}
	t.conflicting[address] = append(t.conflicting[address], further)
}

// drState is what the Router-LSAs say of the originator of a Network-LSA. Lower is likelier to be live.
type drState uint8

const (
	drPlausible drState = iota
	drAbandoned         // it lists point-to-point neighbors, and none of them lists it
	drResigned          // it has no Router-LSA, or does not have the DR's address on the network
)

func (t *tree) stateOfDR(network wire.LSAKey) drState {
	dr, known := t.routers[network.Router]
	if !known {
		return drResigned
	}

	var isDR, listsNeighbors, hasNeighbors bool
	for _, link := range t.vertices[dr].links {
		if link.Type == wire.LinkTransit && link.ID == network.ID && link.Data == network.ID {
			isDR = true
		}
		if link.Type == wire.LinkPointToPoint {
			_, twoWay := t.farEnd(dr, link)
			listsNeighbors = true
			hasNeighbors = hasNeighbors || twoWay
		}
	}

	switch {
	case !isDR:
		return drResigned
	case listsNeighbors && !hasNeighbors:
		return drAbandoned
	default:
		return drPlausible
	}
}

// networkOf returns the network that a router's transit link leads to: of those with the DR's
// address, the likeliest that lists the router. It reports false if none does.
func (t *tree) networkOf(router wire.RouterID, address inet.Addr) (vertexID, bool) {
	for _, network := range t.conflicting[address] {
		if slices.Contains(t.vertices[network].attached, router) {
			return network, true
		}
	}
	network, known := t.networks[address]
	return network, known && slices.Contains(t.vertices[network].attached, router)
}

// network returns the vertex of the Network-LSA with the given Link State ID and advertising
// router, or nil if it is unreachable.
func (t *tree) network(address inet.Addr, dr wire.RouterID) *vertex {
	at, known := t.networks[address]
	for _, network := range t.conflicting[address] {
		if t.vertices[network].key.Router == dr {
			at = network
		}
	}
	if !known {
		return nil
	}

	v := &t.vertices[at]
	if !v.onTree || v.key.Router != dr {
		return nil
	}
	return v
}
