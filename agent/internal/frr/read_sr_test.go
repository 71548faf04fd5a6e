package frr

import "testing"

// withSR has three lines.
const withSR = "router ospf;capability opaque;segment-routing on;"

var srCases = []importCase{
	{
		name: "as FRR prints it",
		frr: withSR + "ospf router-id 1.1.1.1;fast-reroute ti-lfa node-protection;router-info area;" +
			"segment-routing global-block 20000 20999 local-block 30000 30099;segment-routing node-msd 8;" +
			"segment-routing prefix 1.1.1.1/32 index 1 no-php-flag;segment-routing prefix 1.1.2.2/32 index 2;" +
			"segment-routing prefix 1.1.3.3/32 index 3 explicit-null" + anyNetwork,
		want: []string{
			"[segment-routing] global-block = '20000-20999' index = 1 last-hop = 'keep' local-block = '30000-30099' " +
				"microloop-delay = 0 msd = 8 protect = ['link', 'node'] [[",
			"prefix = '1.1.2.2/32' index = 2 last-hop = 'pop'", "prefix = '1.1.3.3/32' index = 3 last-hop = 'explicit-null'",
		},
		absent: []string{"prefix = '1.1.1.1/32'"},
	},
	{
		name: "no router ID, and no TI-LFA", frr: withSR + "segment-routing prefix 1.1.1.1/32 index 0" + anyNetwork,
		want: []string{"microloop-delay = 0 protect = [] [[segment-routing.prefix]] prefix = '1.1.1.1/32' index = 0 ["},
	},
	{
		name: "zebra's router ID",
		frr:  "ip router-id 1.1.1.1;" + withSR + "segment-routing prefix 1.1.1.1/32 index 4;fast-reroute ti-lfa" + anyNetwork,
		want: []string{"[segment-routing] index = 4 microloop-delay = 0 protect = ['link'] [kernel]"},
	},
	{
		name: "what FRR refuses",
		frr: "router ospf;capability opaque;segment-routing node-msd 8;segment-routing prefix 1.1.1.1/32 index 1;" +
			"segment-routing on;segment-routing global-block 15999 17000;segment-routing global-block 20000 20014;" +
			"segment-routing prefix 1.1.2.2/32 index 8000;segment-routing prefix 1.1.3.3/32 index 3;" +
			"segment-routing prefix 1.1.4.4/32 index 3" + anyNetwork,
		want:   []string{"[segment-routing] microloop-delay = 0 protect = [] [[segment-routing.prefix]] prefix = '1.1.3.3/32'"},
		absent: []string{"prefix = '1.1.4.4/32'"}, omitted: []LineNumber{3, 4, 6, 7, 8, 10},
	},
	{
		name: "a SID for the default route", frr: withSR + "segment-routing prefix 0.0.0.0/0 index 4" + anyNetwork,
		absent: []string{"index = 4"}, omitted: []LineNumber{4},
	},
	{
		name: "what only ospfte refuses",
		frr: withSR + "segment-routing prefix 1.1.1.1/32 index 500;segment-routing prefix 1.1.2.2/32 index 2;" +
			"segment-routing global-block 20000 20099" + anyNetwork,
		want: []string{"'20000-20099'", "prefix = '1.1.2.2/32'"}, omitted: []LineNumber{4},
	},
	{
		name: "RSVP's labels are free", frr: withSR + "segment-routing global-block 100000 100999" + anyNetwork,
		want: []string{"global-block = '100000-100999'"},
	},
	{
		name: "off and on again",
		frr: withSR + "segment-routing global-block 20000 20999;segment-routing prefix 1.1.1.1/32 index 1;" +
			"no segment-routing;segment-routing on" + anyNetwork,
		want: []string{"'20000-20999'"}, absent: []string{"index = 1"},
	},
	{
		name: "without opaque LSAs", frr: "router ospf;segment-routing on;fast-reroute ti-lfa;router-info as" + anyNetwork,
		absent: []string{"[segment-routing]"}, omitted: []LineNumber{2, 3, 4},
	},
	{
		name: "in a VRF", frr: "router ospf vrf red;capability opaque;segment-routing on;network 10.0.0.0/8 area 0",
		vrf: "red", absent: []string{"protect ="}, omitted: []LineNumber{3},
	},
	{
		name: "pathd",
		frr: "segment-routing;traffic-eng;policy color 5 endpoint 1.1.1.1;binding-sid 1111;exit;exit;exit;" +
			"segment-routing;srv6;locators" + anyNetwork,
		want: []string{"traffic-eng: pathd's policies are not carried over"}, omitted: []LineNumber{2},
	},
}

func TestSegmentRoutingIsCarriedOver(t *testing.T) { runCases(t, srCases) }
