package sr

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
)

func ofType(originations []ospf.Origination, kind wire.OpaqueType) []ospf.Origination {
	return slices.DeleteFunc(slices.Clone(originations), func(o ospf.Origination) bool {
		got, _ := wire.SplitOpaqueID(o.ID)
		return got != kind
	})
}

// expectProblems checks that there is one problem for each of some phrases, which contains it.
func (n *network) expectProblems(phrases ...string) {
	n.Helper()
	if got := n.advertiser.Problems(); !slices.EqualFunc(got, phrases, strings.Contains) {
		n.Errorf("got the problems %q, want %q", got, phrases)
	}
}

func TestOurNodeSIDIsLikeFRRs(t *testing.T) {
	n := newNetwork(t)
	n.addStub(0, us, loopback(4))
	n.settings.SIDs = []OwnSID{{Prefix: loopback(4), Index: 4}}
	if got := n.update(); len(got) != 1 || !bytes.Equal(got[0].Body, fromHex(frrPrefix)) || got[0].NeedsSPF {
		t.Errorf("got %+v", got)
	}
}

func TestOwnSIDsGoWhereTheirPrefixesAre(t *testing.T) {
	n := newNetwork(t, 2)
	n.addLAN(7, 2, us)
	n.addNeighbor(1, 3)
	n.addStub(1, us, prefix("192.0.2.1/32"))
	n.settings.SIDs = []OwnSID{
		{Prefix: loopback(us), Index: 1},
		{Prefix: prefix("192.0.2.1/32"), Index: 2, Anycast: true, LastHop: SwapExplicitNull},
		{Prefix: prefix("10.0.7.0/24"), Index: 3, LastHop: KeepLabel},
		{Prefix: prefix("192.0.2.9/32"), Index: 4},
		{Prefix: prefix("192.0.2.10/32"), Index: 8000},
	}
	n.update()
	n.expect("LSAs", n.own(opaqueExtendedPrefix),
		"0: prefix 10.0.7.0/24 intra-area, SID index 3 no-PHP",
		"0: prefix 10.255.0.1/32 intra-area node, SID index 1",
		"0: prefix 192.0.2.1/32 inter-area attached, SID index 2 no-PHP explicit-null",
		"1: prefix 10.0.7.0/24 inter-area attached, SID index 3 no-PHP",
		"1: prefix 10.255.0.1/32 inter-area node attached, SID index 1",
		"1: prefix 192.0.2.1/32 intra-area, SID index 2 no-PHP explicit-null")
	n.expectProblems("192.0.2.9/32 is on no OSPF interface", "index 8000 of 192.0.2.10/32 is outside")

	n.settings = Settings{}
	n.advertiser.Forget()
	for _, o := range n.advertiser.Update(&n.settings, n.local.Attachments, nil, n.routes) {
		n.install(o.Area, o.Type, o.ID, routerID(us), o.Body)
	}
	n.expect("LSAs with segment routing off", append(n.own(opaqueExtendedPrefix), n.own(opaqueExtendedLink)...))
	n.expectProblems()
}

func TestPrefixKeepsItsLSAUntilItsIndexChanges(t *testing.T) {
	n := newNetwork(t, 2)
	n.settings.SIDs = []OwnSID{{Prefix: loopback(us), Index: 1}}
	all := n.update()
	id := ofType(all, opaqueExtendedPrefix)[0].ID

	n.advertiser.Forget()
	if again := n.update(); len(again) != len(all) {
		t.Errorf("after Forget, got %d LSAs of %d", len(again), len(all))
	}

	n.settings.SIDs[0].LastHop = KeepLabel
	if got := n.update(); len(got) != 1 || got[0].ID != id || !got[0].NeedsSPF {
		t.Errorf("after a change of flags, got %+v", got)
	}
	n.settings.SIDs[0].Index = 5
	if got := n.update(); len(got) != 2 || got[1].ID != id || got[1].Body != nil || !got[1].NeedsSPF {
		t.Errorf("after a change of index, got %+v, want a new LSA and then a flush", got)
	}
}

func TestPrefixHasOneSIDInAnArea(t *testing.T) {
	n := newABR(t)
	network := prefix("10.0.7.0/24")
	n.addLAN(7, 2, us)
	n.advertise(0, 2, 1, nodeSID(network, 7))
	n.settings.SIDs = []OwnSID{{Prefix: network, Index: 8}}
	n.update()
	const sid = "prefix 10.0.7.0/24 inter-area attached, SID index 8"
	n.expect("LSAs", n.own(opaqueExtendedPrefix), "0: prefix 10.0.7.0/24 intra-area, SID index 8", "1: "+sid, "2: "+sid)
}

func TestAreaWithoutASIDOfOursGetsAPlaceholder(t *testing.T) {
	n := newABR(t, route.Area{Area: ospf.Area{ID: 1, Type: ospf.StubArea}, NoSummaries: true})
	n.settings.SIDs = []OwnSID{{Prefix: loopback(us), Index: 1}}
	n.update()
	n.expect("LSAs", n.ownWithPlaceholders(opaqueExtendedPrefix),
		"0: prefix 10.255.0.1/32 intra-area node, SID index 1",
		"1: "+placeholder,
		"2: prefix 10.255.0.1/32 inter-area node attached, SID index 1")
	n.expect("the SIDs of area 1", sidsOf(n.build().Areas[1]))

	n.settings = Settings{Withdrawing: true}
	n.update()
	n.expect("during a withdrawal", n.ownWithPlaceholders(opaqueExtendedPrefix),
		"0: "+placeholder, "1: "+placeholder, "2: "+placeholder)
	n.settings = Settings{}
	n.update()
	n.expect("after it", n.ownWithPlaceholders(opaqueExtendedPrefix))
}

func TestWithdrawnBlockIsNeitherUsedNorMalformed(t *testing.T) {
	n := newNetwork(t, 2)
	if !n.database.HasGlobalBlock(routerID(2)) {
		t.Error("router 2 has no block to begin with")
	}
	body := (&Settings{Withdrawing: true}).RouterInfo()
	n.opaque(0, 2, opaqueRouterInfo, 0, body)
	if n.database.HasGlobalBlock(routerID(2)) || n.router(n.build().Areas[0], 2).RunsSR() || len(n.malformed) > 0 {
		t.Errorf("router 2 still runs segment routing, or these are malformed: %v", n.malformed)
	}
	words, _ := Describe(opaqueRouterInfo, body)
	n.expect("the description", []string{words}, "router information, SRGB withdrawn")
}

func TestPrefixesThatPreferOneInstanceGetTwo(t *testing.T) {
	var first, second te.Prefix
	preferredBy := make(map[lsaKey]te.Prefix)
	for host := te.Addr(1); first == (te.Prefix{}); host++ {
		second = inet.Host(host * 2654435761)
		key := prefixKey{prefix: second, index: 1}.preferredKey()
		first = preferredBy[key]
		preferredBy[key] = second
	}

	n := newNetwork(t)
	n.addStub(0, us, first)
	n.addStub(0, us, second)
	n.settings.SIDs = []OwnSID{{Prefix: first, Index: 1}}
	n.update()
	n.settings.SIDs = []OwnSID{{Prefix: second, Index: 1}}
	if got := n.update(); len(got) != 2 || got[0].ID == got[1].ID {
		t.Errorf("got %+v, want a flush and a new LSA", got)
	}
}

func TestRestartChangesNoLSA(t *testing.T) {
	n := newNetwork(t, 2, 3)
	n.addLAN(7, 2, us, 3)
	n.addNeighbor(1, 4)
	n.advertise(1, 4, 1, nodeSID(loopback(4), 4))
	n.settings.SIDs = []OwnSID{{Prefix: loopback(us), Index: 1}}
	before := n.update()

	n.advertiser = Advertiser{} // with no stored state
	same := func(a, b ospf.Origination) bool {
		return a.ID == b.ID && a.Area == b.Area && bytes.Equal(a.Body, b.Body)
	}
	if after := n.update(); !slices.EqualFunc(before, after, same) {
		t.Errorf("got %+v, want %+v", after, before)
	}
}

func TestOurLostConflictIsReported(t *testing.T) {
	n := newNetwork(t, 2)
	n.settings.SIDs = []OwnSID{{Prefix: loopback(us), Index: 1}}
	n.advertise(0, 2, 1, nodeSID(prefix("10.0.0.2/32"), 1))
	n.update()
	n.expectProblems("index 1 of 10.255.0.1/32 is not in effect: router 10.255.0.2")
	n.expect("LSAs", n.own(opaqueExtendedPrefix), "0: prefix 10.255.0.1/32 intra-area node, SID index 1")
}

// newABR returns a network in which we have neighbor 2 in the backbone, 3 in area 1 and 4 in area 2.
func newABR(t *testing.T, areas ...route.Area) *network {
	t.Helper()
	n := newNetwork(t, 2)
	n.routes.Configure(route.Config{ID: routerID(us), Areas: areas}, n.now)
	n.addNeighbor(1, 3)
	n.addNeighbor(2, 4)
	return n
}

const (
	sidOf2 = "prefix 10.255.0.2/32 inter-area node, SID index 2 no-PHP"
	sidOf3 = "prefix 10.255.0.3/32 inter-area node, SID index 3 no-PHP"
)

func denying(denied te.Prefix) route.Filter {
	return route.Filter{{Prefix: denied, Deny: true, MaxBits: hostPrefixLen}, {MaxBits: hostPrefixLen}}
}

func TestSIDsFollowSummaries(t *testing.T) {
	area1 := ospf.Area{ID: 1}
	for _, test := range []struct {
		name string
		area route.Area
		want []string
	}{
		{"plain areas", route.Area{Area: area1}, []string{"0: " + sidOf3, "1: " + sidOf2, "2: " + sidOf2, "2: " + sidOf3}},
		{
			"a range", route.Area{Area: area1, Ranges: []route.Range{{Prefix: prefix("10.255.0.0/24")}}},
			[]string{"1: " + sidOf2, "2: " + sidOf2},
		},
		{
			"an import filter", route.Area{Area: area1, Import: denying(loopback(2))},
			[]string{"0: " + sidOf3, "2: " + sidOf2, "2: " + sidOf3},
		},
		{
			"an export filter", route.Area{Area: area1, Export: denying(loopback(3))},
			[]string{"1: " + sidOf2, "2: " + sidOf2},
		},
		{
			"a totally stubby area", route.Area{Area: ospf.Area{ID: 1, Type: ospf.StubArea}, NoSummaries: true},
			[]string{"0: " + sidOf3, "2: " + sidOf2, "2: " + sidOf3},
		},
	} {
		n := newABR(t, test.area)
		n.advertise(0, 2, 1, nodeSID(loopback(2), 2))
		explicitNull := nodeSID(loopback(3), 3)
		explicitNull.sids[0].flags = sidNoPHP | sidExplicitNull
		n.advertise(1, 3, 1, explicitNull)
		n.update()
		n.expect(test.name, n.own(opaqueExtendedPrefix), test.want...)
	}
}

func TestRangeOrDefaultRouteTakesNoSID(t *testing.T) {
	network := prefix("192.0.2.0/24")
	n := newABR(t,
		route.Area{Area: ospf.Area{ID: 1}, Ranges: []route.Range{{Prefix: network}}},
		route.Area{Area: ospf.Area{ID: 2, Type: ospf.StubArea}})
	n.addStub(1, 3, network)
	n.addStub(1, 3, te.Prefix{})
	n.advertise(1, 3, 1, nodeSID(network, 30), nodeSID(te.Prefix{}, 31))
	n.update()
	n.expect("LSAs", n.own(opaqueExtendedPrefix), "0: prefix 0.0.0.0/0 inter-area, SID index 31 no-PHP")
}

func TestSIDOfAConnectedNetworkIsPropagatedAsAttached(t *testing.T) {
	n := newABR(t)
	n.addLAN(7, 2, us)
	n.advertise(0, 2, 1, nodeSID(prefix("10.0.7.0/24"), 7))
	n.update()
	const sid = "prefix 10.0.7.0/24 inter-area attached, SID index 7"
	n.expect("LSAs", n.own(opaqueExtendedPrefix), "1: "+sid, "2: "+sid)
}

func TestSIDsDoNotCircleBetweenTwoABRs(t *testing.T) {
	n := newABR(t)
	n.connect(1, 7, us, 2) // router 2 is an ABR of area 1 too
	n.runSR(1, 2)
	n.advertise(1, 3, 1, nodeSID(loopback(3), 3))
	n.summarise(0, 2, loopback(3))
	n.advertise(0, 2, 1, interAreaSID(loopback(3), 3))
	n.update()
	n.expect("at first", n.own(opaqueExtendedPrefix), "0: "+sidOf3, "2: "+sidOf3)

	// The other ABR's copy has a lower index, and is yet to be replaced.
	n.advertise(1, 3, 1, nodeSID(loopback(3), 9))
	n.update()
	changed := strings.Replace(sidOf3, "index 3", "index 9", 1)
	n.expect("after a change", n.own(opaqueExtendedPrefix), "0: "+changed, "2: "+changed)

	n.advertise(1, 3, 1)
	for _, o := range n.update() {
		if o.Body == nil && !o.NeedsSPF {
			t.Errorf("%+v does not ask for SPF, although the route stays", o)
		}
	}
	n.expect("after the withdrawal", n.own(opaqueExtendedPrefix))
}

func TestInterAreaSIDsComeOnlyFromTheBackbone(t *testing.T) {
	n := newABR(t)
	n.summarise(0, 2, loopback(8))
	n.advertise(0, 2, 1, interAreaSID(loopback(8), 8))
	n.summarise(1, 3, loopback(9))
	n.advertise(1, 3, 1, interAreaSID(loopback(9), 9))
	n.update()
	const sid = "prefix 10.255.0.8/32 inter-area node, SID index 8 no-PHP"
	n.expect("LSAs", n.own(opaqueExtendedPrefix), "1: "+sid, "2: "+sid)
	n.expect("SIDs of area 2", sidsOf(n.build().Areas[2]), "10.255.0.8/32=8 1")

	n.install(0, wire.LSASummary, loopback(8).Addr(), routerID(2), nil)
	for _, o := range n.update() {
		if o.NeedsSPF {
			t.Errorf("%+v asks for SPF, although its summary-LSA goes too", o)
		}
	}
	n.expect("LSAs without the route", n.own(opaqueExtendedPrefix))
}
