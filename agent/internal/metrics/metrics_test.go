package metrics

import (
	"strings"
	"testing"

	"ospfte/agent/api"
)

func TestAddressesOfAnInterfaceAreSummedUnderItsEscapedName(t *testing.T) {
	const name = "e\"\n\xff"
	s := make(set)
	s.addInterfaces([]api.Interface{
		{Name: name, FullNeighbors: 1, Sent: map[string]uint64{"hello": 1 << 40}},
		{Name: name, FullNeighbors: 2},
	})
	var got strings.Builder
	if err := s.write(&got); err != nil {
		t.Fatal(err)
	}
	const want = `# HELP ospfte_full_neighbors Neighbors in state Full.
# TYPE ospfte_full_neighbors gauge
ospfte_full_neighbors{interface="e\"\n?"} 3
# HELP ospfte_packets_sent_total OSPF packets sent.
# TYPE ospfte_packets_sent_total counter
ospfte_packets_sent_total{interface="e\"\n?",type="hello"} 1099511627776
`
	if got.String() != want {
		t.Errorf("got:\n%s", &got)
	}
}

func TestDuplicateRouterIDHasAGaugeAndACounter(t *testing.T) {
	s := make(set)
	s.addStatus(api.Status{DuplicateRouterID: "the other router is 10.0.0.9 on eth0", RouterIDConflicts: 7})
	var got strings.Builder
	if err := s.write(&got); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"\nospfte_duplicate_router_id 1\n", "\nospfte_router_id_conflicts_total 7\n"} {
		if !strings.Contains(got.String(), want) {
			t.Errorf("no %q in:\n%s", want, &got)
		}
	}
}

func TestGaugesOfSegmentRoutingExistOnlyWhereItIsConfigured(t *testing.T) {
	totals := api.SRTotals{LabelRoutes: 1, IdleSIDs: 2, Conflicts: 3, ProtectedRoutes: 4, UnprotectedRoutes: 5, Malformed: 6}
	const always = "protected_routes 4 sr_malformed_lsas_total 6 unprotected_routes 5"
	const configured = "protected_routes 4 sr_conflicts 3 sr_idle_sids 2 sr_label_routes 1 sr_malformed_lsas_total 6 sr_problems 0"
	for state, want := range map[api.SRState]string{
		api.SROff:  always,
		api.SROn:   configured + " sr_up 1 unprotected_routes 5",
		api.SRIdle: configured + " sr_up 0 unprotected_routes 5",
	} {
		s := make(set)
		s.addSR(api.SR{State: state, Totals: totals})
		var text strings.Builder
		if err := s.write(&text); err != nil {
			t.Fatal(err)
		}
		var samples []string
		for line := range strings.Lines(text.String()) {
			if sample, isSample := strings.CutPrefix(line, namePrefix); isSample {
				samples = append(samples, strings.TrimSpace(sample))
			}
		}
		if got := strings.Join(samples, " "); got != want {
			t.Errorf("%s: got %s", state, got)
		}
	}
}
