package sim

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
)

// script is a small network, and ways to play tricks on it.
type script struct {
	*testing.T
	*Network
}

func newScript(t *testing.T) script {
	t.Helper()
	t.Parallel()
	return script{t, New(1)}
}

// pair is two routers that are not running yet, and their ports.
func (s script) pair(kind ospf.NetworkType) (a, b *Port) {
	segment := s.Connect(kind, s.AddRouter(), s.AddRouter())
	return segment.Ports[0], segment.Ports[1]
}

// adjacentPair is two routers that have long been adjacent.
func (s script) adjacentPair() (a, b *Port) {
	a, b = s.pair(ospf.PointToPoint)
	s.settle()
	return a, b
}

func (s script) settle() {
	s.StartAll()
	s.Run(15 * time.Second)
}

// dropPackets loses the packets that match. The test fails unless at least one did.
func (s script) dropPackets(matches func(from *Port, d *ospf.Datagram) bool) {
	s.Helper()
	fired := s.mustHappen("the tap dropped no packet")
	s.Tap = func(from *Port, d *ospf.Datagram) bool {
		if matches(from, d) {
			fired()
			return false
		}
		return true
	}
}

// alterPackets lets a function change each packet. The test fails unless at least one then differed.
func (s script) alterPackets(alter func(from *Port, d *ospf.Datagram)) {
	s.Helper()
	fired := s.mustHappen("the tap altered no packet")
	s.Tap = func(from *Port, d *ospf.Datagram) bool {
		original := slices.Clone(d.Payload)
		alter(from, d)
		if !slices.Equal(d.Payload, original) {
			fired()
		}
		return true
	}
}

// mustHappen returns a function that must be called before the test ends.
func (s script) mustHappen(failure string) func() {
	s.Helper()
	happened := false
	s.Cleanup(func() {
		s.Helper()
		if !happened {
			s.Error(failure)
		}
	})
	return func() { happened = true }
}

func mustPrefix(text string) inet.Prefix {
	var a, b, c, d inet.Addr
	var length int
	if _, err := fmt.Sscanf(text, "%d.%d.%d.%d/%d", &a, &b, &c, &d, &length); err != nil {
		panic(err)
	}
	return inet.PrefixFrom(a<<24|b<<16|c<<8|d, length)
}

// forge gives the other end of a port's link a packet that seems to come from the port.
func forge(from *Port, kind wire.PacketType, body []byte) {
	forgeRaw(from, wire.Encode(wire.Header{Type: kind, Router: from.Router.ID, Area: from.Area}, body, wire.Seal{}))
}

func forgeRaw(from *Port, payload []byte) {
	for _, to := range peers(from) {
		to.Deliver(ospf.Datagram{Source: from.Address, Destination: wire.AllSPFRouters, Payload: payload})
	}
}

func forgeLSAs(from *Port, lsas ...wire.LSA) {
	update := wire.NewUpdate(nil)
	for _, lsa := range lsas {
		update = update.Add(lsa, lsa.Header().Age)
	}
	forge(from, wire.TypeUpdate, update)
}

func newLSA(kind wire.LSAType, id inet.Addr, router wire.RouterID, sequence wire.Sequence, body []byte) wire.LSA {
	return wire.NewLSA(wire.LSAHeader{LSAKey: wire.LSAKey{Type: kind, ID: id, Router: router}, Sequence: sequence, Options: wire.OptionExternal}, body)
}

func kindOf(d *ospf.Datagram) wire.PacketType { return wire.PacketType(d.Payload[1]) }

func lsasIn(d *ospf.Datagram) []wire.LSA {
	packet, _ := wire.Parse(d.Payload)
	update, err := wire.ParseUpdate(packet.Body)
	if packet.Type != wire.TypeUpdate || err != nil {
		return nil
	}
	return slices.Collect(update.All())
}

func (r *Router) lsas(kind wire.LSAType) []ospf.StoredLSA {
	return slices.DeleteFunc(slices.Collect(r.Core.Database(r.network.now)), func(l ospf.StoredLSA) bool { return l.Type != kind })
}

func (r *Router) routerLSAOf(id wire.RouterID) ospf.StoredLSA {
	lsas := r.lsas(wire.LSARouter)
	if at := slices.IndexFunc(lsas, func(l ospf.StoredLSA) bool { return l.Router == id }); at >= 0 {
		return lsas[at]
	}
	return ospf.StoredLSA{}
}

func (p *Port) neighbors() []ospf.NeighborStatus {
	return slices.DeleteFunc(p.Router.Core.Neighbors(p.Router.network.now), func(n ospf.NeighborStatus) bool { return n.Interface != p.Name })
}

// neighbor returns the port's first neighbor, or one that is Down.
func (p *Port) neighbor() ospf.NeighborStatus { return append(p.neighbors(), ospf.NeighborStatus{})[0] }

func (p *Port) status() ospf.InterfaceStatus {
	all := p.Router.Core.Interfaces()
	return all[slices.IndexFunc(all, func(i ospf.InterfaceStatus) bool { return i.Link == p.Link })]
}

// flaps counts the times that an adjacency of the router has left Full.
func (r *Router) flaps() (count int) {
	for _, event := range r.Events {
		if event.Kind == ospf.NeighborChanged && event.From == "Full" {
			count++
		}
	}
	return count
}

func (s script) wantState(p *Port, want ospf.NeighborState) {
	s.Helper()
	if got := p.neighbor(); got.State != want {
		s.Fatalf("%v has neighbor %+v, want state %v", p.Router.ID, got, want)
	}
}

// wantRoute checks that a route leads to exactly these ports. With none, it must be absent.
func (s script) wantRoute(r *Router, prefix inet.Prefix, via ...*Port) {
	s.Helper()
	var got, want []inet.Addr
	for _, hop := range r.FIB.Route(prefix, 0) {
		got = append(got, inet.AddrFrom(hop.Gateway))
	}
	for _, port := range via {
		want = append(want, port.Address)
	}
	if !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))) {
		s.Errorf("%v routes %v via %v, want %v", r.ID, prefix, got, want)
	}
}

func externalPrefix(i int) inet.Prefix { return inet.PrefixFrom(20<<24+inet.Addr(i)<<8, 24) }

func (r *Router) addExternals(from, to int) {
	for i := from; i < to; i++ {
		r.Redistribute(externalPrefix(i), &route.External{Metric: 20, Type2: true})
	}
}

// Run is the network's, not the test's.
func (s script) Run(duration time.Duration) { s.Network.Run(duration) }
