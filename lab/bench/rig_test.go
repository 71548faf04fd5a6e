package bench

import (
	"fmt"
	"os"
	"slices"
	"testing"
	"time"

	"ospfte/lab/netlab"
	"ospfte/lab/peer"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

func TestMain(m *testing.M) { os.Exit(netlab.Main(m.Run)) }

// rig is a router under test with two scripted neighbors, and a grid behind them.
type rig struct {
	*netlab.Lab
	node  *netlab.Node
	grid  peer.Grid
	peers [2]*peer.Peer
	ports [2]*netlab.Port // of the peers
}

func newRig(b *testing.B, side int, key wire.Key) *rig {
	b.Helper()
	r := &rig{Lab: netlab.New(b, netlab.Binary()), grid: peer.Grid{Side: side}}
	r.Patience, r.node = 10*time.Minute, r.Node("router")
	for i := range r.peers {
		_, r.ports[i] = r.Link(r.node, r.Node(fmt.Sprint("peer", i)))
		r.peers[i] = peer.New(200<<24|wire.RouterID(i+1), r.ports[i], key)
	}
	return r
}

func (r *rig) peerLSA(i int, cost wire.Metric, instance int) wire.LSA {
	return r.grid.PeerLSA(r.peers[i], wire.RouterID(inet.AddrFrom(r.node.ID)), cost, instance)
}

// start has both peers offer the grid and some externals. The first is the cheaper.
func (r *rig) start(externals int) {
	lsas := slices.Concat(r.grid.LSAs(r.peers[:]...), r.grid.Externals(0, externals), []wire.LSA{r.peerLSA(0, 10, 0), r.peerLSA(1, 20, 0)})
	for i, p := range r.peers {
		p.Start(r.Lab, r.ports[i], lsas)
	}
}

// awaitRoutes waits until the kernel has every route of the grid and so many
// externals, all via one peer.
func (r *rig) awaitRoutes(externals, via int) {
	r.Helper()
	next := 0
	r.Await("all routes", func() error {
		for ; next < r.grid.Side*r.grid.Side+externals; next++ {
			if err := r.checkRoute(next, via); err != nil {
				return err
			}
		}
		return nil
	})
}

// checkRoute looks up a router of the grid or, beyond those, an external.
func (r *rig) checkRoute(index, via int) error {
	to := inet.Addr(r.grid.Router(index))
	if routers := r.grid.Side * r.grid.Side; index >= routers {
		to = peer.External(index-routers).Addr() + 1
	}
	if found, err := r.node.Netlink.RouteGet(to.Std().AsSlice()); err != nil || r.ports[via].String() != found[0].Gw.String() {
		return fmt.Errorf("%v goes by %v (%w)", to, found, err)
	}
	return nil
}
