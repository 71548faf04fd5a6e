package frr

import (
	"math/rand/v2"
	"net/netip"
	"testing"
)

const twoAreas = "router ospf;network 10.0.0.0/16 area 0;network 10.1.0.0/16 area 1;area 1 range 10.1.0.0/16;"

var meaningCases = []importCase{
	{
		name: "distances by kind", frr: "router ospf;distance ospf inter-area 255 external 200" + anyNetwork,
		want: []string{"'deny' match.type = 'inter-area'", "match.type = ['external-1', 'external-2'] set.kernel-metric = 200"},
	},
	{
		name: "filters that pass some members pass the range",
		frr:  twoAreas + "area 1 filter-list prefix L out;area 0 filter-list prefix L in;ip prefix-list L permit 10.1.0.0/16 ge 17",
		want: []string{"import = [ 'permit 10.1.0.0/16', 'permit 10.1.0.0/16 ge 17', ]", "export = [ 'permit 10.1.0.0/16', "}, omitted: []LineNumber{4},
	},
	{
		name: "filters that pass no member hide the range",
		frr:  twoAreas + "area 0 import-list A;access-list A deny 10.1.0.0/16;access-list A permit any",
		want: []string{"prefix = '10.1.0.0/16' advertise = false"},
	},
	{
		name: "a range that one area takes goes to all",
		frr:  twoAreas + "network 10.2.0.0/16 area 2;area 2 filter-list prefix L in;ip prefix-list L deny any",
		want: []string{"id = '0.0.0.2' import = [ 'permit 10.1.0.0/16', ]"},
	},
	{
		name: "unknown speed", frr: "router ospf;auto-cost reference-bandwidth 400000" + anyNetwork,
		want: []string{"unknown-speed = 'frr-8'", "if you come from a later release"},
	},
	{name: "unknown speed in FRR 9", frr: "frr version 9.1.3" + anyNetwork, want: []string{"unknown-speed = 'frr-8'"}, absent: []string{"unknown speed"}},
	{name: "unknown speed in FRR 10", frr: "frr version 10.0_git" + anyNetwork, want: []string{"unknown-speed = '10Gbit'"}, absent: []string{"unknown speed"}},
	{name: "known cost", frr: "interface e0;ip ospf area 0;ip ospf cost 3;router ospf", absent: []string{"unknown speed"}},
	{
		name: "kernel routes are all but FRR's own", frr: "router ospf;redistribute kernel" + anyNetwork,
		want: []string{"from = 'kernel' [[redistribute.rule]] action = 'deny' match.protocol = ['babel', 'bgp',", "196", "rule]] action = 'permit' [kernel]"},
	},
	{
		name: "a static route keeps its tag", frr: "ip route 20.0.0.0/8 e0 tag 7;router ospf;redistribute static route-map M;route-map M permit 1" + anyNetwork,
		want: []string{"[ 'permit 20.0.0.0/8', ] set.tag = 7 [[redistribute.rule]] action = 'permit' [kernel]"},
	},
	{
		name: "tables", frr: "ip import-table 7;router ospf;redistribute table 7;redistribute table 8;redistribute table-direct 9" + anyNetwork,
		want: []string{"match.table = 7", "match.table = 9"}, absent: []string{"match.table = 8"}, omitted: []LineNumber{1, 4},
	},
	{
		name: "missing and empty lists",
		frr: "router ospf;redistribute bgp route-map NONE;redistribute rip;distribute-list NONE out rip;redistribute isis;distribute-list A out isis;" +
			"redistribute connected route-map M;access-list A remark empty;ip prefix-list P description empty;" +
			"route-map M deny 1;match ip address prefix-list NONE;route-map M deny 2;match ip address prefix-list P;route-map M permit 3;set tag 3" + anyNetwork,
		want:   []string{"['rip'] [kernel]", "['isis'] prefixes = [ 'deny any', ]", "'connected' tag = 3 [["},
		absent: []string{"['bgp']"}, omitted: []LineNumber{2, 4, 11, 13},
	},
	{
		name: "a jump needs a later match",
		frr: "router ospf;redistribute connected route-map M;route-map M permit 1;match interface e0;set tag 5;on-match next;" +
			"route-map M permit 2;match tag 5;match ip address A;set metric 3;access-list A permit 20.0.0.0/8" + anyNetwork,
		want: []string{"'permit' match.interface = 'e0' match.prefix = [ 'permit 20.0.0.0/8 le 32', ] set.metric = 3 set.tag = 5 [kernel]"},
	},
	{
		name: "a wildcard with gaps leaks no route",
		frr:  "router ospf;redistribute bgp;distribute-list 1 out bgp;access-list 1 deny 20.0.1.0 0.255.0.255;access-list 1 permit any" + anyNetwork,
		want: []string{"'deny 20.0.0.0/8 le 32', 'permit any'"}, omitted: []LineNumber{4},
	},
	{
		name: "what is installed",
		frr: "ip protocol ospf route-map M;route-map M deny 1;match tag 666;route-map M permit 2;set src 10.0.0.1;ip route 20.0.0.0/8 e0 200" +
			anyNetwork,
		want: []string{"preferred-source = '10.0.0.1'", "[[kernel.import]] action = 'deny' match.tag = 666 [[", "action = 'permit' [restart]"},
	},
	{
		name: "a default with attributes", frr: "router ospf;default-information originate always route-map M;route-map M permit 1;set metric 4" + anyNetwork,
		want: []string{"[default-route] always = true metric = 4 [kernel]"},
	},
	{
		name: "a default that depends on a route",
		frr: "router ospf;redistribute bgp;default-information originate always route-map M;route-map M permit 1;match ip address A;" +
			"access-list A permit 20.0.0.0/8 exact-match" + anyNetwork,
		want: []string{"[default-route] metric = 1 [[default-route.rule]] action = 'permit' match.protocol = ['bgp'] match.prefix = [ 'permit 20.0.0.0/8', ]"},
	},
	{
		name: "summaries", frr: "router ospf;default-metric 9;summary-address 20.0.0.0/8 tag 3;summary-address 21.0.0.0/8 no-advertise" + anyNetwork,
		want: []string{"'20.0.0.0/8' metric = 9 metric-type = 2 tag = 3", "'21.0.0.0/8' advertise = false"},
	},
}

func TestMeaning(t *testing.T) { runCases(t, meaningCases) }

// The lists lie within 0.0.0.0/0 le 4, which is small enough to try every prefix.
func TestPrefixListsCombineAsSets(t *testing.T) {
	const longest = 4
	var prefixes []netip.Prefix
	for length := range longest + 1 {
		for network := range uint32(1) << length {
			prefixes = append(prefixes, netip.PrefixFrom(addressOf(network<<(addressBits-length)), length))
		}
	}
	permits := func(list prefixList, prefix netip.Prefix) bool {
		for _, rule := range list {
			if rule.covers(exactly(prefix)) {
				return !rule.deny
			}
		}
		return false
	}

	random := rand.New(rand.NewPCG(1, 1))
	randomList := func() (list prefixList) {
		for range random.IntN(6) {
			rule := exactly(prefixes[random.IntN(1+random.IntN(len(prefixes)))])
			rule.shortest += random.IntN(longest + 1 - rule.shortest)
			rule.longest = rule.shortest + random.IntN(longest+1-rule.shortest)
			rule.deny = random.IntN(2) == 0
			list = append(list, rule)
		}
		return list
	}
	for range 2000 {
		a, b := randomList(), randomList()
		both, opposite := a.intersect(b), a.complement()
		permitsAny := false
		for _, prefix := range prefixes {
			inA := permits(a, prefix)
			permitsAny = permitsAny || inA
			if permits(both, prefix) != (inA && permits(b, prefix)) || permits(opposite, prefix) == inA {
				t.Fatalf("%v and %v give %v and the complement %v, which is wrong for %v", a, b, both, opposite, prefix)
			}
		}
		if a.permitsAnyOf(within(allAddresses)) != permitsAny {
			t.Fatalf("%v permits something: want %v", a, permitsAny)
		}
	}
}
