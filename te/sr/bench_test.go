package sr

import (
	"testing"

	"ospfte/ospf"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
)

// newLargeNetwork returns an area of 1,000 routers with four links each, and all the SIDs that FRR sends.
func newLargeNetwork(b *testing.B) *network {
	b.Helper()
	const routers = 1000
	n := newNetwork(b)
	link := ospf.LinkID(100)
	for a := 1; a <= routers; a++ {
		n.addStub(0, a, loopback(a))
		n.runSR(0, a)
		n.advertise(0, a, 1, nodeSID(loopback(a), Index(a)))
		for _, stride := range []int{1, 31} {
			other := (a-1+stride)%routers + 1
			link += 4 // leaves room for host numbers above 255
			n.connect(0, link, a, other)
			sids := []adjacencySIDTLV{adjacencySID(15000, 0), adjacencySID(15001, 0)}
			n.advertiseLink(a, wire.OpaqueInstance(link), linkOf(pointToPoint(0, link, a, other), sids...))
			n.advertiseLink(other, wire.OpaqueInstance(link), linkOf(pointToPoint(0, link, other, a), sids...))
		}
	}
	return n
}

func BenchmarkBuildAfterSPF(b *testing.B) {
	n := newLargeNetwork(b)
	graph := n.build().Areas[0].Graph
	for b.Loop() {
		n.database.Build([]*route.Graph{new(*graph)})
	}
}

func BenchmarkUpdateWithoutChange(b *testing.B) {
	for _, role := range []string{"internal", "ABR"} {
		b.Run(role, func(b *testing.B) {
			n := newLargeNetwork(b)
			if role == "ABR" {
				n.connect(1, 5, us, 2)
			}
			n.update()
			domain := n.build()
			for b.Loop() {
				n.advertiser.Update(&n.settings, n.local.Attachments, domain, n.routes)
			}
		})
	}
}

func BenchmarkApplyThousandExternals(b *testing.B) {
	changes := make([]ospf.Change, 1000)
	for i := range changes {
		header := wire.LSAHeader{LSAKey: wire.LSAKey{Type: wire.LSAExternal, ID: te.Addr(i)}}
		changes[i].New = wire.NewLSA(header, wire.ExternalLSA{}.Append(nil))
	}
	var database Database
	for b.Loop() {
		database.Apply(changes, nil)
	}
}
