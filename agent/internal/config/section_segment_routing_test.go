package config

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"ospfte/ospf/inet"
	"ospfte/te/sr"
)

const srSample = `router-id = "10.255.0.1"
[segment-routing]
index = 1
global-block = "20000-20999"
local-block = "30000-30099"
last-hop = "keep"
msd = 5
protect = ["link", "srlg"]
microloop-delay = "3s"
[[segment-routing.prefix]]
prefix = "10.255.1.1/32"
index = 101
anycast = true
[[segment-routing.prefix]]
prefix = "10.255.2.0/24"
index = 999
last-hop = "explicit-null"
[[interface]]
name = "eth0"
network = "point-to-point"
adjacency-sid = 30000
[[interface]]
name = "eth1"
network = 'point-to-point'
adjacency-sid = 30099
`

func wantSR(t *testing.T, text string, want SegmentRouting) {
	t.Helper()
	samePrefix := cmp.Comparer(func(a, b inet.Prefix) bool { return a == b })
	if diff := cmp.Diff(want, mustParse(t, text).SR, samePrefix); diff != "" {
		t.Errorf("%s\n(-want +got):\n%s", text, diff)
	}
}

func TestSegmentRoutingKeys(t *testing.T) {
	wantSR(t, sample, SegmentRouting{})
	wantSR(t, "[segment-routing]", SegmentRouting{Settings: sr.DefaultSettings()})
	wantSR(t, "[segment-routing]\nindex = 0", SegmentRouting{Settings: sr.DefaultSettings(), HasIndex: true})

	unprotected := sr.DefaultSettings()
	unprotected.Protect = 0
	unprotected.DryRun = true
	wantSR(t, "[segment-routing]\nprotect = []\ndry-run = true", SegmentRouting{Settings: unprotected})

	all := SegmentRouting{HasIndex: true, Index: 1, LastHop: sr.KeepLabel, Settings: sr.Settings{
		Enabled: true,
		Global:  sr.Range{First: 20000, Size: 1000},
		Local:   sr.Range{First: 30000, Size: 100},
		MSD:     5,
		SIDs: []sr.OwnSID{
			{Prefix: inet.Host(0x0aff0101), Index: 101, Anycast: true, LastHop: sr.KeepLabel},
			{Prefix: inet.PrefixFrom(0x0aff0200, 24), Index: 999, LastHop: sr.SwapExplicitNull},
		},
		Protect:        sr.ProtectLink | sr.ProtectSRLG,
		MicroloopDelay: 3 * time.Second,
	}}
	for _, block := range []string{"20000-20999", "20000 - 20999", "20000 20999", "20000–20999"} {
		wantSR(t, strings.Replace(srSample, "20000-20999", block, 1), all)
	}
}

func TestEachMistakeInSegmentRoutingIsOneProblem(t *testing.T) {
	const block = `"20000-20999"`
	for _, c := range []struct{ old, fresh, want string }{
		{"index = 1\n", "index = 1000\n", ":3: segment-routing.index: 1000 is no position in the global block " +
			"20000-20999; use 0 to 999"},
		{"index = 1\n", "index = 20007\n", "for the label 20007, write index = 7"},
		{"index = 1\n", "index = -1\n", `:3: segment-routing.index: "-1" is not allowed`},
		{"index = 999", "index = 1000", ":16: segment-routing.prefix.index: 1000 is no position"},
		{"index = 999", "index = 101", ":16: segment-routing.prefix.index: 10.255.1.1/32 has 101 already"},
		{"index = 999", "index = 1", ":16: segment-routing.prefix.index: the router ID has 1 already"},
		{"index = 999", "", ":14: segment-routing.prefix.index: is missing"},
		{"10.255.2.0/24", "10.255.1.1", ":15: segment-routing.prefix.prefix: 10.255.1.1/32 has index 101 already"},
		{"10.255.2.0/24", "10.255.0.1/32", ":15: segment-routing.prefix.prefix: 10.255.0.1/32 is the router ID"},
		{"10.255.2.0/24", "0.0.0.0/0", ":15: segment-routing.prefix.prefix: no route to 0.0.0.0/0 gets a label"},
		{"10.255.2.0/24", "127.0.0.1/32", ":15: segment-routing.prefix.prefix: no route to 127.0.0.1/32 gets a label"},
		{block, `"15-999"`, ":4: segment-routing.global-block: labels 0 to 15 are reserved"},
		{block, `"1000000-1048576"`, ":4: segment-routing.global-block: 1048576 is too large"},
		{block, `"20999-20000"`, `:4: segment-routing.global-block: "20999-20000" is not a range`},
		{block, "20000", `:4: segment-routing.global-block: "20000" is not a range`},
		{block, "[20000, 20999]", `:4: segment-routing.global-block: is a range; write it like "16000-23999"`},
		{block, `"20000-30000"`, ":5: segment-routing.local-block: 30000-30099 overlaps global-block"},
		{block, `"99000-100000"`, ":4: segment-routing.global-block: 99000-100000 overlaps RSVP's labels, " +
			"which are 100000-119999"},
		{"30099\n", "30099\n[rsvp]\nfirst-label = 30099", ":5: segment-routing.local-block: 30000-30099 overlaps RSVP"},
		{`"30000-30099"`, `"many"`, `:5: segment-routing.local-block: "many" is not a range`},
		{"msd = 5", "msd = 0", ":7: segment-routing.msd: \"0\" is not allowed; write a whole number from 1 to 30"},
		{"msd = 5", "msd = 31", ":7: segment-routing.msd: "},
		{`"srlg"`, `"path"`, `:8: segment-routing.protect: "path" is not a choice; use one of: link, node, srlg`},
		{"sid = 30099", "sid = 30100", ":25: interface.adjacency-sid: 30100 is outside the local block; use 30000 to"},
		{"sid = 30099", "sid = 30000", ":25: interface.adjacency-sid: eth0 has 30000 already"},
		{`"eth1"`, `"eth*"`, `:25: interface.adjacency-sid: is for one link, but "eth*" is a glob`},
		{`"eth1"`, "'eth0'\naddresses = '10.0.0.0/8'", ":26: interface.adjacency-sid: another section gives eth0 one"},
		{"'point-to-point'", "'broadcast'", ":25: interface.adjacency-sid: is for a link with one neighbor"},
		{"network = 'point-to-point'", "passive = true", ":25: interface.adjacency-sid: needs a neighbor"},
	} {
		_, err := Parse("test.toml", []byte(strings.Replace(srSample, c.old, c.fresh, 1)))
		var invalid *Error
		if !errors.As(err, &invalid) || len(invalid.Problems) != 1 || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v\nwant %s", c.fresh, err, c.want)
		}
	}
}

func TestBlocksMayHaveTheLabelsOfAnRSVPThatUsesNone(t *testing.T) {
	for _, key := range []string{"enabled", "mpls"} {
		c := mustParse(t, "[segment-routing]\nglobal-block = '100000-100999'\n[rsvp]\n"+key+" = false")
		if c.SR.Global.First != 100_000 {
			t.Errorf("%s: got %+v", key, c.SR)
		}
	}
}

func TestAdjacencySIDOutlivesItsSectionWithAWarning(t *testing.T) {
	_, interfaces, _ := strings.Cut(srSample, "[[interface]]")
	c := mustParse(t, "[[interface]]"+interfaces)
	if len(c.Warnings) != 2 || !strings.Contains(c.Warnings[0], "adjacency-sid has no effect") {
		t.Errorf("got %q", c.Warnings)
	}
}

func TestBlocksInAVRFAvoidTheLabelsOfItsSlot(t *testing.T) {
	if _, err := placeInVRF("red", "[segment-routing]\nglobal-block = '100000-203999'", 2); err != nil {
		t.Error(err)
	}
	_, err := placeInVRF("red", "[segment-routing]\nglobal-block = '100000-204000'", 2)
	if err == nil || !strings.Contains(err.Error(), "global-block: 100000-204000 overlaps RSVP's labels") {
		t.Errorf("got %v", err)
	}
}
