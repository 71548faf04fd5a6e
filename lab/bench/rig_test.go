package bench

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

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

	gateway func(to netip.Addr) netip.Addr
}

func newRig(b *testing.B, side int, key wire.Key) *rig {
	b.Helper()
	r := &rig{Lab: netlab.New(b, netlab.Binary()), grid: peer.Grid{Side: side}}
	r.Patience, r.node = 5*time.Minute, r.Node("router")
	r.gateway = r.node.Lookups()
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

// destinations has an address of each router of the grid and of so many
// externals, in random order.
func (r *rig) destinations(externals int) []netip.Addr {
	var all []netip.Addr
	for index := range r.grid.Side * r.grid.Side {
		all = append(all, inet.Addr(r.grid.Router(index)).Std())
	}
	for index := range externals {
		all = append(all, (peer.External(index).Addr() + 1).Std())
	}
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	return all
}

// awaitRoutes looks up every destination until it goes by one peer, and returns
// when the last that was not yet right came right.
//
// To look them all up takes longer than a router may need, so the end of the
// pass would say nothing. In random order, a lookup soon meets a route that is
// wrong for as long as more than a few are. A second pass checks that they stay right.
func (r *rig) awaitRoutes(destinations []netip.Addr, via int) (done time.Time) {
	r.Helper()
	began := time.Now()
	for i, to := range destinations {
		waited := i == 0
		for ; r.gateway(to) != r.ports[via].Address; waited = true {
			if time.Since(began) > r.Patience {
				r.Fatalf("%v goes by %v", to, r.gateway(to))
			}
			// The Go scheduler would sleep for a whole millisecond.
			_ = unix.Nanosleep(new(unix.NsecToTimespec(int64(min(time.Since(began)/200, 10*time.Millisecond)))), nil)
		}
		if waited {
			done = time.Now()
		}
	}
	for _, to := range destinations {
		if r.gateway(to) != r.ports[via].Address {
			r.Errorf("%v was right, and now goes by %v", to, r.gateway(to))
			break
		}
	}
	return done
}
