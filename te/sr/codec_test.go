package sr

import (
	"bytes"
	"encoding/hex"
	"reflect"
	"slices"
	"strings"
	"testing"

	"ospfte/ospf/wire"
)

// The bodies of FRR 8.4.4's LSAs, as captured.
const (
	frrRouterInfo = "00010004 10000000 00080001 00ffffff 0009000c 001f4000 00010003 003e8000 " +
		"000e000c 0003e800 00010003 003a9800 000c0004 00080000"
	frrPrefix = "00010014 01200040 0aff0004 00020008 00000000 00000004"
	frrLink   = "0001002c 01000000 0aff0001 0a010402 00020007 e0000000 003a9800 00020007 60000000 003a9900 " +
		"80000004 0a010401"
)

// Parts of hand-made LSAs.
const (
	algorithmZero = "00080001 00000000 "
	range16000    = "0009000c 00006400 00010003 003e8000 " // of 100 labels
	range20000    = "0009000c 00006400 00010003 004e2000 "
)

func fromHex(text string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

// decodings has LSAs, and their descriptions up to the word "malformed".
var decodings = []struct {
	name       string
	kind       wire.OpaqueType
	body, want string
}{
	{
		"FRR's information", opaqueRouterInfo, frrRouterInfo,
		"router information, SRGB 16000-23999, SRLB 15000-15999, algorithm 0, MSD 8 of type 0",
	},
	{"no segment routing", opaqueRouterInfo, "00010004 10000000", "router information"},
	{
		"ranges in their order", opaqueRouterInfo, range20000 + range16000,
		"router information, SRGB 20000-20099 and 16000-16099",
	},
	{
		"repeated TLVs", opaqueRouterInfo, "00080002 00010000 00080001 80000000 000c0002 01050000 000c0002 01090000",
		"router information, algorithm 0, algorithm 1, MSD 5",
	},
	{
		"overlapping ranges", opaqueRouterInfo, range16000 + "0009000c 00006400 00010003 003ee300" + algorithmZero,
		"router information, algorithm 0, malformed",
	},
	{
		"reserved labels", opaqueRouterInfo, range16000 + "0009000c 00000400 00010003 00000f00",
		"router information, malformed",
	},
	{"labels beyond 20 bits", opaqueRouterInfo, "0009000c 00000200 00010003 0fffff00", "router information, malformed"},
	{"a range that wraps", opaqueRouterInfo, "0009000c 00010000 00010004 ffffffff", "router information, malformed"},
	{
		"an empty range between two", opaqueRouterInfo, range16000 + "0009000c 00000000 00010003 00500000" + range20000,
		"router information, SRGB 16000-16099, malformed",
	},
	{
		"two first labels", opaqueRouterInfo, "00090014 00006400 00010003 003e8000 00010003 004e2000" + algorithmZero,
		"router information, algorithm 0, malformed",
	},
	{
		"an odd MSD", opaqueRouterInfo, "000c0003 01080100" + range16000,
		"router information, SRGB 16000-16099, malformed",
	},
	{
		"a TLV that overruns", opaqueRouterInfo, range16000 + "000e0040 0003e800",
		"router information, SRGB 16000-16099, malformed",
	},

	{"FRR's prefix", opaqueExtendedPrefix, frrPrefix, "prefix 10.255.0.4/32 intra-area node, SID index 4"},
	{
		"every field of a prefix", opaqueExtendedPrefix, "00010014 03180080 c0000201 00020007 7c000201 f03a9800",
		"prefix 192.0.2.0/24 inter-area attached, " +
			"SID label 15000 no-PHP explicit-null mapping-server algorithm 1 topology 2",
	},
	{
		"a range", opaqueExtendedPrefix, "00020018 1e000007 80000000 c0000200 00020008 20000000 00000033",
		"range of 7 from 192.0.2.0/30 inter-area, SID index 51 mapping-server",
	},
	{
		"a range into multicast", opaqueExtendedPrefix, "0002000c 08000002 00000000 df000000" + frrPrefix,
		"prefix 10.255.0.4/32 intra-area node, SID index 4, malformed",
	},
	{
		"the default route", opaqueExtendedPrefix, "00010014 05000000 00000000 00020008 00000000 00000004",
		"prefix 0.0.0.0/0 external, SID index 4",
	},
	{
		"the default route without an address", opaqueExtendedPrefix, "00010010 07000000 00020008 00000000 00000004",
		"prefix 0.0.0.0/0 NSSA, SID index 4",
	},
	{"another address family", opaqueExtendedPrefix, "00010008 01200100 0aff0004", "extended prefix"},
	{
		"a prefix of 33 bits", opaqueExtendedPrefix, "00010008 01210000 0aff0005" + frrPrefix,
		"prefix 10.255.0.4/32 intra-area node, SID index 4, malformed",
	},
	{
		"the V-Flag alone", opaqueExtendedPrefix,
		"00010020 01200000 0aff0004 00020007 08000000 003a9800 00020008 00000000 00000004",
		"prefix 10.255.0.4/32 intra-area, SID index 4, malformed",
	},
	{
		"an index of three bytes", opaqueExtendedPrefix, "00010014 01200000 0aff0004 00020007 00000000 00000400",
		"prefix 10.255.0.4/32 intra-area, malformed",
	},

	{
		"FRR's link", opaqueExtendedLink, frrLink,
		"link to 10.255.0.1 from 10.1.4.2, Adj-SID label 15000 protected, Adj-SID label 15001",
	},
	{
		"a LAN", opaqueExtendedLink,
		"00010024 02000000 0a010401 0a010402 0003000c 18000203 0aff0007 00000009 00060002 01040000",
		"link to the LAN of 10.1.4.1 from 10.1.4.2, " +
			"LAN Adj-SID index 9 to 10.255.0.7 group persistent weight 3 topology 2, MSD 4",
	},
	{
		"a short Adj-SID", opaqueExtendedLink,
		"00010020 01000000 0aff0001 0a010402 00020002 60000000 00020007 60000000 003a9900",
		"link to 10.255.0.1 from 10.1.4.2, Adj-SID label 15001, malformed",
	},
	{
		"two links", opaqueExtendedLink, "0001000c 01000000 0aff0002 0a010502" + frrLink,
		"link to 10.255.0.2 from 10.1.5.2, malformed",
	},
	{"a short link", opaqueExtendedLink, "00010004 01000000", "extended link, malformed"},
}

func TestDecoding(t *testing.T) {
	for _, test := range decodings {
		words, known := Describe(test.kind, fromHex(test.body))
		if got, _, _ := strings.Cut(words, ": "); !known || got != test.want {
			t.Errorf("%s:\ngot  %s\nwant %s", test.name, words, test.want)
		}
	}
	if words, known := Describe(200, nil); known {
		t.Errorf("an unknown opaque type is %q", words)
	}
}

func TestOurRouterInfo(t *testing.T) {
	settings := DefaultSettings()
	want := fromHex(algorithmZero +
		"0009000c 001f4000 00010003 003e8000 000e000c 0003e800 00010003 003a9800 000c0002 010a0000")
	if got := settings.RouterInfo(); !bytes.Equal(got, want) {
		t.Errorf("got %x, want %x", got, want)
	}
	if got := new(Settings).RouterInfo(); got != nil {
		t.Errorf("with segment routing off, got %x", got)
	}
}

func addSeeds(f *testing.F, kind wire.OpaqueType) {
	f.Helper()
	for _, test := range decodings {
		if test.kind == kind {
			f.Add(fromHex(test.body))
		}
	}
}

// checkUsable builds a Domain in which router 2 has an LSA, and checks that it costs router 3 no label.
func checkUsable(t *testing.T, kind wire.OpaqueType, body []byte) {
	t.Helper()
	Describe(kind, body)

	n := newNetwork(t, 2, 3)
	n.install(0, wire.LSAOpaqueArea, wire.OpaqueID(kind, 0), routerID(2), body)
	area := n.build().Areas[0]
	if !n.router(area, 3).RunsSR() {
		t.Error("router 3 has lost its block")
	}

	indexes := make(map[Index]bool)
	for _, sid := range area.SIDs {
		if indexes[sid.Index] {
			t.Errorf("two prefixes have index %d", sid.Index)
		}
		indexes[sid.Index] = true
	}
}

func FuzzRouterInfo(f *testing.F) {
	addSeeds(f, opaqueRouterInfo)
	f.Fuzz(func(t *testing.T, body []byte) {
		checkUsable(t, opaqueRouterInfo, body)
		info, _ := parseRouterInfo(body)
		for i, r := range info.global {
			if r.Size == 0 || r.First < MinLabel || uint64(r.First)+uint64(r.Size) > uint64(MaxLabel)+1 {
				t.Errorf("range %+v is accepted", r)
			}
			for _, earlier := range info.global[:i] {
				if r.Overlaps(earlier) {
					t.Errorf("ranges %+v and %+v are accepted", r, earlier)
				}
			}
		}
	})
}

func FuzzExtendedPrefix(f *testing.F) {
	addSeeds(f, opaqueExtendedPrefix)
	f.Fuzz(func(t *testing.T, body []byte) {
		checkUsable(t, opaqueExtendedPrefix, body)
		prefixes, _ := parseExtendedPrefix(body)
		for _, tlv := range prefixes {
			if tlv.rangeSize > 0 {
				continue
			}
			if slices.ContainsFunc(tlv.sids, func(sid prefixSIDTLV) bool { return !sid.flags.areValid() }) {
				continue
			}
			if again, err := parseExtendedPrefix(tlv.append(nil)); err != nil || !reflect.DeepEqual(again[0], tlv) {
				t.Errorf("%+v comes back as %+v, %v", tlv, again, err)
			}
		}
	})
}

func FuzzExtendedLink(f *testing.F) {
	addSeeds(f, opaqueExtendedLink)
	f.Fuzz(func(t *testing.T, body []byte) {
		checkUsable(t, opaqueExtendedLink, body)
		link, _, _ := parseExtendedLink(body)
		link.msds = nil // we send none
		if again, _, err := parseExtendedLink(link.append(nil)); err != nil || !reflect.DeepEqual(again, link) {
			t.Errorf("%+v comes back as %+v, %v", link, again, err)
		}
	})
}
