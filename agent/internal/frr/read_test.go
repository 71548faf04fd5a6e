package frr

import (
	"strings"
	"testing"
)

var readingCases = []importCase{
	{
		name: "abbreviations", frr: "int s0;ip ospf cost 5;int s1;ip o co 7;ip o net point-to-p;ro ospf;net 0.0.0.0/0 a 0;red conn metric-t 1",
		want: []string{"'s0' area = '0.0.0.0' cost = 5 te", "'s1' area = '0.0.0.0' cost = 7 network = 'point-to-point'", "'connected' metric-type = 1"},
	},
	{
		name: "other daemons' commands make an abbreviation ambiguous", frr: "interface e0;i o cost 7;router os;network 10.0.0.0/8 area 1" + anyNetwork,
		absent: []string{"cost = 7", "0.0.0.1'"}, omitted: []LineNumber{2, 3, 4},
	},
	{
		name: "a block's own command does not end it", frr: "router ospf;segment-routing on;segment-routing;mpls ldp-sync;network 10.0.0.0/8 area 1",
		want: []string{"area = '0.0.0.1'"}, omitted: []LineNumber{2, 3, 4},
	},
	{
		name: "a top-level command ends a block", frr: "router ospf;network 10.0.0.0/8 area 0;log syslog;redistribute connected;a 1 stub;router-id 1.1.1.1",
		want: []string{"router-id = '1.1.1.1'"}, absent: []string{"[[redistribute]]", "[[area]]"}, omitted: []LineNumber{4, 5},
	},
	{
		name: "exit ends one block, and end none", frr: "interface e0;link-params;exit;ip ospf area 0;end;ip ospf cost 4;router ospf",
		want: []string{"cost = 4"},
	},
	{
		name: "an exit too many", frr: "router ospf;network 10.0.0.0/8 area 0;exit;exit;router ospf;distance 9;conf t;router ospf;maximum-paths 2",
		want: []string{"[kernel] max-paths = 2 [restart]"}, omitted: []LineNumber{5, 6},
	},
	{
		name: "blocks with commands like ours",
		frr: "mpls ldp;router-id 8.8.8.8;address-family ipv4;interface e0;exit;exit-address-family;exit;" +
			"vrf red;ip router-id 7.7.7.7;ip route 20.0.0.0/8 blackhole 200;ip protocol ospf route-map M;exit-vrf;" +
			"interface e0 vrf red;ip ospf cost 9;router pim;novel-block;exit;exit" + anyNetwork,
		absent: []string{"router-id =", "[[kernel.import]]", "cost = 9"}, omitted: []LineNumber{1, 14},
	},
	{
		name: "no forms and later lines",
		frr: "interface e0;ip ospf cost 5;no ip ospf cost;ip ospf priority 3;interface e0;ip ospf priority 4;router ospf;network 0.0.0.0/0 area 0;" +
			"network 0.0.0.0/0 area 1;redistribute connected;no redistribute connected;area 1 stub no-summary;area 1 stub;" +
			"max-metric router-lsa administrative;no max-metric router-lsa administrative",
		want:   []string{"'e0' area = '0.0.0.0' priority = 4 te", "id = '0.0.0.1' type = 'stub'"},
		absent: []string{"[[redistribute]]"}, omitted: []LineNumber{9},
	},
	{
		name: "parameters of one address", frr: "interface e0;ip ospf priority 3;ip ospf cost 5 10.0.0.1;router ospf;network 10.0.0.0/8 area 1",
		want: []string{"'10.0.0.1/32' area = '0.0.0.1' cost = 5 priority = 3", "'e0' addresses = '10.0.0.0/8' area = '0.0.0.1' priority = 3"},
	},
	{
		name: "a refused line counts in a route map that OSPF uses",
		frr:  "route-map M permit 1;match i address A;route-map BGP permit 1;match i address A;router ospf;redistribute bgp route-map M" + anyNetwork,
		want: []string{"['bgp'] [kernel]"}, omitted: []LineNumber{2},
	},
	{
		name: "a clause keeps its conditions when its action changes",
		frr:  "route-map M deny 1;match interface e0;route-map M permit 1;set metric type-1;router ospf;redistribute bgp route-map M" + anyNetwork,
		want: []string{"'permit' match.interface = 'e0' set.metric-type = 1"},
	},
	{
		name: "a name is no glob", frr: "interface eth*;ip ospf area 0;router ospf", want: []string{`name = 'eth\\*'`},
	},
	{
		name: "timers", frr: "router ospf;timers throttle spf 5 100 90000;timers throttle lsa all 700;timers lsa min-arrival 300" + anyNetwork,
		want: []string{
			"[spf] initial-delay = '5ms' long-delay = '60000ms' short-delay = '100ms'", "min-ls-arrival = '300ms' min-ls-interval = '700ms'",
		},
		omitted: []LineNumber{2},
	},
	{
		name: "later releases",
		frr: "interface e0;ip ospf area 1;ip ospf prefix-suppression;ip ospf network point-to-multipoint non-broadcast;" +
			"ip ospf authentication key-chain K;link-params;srlg 9;srlg 4;router ospf;capability opaque;mpls-te on;neighbor 10.0.0.2;" +
			"area 1 nssa default-information-originate metric 7 no-summary suppress-fa;area 1 nssa range 20.0.0.0/8 cost 3;" +
			"key chain K;key 1;key-string one;cryptographic-algorithm hmac-sha-256",
		want: []string{
			"prefix-suppression = true srlgs = [4, 9] neighbors = [ '10.0.0.2', ]", "id = 1 algorithm = 'hmac-sha-256' secret = 'one'",
			"default-cost = 7 default-lsa = 'nssa' summaries = false suppress-forwarding-address = true type = 'nssa'",
			"[[area.external-range]] prefix = '20.0.0.0/8' cost = 3",
		},
		omitted: []LineNumber{13},
	},
	{
		name: "BFD profile",
		frr:  "bfd;profile F;detect-multiplier 5;receive-interval 50;transmit-interval 50;interface e0;ip ospf bfd;ip ospf bfd profile F" + anyNetwork,
		want: []string{"bfd = true bfd-interval = '50ms' bfd-multiplier = 5"},
	},
}

func TestReading(t *testing.T) { runCases(t, readingCases) }

func TestOtherDaemonsGetOneLine(t *testing.T) {
	text := "router ospf\nnetwork 10.0.0.0/8 area 0\nrefresh timer 20\nrouter bgp 1 vrf red\n" +
		strings.Repeat("neighbor 10.0.0.1 route-map IN in\nbgp log-neighbor-changes\n", 30) +
		"route-map IN permit 1\nset community 1:1\nip prefix-list L permit any\nlog syslog\n"
	result := mustImport(t, text, DefaultVRF)
	const want = "BGP (61 lines from line 4), route maps and lists that OSPF does not use (3 lines from line 65), logging and access (line 68)"
	if len(result.Omitted) != 1 || result.Omitted[0].Text != "refresh timer 20" || !strings.HasSuffix(result.Others.String(), want) {
		t.Errorf("got %v and %v", result.Omitted, result.Others)
	}
}
