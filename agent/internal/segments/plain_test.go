package segments_test

import (
	"strings"
	"testing"

	"ospfte/agent/internal/segments"
	"ospfte/te/sr"
)

func (s sketch) wantPlain(t *testing.T, to segments.Destination, neighbors, want string) {
	t.Helper()
	var paths []string
	for _, path := range segments.New(s.Area, 10).Plain(to, s.hops(neighbors)) {
		paths = append(paths, strings.TrimSpace(spell(path.List)+" "+path.Gap))
	}
	if got := strings.Join(paths, "; "); got != want {
		t.Errorf("the paths are %q, want %q", got, want)
	}
}

func TestEachNextHopGetsTheLabelOfItsOwnBlock(t *testing.T) {
	s := newSketch("AB1 AC1 BD1 CD1")
	s.wantPlain(t, s.loopback("D"), "BC", "B 2003; C 3003")
}

func TestTheAdvertiserSaysWhatItsNeighborSendsIt(t *testing.T) {
	for lastHop, want := range map[sr.LastHop]string{sr.PopLabel: "B", sr.KeepLabel: "B 2001", sr.SwapExplicitNull: "B 0"} {
		s := newSketch("AB1")
		to := s.loopback("B")
		to.SID.Advertisements[0].LastHop = lastHop
		s.wantPlain(t, to, "B", want)
	}
}

func TestNoLabelIsPushedThatWouldBeDroppedFurtherOn(t *testing.T) {
	s := newSketch("AB1 BC1 CD1 DE1").withoutSR("D")
	s.wantPlain(t, s.loopback("E"), "B", "B 2002 0.0.0.4 does not run segment routing") // or B would push E's
	s.wantPlain(t, s.loopback("C"), "B", "B 2002")

	s = newSketch("AB1 BC1 CD1").withoutSR("C")
	s.wantPlain(t, s.loopback("D"), "B", "B 0.0.0.3 does not run segment routing")

	s = newSketch("AB1 AC1 BD1 CD1").withoutSR("B")
	s.wantPlain(t, s.loopback("D"), "BC", "B 0.0.0.2 does not run segment routing; C 3003")

	// B leaves C out of the label's next hops.
	s = newSketch("AB1 BC1 BD1 CE1 DE1").withoutSR("C")
	s.wantPlain(t, s.loopback("E"), "B", "B 2004")

	s = newSketch("AB1 BC1 CD1")
	s.Routers[2].Global[0].Size = 3
	s.wantPlain(t, s.loopback("D"), "B", "B index 3 is outside the global block of 0.0.0.3")

	s = newSketch("AB1 BC1 BD1")
	anycast := s.subnet("CD")
	anycast.SID = s.loopback("D").SID
	s.wantPlain(t, anycast, "B", "B 0.0.0.3 advertises the prefix without its SID")
}
