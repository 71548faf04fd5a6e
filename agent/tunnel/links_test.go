package tunnel_test

import (
	"reflect"
	"testing"

	"ospfte/agent/plan"
	"ospfte/agent/tunnel"
	"ospfte/ospf"
	"ospfte/te"
	"ospfte/te/rsvp"
)

func TestLinksHaveTheNeighborsThatTheTEDConfirms(t *testing.T) {
	const (
		self te.NodeID = iota
		agent
		other
		lan
	)
	nodes := []te.Node{
		self:  {ID: 1, RSVP: true},
		agent: {ID: 2, RSVP: true},
		other: {ID: 3},
		lan:   {ID: 21, Network: true},
	}
	ted := te.NewTED(0, nodes, []te.Link{
		{From: self, To: agent, Local: 1, Remote: 2, LocalNumber: 7, RemoteNumber: 8},
		{From: self, To: lan, Local: 21},
		{From: self, To: other, Local: 31, Remote: 33}, // RSVP is not configured on it
		{From: self, To: other, Local: 41, Remote: 43}, // it has gone down
		te.NetworkLink(lan, self, 21),
		te.NetworkLink(lan, agent, 22),
		te.NetworkLink(lan, other, 23),
	}, nil)
	attachments := map[te.LinkID]ospf.Attachment{
		0: {Link: 1, Local: 1},
		1: {Link: 2, Local: 21},
		2: {Link: 3, Local: 31},
	}
	view := &plan.View{Areas: []plan.Area{{TED: ted, Self: self, Attachments: attachments}}}

	got := tunnel.Links(view, map[ospf.LinkID]rsvp.Link{1: {Capacity: te.Gbit}, 2: {Capacity: te.Mbit}, 4: {}})
	want := map[ospf.LinkID]rsvp.Link{
		1: {
			Local:     te.Hop{Address: 1, Number: 7},
			Capacity:  te.Gbit,
			Neighbors: []rsvp.Neighbor{{Address: 2, Router: 2, Number: 8, Speaks: true}},
		},
		2: {
			Local:     te.Hop{Address: 21},
			Capacity:  te.Mbit,
			Neighbors: []rsvp.Neighbor{{Address: 22, Router: 2, Speaks: true}, {Address: 23, Router: 3}},
		},
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
