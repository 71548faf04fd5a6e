package route

import (
	"testing"

	"ospfte/ospf/wire"
)

// Router 2 is the NSSA's exit, 3 an internal router, and 4 an ABR that never withdraws its default route.
func TestDefaultRouteStaysWhileAnotherABRsWouldLoop(t *testing.T) {
	for name, c := range map[string]struct {
		exitBehind, abrBehind wire.RouterID
		want                  bool
	}{
		"only we are next to the exit": {exitBehind: self, abrBehind: 3, want: true},
		"both ABRs are":                {exitBehind: self, abrBehind: 2},
		"neither is":                   {exitBehind: 3, abrBehind: 3},
	} {
		t.Run(name, func(t *testing.T) {
			s := newStar(t, Config{})
			s.neighbor(wire.Backbone, 1, 10, 0)
			s.neighbor(nssa, 3, 10, 0, linkTo(2, 10), linkTo(4, 10))
			s.neighbor(nssa, 2, 10, asbr)
			s.router(nssa, 2, asbr, linkTo(c.exitBehind, 10), linkTo(4, 10))
			s.router(nssa, 4, abr, linkTo(c.abrBehind, 10))
			s.type7(defaultPrefix, 2, wire.OptionPropagate, type2Via(2, 10))
			wantAdvertised := func(want bool) {
				t.Helper()
				s.advance()
				if got := s.originator.defaultInto(nssa); got.advertised() != want {
					t.Errorf("our default route is %+v, want advertised: %v", got, want)
				}
			}

			theirs := lsaHeader(wire.LSASummary, 0, 4)
			s.install(nssa, theirs, wire.SummaryLSA{Metric: 1}.Append(nil))
			wantAdvertised(c.want)
			s.install(nssa, theirs, nil)
			wantAdvertised(false)
		})
	}
}
