package sr

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
)

func TestFRRsLSAsMakeARouter(t *testing.T) {
	n := newNetwork(t)
	toUs := pointToPoint(0, 4, 4, us)
	toUs.Data = 0x0a010402
	n.addLink(4, toUs)
	n.addLink(us, pointToPoint(0, 4, us, 4))
	n.addStub(0, 4, loopback(4))
	n.runSR(0, 4)
	n.opaque(0, 4, opaqueExtendedPrefix, 1, fromHex(frrPrefix))
	n.opaque(0, 4, opaqueExtendedLink, 1, fromHex(frrLink))

	area := n.build().Areas[0]
	want := Router{
		Global:      Block{{First: 16000, Size: 8000}},
		Local:       Block{{First: 15000, Size: 1000}},
		MSD:         8,
		Adjacencies: []AdjacencySID{{Label: 15000, Edge: 1, Protected: true}, {Label: 15001, Edge: 1}},
	}
	got := n.router(area, 4)
	if !equalRouters(*got, want) || got.Node == nil || got.Node != area.SIDs[loopback(4)] || n.malformed != nil {
		t.Errorf("got %+v, and %v are malformed", got, n.malformed)
	}
	n.expect("SIDs", sidsOf(area), "10.255.0.4/32=4 4")
}

func TestSeveralRouterInformationLSAs(t *testing.T) {
	n := newNetwork(t, 2)
	asWide := fromHex(algorithmZero + range16000 + "000c0004 00030105")
	n.install(0, wire.LSAOpaqueAS, wire.OpaqueID(opaqueRouterInfo, 0), routerID(2), asWide)
	n.install(0, wire.LSAOpaqueLink, wire.OpaqueID(opaqueRouterInfo, 0), routerID(2), fromHex(frrRouterInfo))
	n.opaque(0, 2, opaqueRouterInfo, 7, fromHex(frrRouterInfo)[:48]) // without the MSD
	n.opaque(0, 2, opaqueRouterInfo, 3, fromHex(range20000))
	n.opaque(0, 2, opaqueRouterInfo, 0, fromHex("00010004 10000000"))

	want := Router{Global: Block{{First: 20000, Size: 100}}, Local: Block{{First: 15000, Size: 1000}}, MSD: 5}
	if got := n.router(n.build().Areas[0], 2); !equalRouters(*got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestWhichPrefixSIDsCount(t *testing.T) {
	altered := func(index Index, alter func(*prefixSIDTLV)) prefixTLV {
		tlv := nodeSID(loopback(2), index)
		alter(&tlv.sids[0])
		return tlv
	}
	otherAlgorithm := altered(9, func(s *prefixSIDTLV) { s.algorithm = 128 })
	otherTopology := altered(9, func(s *prefixSIDTLV) { s.topology = 1 })
	local := altered(15000, func(s *prefixSIDTLV) {
		s.flags = sidIsValue | sidIsLocal
		s.value.isLabel = true
	})
	usual := nodeSID(loopback(2), 2)
	besides := func(other prefixTLV) prefixTLV {
		other.sids = slices.Concat(other.sids, usual.sids)
		return other
	}
	const accepted, rejected = "10.255.0.2/32=2 2", "10.255.0.2/32!2 2"

	for _, test := range []struct {
		name string
		info string      // if it is not FRR's
		lsas []prefixTLV // in the order of their instances
		want []string
	}{
		{name: "another algorithm", lsas: []prefixTLV{otherAlgorithm}, want: []string{"10.255.0.2/32!9 2"}},
		{name: "another topology", lsas: []prefixTLV{otherTopology}},
		{name: "another algorithm in the TLV", lsas: []prefixTLV{besides(otherAlgorithm)}, want: []string{accepted}},
		{name: "another algorithm in an LSA", lsas: []prefixTLV{otherAlgorithm, usual}, want: []string{accepted}},
		{name: "two LSAs", lsas: []prefixTLV{usual, nodeSID(loopback(2), 1)}, want: []string{accepted}},
		{name: "two SIDs in the TLV", lsas: []prefixTLV{besides(usual)}, want: []string{rejected}},
		{name: "a label", lsas: []prefixTLV{local}, want: []string{"10.255.0.2/32!15000 2"}},
		{name: "a huge index", lsas: []prefixTLV{nodeSID(loopback(2), 1<<20)}, want: []string{"10.255.0.2/32!1048576 2"}},
		{name: "no algorithms", info: range16000, lsas: []prefixTLV{usual}, want: []string{rejected}},
		{name: "not algorithm 0", info: "00080001 01000000" + range16000, lsas: []prefixTLV{usual}, want: []string{rejected}},
		{
			name: "an invalid block", info: algorithmZero + range16000 + range16000,
			lsas: []prefixTLV{usual}, want: []string{rejected},
		},
	} {
		n := newNetwork(t, 2)
		if test.info != "" {
			n.opaque(0, 2, opaqueRouterInfo, 0, fromHex(test.info))
		}
		for id, tlv := range slices.Backward(test.lsas) {
			n.advertise(0, 2, wire.OpaqueInstance(id), tlv)
		}
		n.expect(test.name, sidsOf(n.build().Areas[0]), test.want...)
	}
}

func TestMalformedTLVCostsOnlyItself(t *testing.T) {
	n := newNetwork(t, 2)
	n.opaque(0, 2, opaqueExtendedPrefix, 1, nodeSID(loopback(2), 2).append(fromHex("00010002 01200000")))
	n.expect("SIDs", sidsOf(n.build().Areas[0]), "10.255.0.2/32=2 2")
	if len(n.malformed) != 1 || n.malformed[0].ID != wire.OpaqueID(opaqueExtendedPrefix, 1) {
		t.Errorf("reported %v", n.malformed)
	}
}

func TestLastHopFlags(t *testing.T) {
	for flags, want := range map[prefixSIDFlags]LastHop{
		0: PopLabel, 0x10: PopLabel, 0x40: KeepLabel, 0x50: SwapExplicitNull,
	} {
		n := newNetwork(t, 2)
		tlv := nodeSID(loopback(2), 2)
		tlv.sids[0].flags = flags
		n.advertise(0, 2, 1, tlv)
		if got := n.build().Areas[0].SIDs[loopback(2)].Advertisements[0].LastHop; got != want {
			t.Errorf("flags %#x: got %v, want %v", flags, got, want)
		}
	}
}

// RFC 8660 2.5.1.
func TestDuplicateIndexGoesToTheShortestAndThenLowestPrefix(t *testing.T) {
	n := newNetwork(t, 2, 3)
	n.addNeighbor(1, 4)
	n.advertise(0, 3, 1, nodeSID(loopback(3), 7))
	n.advertise(0, 2, 1, nodeSID(loopback(2), 7))
	area := n.build().Areas[0]
	n.expect("equal lengths", sidsOf(area), "10.255.0.2/32=7 2", "10.255.0.3/32!7 3")
	if reason := area.Rejected[0].Reason; !strings.Contains(reason, "router 10.255.0.2 has the same index for 10.255.0.2/32") {
		t.Errorf("the reason is %q", reason)
	}

	n.advertise(1, 4, 1, nodeSID(prefix("192.0.2.0/24"), 7))
	domain := n.build()
	n.expect("the backbone", sidsOf(domain.Areas[0]), "10.255.0.2/32!7 2", "10.255.0.3/32!7 3")
	n.expect("the other area", sidsOf(domain.Areas[1]), "192.0.2.0/24=7 4")

	n.cut(4)
	n.cut(2)
	n.expect("with the rivals unreachable", sidsOf(n.build().Areas[0]), "10.255.0.3/32=7 3")
}

func TestPrefixKeepsTheLowestIndexThatItWins(t *testing.T) {
	n := newNetwork(t, 2, 3, 4)
	anycast := prefix("192.0.2.1/32")
	n.advertise(0, 2, 1, nodeSID(anycast, 9))
	n.advertise(0, 3, 1, nodeSID(anycast, 8))
	n.advertise(0, 4, 1, nodeSID(prefix("192.0.2.2/32"), 9))
	n.expect("two indexes", sidsOf(n.build().Areas[0]), "192.0.2.1/32=8 3", "192.0.2.1/32!9 2", "192.0.2.2/32!9 4")

	n.advertise(0, 4, 1, nodeSID(loopback(4), 8))
	n.expect("one of them lost", sidsOf(n.build().Areas[0]), "10.255.0.4/32=8 4", "192.0.2.1/32=9 2", "192.0.2.1/32!8 3")
}

func TestConflictsDoNotDependOnTheOrderOfArrival(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 100 {
		type lsa struct {
			router number
			id     wire.OpaqueInstance
			tlv    prefixTLV
		}
		lsas := make([]lsa, 12)
		for i := range lsas {
			tlv := nodeSID(inet.PrefixFrom(te.Addr(random.IntN(4))<<8, 24+8*random.IntN(2)), Index(random.IntN(6)))
			tlv.routeType = []routeType{routeIntraArea, routeInterArea}[random.IntN(2)]
			lsas[i] = lsa{router: 2 + random.IntN(4), id: wire.OpaqueInstance(i), tlv: tlv}
		}
		build := func() *Domain {
			n := newNetwork(t, 2, 4)
			n.addNeighbor(1, 3)
			n.addNeighbor(1, 5)
			random.Shuffle(len(lsas), func(i, j int) { lsas[i], lsas[j] = lsas[j], lsas[i] })
			for _, l := range lsas {
				n.advertise(wire.AreaID(l.router%2), l.router, l.id, l.tlv)
				n.build()
			}
			return n.build()
		}

		first, second := build(), build()
		indexOf := make(map[te.Prefix]Index)
		prefixOf := make(map[Index]te.Prefix)
		for i, area := range first.Areas {
			if other := second.Areas[i]; !slices.Equal(sidsOf(area), sidsOf(other)) || !slices.Equal(area.Rejected, other.Rejected) {
				t.Fatalf("got %v, and in another order %v", sidsOf(area), sidsOf(other))
			}
			for _, sid := range area.SIDs {
				index, hasIndex := indexOf[sid.Prefix]
				owner, hasOwner := prefixOf[sid.Index]
				if (hasIndex && index != sid.Index) || (hasOwner && owner != sid.Prefix) {
					t.Fatalf("%+v conflicts with index %d or %v", sid, index, owner)
				}
				indexOf[sid.Prefix] = sid.Index
				prefixOf[sid.Index] = sid.Prefix
			}
		}
	}
}

func TestNodeSIDLeadsToOneRouter(t *testing.T) {
	n := newNetwork(t, 2, 3, 4, 5, 6, 7)
	extra := prefix("10.0.0.1/32")
	n.addStub(0, 2, extra)
	n.advertise(0, 2, 1, nodeSID(extra, 20), nodeSID(loopback(2), 2))

	n.advertise(0, 3, 1, nodeSID(loopback(3), 3))
	n.addStub(0, 4, loopback(3)) // without a SID

	unflagged := nodeSID(loopback(5), 5)
	unflagged.flags = 0
	n.advertise(0, 5, 1, unflagged)

	n.advertise(0, 6, 1, nodeSID(prefix("192.0.2.6/32"), 6)) // which it does not have
	n.advertise(0, 7, 1, interAreaSID(prefix("192.0.2.7/32"), 7))

	area := n.build().Areas[0]
	var got []string
	for v, router := range area.Routers {
		if router.Node != nil {
			got = append(got, fmt.Sprint(area.Vertices[v].ID, " ", router.Node.Index))
		}
	}
	n.expect("node SIDs", got, "10.255.0.2 2")
}

func TestMappedSIDsYieldToOthers(t *testing.T) {
	n := newNetwork(t, 2, 3)
	// 192.0.2.0/30 and the three that follow have indexes from 51.
	n.opaque(0, 2, opaqueExtendedPrefix, 1, fromHex("00020018 1e000004 00000000 c0000200 00020008 20000000 00000033"))
	n.advertise(0, 3, 1, nodeSID(loopback(3), 52), nodeSID(prefix("192.0.2.8/30"), 99))
	n.expect("SIDs", sidsOf(n.build().Areas[0]),
		"10.255.0.3/32=52 3", "192.0.2.0/30=51", "192.0.2.8/30=99 3", "192.0.2.12/30=54",
		"192.0.2.4/30!52 2", "192.0.2.8/30!53 2")
}

func TestRangesAreLimited(t *testing.T) {
	n := newNetwork(t, 2, 3)
	const format = "00020018 2000%04x 00000000 %08x 00020008 20000000 %08x"
	n.opaque(0, 2, opaqueExtendedPrefix, 1, fromHex(fmt.Sprintf(format, maxRangeSIDs, 1<<24, 100)))
	n.opaque(0, 3, opaqueExtendedPrefix, 1, fromHex(fmt.Sprintf(format, 1, 2<<24, 1)))
	n.advertise(0, 2, 2, nodeSID(loopback(2), 2))
	n.advertise(0, 3, 2, nodeSID(loopback(3), 3))

	area := n.build().Areas[0]
	if area.SIDs[loopback(2)] == nil || area.SIDs[loopback(3)] == nil {
		t.Error("a range has displaced a node SID")
	}
	if len(area.SIDs) != maxRangeSIDs+2 || len(area.Rejected) != 1 {
		t.Errorf("got %d SIDs, and rejected %v", len(area.SIDs), area.Rejected)
	}
}

func TestPrefixSIDsOfARouterAreLimited(t *testing.T) {
	n := newNetwork(t, 2)
	for i := range maxPrefixLSAs + 1 {
		n.advertise(0, 2, wire.OpaqueInstance(i), nodeSID(inet.Host(te.Addr(i)), Index(i)))
	}
	if len(n.malformed) != 1 {
		t.Errorf("reported %v, want the last LSA", n.malformed)
	}

	// An LSA that is kept can still change.
	n.advertise(0, 2, 0, nodeSID(inet.Host(0), 0), nodeSID(loopback(2), 20000))
	area := n.build().Areas[0]
	if len(area.SIDs) != maxPrefixSIDs || area.SIDs[loopback(2)] == nil || len(area.Rejected) != 1 {
		t.Errorf("got %d SIDs, and rejected %d", len(area.SIDs), len(area.Rejected))
	}
}

func TestSIDsOfExternalPrefixes(t *testing.T) {
	n := newNetwork(t, 2)
	external := func(router number, text string) {
		tlv := nodeSID(prefix(text), Index(router))
		tlv.routeType = routeExternal
		n.install(0, wire.LSAOpaqueAS, wire.OpaqueID(opaqueExtendedPrefix, 1), routerID(router), tlv.append(nil))
	}
	external(2, "192.0.2.0/24")
	external(9, "198.51.100.0/24")
	n.expect("while router 9 is unreachable", sidsOf(n.build().Areas[0]), "192.0.2.0/24=2 2")

	asbr := te.Addr(routerID(9))
	n.install(0, wire.LSAASBRSummary, asbr, routerID(2), wire.SummaryLSA{Metric: 10}.Append(nil))
	n.expect("while it is in another area", sidsOf(n.build().Areas[0]), "192.0.2.0/24=2 2", "198.51.100.0/24=9")

	n.install(0, wire.LSAASBRSummary, asbr, routerID(2), nil)
	n.expect("after it has gone", sidsOf(n.build().Areas[0]), "192.0.2.0/24=2 2")
}

func TestUnchangedAreasKeepTheirPointers(t *testing.T) {
	n := newNetwork(t, 2)
	n.addNeighbor(1, 3)
	n.advertise(0, 2, 1, nodeSID(loopback(2), 2))
	before := n.build()

	n.advertise(0, 9, 1, nodeSID(loopback(9), 9))
	if n.build() != before {
		t.Error("an unreachable router has changed the Domain")
	}

	n.advertise(1, 3, 1, nodeSID(loopback(3), 3))
	withSID := n.build()
	n.connect(1, 7, us, 3)
	withLink := n.build()
	if withLink.Areas[0] != before.Areas[0] || withSID.Areas[1] == before.Areas[1] || withLink.Areas[1] == withSID.Areas[1] {
		t.Error("changes in area 1 must replace that area, and no other")
	}

	n.advertise(1, 3, 1, nodeSID(prefix("10.0.0.0/8"), 2))
	n.expect("after a conflict in area 1", sidsOf(n.build().Areas[0]), "10.255.0.2/32!2 2")
	n.expect("the earlier snapshot", sidsOf(before.Areas[0]), "10.255.0.2/32=2 2")
}

func TestDatabaseKeepsNoBytesAndForgetsFlushedLSAs(t *testing.T) {
	n := newNetwork(t, 2)
	n.advertise(0, 2, 1, nodeSID(loopback(2), 2))
	n.advertiseLink(2, 1, linkOf(pointToPoint(0, 2, 2, us), adjacencySID(15000, 0)))
	graphs := []*route.Graph{n.build().Areas[0].Graph}

	var database Database
	var flushes []ospf.Change
	for _, lsa := range n.lsas {
		lent := slices.Clone(lsa)
		database.Apply([]ospf.Change{{New: lent}}, nil)
		clear(lent)
		flushes = append(flushes, ospf.Change{Old: lsa})
	}
	if !database.Build(graphs).Areas[0].equal(n.build().Areas[0]) {
		t.Error("the Domain depends on the bytes of the LSAs")
	}

	database.Apply(flushes, nil)
	if left := database.areas[0].routers; len(left) > 0 {
		t.Errorf("after the flushes, it keeps %v", left)
	}
}

// reasonsOf returns why each of an area's rejected SIDs is not in effect, without the remedy.
func reasonsOf(area *Area) []string {
	var reasons []string
	for _, rejected := range area.Rejected {
		reason, _, _ := strings.Cut(rejected.Reason, ";")
		reasons = append(reasons, fmt.Sprintf("%v=%d: %s", rejected.Prefix, rejected.Index, reason))
	}
	return reasons
}

func TestConflictDoesNotBlameAnABR(t *testing.T) {
	n := newNetwork(t, 2, 9)
	n.advertise(0, 2, 1, interAreaSID(loopback(8), 8))
	n.advertise(0, 9, 1, nodeSID(loopback(9), 8))
	n.expect("reasons", reasonsOf(n.build().Areas[0]), "10.255.0.9/32=8: a router in another area, "+
		"behind ABR 10.255.0.2, has the same index for 10.255.0.8/32, which takes precedence")
}

func TestPrefixWithOnlyUnusableSIDsIsExplained(t *testing.T) {
	flexible := func(router number) prefixTLV {
		tlv := nodeSID(loopback(router), Index(100+router))
		tlv.sids[0].algorithm = 128
		return tlv
	}
	halfLocal := nodeSID(loopback(4), 4)
	halfLocal.sids[0].flags = sidIsValue

	n := newNetwork(t, 2, 3, 4)
	n.advertise(0, 2, 1, flexible(2), nodeSID(loopback(2), 2))
	n.advertise(0, 3, 1, flexible(3))
	n.advertise(0, 4, 1, halfLocal)
	n.expect("reasons", reasonsOf(n.build().Areas[0]),
		"10.255.0.3/32=103: the SID is for algorithm 128",
		"10.255.0.4/32=4: the SID has only one of the V-Flag and the L-Flag")
}
