package report

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"ospfte/agent/api"
	"ospfte/agent/internal/convert"
	"ospfte/agent/internal/effective"
	"ospfte/agent/plan"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te/sr"
)

var (
	firstHop  = route.NextHop{Link: 1, Gateway: 101}
	secondHop = route.NextHop{Link: 2, Gateway: 102}
)

func listOf(hop route.NextHop, labels ...sr.Label) sr.List {
	return sr.List{Hop: hop, Segments: convert.Each(labels, func(l sr.Label) sr.Segment { return sr.Segment{Label: l} })}
}

// areaOf returns an area in which each router has its ID as a host route and as the index.
func areaOf(id wire.AreaID, routers ...inet.Addr) *sr.Area {
	area := &sr.Area{Graph: &route.Graph{Area: id}, SIDs: make(map[inet.Prefix]*sr.PrefixSID)}
	for vertex, router := range routers {
		sid := &sr.PrefixSID{
			Prefix:         inet.Host(router),
			Index:          sr.Index(router),
			Advertisements: []sr.Advertisement{{Router: route.VertexID(vertex)}},
		}
		area.SIDs[sid.Prefix] = sid
		area.Vertices = append(area.Vertices, route.Vertex{ID: router})
		area.Routers = append(area.Routers, sr.Router{Global: sr.Block{{First: 100, Size: 10}}, Node: sid})
	}
	return area
}

// twoAreas is the view of the ABR 0.0.0.5. The kernel has refused the label of router 3.
func twoAreas() SRSnapshot {
	backbone, other := areaOf(0, 5, 2), areaOf(1, 5, 3)
	backbone.Rejected = []sr.RejectedSID{{Prefix: inet.Host(2), Index: 1, Router: 2, Reason: "lost"}}
	other.Rejected = []sr.RejectedSID{{Prefix: inet.Host(2), Index: 1, Router: 3, Reason: "lost"}}
	toSecond := plan.Forwarding{Paths: []sr.List{listOf(firstHop)}, Backup: listOf(secondHop, 103, 102)}
	return SRSnapshot{
		config: effective.SR{Settings: sr.DefaultSettings()},
		domain: &sr.Domain{Areas: []*sr.Area{backbone, other}},
		labelRoutes: []plan.LabelRoute{
			{Label: 16002, SID: backbone.Routers[1].Node, Forwarding: toSecond},
			{Label: 16003, SID: other.Routers[1].Node, Forwarding: plan.Forwarding{Paths: []sr.List{listOf(secondHop)}}},
			{Label: 16005, SID: backbone.Routers[0].Node, Local: true},
			{Label: 15000, Adjacency: &sr.OwnAdjacency{Label: 15000, Hop: secondHop, Neighbor: 3}},
		},
		refused: map[sr.Label]error{16003: errors.New("zebra has it")},
	}
}

func TestEachSIDIsListedOnceWithWhyItIsIdle(t *testing.T) {
	shown := twoAreas().SR(api.SRFilter{})
	got := convert.Each(shown.Prefixes, func(sid api.PrefixSID) string {
		return fmt.Sprintf("%v %d %v in=%d paths=%d %s", sid.Prefix, sid.Index, sid.Routers, sid.Label, len(sid.Paths), sid.Idle)
	})
	want := []string{
		"0.0.0.2/32 2 [0.0.0.2] in=16002 paths=1 ",
		"0.0.0.2/32 1 [0.0.0.2 0.0.0.3] in=0 paths=0 lost",
		"0.0.0.3/32 3 [0.0.0.3] in=16003 paths=0 zebra has it",
		"0.0.0.5/32 5 [0.0.0.5] in=16005 paths=0 ",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("SIDs (-want +got):\n%s", diff)
	}
	if shown.Totals != (api.SRTotals{LabelRoutes: 3, IdleSIDs: 2, Conflicts: 1}) {
		t.Errorf("totals: %+v", shown.Totals)
	}
	if !slices.Equal(shown.Problems, []string{"label 16003 is not installed: zebra has it"}) {
		t.Errorf("problems: %q", shown.Problems)
	}
}

func TestABRsStandForASIDOnlyWhereItsOwnerIsOutOfSight(t *testing.T) {
	backbone, other := areaOf(0, 5, 2), areaOf(1, 5, 3)
	passedOn := []sr.Advertisement{{Router: route.Root, Propagated: true}, {Router: 1, Propagated: true}}
	backbone.SIDs[inet.Host(3)] = &sr.PrefixSID{Prefix: inet.Host(3), Index: 3, Advertisements: passedOn}
	backbone.SIDs[inet.Host(9)] = &sr.PrefixSID{Prefix: inet.Host(9), Index: 9, Advertisements: passedOn[1:]}

	sids := sidsInEffect(&sr.Domain{Areas: []*sr.Area{backbone, other}})
	if got := fmt.Sprint(sids[inet.Host(3)].Routers, sids[inet.Host(9)].Routers); got != "[0.0.0.3] [0.0.0.2]" {
		t.Errorf("the routers are %s", got)
	}
}

func TestFilterKeepsSIDsWithTheirRouters(t *testing.T) {
	third := netip.MustParsePrefix("0.0.0.3/32")
	whole := twoAreas().SR(api.SRFilter{})
	for filter, want := range map[api.SRFilter]string{
		{}:                            "[0.0.0.2 0.0.0.5 0.0.0.3 0.0.0.5] [2 1 3 5] 1",
		{Prefix: third}:               "[0.0.0.2 0.0.0.3] [1 3] 1",
		{Label: 16005}:                "[0.0.0.5 0.0.0.5] [5] 0",
		{Label: 103}:                  "[0.0.0.2] [2] 0",
		{Label: 15000}:                "[0.0.0.3] [] 1",
		{Label: 16003, Prefix: third}: "[0.0.0.3] [3] 0",
		{Label: 99}:                   "[] [] 0",
	} {
		shown := twoAreas().SR(filter)
		nodes := convert.Each(shown.Nodes, func(node api.SRNode) netip.Addr { return node.ID })
		indexes := convert.Each(shown.Prefixes, func(sid api.PrefixSID) uint32 { return sid.Index })
		if got := fmt.Sprint(nodes, indexes, len(shown.Adjacencies)); got != want || shown.Totals != whole.Totals {
			t.Errorf("%v: got %s with %+v, want %s", filter, got, shown.Totals, want)
		}
	}
}

func TestRouterWithoutSegmentRoutingHasEmptyLists(t *testing.T) {
	text, _ := json.Marshal(SRSnapshot{domain: &sr.Domain{}}.SR(api.SRFilter{}))
	if !strings.HasPrefix(string(text), `{"state":"off","problems":[]`) || strings.Contains(string(text), "null") {
		t.Errorf("got %s", text)
	}
}

func TestAlternateIsShownOnlyIfTheKernelHasIt(t *testing.T) {
	r := route.Route{Path: route.Path{Kind: route.IntraArea, NextHops: []route.NextHop{firstHop}, Alternate: secondHop}}
	elsewhere := listOf(route.NextHop{Link: 3, Gateway: 103}, 104)
	for name, c := range map[string]struct {
		backup       sr.List
		dryRun, want bool
	}{
		"it is the backup":     {backup: listOf(secondHop), want: true},
		"TI-LFA has another":   {backup: elsewhere},
		"there is no backup":   {},
		"TI-LFA is not in use": {backup: elsewhere, dryRun: true, want: true},
	} {
		forwarding := plan.Forwarding{Paths: []sr.List{listOf(firstHop)}, Backup: c.backup}
		s := RouteSnapshot{dryRun: c.dryRun, forwarding: map[route.ExitID]plan.Forwarding{r.Exit: forwarding}}
		if got := s.oneRoute(r); (got.Alternate != nil) != c.want || got.Paths != nil {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}

func TestRouteToTakesTheLongestReachableMatch(t *testing.T) {
	routeTo := func(length int, kind route.Kind) route.Route {
		return route.Route{Binding: route.Binding{Prefix: inet.PrefixFrom(10<<24, length)}, Path: route.Path{Kind: kind}}
	}
	s := RouteSnapshot{routes: slices.Values([]route.Route{
		routeTo(8, route.InterArea), routeTo(16, route.IntraArea), routeTo(24, route.Unreachable),
	})}
	for address, want := range map[string]int{"10.0.0.1": 16, "10.1.0.1": 8, "11.0.0.1": 0, "::1": 0} {
		if got, found := s.RouteTo(netip.MustParseAddr(address)); found != (want > 0) || found && got.Prefix.Bits() != want {
			t.Errorf("%s: got %v, %v", address, got.Prefix, found)
		}
	}
}
