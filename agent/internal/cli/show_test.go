package cli

import (
	"bytes"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"ospfte/agent/api"
)

// mockAgent serves a handler on a control socket of its own, and returns the socket's path.
func mockAgent(t *testing.T, handler http.HandlerFunc) string {
	t.Helper()
	socket := filepath.Join(t.TempDir(), "s")
	listener, err := net.Listen("unix", socket)
	if err != nil {
		t.Fatal(err)
	}
	server := &http.Server{Handler: handler}
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() { _ = server.Close() })
	return socket
}

// In want, the first newline is only for layout.
type outputCase struct {
	args, request, answer, want string
}

var outputCases = []outputCase{
	{
		args:    "show neighbors",
		request: "GET /v1/neighbors",
		answer: `[
			{"router_id": "1.1.1.1", "address": "10.0.0.1", "interface": "e0", "area": "0.0.0.0", "state": "Full",
			 "role": "DR", "in_state_s": 61.4, "dead_in_s": 3.26, "bfd": "Up", "unacknowledged": 2, "late": 1,
			 "gap_s": 0.002, "retransmit_interval_s": 5},
			{"router_id": "2.2.2.2", "address": "10.0.0.2", "interface": "e0", "area": "0.0.0.0", "state": "Down",
			 "in_state_s": 1, "problem": "area mismatch"}]`,
		want: `
NEIGHBOR  ADDRESS   INTERFACE  AREA     STATE    FOR   DEAD IN  BFD  UNACKED  LATE  GAP  RXMT
1.1.1.1   10.0.0.1  e0         0.0.0.0  Full/DR  1m1s  3.3s     Up   2        1     2ms  5s
2.2.2.2   10.0.0.2  e0         0.0.0.0  Down     1s    -        -    -        -     -    -

10.0.0.2 on e0: area mismatch
`,
	},
	{
		args:    "show database",
		request: "GET /v1/database",
		answer: `[
			{"area": "0.0.0.1", "type_name": "router", "id": "1.1.1.1", "router": "1.1.1.1", "age": 7,
			 "sequence": 2147483649, "checksum": 10, "contents": "2 links"},
			{"area": "0.0.0.1", "interface": "e0", "type_name": "grace", "id": "3.0.0.0", "router": "1.1.1.1"},
			{"type_name": "external", "id": "9.0.0.0", "router": "1.1.1.1"}]`,
		want: `
SCOPE    TYPE      ID       ROUTER   AGE  SEQUENCE    CHECKSUM  CONTENTS
0.0.0.1  router    1.1.1.1  1.1.1.1  7    0x80000001  0x000a    2 links
e0       grace     3.0.0.0  1.1.1.1  0    0x00000000  0x0000    -
AS       external  9.0.0.0  1.1.1.1  0    0x00000000  0x0000    -
`,
	},
	{
		args:    "show routes",
		request: "GET /v1/routes",
		answer: `[
			{"prefix": "10.0.0.0/24", "type": "intra-area", "area": "0.0.0.0", "cost": 10,
			 "next_hops": [{"interface": "e0"}], "withheld": "connected"},
			{"prefix": "9.0.0.0/8", "type": "external-2", "area": "0.0.0.0", "cost": 10, "type2_cost": 20,
			 "next_hops": [{"interface": "e0", "gateway": "10.0.0.1"}],
			 "alternate": {"interface": "e1", "gateway": "10.0.1.1"}}]`,
		want: `
PREFIX       TYPE        AREA     COST   NEXT HOPS
10.0.0.0/24  intra-area  0.0.0.0  10     e0 (connected)
9.0.0.0/8    external-2  0.0.0.0  20/10  10.0.0.1 e0, else 10.0.1.1 e1
`,
	},
	{
		args:    "show qos 9.0.0.1",
		request: "GET /v1/qos?to=9.0.0.1",
		answer: `{
			"table": [{"router": "1.1.1.1", "area": "0.0.0.0", "hops": 2, "bandwidth_bps": 1000000000,
			           "next_hops": [{"interface": "e0", "weight": 3}, {"interface": "e1", "weight": 1}]}],
			"classes": [{"name": "video", "dscp": 34, "bandwidth_bps": 500000000, "table": 8934,
			             "routes": [{"prefix": "9.0.0.0/8", "hops": 2, "bottleneck_bps": 1000000000}]}]}`,
		want: `
ROUTER   AREA     HOPS  BANDWIDTH  NEXT HOPS
1.1.1.1  0.0.0.0  2     1Gbit      e0 weight 3, e1 weight 1

class video: DSCP 34, 500Mbit, kernel table 8934
PREFIX     HOPS  BOTTLENECK  NEXT HOPS
9.0.0.0/8  2     1Gbit       -
`,
	},
	{
		args:    "show tunnels",
		request: "GET /v1/tunnels",
		answer: `[{"name": "t", "to": "4.4.4.4", "state": "up", "in_state_s": 2, "bandwidth_bps": 2000000,
			"reserved_bps": 1000000, "class_type": 2, "forwarding": "mpls", "computed_by": "local",
			"route": ["10.0.0.1", "10.0.1.1"]}]`,
		want: `
NAME  TO       STATE  FOR  BANDWIDTH           CLASS  FORWARDING  COMPUTED BY  BACKUPS  ROUTE
t     4.4.4.4  up     2s   1Mbit, wants 2Mbit  2      mpls        local        0        10.0.0.1 > 10.0.1.1
`,
	},
	{
		args:    "path --to 4.4.4.4",
		request: "GET /v1/path?to=4.4.4.4",
		answer:  `{"hops": 1, "route": ["10.0.0.1"], "computed_by": "9.9.9.9"}`,
		want: `
route        10.0.0.1
hops         1
bottleneck   unknown: our TED lacks some of these links
computed by  9.9.9.9
`,
	},
	{
		args:    "clear neighbor e0",
		request: "POST /v1/clear-neighbor?neighbor=e0",
		answer:  `{"neighbors": 1}`,
		want:    "\ncleared 1 neighbor\n",
	},
	{
		args:    "drain --json",
		request: "POST /v1/drain",
		answer:  `{"message": "drained"}`,
		want:    "\n{\n  \"message\": \"drained\"\n}\n",
	},
}

func TestOutput(t *testing.T) { checkOutput(t, outputCases) }

func checkOutput(t *testing.T, cases []outputCase) {
	t.Helper()
	for _, c := range cases {
		t.Run(c.args, func(t *testing.T) {
			socket := mockAgent(t, func(w http.ResponseWriter, r *http.Request) {
				if got := r.Method + " " + r.URL.RequestURI(); got != c.request {
					t.Errorf("got the request %q, want %q", got, c.request)
				}
				_, _ = io.WriteString(w, c.answer)
			})

			var output bytes.Buffer
			status := Main(append(strings.Fields(c.args), "--socket", socket), &output, &output)
			if status != exitOK {
				t.Errorf("status %d", status)
			}
			if diff := cmp.Diff(c.want, "\n"+output.String()); diff != "" {
				t.Errorf("output (-want +got):\n%s", diff)
			}
		})
	}
}

func TestAPIErrorIsPrintedAsJSONOnRequest(t *testing.T) {
	socket := mockAgent(t, func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusNotFound)
		_, _ = io.WriteString(w, `{"code": "no-path", "error": "there is no path"}`)
	})

	var stdout, stderr bytes.Buffer
	status := Main([]string{"path", "--to", "4.4.4.4", "--json", "--socket", socket}, &stdout, &stderr)
	if status != exitFailure || stderr.String() != "there is no path\n" {
		t.Errorf("status %d, with %q", status, &stderr)
	}
	var printed api.Error
	if err := json.Unmarshal(stdout.Bytes(), &printed); err != nil || printed.Code != api.NoPath {
		t.Errorf("printed %q: %v", &stdout, err)
	}
}

func TestNamedAdminGroupsComeBeforeBits(t *testing.T) {
	names := map[string]uint8{"gold": 3, "silver": 4, "yellow": 3}
	if got := formatAdminGroups(1<<0|1<<3|1<<31, names); got != "gold,0,31" {
		t.Errorf("got %q", got)
	}
}
