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
