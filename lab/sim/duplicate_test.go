package sim

import (
	"strings"
	"testing"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/wire"
)

// chain joins new routers in a line, in the backbone.
func (s script) chain(length int) []*Router {
	routers := []*Router{s.AddRouter()}
	for range length - 1 {
		next := s.AddRouter()
		s.Connect(ospf.PointToPoint, routers[len(routers)-1], next)
		routers = append(routers, next)
	}
	return routers
}

func (r *Router) countEvents(kind ospf.EventKind) int {
	count := 0
	for _, event := range r.Events {
		if event.Kind == kind {
			count++
		}
	}
	return count
}

func (s script) wantDuplicate(r *Router, evidence string) {
	s.Helper()
	totals := r.Core.Totals()
	if !strings.Contains(totals.DuplicateID, evidence) || totals.IDConflicts == 0 || !r.said(ospf.DuplicateRouterID, "") {
		s.Errorf("want a warning with %q; totals %+v", evidence, totals)
	}
}

// countUpdates returns how many LSAs of a type are sent in the network during a time.
func (s script) countUpdates(kind wire.LSAType, duration time.Duration) int {
	count := 0
	s.Tap = func(_ *Port, d *ospf.Datagram) bool {
		for _, lsa := range lsasIn(d) {
			if lsa.Key().Type == kind {
				count++
			}
		}
		return true
	}
	s.Run(duration)
	s.Tap = nil
	return count
}

func TestDuplicateRouterIDInTheArea(t *testing.T) {
	t.Parallel()
	for name, length := range map[string]int{"two hops away": 3, "nine hops away": 10} {
		t.Run(name, func(t *testing.T) {
			s := newScript(t)
			routers := s.chain(length)
			us, twin := routers[0], routers[length-1]
			ownID := twin.ID
			twin.ID = us.ID
			s.settle()
			s.Run(time.Duration(2*length) * time.Second) // an LSA ages by a second at each hop
			s.wantDuplicate(us, twin.Ports[1].Address.String())
			s.wantDuplicate(twin, us.Ports[1].Address.String())

			s.Run(time.Minute)
			if perLink := s.countUpdates(wire.LSARouter, 2*time.Minute) / (length - 1); perLink == 0 || perLink > 7 {
				t.Errorf("%d Router-LSAs have crossed each link in two minutes", perLink)
			}
			s.wantDuplicate(us, "area 0.0.0.0")
			if warnings := us.countEvents(ospf.DuplicateRouterID); warnings > 2 {
				t.Errorf("%d warnings", warnings)
			}

			twin.Core.Stop(s.Now())
			twin.Wake()
			s.Run(time.Second)
			twin.Crash()
			twin.ID = ownID
			twin.Start()
			s.Run(4 * time.Second)
			s.wantRoute(routers[1], us.Loopback(), us.Ports[1])
			s.Run(time.Minute)
			if us.Core.Totals().DuplicateID != "" || !us.said(ospf.DuplicateRouterIDGone, "") {
				t.Errorf("after the remedy: %+v", us.Core.Totals())
			}
		})
	}
}

func TestDuplicateRouterIDInAnotherArea(t *testing.T) {
	s := newScript(t)
	us, border, twin := s.routerIn(1), s.AddRouter(), s.AddRouter()
	s.link(us, border, 1, 10)
	s.link(border, twin, 0, 10)
	twin.ID = us.ID
	us.addExternals(0, 100)
	s.settle()
	s.wantDuplicate(us, "flushes our external LSA 20.0.")
	s.wantDuplicate(twin, "originates the external LSA 20.0.")

	// In two minutes each is originated and flushed about six times, on two links.
	s.Run(time.Minute)
	if count := s.countUpdates(wire.LSAExternal, 2*time.Minute); count == 0 || count > 100*7*2*2 {
		t.Errorf("%d externals were sent in two minutes", count)
	}
}

func TestDuplicateRouterIDOnOurLink(t *testing.T) {
	s := newScript(t)
	us, twin := s.pair(ospf.Broadcast)
	twin.Router.ID = us.Router.ID
	s.settle()
	if got := us.Router.Core.Totals().DuplicateID; !strings.Contains(got, twin.Address.String()) {
		t.Errorf("got %q", got)
	}
}

func TestOurOwnLastHelloIsNoDuplicate(t *testing.T) {
	s := newScript(t)
	us := s.AddRouter()
	lan := s.Connect(ospf.Broadcast, us, us)
	s.settle()
	lan.Ports[0].Passive = true
	lan.Ports[0].Address += 10
	us.Reconfigure()
	s.Run(time.Second)
	if lan.Ports[1].status().Counters.Dropped[ospf.DropRouterID] != 1 {
		t.Error("the last Hello has not reached our other interface")
	}
	if got := us.Core.Totals().DuplicateID; got != "" {
		t.Errorf("got %q", got)
	}
}

// Each run leaves a later instance behind a partition, and those come back one after the other.
func TestLeftoversOfSeveralRunsAreNoDuplicate(t *testing.T) {
	s := newScript(t)
	us := s.AddRouter()
	us.addExternals(0, 3)
	var links []*Segment
	for range 5 {
		links = append(links, s.Connect(ospf.PointToPoint, us, s.AddRouter()))
	}
	s.settle()
	for _, link := range links {
		for metric := range wire.Metric(6) {
			us.Ports[0].Cost = metric
			us.Reconfigure()
			s.Run(2 * time.Second)
		}
		link.Silent = true
	}

	us.Crash()
	us.Start()
	s.Run(5 * time.Second)
	for _, link := range links {
		link.Silent = false
		s.Run(4 * time.Second)
	}
	if returned := us.countEvents(ospf.OwnLSAReturned); returned < len(links) {
		t.Errorf("only %d LSAs have come back", returned)
	}
	wantNoDuplicate(t, s.Network)
}

func wantNoDuplicate(t *testing.T, n *Network) {
	t.Helper()
	for _, r := range n.Routers {
		if r.said(ospf.DuplicateRouterID, "") {
			t.Errorf("%v sees a duplicate of its ID", r.ID)
		}
	}
}

func TestChaosShowsNoDuplicateRouterID(t *testing.T) {
	t.Parallel()
	for seed := range *seeds / 6 {
		n := randomNetwork(seed+1000, 6)
		chaos(t, n)
		wantNoDuplicate(t, n)
	}
}
