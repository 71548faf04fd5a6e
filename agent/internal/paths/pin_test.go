package paths

import (
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	"ospfte/agent/api"
	"ospfte/agent/internal/pathquery"
	"ospfte/lab/sim"
	"ospfte/ospf"
	"ospfte/pcc"
	"ospfte/pcc/pcep"
	"ospfte/te"
	"ospfte/te/sr"
)

// newSRNetwork is the view of the first of seven routers, 172.16.0.1 to 172.16.0.7. The sixth runs no
// segment routing, and the link from the third to the fifth is narrow.
//
//	1 - 2 - 3 - 5 - 6 - 7
//	     \- 4 -/
func newSRNetwork() *Network {
	n := sim.New(1)
	for i := range 7 {
		if r := n.AddRouter(); i != 5 {
			r.EnableSR(sr.Index(i + 1))
		}
	}
	for _, ends := range [][2]int{{1, 2}, {2, 3}, {2, 4}, {3, 5}, {4, 5}, {5, 6}, {6, 7}} {
		n.Connect(ospf.PointToPoint, n.Routers[ends[0]-1], n.Routers[ends[1]-1])
	}
	n.Segments[3].Ports[0].Bandwidth = 100 * te.Mbit
	n.StartAll()
	n.Run(30 * time.Second)

	head := n.Routers[0]
	return &Network{Self: te.Addr(head.ID), View: head.Planner.View(), Pinning: &Pinning{MSD: 2}}
}

func queryOf(t *testing.T, parameters string) pathquery.Query {
	t.Helper()
	values, _ := url.ParseQuery(parameters)
	request, err := pathquery.ParseRequest(values)
	if err != nil {
		t.Fatal(err)
	}
	query, _ := pathquery.Check(request)
	return query
}

func labelsOrReason(path api.Path) string {
	if path.SegmentList == nil {
		return path.Unpinned
	}
	return fmt.Sprint(path.SegmentList.Labels)
}

func TestPathHasItsSegmentsOrTheReason(t *testing.T) {
	network := newSRNetwork()
	for parameters, want := range map[string]string{
		"to=172.16.0.2":                                       "[]",
		"to=172.16.0.5&bandwidth=50Mbit":                      "[16005]",
		"to=172.16.0.5&bandwidth=500Mbit":                     "[16004 16005]",
		"to=172.16.0.5&bandwidth=500Mbit&algorithm=on-demand": "[16004 16005]",
		"to=172.16.0.5&objective=mbp":                         "[16004 16005]",
		"to=172.16.0.5&exclude-node=172.16.0.4":               "[16003 16005]",
		"to=172.16.0.6":                                       "[16005 15",
		"to=172.16.0.6&bandwidth=500Mbit":                     "it needs 3 labels",
		"to=172.16.0.7":                                       "router 172.16.0.6 does not run segment routing",
		"to=172.16.0.5&from=172.16.0.2":                       "it starts at another router",
		"to=172.16.0.5&from=172.16.0.1":                       "[16005]",
		"to=172.16.0.5&fail=172.16.0.4":                       "node SIDs follow the network as it is",
	} {
		path, err := network.Find(queryOf(t, parameters))
		if got := labelsOrReason(path); err != nil || !strings.HasPrefix(got, want) {
			t.Errorf("%s: got %q and %v, want %q", parameters, got, err, want)
		}
	}
}

func TestPathFromAPCEHasItsSegments(t *testing.T) {
	network := newSRNetwork()
	batch, err := network.Single(queryOf(t, "to=172.16.0.5"))
	if err != nil {
		t.Fatal(err)
	}
	for third, want := range map[te.Addr]string{3: "[16003 16005]", 9: "the TED does not have all its links"} {
		const routers = 172<<24 | 16<<16
		route := []te.Hop{{Address: routers + 2}, {Address: routers + third}, {Address: routers + 5}}
		answer := pcc.Answer{Answers: pcep.Answers{Replies: []pcep.Reply{{Found: true, Route: route}}}}
		set, _ := network.Present(batch, answer)
		if got := labelsOrReason(set.Paths[0]); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
