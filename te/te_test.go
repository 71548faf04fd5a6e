package te

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

func TestParseBandwidth(t *testing.T) {
	for text, want := range map[string]Bandwidth{
		"1Gbit": Gbit, "10G": 10 * Gbit, "10Gbps": 10 * Gbit, "10 Gbit/s": 10 * Gbit, "2.5gbit": 2500 * Mbit,
		"500mbit": 500 * Mbit, "64k": 64 * Kbit, " 100 Mb/s ": 100 * Mbit, "9600": 9600, "0": 0,
	} {
		if got, err := ParseBandwidth(text); got != want || err != nil {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "fast", "-1G", "10GB", "10 MB/s", "1Gibit", "1,5G", "1e9", "99999999T"} {
		if got, err := ParseBandwidth(text); err == nil {
			t.Errorf("%q: got %v", text, got)
		}
	}
}

func TestRoundSpeedsSurviveTheWire(t *testing.T) {
	for _, speed := range []Bandwidth{64 * Kbit, 1544 * Kbit, 100 * Mbit, Gbit, 25 * Gbit, 100 * Gbit, 400 * Gbit, 1600 * Gbit, 9953280 * Kbit} {
		if got := speed.Wire().Bandwidth(); got != speed {
			t.Errorf("%d came back as %d", speed, got)
		}
	}
	if Gbit.Wire() != 0x4cee6b28 {
		t.Errorf("1 Gbit/s is %#x, want 125e6 bytes/s", Gbit.Wire())
	}
	for _, bad := range []float64{math.NaN(), math.Inf(1), math.Inf(-1), -5} {
		if got := WireRate(math.Float32bits(float32(bad))).Bandwidth(); got != 0 {
			t.Errorf("%v counts as %v", bad, got)
		}
	}
}

var pointToPoint = wire.RouterLink{Type: wire.LinkPointToPoint, ID: 2, Data: 0x0a000101, Metric: 10}

func TestAdvertiserSendsOneTLVAnLSAAndAllNineSubTLVs(t *testing.T) {
	var advertiser Advertiser
	settings := Settings{RouterAddress: 1, Links: map[ospf.LinkID]LinkSettings{4: {Maximum: Gbit, Reservable: 2 * Gbit, Groups: 5}}}
	attachments := []ospf.Attachment{{RouterLink: pointToPoint, Link: 4, Local: pointToPoint.Data, Remote: 0x0a000102}, {Link: 5}}
	originations := advertiser.Update(settings, attachments, time.Time{})
	if len(originations) != 2 {
		t.Fatalf("got %v", originations)
	}
	address, _ := wire.ParseTLVs(originations[0].Body)
	link, _ := wire.ParseTLVs(originations[1].Body)
	if len(address) != 1 || address[0].Type != tlvRouterAddress || len(link) != 1 {
		t.Fatalf("top-level TLVs: %v and %v", address, link)
	}
	subs, _ := wire.ParseTLVs(link[0].Value)
	for i, sub := range subs[:9] {
		if int(sub.Type) != i+1 {
			t.Fatalf("sub-TLVs: %v", subs)
		}
	}
	if again := advertiser.Update(settings, attachments, time.Time{}); len(again) != 0 {
		t.Errorf("nothing changed, yet %v", again)
	}
	if gone := advertiser.Update(settings, nil, time.Time{}); len(gone) != 2 || gone[0].Body != nil || gone[1].Body != nil {
		t.Errorf("want two withdrawals, got %v", gone)
	}
}

func change(kind wire.LSAType, id Addr, router RouterID, body []byte) ospf.Change {
	return ospf.Change{New: wire.NewLSA(wire.LSAHeader{LSAKey: wire.LSAKey{Type: kind, ID: id, Router: router}}, body)}
}

func routerLSA(id RouterID, links ...wire.RouterLink) ospf.Change {
	return change(wire.LSARouter, Addr(id), id, wire.RouterLSA{Links: links}.Append(nil))
}

// teLSA is in FRR's style: both TLVs in one LSA, no TE metric and no remote address.
func teLSA(router RouterID, instance wire.OpaqueInstance, link wire.RouterLink, bandwidth Bandwidth) ospf.Change {
	resources := Resources{Maximum: bandwidth, Reservable: bandwidth, Unreserved: atEveryPriority(bandwidth)}
	lsa := LSA{Addr(router) + 100, []LinkTLV{{Type: link.Type, ID: link.ID, Local: []Addr{link.Data}, Resources: resources}}}
	return change(wire.LSAOpaqueArea, wire.OpaqueID(OpaqueTE, instance), router, lsa.Append(nil))
}

func build(changes ...ospf.Change) *TED {
	var database Database
	database.Apply(changes, func(wire.LSAKey, error) {})
	return database.Build(func(_ wire.AreaID, id RouterID) bool { return id != 9 })[0]
}

// sample has two parallel links between routers 1 and 2, and a LAN with 2 and 3.
func sample() (routers, rest []ospf.Change) {
	link := func(kind wire.LinkType, id, data Addr) wire.RouterLink {
		return wire.RouterLink{Type: kind, ID: id, Data: data, Metric: 10}
	}
	stub := func(addr Addr) wire.RouterLink { return wire.StubLink(inet.PrefixFrom(addr, 24), 10) }
	first, second := pointToPoint, link(wire.LinkPointToPoint, 2, 0x0a000201)
	firstBack, secondBack := link(wire.LinkPointToPoint, 1, 0x0a000102), link(wire.LinkPointToPoint, 1, 0x0a000202)
	lan2, lan3 := link(wire.LinkTransit, 0x0a000303, 0x0a000302), link(wire.LinkTransit, 0x0a000303, 0x0a000303)
	return []ospf.Change{
			routerLSA(1, first, second, stub(first.Data), stub(second.Data)), routerLSA(2, firstBack, secondBack, lan2),
			routerLSA(3, lan3), routerLSA(9),
		}, []ospf.Change{
			change(wire.LSANetwork, lan3.ID, 3, wire.NetworkLSA{Mask: 0xffffff00, Routers: []RouterID{2, 3}}.Append(nil)),
			teLSA(1, 1, first, Gbit), teLSA(1, 2, second, 10*Gbit), teLSA(2, 1, lan2, Mbit),
			change(wire.LSAOpaqueArea, wire.OpaqueID(opaqueRouterInfo, 0), 2, routerInfo{[]Class{{34, Gbit}}, PCE{9, 5}, true}.body()),
		}
}

func TestTEDIsTheSameInAnyOrder(t *testing.T) {
	routers, rest := sample()
	changes := slices.Concat(routers, rest)
	want := build(changes...)
	type ends struct {
		local, remote Addr
		bandwidth     Bandwidth
		metric        Metric
	}
	var got []ends
	for _, link := range want.Links {
		got = append(got, ends{link.Local, link.Remote, link.Available(), link.TEMetric})
	}
	if !slices.Equal(got, []ends{
		{0x0a000101, 0x0a000102, Gbit, 10}, {0x0a000201, 0x0a000202, 10 * Gbit, 10}, {0x0a000302, 0, Mbit, 10},
		{0, 0x0a000302, Unlimited, 0}, {0, 0x0a000303, Unlimited, 0},
	}) || want.Nodes[1].PCE != (PCE{9, 5}) ||
		len(want.Nodes) != 4 || want.Nodes[0].Address != 101 || !slices.Equal(want.Nodes[1].Classes, []Class{{34, Gbit}}) {
		t.Fatalf("links %v, nodes %v", got, want.Nodes)
	}
	for address, stub := range map[Addr]Stub{
		101: {inet.Host(101), 0, Unlimited}, 0x0a000202: {inet.Host(0x0a000202), 1, Unlimited},
		0x0a000209: {inet.PrefixFrom(0x0a000200, 24), 0, 10 * Gbit}, 0x0a000309: {inet.PrefixFrom(0x0a000300, 24), 1, Mbit},
	} {
		if got := want.Locate(address); !slices.Equal(got, []Stub{stub}) {
			t.Errorf("%v is at %v, want %v", address, got, stub)
		}
	}
	random := rand.New(rand.NewPCG(1, 1))
	for range 50 {
		random.Shuffle(len(changes), func(i, j int) { changes[i], changes[j] = changes[j], changes[i] })
		if diff := cmp.Diff(want, build(changes...), cmp.AllowUnexported(TED{}), cmpopts.EquateComparable(Prefix{})); diff != "" {
			t.Fatal(diff)
		}
	}
}

func TestTELSAThatOutlivesItsAdjacencyDoesNotCount(t *testing.T) {
	routers, rest := sample()
	// Router 2 now confirms only the first of the parallel links, and not the LAN.
	routers[1] = routerLSA(2, wire.RouterLink{Type: wire.LinkPointToPoint, ID: 1, Data: 0x0a000102})
	rest[2] = change(wire.LSAOpaqueArea, wire.OpaqueID(OpaqueTE, 2), 1, LSA{Links: []LinkTLV{
		{Type: wire.LinkPointToPoint, ID: 2, Local: []Addr{0x0a000201}, Remote: []Addr{0x0a000202}},
	}}.Append(nil))
	for _, stale := range []ospf.Change{rest[2], teLSA(1, 2, wire.RouterLink{Type: wire.LinkPointToPoint, ID: 2, Data: 0x0a000201}, Gbit)} {
		rest[2] = stale
		ted := build(slices.Concat(routers, rest)...)
		if first, end := ted.LinksFrom(0); end-first != 1 || ted.Links[first].Local != 0x0a000101 || len(ted.Links) != 2 {
			t.Errorf("links %+v", ted.Links)
		}
	}
}

func FuzzLSA(f *testing.F) {
	_, rest := sample()
	for _, c := range rest {
		f.Add(c.New.Body())
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		parseRouterInfo(body)
		first, _ := ParseLSA(body[:min(len(body), 30000)])
		second, err := ParseLSA(first.Append(nil))
		if err != nil || len(first.Links) != len(second.Links) || first.RouterAddress != second.RouterAddress {
			t.Errorf("%v came back as %v, %v", first, second, err)
		}
		routers, rest := sample()
		build(slices.Concat(routers, rest, []ospf.Change{change(wire.LSAOpaqueArea, wire.OpaqueID(OpaqueTE, 7), 2, body[:min(len(body), 30000)])})...)
	})
}
