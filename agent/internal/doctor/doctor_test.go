package doctor

import (
	"encoding/json"
	"net"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"ospfte/agent/api"
)

// mockAgent serves fixed answers, by the path after /v1/, on a control socket of its own.
func mockAgent(t *testing.T, answers map[string]any) *api.Client {
	t.Helper()
	socket := filepath.Join(t.TempDir(), "s")
	listener, err := net.Listen("unix", socket)
	if err != nil {
		t.Fatal(err)
	}
	server := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_ = json.NewEncoder(w).Encode(answers[strings.TrimPrefix(r.URL.Path, "/v1/")])
	})}
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() { _ = server.Close() })
	return api.NewClient(socket)
}

// mockProcfs builds a directory of files. Contents that start with "socket:" make a symbolic link.
func mockProcfs(t *testing.T, files map[string]string) procfs {
	t.Helper()
	root := t.TempDir()
	for name, contents := range files {
		path := filepath.Join(root, name)
		err := os.MkdirAll(filepath.Dir(path), 0o700)
		if err != nil {
			t.Fatal(err)
		}
		if strings.HasPrefix(contents, "socket:") {
			err = os.Symlink(contents, path)
		} else {
			err = os.WriteFile(path, []byte(contents+"\n"), 0o600)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return procfs(root)
}

// expectFindings compares findings in the form "verdict check: found". Each that is not OK must
// have a remedy.
func expectFindings(t *testing.T, findings []Finding, want ...string) {
	t.Helper()
	var got []string
	for _, f := range findings {
		got = append(got, string(f.Verdict)+" "+f.Check+": "+f.Found)
		if f.Verdict != OK && f.Remedy == "" {
			t.Errorf("%+v has no remedy", f)
		}
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("findings (-want +got):\n%s", diff)
	}
}

const rawSockets = `sl local_address rem_address st tx_queue rx_queue tr tm->when retrnsmt uid timeout inode
89: 00000000:0059 00000000:0000 07 00000000:00000000 00:00000000 00000000 0 0 4711 2
 1: 00000000:0001 00000000:0000 07 00000000:00000000 00:00000000 00000000 0 0 4712 2`

var (
	someAddress = netip.MustParseAddr("10.0.0.2")
	eth0        = api.Interface{Name: "eth0", Address: someAddress, Neighbors: 1}
)

func TestHealthyHost(t *testing.T) {
	proc := mockProcfs(t, map[string]string{
		"sys/kernel/osrelease":             "6.1.0",
		"sys/net/ipv4/ip_forward":          "1",
		"sys/net/ipv4/conf/all/rp_filter":  "2",
		"sys/net/ipv4/conf/eth0/rp_filter": "1",
		"sys/net/mpls/platform_labels":     "0",
		"self/net/raw":                     rawSockets,
		"10/comm":                          "ospfte",
		"10/fd/3":                          "socket:[4711]",
		"11/comm":                          "ping",
		"11/fd/3":                          "socket:[4712]",
	})
	expectFindings(t, proc.checkHost("", []api.Interface{eth0}),
		"ok linux: 6.1.0",
		"ok forwarding: on",
		"ok rp_filter: loose or off",
		"ok linkdown routes: ignored",
		"ok mpls: in the kernel",
		"ok other daemons: none speaks OSPF")
}

func TestMisconfiguredHost(t *testing.T) {
	proc := mockProcfs(t, map[string]string{
		"sys/kernel/osrelease":             "6.1.0",
		"sys/net/ipv4/ip_forward":          "0",
		"sys/net/ipv4/conf/all/rp_filter":  "0",
		"sys/net/ipv4/conf/eth0/rp_filter": "1",
		"self/net/raw":                     rawSockets,
		"10/comm":                          "bird",
		"10/fd/3":                          "socket:[4711]",
	})
	expectFindings(t, proc.checkHost("", []api.Interface{eth0}),
		"ok linux: 6.1.0",
		"problem forwarding: off, so packets that others route through us are lost",
		"problem rp_filter: strict on eth0, which drops packets of classes and tunnels",
		"ok linkdown routes: ignored",
		"note mpls: not in the kernel, so tunnels forward by rules",
		"problem other daemons: bird, process 10, also speaks OSPF")
}

func TestHostWithoutAgentOrRoot(t *testing.T) {
	proc := mockProcfs(t, map[string]string{
		"sys/net/ipv4/conf/default/rp_filter": "1",
		"self/net/raw":                        rawSockets,
	})
	expectFindings(t, []Finding{proc.checkReversePathFilter(nil), proc.checkOtherDaemons(nil)},
		"problem rp_filter: strict on default, which drops packets of classes and tunnels",
		"note other daemons: cannot see who has the OSPF sockets")
}

// hostChecks is how many findings about the real host come first.
const hostChecks = 6

func TestHealthyAgent(t *testing.T) {
	agent := mockAgent(t, map[string]any{
		"interfaces": []api.Interface{eth0, {Name: "lo", State: "Passive"}},
		"neighbors": []api.Neighbor{
			{State: "Full", InState: 100},
			{State: "2-Way", InState: 100},
			{State: "Exchange", InState: stuckAfter},
			{State: "ExStart", InState: 100, Grace: 20},
		},
	})
	expectFindings(t, Examine(t.Context(), agent, "")[hostChecks:],
		"ok capabilities: the agent runs, so it has them",
		"ok neighbors: 4, and none is stuck")
}

func TestAgentWithProblems(t *testing.T) {
	agent := mockAgent(t, map[string]any{
		"interfaces": []api.Interface{{Name: "eth1", Problem: "no address"}, {Name: "eth2", State: "DR"}},
		"neighbors": []api.Neighbor{
			{Address: someAddress, Interface: "eth0", State: "Down", Problem: "area mismatch"},
			{Address: someAddress, Interface: "eth3", State: "ExStart", InState: stuckAfter + 1},
		},
		"status": api.Status{Overflowing: true, KernelError: "no rules"},
		"rsvp":   api.RSVP{KernelError: "no labels"},
	})
	expectFindings(t, Examine(t.Context(), agent, "")[hostChecks:],
		"ok capabilities: the agent runs, so it has them",
		"problem interface: eth1: no address",
		"note interface: eth2 hears no neighbor",
		"problem neighbors: 10.0.0.2 on eth0: area mismatch",
		"problem neighbors: 10.0.0.2 on eth3 is stuck in ExStart",
		"problem kernel: no rules no labels",
		"problem database: in overflow")
}

func TestDuplicateRouterID(t *testing.T) {
	status := api.Status{RouterID: someAddress, DuplicateRouterID: "the other router is 10.0.0.9 on eth0"}
	expectFindings(t, Examine(t.Context(), mockAgent(t, map[string]any{"status": status}), "")[hostChecks+2:],
		"problem router ID: duplicate router ID 10.0.0.2: the other router is 10.0.0.9 on eth0")
}

func TestFailedQueryIsAProblemAndNotAPassedCheck(t *testing.T) {
	for _, query := range []string{"neighbors", "status", "rsvp"} {
		findings := Examine(t.Context(), mockAgent(t, map[string]any{query: "not of its type"}), "")[hostChecks+1:]
		last := findings[len(findings)-1]
		if last.Verdict != Problem || !strings.Contains(strings.ToLower(last.Found), "cannot check its "+query) {
			t.Errorf("%s: got %+v", query, findings)
		}
		if query == "neighbors" && len(findings) > 1 {
			t.Errorf("unknown neighbors have passed: %+v", findings)
		}
	}
}

func TestAgentThatDoesNotAnswer(t *testing.T) {
	findings := Examine(t.Context(), api.NewClient(filepath.Join(t.TempDir(), "none")), "red")
	last := findings[len(findings)-1]
	if last.Check != "agent" || last.Verdict != Problem || !strings.Contains(last.Found, "no agent answers") {
		t.Errorf("got %+v", last)
	}
	if !strings.Contains(last.Remedy, "systemctl start ospfte@red") {
		t.Errorf("the remedy is %q", last.Remedy)
	}
}
