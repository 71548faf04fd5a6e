package segments_test

import (
	"cmp"
	"testing"

	"ospfte/agent/internal/segments"
	"ospfte/ospf/route"
	"ospfte/te/sr"
)

const linkAndNode = sr.ProtectLink | sr.ProtectNode

// The simulator compares repairs with brute force on random networks. These are the cases of the textbooks.
func TestRepairLists(t *testing.T) {
	const ring = "AB1 AF1 BC1 CD1 DE1 EF1"
	for _, c := range []struct {
		name, links, withoutSR string
		protect                sr.Protection
		msd                    sr.Depth
		via, subnetOf, sidOf   string
		want                   string
		protects               sr.Protection
	}{
		{name: "a plain alternate", links: "AB1 AC1 BC1", via: "B", subnetOf: "B", want: "C", protects: sr.ProtectLink},
		{name: "a PQ node", links: ring, via: "B", subnetOf: "B", want: "F 6003", protects: sr.ProtectLink},
		{name: "the SID follows", links: ring, via: "B", sidOf: "B", want: "F 6003 4001", protects: sr.ProtectLink},
		{
			name: "unless the MSD has no room", links: ring, msd: 1, via: "B", sidOf: "B",
			want: "F 6003", protects: sr.ProtectLink,
		},
		{name: "the MSD is too small", links: "AB1 AF1 BC1 CD9 DE1 EF1", msd: 1, via: "B", subnetOf: "B", want: "none"},
		{
			name: "a costly link takes its Adj-SID", links: "AB1 AD1 BC1 CD10", via: "B", subnetOf: "B",
			want: "D 20302", protects: sr.ProtectLink,
		},
		{
			name: "round the node", links: "AB1 AC1 BC1 BD1 CD5", via: "B", subnetOf: "D",
			want: "C 20203", protects: linkAndNode,
		},
		{
			name: "only round the link", links: "AB1 AC1 BC1 BD1 CD5", protect: sr.ProtectLink, via: "B", subnetOf: "D",
			want: "C", protects: sr.ProtectLink,
		},
		{
			name: "the node is the only way", links: "AB1 AC1 BC1 BD1", via: "B", subnetOf: "D",
			want: "C", protects: sr.ProtectLink,
		},
		{
			name: "to another advertiser", links: "AB1 AC1 CD5", via: "B", subnetOf: "BD",
			want: "C 3003", protects: linkAndNode,
		},
		{name: "equal paths back each other up", links: "AB1 AC1 AE5 BD1 CD1 DE1", via: "BC", subnetOf: "D", want: "none"},
		{name: "no label crosses a router without SR", links: ring, withoutSR: "E", via: "B", subnetOf: "B", want: "none"},
		{
			name: "IP does", links: ring, withoutSR: "C", via: "B", sidOf: "B",
			want: "F 6003", protects: sr.ProtectLink,
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := newSketch(c.links).withoutSR(c.withoutSR)
			to := s.subnet(c.subnetOf)
			if c.sidOf != "" {
				to = s.loopback(c.sidOf)
			}
			network := segments.New(s.Area, cmp.Or(c.msd, 10))
			backup := network.NewRepairs(cmp.Or(c.protect, linkAndNode), nil).Backup(to, s.hops(c.via))
			if got := spell(backup.List); got != c.want || backup.Protects != c.protects {
				t.Errorf("the backup is %q with protection %b, want %q with %b", got, backup.Protects, c.want, c.protects)
			}
		})
	}
}

func TestTheBackupOfAnAdjacencyEndsAtTheNeighbor(t *testing.T) {
	s := newSketch("AB1 AC1 BC1")
	backup := segments.New(s.Area, 10).NewRepairs(linkAndNode, nil).AdjacencyBackup(s.hops("B")[0], 2)
	if got := spell(backup.List); got != "C 3001" {
		t.Errorf("the backup is %q", got)
	}
}

func TestTemporaryLists(t *testing.T) {
	const ring = "AB1 AF1 BC1 CD1 DE1 EF1"
	for _, c := range []struct{ name, before, after, to, want string }{
		{"a remote link fails", ring, "AB1 AF1 CD1 DE1 EF1", "C", "F 6004"},
		{"a link comes up", "AB1 AF1 CD1 DE1 EF1", ring, "C", "B 20102"},
		{"a cost rises", ring, "AB1 AF1 BC9 CD1 DE1 EF1", "C", "F 6004"},
		{"the new next hop is not affected", ring, "AB1 AF1 BC1 DE1 EF1", "D", "F"},
	} {
		after := newSketch(c.after)
		changes := segments.Compare(after.Graph, []*route.Graph{newSketch(c.before).Graph})
		detour, _ := segments.New(after.Area, 10).NewTransition(changes).Detour(after.subnet(c.to))
		if got := spell(detour.List); got != c.want {
			t.Errorf("%s: the list is %q, want %q", c.name, got, c.want)
		}
	}
}

func TestANewLinkIsAvoidedUntilItsAdjacencySIDHasCome(t *testing.T) {
	after := newSketch("AB1 AF1 BC1 CD1 DE1 EF1")
	after.Routers[vertexOf('B')].Adjacencies = nil
	changes := segments.Compare(after.Graph, []*route.Graph{newSketch("AB1 AF1 CD1 DE1 EF1").Graph})
	detour, _ := segments.New(after.Area, 10).NewTransition(changes).Detour(after.subnet("C"))
	if got := spell(detour.List); got != "F 6004" {
		t.Errorf("the list is %q", got)
	}
}

func TestLocalLinkDownIsTheLossOfOneOwnLinkAndNothingElse(t *testing.T) {
	const before = "AB1 AC1 BC1 BD1 CD1"
	for after, want := range map[string]bool{
		"AC1 BC1 BD1 CD1": true,
		before:            false,
		"AB1 AC1 BD1 CD1": false,
		"AC1 BC1 CD1":     false,
		"AC1 BC2 BD1 CD1": false,
		before + " AD1":   false,
	} {
		changes := segments.Compare(newSketch(after).Graph, []*route.Graph{newSketch(before).Graph})
		if changes.IsLocalLinkDown() != want {
			t.Errorf("%s: local link down is %v", after, !want)
		}
	}
}

func TestARouterThatMayHaveDiedIsAvoided(t *testing.T) {
	const rest = "AC1 AE5 BC1 BD1 DE5"
	for oneWay, want := range map[bool]string{false: "C", true: "E"} {
		after := newSketch(rest)
		after.Vertices[vertexOf('B')].OneWay = oneWay
		changes := segments.Compare(after.Graph, []*route.Graph{newSketch("AB1 " + rest).Graph})
		detour, _ := segments.New(after.Area, 10).NewTransition(changes).Detour(after.subnet("D"))
		if got := spell(detour.List); got != want {
			t.Errorf("if it is %v that B still lists the link, the list is %q, want %q", oneWay, got, want)
		}
	}
}
