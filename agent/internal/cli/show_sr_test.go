package cli

import "testing"

const ownSR = `"global_block": {"first": 16000, "last": 23999}, "local_block": {"first": 15000, "last": 15999}, "msd": 10`

var srOutputCases = []outputCase{
	{
		args:    "show sr",
		request: "GET /v1/sr",
		answer: `{"state": "on", ` + ownSR + `, "protect": ["link", "node"], "microloop_delay_s": 2,
			"problems": ["label 16005 is not installed"],
			"totals": {"label_routes": 5, "idle_sids": 1, "protected_routes": 3, "unprotected_routes": 1, "malformed": 2},
			"nodes": [
				{"area": "0.0.0.0", "id": "1.1.1.1", "msd": 8, "prefix": "1.1.1.1/32", "index": 0, "adjacencies": [{}],
				 "global_block": [{"first": 100, "last": 199}, {"first": 300, "last": 399}]},
				{"area": "0.0.0.0", "id": "2.2.2.2"}],
			"prefixes": [
				{"prefix": "1.1.1.1/32", "index": 0, "routers": ["1.1.1.1"], "label": 16000, "local": true},
				{"prefix": "3.3.3.3/32", "index": 3, "routers": ["3.3.3.3"], "label": 16003, "unlabelled": "a gap",
				 "paths": [{"interface": "e0", "labels": [0]}, {"interface": "e1"}], "protects": ["link"],
				 "backup": {"interface": "e2", "labels": [104, 15001], "segments": [
					{"kind": "node", "router": "4.4.4.4"}, {"kind": "adjacency", "from": "4.4.4.4", "router": "3.3.3.3"}]}},
				{"prefix": "4.4.4.4/32", "index": 4, "routers": ["4.4.4.4"], "label": 16004, "temporary": true,
				 "paths": [{"interface": "e0", "labels": [104], "segments": [{"kind": "prefix", "prefix": "4.4.4.4/32"}]}]},
				{"prefix": "9.9.9.9/32", "index": 4, "routers": ["5.0.0.1", "5.0.0.2", "5.0.0.3", "5.0.0.4"],
				 "idle": "a conflict"}],
			"adjacencies": [{"label": 15000, "interface": "e0", "neighbor": "3.3.3.3", "protected": true,
				"paths": [{"interface": "e0", "gateway": "10.0.0.2"}]}]}`,
		want: `
segment routing  on
global block     16000-23999
local block      15000-15999
MSD              10
TI-LFA           link+node
microloop delay  2s
label routes     5, and 1 idle SID
IGP routes       3 protected, 1 not
malformed LSAs   2 so far; see the log
problem          label 16005 is not installed

ROUTER   AREA     GLOBAL BLOCK     LOCAL BLOCK  MSD  ADJ-SIDS  NODE SID
1.1.1.1  0.0.0.0  100-199,300-399  -            8    1         1.1.1.1/32 index 0
2.2.2.2  0.0.0.0  no SR            -            -    -         -

PREFIX      INDEX  ROUTER                                IN     OUT            NEXT HOP  NOTE
1.1.1.1/32  0      1.1.1.1                               16000  pop            local     -
3.3.3.3/32  3      3.3.3.3                               16003  explicit-null  e0        -
                                                                pop            e1        as IP: a gap
                                                                104/15001      e2        backup link: node 4.4.4.4 > link 4.4.4.4-3.3.3.3
4.4.4.4/32  4      4.4.4.4                               16004  104            e0        temporary list: prefix 4.4.4.4/32
9.9.9.9/32  4      5.0.0.1, 5.0.0.2, 5.0.0.3 and 1 more  -      -              -         idle: a conflict

INTERFACE  NEIGHBOR  PROTECTED  IN     OUT  NEXT HOP     NOTE
e0         3.3.3.3   true       15000  pop  10.0.0.2 e0  -
`,
	},
	{
		args:    "show sr 1.1.1.1",
		request: "GET /v1/sr?prefix=1.1.1.1%2F32",
		answer: `{"state": "off",
			"nodes": [{"area": "0.0.0.0", "id": "1.1.1.1", "global_block": [{"first": 100, "last": 199}],
				"adjacencies": [{"label": 15000, "from": "1.1.1.1", "router": "2.2.2.2", "link": "10.0.0.1"}]}],
			"prefixes": [{"prefix": "1.1.1.1/32", "index": 1, "routers": ["1.1.1.1"]}]}`,
		want: `
segment routing  off; [segment-routing] with an index turns it on

ROUTER   AREA     GLOBAL BLOCK  LOCAL BLOCK  MSD  ADJ-SIDS  NODE SID
1.1.1.1  0.0.0.0  100-199       -            -    1         -

PREFIX      INDEX  ROUTER   IN  OUT  NEXT HOP  NOTE
1.1.1.1/32  1      1.1.1.1  -   -    -         -

ROUTER   ADJ-SID  ADDRESS   NEIGHBOR
1.1.1.1  15000    10.0.0.1  2.2.2.2
`,
	},
	{
		args:    "show sr 16004",
		request: "GET /v1/sr?label=16004",
		answer:  `{"state": "idle", "idle": "load mpls_router", ` + ownSR + `}`,
		want: `
segment routing  idle: load mpls_router
global block     16000-23999
local block      15000-15999
MSD              10
TI-LFA           off
microloop delay  0s

no router or SID matches
`,
	},
	{
		args:    "show routes",
		request: "GET /v1/routes",
		answer: `[
			{"prefix": "3.3.3.3/32", "type": "intra-area", "area": "0.0.0.0", "next_hops": [{"interface": "e0"}],
			 "paths": [{"interface": "e0", "labels": [16003]}], "backup": {"interface": "e1", "labels": [16004, 16003]}},
			{"prefix": "9.0.0.0/8", "type": "intra-area", "area": "0.0.0.0", "next_hops": [{"interface": "e0"}],
			 "paths": [{"interface": "e1"}], "delayed": true}]`,
		want: `
PREFIX      TYPE        AREA     COST  NEXT HOPS
3.3.3.3/32  intra-area  0.0.0.0  0     e0 push 16003, else e1 push 16004/16003
9.0.0.0/8   intra-area  0.0.0.0  0     e1 (local delay)
`,
	},
	{
		args:    "show routes 9.0.0.1",
		request: "GET /v1/routes/9.0.0.1",
		answer: `{"prefix": "9.0.0.0/8", "type": "intra-area", "area": "0.0.0.0", "next_hops": [{"interface": "e0"}],
			"paths": [{"interface": "e1", "labels": [104], "segments": [{"kind": "node", "router": "4.4.4.4"}]}],
			"temporary": true, "unlabelled": "a gap", "backup": {"interface": "e2"}, "protects": ["link", "srlg"]}`,
		want: `
prefix      9.0.0.0/8
type        intra-area
area        0.0.0.0
cost        0
next hop    e1 push 104 (node 4.4.4.4)
converging  temporary list, and then e0
as IP       a gap
backup      e2
protects    link+srlg
`,
	},
	{
		args:    "show qos",
		request: "GET /v1/qos",
		answer: `{"classes": [{"name": "video", "dscp": 34, "bandwidth_bps": 500000000, "table": 8934,
			"routes": [{"prefix": "9.0.0.0/8", "hops": 2, "bottleneck_bps": 1000000000, "detour": true,
				"paths": [{"interface": "e1", "labels": [104], "segments": [{"kind": "node", "router": "4.4.4.4"}]}],
				"backup": {"interface": "e2", "labels": [105, 104]}},
				{"prefix": "8.0.0.0/8", "temporary": true, "paths": [{"interface": "e1"}]}],
			"unrouted": [{"prefix": "1.0.0.0/8", "reason": "too narrow"}, {"prefix": "2.0.0.0/8", "reason": "no SID"},
				{"prefix": "3.0.0.0/8", "reason": "too narrow"}]}]}`,
		want: `
ROUTER  AREA  HOPS  BANDWIDTH  NEXT HOPS

class video: DSCP 34, 500Mbit, kernel table 8934
PREFIX     HOPS  BOTTLENECK  NEXT HOPS
9.0.0.0/8  2     1Gbit       e1 push 104 (node 4.4.4.4), else e2 push 105/104 (detour: no shorter path fits the MSD)
8.0.0.0/8  -     -           e1 (temporary list)

no route to 1.0.0.0/8, 3.0.0.0/8: too narrow
no route to 2.0.0.0/8: no SID
`,
	},
	{
		args:    "path --to 4.4.4.4",
		request: "GET /v1/path?to=4.4.4.4",
		answer: `{"hops": 1, "route": ["10.0.0.1"], "computed_by": "local", "verified": true, "segment_list":
			{"interface": "e1", "labels": [104], "segments": [{"kind": "node", "router": "4.4.4.4"}]}}`,
		want: `
route        10.0.0.1
hops         1
bottleneck   0bit
cost         0
load         0%
next hop     e1 push 104
segments     node 4.4.4.4
computed by  local
`,
	},
	{
		args:    "show ted",
		request: "GET /v1/ted",
		answer: `[{"area": "0.0.0.0", "routers": [{"id": "1.1.1.1", "sr": true}, {"id": "2.2.2.2"}]},
			{"area": "0.0.0.1", "routers": [{"id": "1.1.1.1", "sr": true}]},
			{"area": "0.0.0.2", "routers": [{"id": "3.3.3.3"}]}]`,
		want: `
AREA  FROM  TO  LOCAL  REMOTE  COST  TE METRIC  MAXIMUM  RESERVABLE  AVAILABLE  USED  DELAY  LOSS  GROUPS  SRLGS

area 0.0.0.0: 1 of 2 routers run segment routing, but not 2.2.2.2
area 0.0.0.1: all routers run segment routing
`,
	},
}

func TestOutputWithSegmentRouting(t *testing.T) { checkOutput(t, srOutputCases) }
