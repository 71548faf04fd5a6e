package sr

import (
	"fmt"
	"slices"
	"testing"

	"ospfte/ospf"
	"ospfte/ospf/route"
)

// labelTo returns our unprotected Adj-SID for a neighbor, or zero.
func (n *network) labelTo(neighbor number) Label {
	for _, adjacency := range n.advertiser.Adjacencies() {
		if adjacency.Neighbor == routerID(neighbor) && !adjacency.Protected {
			return adjacency.Label
		}
	}
	return 0
}

func TestOurAdjacencySIDsAreThoseThatOthersRead(t *testing.T) {
	n := newNetwork(t, 2)
	n.connect(0, 5, us, 2)
	n.connectUnnumbered(6, us, 2)
	n.addLAN(7, 3, us, 2, 4)
	n.addLAN(8, us, 3, 4)
	n.connect(0, 9, us, 3) // point-to-multipoint
	n.connect(0, 9, us, 4)
	n.update()

	area := n.build().Areas[0]
	var read []OwnAdjacency
	for _, sid := range area.Routers[route.Root].Adjacencies {
		at := slices.IndexFunc(area.Neighbors, func(neighbor route.Neighbor) bool {
			return neighbor.Edge == sid.Edge && neighbor.Router == sid.Neighbor
		})
		neighbor := routerID(number(uint8(area.Vertices[sid.Neighbor].ID)))
		read = append(read, OwnAdjacency{Label: sid.Label, Protected: sid.Protected, Hop: area.Neighbors[at].Hop, Neighbor: neighbor})
	}
	slices.SortFunc(read, func(a, b OwnAdjacency) int { return int(a.Label) - int(b.Label) })
	if got := n.advertiser.Adjacencies(); len(got) != 2*10 || !slices.Equal(got, read) {
		t.Errorf("we forward by\n%+v\nand others read\n%+v", got, read)
	}
}

func TestLANHasAnAdjSIDForTheDRAlone(t *testing.T) {
	n := newNetwork(t)
	n.settings.Protect = 0
	n.addLAN(7, 3, us, 2)
	n.update()
	const format = "0: link to the LAN of 10.0.7.3 from 10.0.7.1, " +
		"LAN Adj-SID label %d to 10.255.0.2 persistent, Adj-SID label %d persistent"
	n.expect("LSAs", n.own(opaqueExtendedLink), fmt.Sprintf(format, n.labelTo(2), n.labelTo(3)))
}

func TestPointToPointLinkNeedsNoSPF(t *testing.T) {
	n := newNetwork(t, 2)
	got := n.advertiser.Update(&n.settings, n.local.Attachments, &Domain{}, n.routes)
	if len(ofType(got, opaqueExtendedLink)) != 1 {
		t.Errorf("got %+v", got)
	}
}

// A release that hashed otherwise would change the labels and LSAs of a router without stored state.
func TestLabelsAndInstancesAreFixed(t *testing.T) {
	n := newNetwork(t, 2)
	n.settings.SIDs = []OwnSID{{Prefix: loopback(us), Index: 1}}
	originations := n.update()
	got := fmt.Sprint(originations[0].ID, originations[1].ID, n.labelTo(2))
	n.expect("IDs and label", []string{got}, "7.20.158.186 8.243.24.136 15648")
}

// newCrowded returns a network with a local block of three labels, and no protected Adj-SIDs.
func newCrowded(t *testing.T, neighbors ...number) *network {
	t.Helper()
	n := newNetwork(t, neighbors...)
	n.settings.Local.Size = 3
	n.settings.Protect = 0
	n.update()
	return n
}

func (n *network) restart() {
	stored := n.advertiser.Assignments()
	n.advertiser = Advertiser{}
	n.advertiser.Restore(stored)
}

func TestLabelSurvivesAFlap(t *testing.T) {
	n := newCrowded(t, 2, 3)
	before := n.labelTo(2)
	restore := n.cut(2)
	if got := n.update(); len(got) != 1 || got[0].Body != nil || n.labelTo(2) != 0 {
		t.Errorf("after the cut, got %+v and label %d", got, n.labelTo(2))
	}
	n.addNeighbor(0, 4)
	n.update()
	restore()
	n.update()
	if n.labelTo(2) != before || n.labelTo(4) == before {
		t.Errorf("label %d was that of neighbor 2, got %+v", before, n.advertiser.Adjacencies())
	}
}

func TestLongestUnusedLabelIsGivenAwayFirst(t *testing.T) {
	for _, order := range [][]number{{2, 3, 4}, {4, 3, 2}, {3, 4, 2}} {
		n := newCrowded(t, 2, 3, 4)
		var want []Label
		for _, neighbor := range order {
			want = append(want, n.labelTo(neighbor))
		}
		for _, neighbor := range order[:2] {
			n.cut(ospf.LinkID(neighbor))
			n.update()
		}
		n.restart()
		n.cut(ospf.LinkID(order[2])) // while we were down

		var got []Label
		for neighbor := 5; neighbor <= 8; neighbor++ {
			n.addNeighbor(0, neighbor)
			n.update()
			got = append(got, n.labelTo(neighbor))
		}
		if !slices.Equal(got, append(want, 0)) {
			t.Errorf("got %v, want %v and none", got, want)
		}
		n.expectProblems("the local block is full")
	}
}

func TestStoredLabelsGoByInterfaceName(t *testing.T) {
	n := newNetwork(t, 2, 3, 4)
	n.settings.Links[2] = LinkSettings{Name: "wan"}
	n.advertiser.Restore([]Assignment{
		{Interface: "wan", Neighbor: routerID(2), Label: 15002},
		{Interface: "wan", Neighbor: routerID(2), Label: 15005},
		{Interface: "eth3", Neighbor: routerID(3), Label: 15002},
		{Interface: "eth4", Neighbor: routerID(4), Label: 16004},
	})
	n.update()
	if n.labelTo(2) != 15002 || n.labelTo(3) == 15002 || !n.settings.Local.Contains(n.labelTo(4)) {
		t.Errorf("got %+v", n.advertiser.Adjacencies())
	}
}

func TestConfiguredLabelWins(t *testing.T) {
	n := newCrowded(t, 2, 3)
	label := n.labelTo(3)
	n.settings.Links[2] = LinkSettings{Name: "eth2", AdjacencySID: label}
	n.update()
	if n.labelTo(2) != label || n.labelTo(3) == label || n.labelTo(3) == 0 {
		t.Errorf("got %+v, want label %d for neighbor 2 alone", n.advertiser.Adjacencies(), label)
	}

	restore := n.cut(2)
	n.addNeighbor(0, 4)
	n.addNeighbor(0, 5)
	n.update()
	if n.labelTo(4) == label || n.labelTo(5) != 0 {
		t.Errorf("while its link is down, got %+v", n.advertiser.Adjacencies())
	}
	restore()
	n.update()
	if n.labelTo(2) != label {
		t.Errorf("when it is back, got %+v", n.advertiser.Adjacencies())
	}
}

func TestUnusableConfiguredLabelsAreReported(t *testing.T) {
	n := newNetwork(t, 2, 3, 4)
	n.addLAN(7, 2, us)
	for link, label := range map[ospf.LinkID]Label{2: 15001, 3: 15001, 4: 16000, 7: 15007} {
		n.settings.Links[link] = LinkSettings{Name: fmt.Sprint("eth", link), AdjacencySID: label}
	}
	n.update()
	n.expectProblems("eth3 is that of another interface", "eth4 is outside the local block", "eth7 is not used")
	if got := n.advertiser.Adjacencies(); len(got) != 2*4 {
		t.Errorf("got %+v, want labels for every link", got)
	}
}

func TestFullBlockServesUnprotectedAdjacenciesFirst(t *testing.T) {
	n := newNetwork(t, 2, 3, 4)
	n.settings.Local.Size = 3
	n.update()
	if n.labelTo(2) == 0 || n.labelTo(3) == 0 || n.labelTo(4) == 0 {
		t.Errorf("got %+v", n.advertiser.Adjacencies())
	}
}

func TestLinkWithTwoSubnetsIsOneAdjacency(t *testing.T) {
	n := newNetwork(t, 2)
	second := pointToPoint(0, 8, us, 2)
	second.Link = 2
	n.addLink(us, second)
	n.settings.Protect = 0
	n.settings.Links[2] = LinkSettings{Name: "eth2", AdjacencySID: 15001}
	n.update()
	n.expectProblems()
	if got := n.advertiser.Adjacencies(); len(got) != 1 || got[0].Label != 15001 {
		t.Errorf("got %+v", got)
	}
}
