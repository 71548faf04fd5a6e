package report

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"ospfte/agent/api"
	"ospfte/agent/internal/bfdmonitor"
	"ospfte/agent/internal/convert"
	"ospfte/agent/internal/effective"
	"ospfte/agent/internal/speaker"
	"ospfte/agent/tunnel"
	"ospfte/ospf"
	"ospfte/ospf/bfd"
	"ospfte/ospf/wire"
	"ospfte/pcc/pcep"
	"ospfte/te"
	"ospfte/te/rsvp"
)

func TestNeighborsAreSortedAndHaveTheirBFDState(t *testing.T) {
	got := neighbors([]ospf.NeighborStatus{
		{Interface: "b", Link: 2, Address: 1, Role: ospf.InterfaceDROther},
		{Interface: "a", Link: 1, Address: 2},
		{Interface: "a", Link: 1, Address: 1},
	}, map[bfdmonitor.Peer]bfd.State{{Link: 1, Address: 2}: bfd.Up})
	rows := convert.Each(got, func(n api.Neighbor) string { return fmt.Sprintf("%s %v %s/%s", n.Interface, n.Address, n.BFD, n.Role) })
	want := []string{"a 0.0.0.1 /", "a 0.0.0.2 " + bfd.Up.String() + "/", "b 0.0.0.1 /" + ospf.InterfaceDROther.String()}
	if !slices.Equal(rows, want) {
		t.Errorf("got %q, want %q", rows, want)
	}
}

func TestInterfacesThatDoNotRunSayWhy(t *testing.T) {
	config := &effective.Config{
		Idle:   []effective.IdleInterface{{Name: "c*", Why: "no such link"}},
		Router: ospf.Config{Interfaces: []ospf.Interface{{Name: "a", Network: ospf.Virtual, Virtual: ospf.VirtualLink{Peer: 9}}}},
	}
	running := []ospf.InterfaceStatus{{Interface: ospf.Interface{Name: "b", Link: 2}}}
	got := interfaces(running, map[ospf.LinkID]speaker.LinkDrops{2: {SendQueue: 3}}, config)
	rows := convert.Each(got, func(i api.Interface) string { return i.Name + ": " + i.Problem })
	if !slices.Equal(rows, []string{"a: no path to the peer across the transit area", "b: ", "c*: no such link"}) {
		t.Errorf("got %q", rows)
	}
	if !maps.Equal(got[1].Dropped, map[string]uint64{"send-queue": 3}) {
		t.Errorf("dropped: %v", got[1].Dropped)
	}
}

func TestLSAsInWords(t *testing.T) {
	drained := wire.RouterLSA{Flags: wire.RouterBorder | wire.RouterBoundary, Links: []wire.RouterLink{{Metric: wire.MaxLinkMetric}, {}}}
	for want, got := range map[string]string{
		"2 links, ABR, ASBR, drained":               describeRouter(drained),
		"10.0.0.0/8 E2 metric 20 via 0.0.0.1 tag 7": describeExternal(10<<24, wire.ExternalLSA{Mask: 255 << 24, Type2: true, Metric: 20, Forwarding: 1, Tag: 7}),
		"10.0.0.0 mask 0.0.0.255 E1 metric 0":       describeExternal(10<<24, wire.ExternalLSA{Mask: 255}),
		"TE, malformed":                             describeTE([]byte{0, 2, 0, 99}),
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestForwardingMethodIgnoresTheTail(t *testing.T) {
	labelled, plain := rsvp.Recorded{Label: 100}, rsvp.Recorded{Label: rsvp.NoLabel}
	for _, c := range []struct {
		record []rsvp.Recorded
		mpls   bool
		want   string
	}{
		{[]rsvp.Recorded{labelled, plain}, true, "mpls"},
		{[]rsvp.Recorded{plain, labelled}, true, "rules"},
		{[]rsvp.Recorded{labelled, plain, plain}, true, "mixed"},
		{[]rsvp.Recorded{labelled, plain}, false, "mixed"},
		{nil, false, "rules"},
	} {
		if got := forwardingMethod(c.record, c.mpls); got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}

func TestTunnelThatIsDownHasEmptyListsAndNamesWhoRefused(t *testing.T) {
	var status tunnel.Status
	status.Failures = []tunnel.Attempt{{Err: errors.New("no path")}, {Err: rsvp.Failure{Node: 5}}}
	text, _ := json.Marshal(oneTunnel(status, false))
	for _, want := range []string{`"state":"down"`, `"backups":[]`, `"route":[],"reason":"no path"`, `"router":"0.0.0.5"`} {
		if !strings.Contains(string(text), want) {
			t.Errorf("%s lacks %s", text, want)
		}
	}
}

func TestSessionsListTheObjectivesOfThePCE(t *testing.T) {
	status := pcep.Status{
		Up:    true,
		Local: pcep.Open{Objectives: []te.Objective{te.MinimumCost}},
		Peer:  pcep.Open{Objectives: []te.Objective{te.MinimumTotalCost}},
	}
	got := PCEPSessions([]pcep.Status{status}, []pcep.Status{status})
	rows := convert.Each(got, func(s api.PCEPSession) string { return fmt.Sprint(s.Role, " ", s.State, " ", s.Objectives) })
	if !slices.Equal(rows, []string{"pcc up [mcc]", "pce up [mcp]"}) {
		t.Errorf("got %q", rows)
	}
}
