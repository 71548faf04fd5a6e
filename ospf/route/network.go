package route

import (
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// network returns the vertex of the Network-LSA with the given Link State ID and advertising
// router. It returns nil if the network is unreachable, or if SPF used another DR's LSA for it.
func (t *tree) network(id inet.Addr, dr wire.RouterID) *vertex {
	at, known := t.networks[id]
	if !known {
		return nil
	}
	v := &t.vertices[at]
	if !v.onTree || v.key.Router != dr {
		return nil
	}
	return v
}
