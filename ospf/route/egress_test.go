package route

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

func (s *star) wantEgresses(want string) {
	s.Helper()
	s.now = s.now.Add(time.Minute)
	s.Advance(s.now)
	if got := fmt.Sprint(s.Egresses(s.ExitOf(target))); got != want {
		s.Errorf("the egresses are %s, want %s", got, want)
	}
}

func TestEgressesAreThoseThatCostAloneDecidesAmong(t *testing.T) {
	s := newStar(t, Config{})
	s.neighbor(wire.Backbone, 1, 10, abr|asbr)
	s.neighbor(wire.Backbone, 2, 20, abr|asbr)
	s.neighbor(wire.Backbone, 3, 30, asbr)

	s.external(target, 1, wire.ExternalLSA{Type2: true, Metric: 21})
	s.external(target, 2, wire.ExternalLSA{Type2: true, Metric: 20})
	s.external(target, 3, wire.ExternalLSA{Type2: true, Metric: 20})
	s.wantEgresses("{[{0.0.0.2 0} {0.0.0.3 0}] false}")

	s.external(target, 1, wire.ExternalLSA{Metric: 27, Forwarding: loopbackOf(3)})
	s.wantEgresses("{[{0.0.0.3 7}] false}")

	s.summary(wire.Backbone, 1, 25)
	s.summary(wire.Backbone, 2, 20)
	s.wantEgresses("{[{0.0.0.1 5} {0.0.0.2 0}] false}")

	s.router(wire.Backbone, 3, asbr, linkTo(self, 30), wire.StubLink(target, 20))
	s.wantEgresses("{[{0.0.0.3 0}] false}")

	// Another ABR may prefer the other area.
	s.neighbor(normalArea, 4, 100, 0, wire.StubLink(target, 20))
	s.wantEgresses("{[{0.0.0.3 0}] true}")
}

func TestAnIsolatedPrefixHasItsOwnExit(t *testing.T) {
	s := newStar(t, Config{ReportMoves: true})
	other := inet.PrefixFrom(0xc6336400, 24)
	s.neighbor(wire.Backbone, 1, 10, asbr)
	s.external(target, 1, wire.ExternalLSA{})
	s.external(other, 1, wire.ExternalLSA{})
	s.Advance(s.now)
	shared := s.ExitOf(other)

	s.Isolate([]inet.Prefix{target})
	update := s.Advance(s.now)
	own := s.ExitOf(target)
	if own == shared || len(update.Exits) != 1 || update.Exits[0].Prefix != target {
		t.Fatalf("the exit is %d beside %d, after the update %+v", own, shared, update)
	}
	if !slices.Equal(update.Moves, []Move{{From: shared, To: own}}) {
		t.Errorf("the moves are %v", update.Moves)
	}

	s.Isolate(nil)
	update = s.Advance(s.now)
	if s.ExitOf(target) != shared || !slices.Equal(update.Gone, []ExitID{own}) {
		t.Errorf("the exit is %d, not %d, after the update %+v", s.ExitOf(target), shared, update)
	}
}

func TestAGraphHasWhatSPFReachesInAFixedOrder(t *testing.T) {
	s := newStar(t, Config{})
	s.neighbor(wire.Backbone, 9, 10, 0, linkTo(2, 7), linkTo(3, 1))
	s.router(wire.Backbone, 2, 0, linkTo(9, 8))
	s.router(wire.Backbone, 3, 0) // does not link back
	s.Advance(s.now)

	graph := s.Graphs()[0]
	got := fmt.Sprint(graph.Vertices, graph.Edges, graph.Neighbors, graph.DistancesFrom(Root, nil), graph.Reversed().DistancesFrom(Root, nil))
	want := "[{0.0.0.5 false [] false} {0.0.0.2 false [10.255.0.2] false} {0.0.0.9 false [10.255.0.9] true}] " +
		"[{0 2 10 0.0.0.0 false} {1 2 8 0.0.0.0 false} {2 1 7 0.0.0.0 false} {2 0 10 0.0.0.0 false}] " +
		"[{{9 10.0.9.2 false} 2 0}] {[0 17 10] [0 2 1]} {[0 18 10] [0 2 1]}"
	if got != want {
		t.Errorf("the graph is\n%s\nwant\n%s", got, want)
	}

	s.external(target, 9, wire.ExternalLSA{})
	s.Advance(s.now)
	if s.Graphs()[0] != graph {
		t.Error("an external route has made a new graph")
	}
}
