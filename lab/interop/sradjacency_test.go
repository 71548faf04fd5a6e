package interop

import (
	"context"
	"fmt"
	"slices"
	"testing"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

// startWithSR starts a network in which every router runs segment routing, and FRR also keeps a TED.
func (n *network) startWithSR() {
	for _, r := range n.routers {
		if r.ours {
			r.agent = r.Agent(r.ourConfig() + r.SR().Section() + "dry-run = true\n")
			continue
		}
		te := fmt.Sprintf(" mpls-te on\n mpls-te router-address %v\n", r.ID)
		r.frr = r.FRR("", r.frrConfig()+r.FRRSegmentRouting(r.SR())+te)
	}
}

// wantAdjacencySIDs waits until our router has matched another's Adj-SIDs to exactly these links.
func (n *network) wantAdjacencySIDs(us, of *router, want ...string) {
	n.Helper()
	slices.Sort(want)
	n.Await("the Adj-SIDs of "+of.Name, func() error {
		answer, err := us.agent.API.SR(context.Background(), api.SRFilter{})
		var got []string
		for _, node := range answer.Nodes {
			for _, sid := range node.Adjacencies {
				if node.ID == of.ID {
					got = append(got, adjacency(sid.Link, sid.Router))
				}
			}
		}
		slices.Sort(got)
		if err == nil && !slices.Equal(slices.Compact(got), want) {
			err = fmt.Errorf("got %q, want %q", got, want)
		}
		return err
	})
}

func adjacency(link, neighbor any) string { return fmt.Sprint("from ", link, " to ", neighbor) }

func TestAdjacencySIDsOfFRRMatchItsLinks(t *testing.T) {
	n := &network{Lab: newLab(t)}
	us, dr, other := n.first("us"), n.second("dr"), n.second("other")
	lan := n.lan(broadcast, 0, us, dr, other)
	lan[0].ineligible = true
	lan[2].ineligible = true
	first, _ := n.link(other, dr, 0)
	second, _ := n.link(other, dr, 0)
	unnumbered, ours := n.cable(other, us)
	unnumbered.AddAddress(other.Host())
	ours.AddAddress(us.Host())
	n.startWithSR()

	index := netlab.Addr(fmt.Sprint("0.0.0.", unnumbered.Link().Attrs().Index))
	n.wantAdjacencySIDs(us, other,
		adjacency(lan[2], dr.ID), adjacency(first, dr.ID), adjacency(second, dr.ID), adjacency(index, us.ID))

	// FRR survives our LAN's LSA, which has both kinds of Adj-SID. It keeps one pair of a link's.
	n.Await("FRR to know our Adj-SIDs", func() error {
		nodes, err := dr.frr.SRNodes()
		if got := nodes[us.ID].Adjacencies; err == nil && len(got) != 4 {
			err = fmt.Errorf("it has %v", got)
		}
		return err
	})
	for _, command := range []string{"show ip ospf database opaque-area", "show ip ospf mpls-te database verbose"} {
		_, err := dr.frr.Command("ospfd", command)
		n.Check(err)
	}
	awaitOutput(n.Lab, us.agent, "show database", "SRLB 15000-15999, algorithm 0, MSD 8 of type 0")
}
