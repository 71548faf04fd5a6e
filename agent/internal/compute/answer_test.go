package compute

import (
	"cmp"
	"math"
	"reflect"
	"slices"
	"testing"

	"ospfte/agent/internal/compute/computetest"
	"ospfte/pcc/pcep"
	"ospfte/te"
)

func single(request pcep.Request) pcep.Batch {
	return pcep.Batch{Requests: []pcep.Request{request}}
}

func hops(addresses ...te.Addr) []te.Hop {
	var route []te.Hop
	for _, address := range addresses {
		route = append(route, te.Hop{Address: address})
	}
	return route
}

func TestAnswerKeepsEachConstraint(t *testing.T) {
	bound := func(objective te.Objective, value float32) pcep.Goal {
		metric := pcep.Metric{Type: pcep.MetricTE, Bound: true, Required: true, Value: value}
		return pcep.Goal{Objective: objective, Metrics: []pcep.Metric{metric}}
	}
	avoid := func(kind pcep.ExclusionKind, desired bool, addresses ...te.Addr) (request pcep.Request) {
		for _, address := range addresses {
			request.Exclude = append(request.Exclude, pcep.Exclusion{Kind: kind, Address: address, Desired: desired})
		}
		return request
	}
	for name, c := range map[string]struct {
		request pcep.Request
		via     te.Addr // 0 for NO-PATH
	}{
		"with bandwidth":    {pcep.Request{Bandwidth: 60 * te.Mbit}, 103},
		"by IGP metric":     {pcep.Request{Goal: pcep.Goal{Metrics: []pcep.Metric{{Type: pcep.MetricIGP}}}}, 104},
		"bound kept":        {pcep.Request{Goal: bound(0, 2)}, 102},
		"bound on another":  {pcep.Request{Goal: bound(te.MaximumBandwidth, 10)}, 103},
		"bound too tight":   {pcep.Request{Goal: bound(0, 1)}, 0},
		"too wide":          {pcep.Request{Bandwidth: te.Gbit}, 0},
		"group":             {pcep.Request{Attributes: te.Some(pcep.Attributes{IncludeAny: 8, Setup: 7})}, 104},
		"waypoint":          {pcep.Request{Include: []te.Hop{{Address: 3}}}, 103},
		"unknown waypoint":  {pcep.Request{Include: []te.Hop{{Address: 77}}}, 0},
		"excluded node":     {avoid(pcep.ExcludeNode, false, 2), 103},
		"excluded links":    {avoid(pcep.ExcludeLink, false, 202, 103), 104},
		"a link's risks":    {avoid(pcep.ExcludeLinksRisks, false, 102), 104},
		"all excluded":      {avoid(pcep.ExcludeNode, false, 2, 3, 4), 0},
		"all just unwanted": {avoid(pcep.ExcludeNode, true, 2, 3, 4), 102},
		"negative bound":    {pcep.Request{Goal: bound(0, -1)}, 0},
		"bound is NaN":      {pcep.Request{Goal: bound(0, float32(math.NaN()))}, 0},
		"reoptimisation": {
			pcep.Request{Bandwidth: 60 * te.Mbit, Current: hops(102, 202), CurrentBandwidth: 10 * te.Mbit}, 102,
		},
	} {
		c.request.Source = 1
		c.request.Destination = 5
		objective := cmp.Or(c.request.Objective, te.MinimumCost)
		got := Answer(computetest.Diamond(), single(c.request), objective).Replies[0]
		if got.Found != (c.via != 0) || got.Found && !slices.Equal(got.Route, hops(c.via, c.via+100)) {
			t.Errorf("%s: got %+v", name, got)
		}
	}
}

// otherArea has routers 1 and 6, with two unnumbered links from the first to the second.
func otherArea() *te.TED {
	return te.NewTED(1, []te.Node{{ID: 1}, {ID: 6}}, []te.Link{
		{From: 0, To: 1, LocalNumber: 11, RemoteNumber: 61, TEMetric: 1},
		{From: 0, To: 1, LocalNumber: 12, RemoteNumber: 62, TEMetric: 2},
	}, nil)
}

func TestAnswerSaysWhichEndsAreInNoArea(t *testing.T) {
	teds := append(computetest.Diamond(), otherArea())
	for _, c := range []struct {
		from, to te.Addr
		want     pcep.NoPath
	}{
		{from: 77, to: 5, want: pcep.UnknownSource},
		{from: 1, to: 77, want: pcep.UnknownDestination},
		{from: 77, to: 78, want: pcep.UnknownSource | pcep.UnknownDestination},
		{from: 2, to: 6, want: 0}, // both are known, but in different areas
	} {
		request := pcep.Request{ID: 7, Source: c.from, Destination: c.to, SupplyObjective: true}
		got := Answer(teds, single(request), te.MinimumCost).Replies[0]
		if want := (pcep.Reply{ID: 7, NoPath: c.want}); !reflect.DeepEqual(got, want) {
			t.Errorf("%v: got %+v", request, got)
		}
	}
}

func TestAnswerStatesOnlyWhatWasAskedFor(t *testing.T) {
	request := pcep.Request{Source: 1, Destination: 5}
	request.Metrics = []pcep.Metric{
		{Type: pcep.MetricTE},
		{Type: pcep.MetricIGP, Computed: true},
		{Type: pcep.MetricIGP, Computed: true, Bound: true, Value: 100},
		{Type: 99, Computed: true},
	}
	want := pcep.Goal{Metrics: []pcep.Metric{{Type: pcep.MetricIGP, Value: 18}}}
	got := Answer(computetest.Diamond(), single(request), te.MinimumCost).Replies[0].Goal
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}

	request.SupplyObjective = true
	got = Answer(computetest.Diamond(), single(request), te.MinimumCost).Replies[0].Goal
	if got.Objective != te.MinimumCost {
		t.Errorf("the stated objective is %v", got.Objective)
	}
}

func TestSetGetsAllItsPathsOrNone(t *testing.T) {
	batch := computetest.TwoRequests(80*te.Mbit, pcep.LinkDiverse)
	got := Answer(computetest.Diamond(), batch, te.MinimumTotalCost)
	wantSet := batch.Sets[0]
	wantSet.Objective = te.MinimumTotalCost
	if !reflect.DeepEqual(got.Sets, []pcep.Set{wantSet}) || got.Replies[0].Route[0] == got.Replies[1].Route[0] {
		t.Errorf("got %+v", got)
	}

	// Only one of the three paths has this much bandwidth.
	batch = computetest.TwoRequests(100*te.Mbit, pcep.LinkDiverse)
	got = Answer(computetest.Diamond(), batch, te.MinimumTotalCost)
	if got.Sets != nil || got.Replies[0].Found || got.Replies[1].Found {
		t.Errorf("got %+v", got)
	}
}

func TestRouteExcludesAnUnnumberedLinkInASecondArea(t *testing.T) {
	teds := append(computetest.Diamond(), otherArea())
	request := pcep.Request{Source: 1, Destination: 6, Goal: pcep.Goal{Objective: te.MinimumCost}}
	if got := Route(teds, request); !slices.Equal(got, []te.Hop{{Address: 6, Number: 61}}) {
		t.Errorf("with no exclusion: %v", got)
	}

	request.Exclude = []pcep.Exclusion{{Address: 1, Number: 11}}
	if got := Route(teds, request); !slices.Equal(got, []te.Hop{{Address: 6, Number: 62}}) {
		t.Errorf("with one link excluded by its local end: %v", got)
	}

	request.Exclude = append(request.Exclude, pcep.Exclusion{Address: 6, Number: 62})
	if got := Route(teds, request); got != nil {
		t.Errorf("with the other excluded by its remote end: %v", got)
	}
}
