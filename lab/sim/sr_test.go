package sim

import (
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/wire"
	"ospfte/te/sr"
)

// srRing is routers in a ring of links that cost 10. The ith segment joins the ith router to the next.
func (s script) srRing(size int) []*Router {
	for i := range size {
		s.AddRouter().EnableSR(sr.Index(i + 1))
	}
	for i, r := range s.Routers {
		s.Connect(ospf.PointToPoint, r, s.Routers[(i+1)%size])
	}
	return s.Routers
}

// adjacencyLabels returns a router's installed Adj-SIDs, each with the address that it leads to.
func adjacencyLabels(r *Router) map[kernel.Label]string {
	labels := make(map[kernel.Label]string)
	for _, label := range r.FIB.Labels() {
		if connect, _ := r.FIB.LabelRoute(label); r.SR.Local.Contains(sr.Label(label)) {
			labels[label] = connect.NextHops[0].Gateway.String()
		}
	}
	return labels
}

func TestAdjacencySIDsOutliveFlapsAndRestarts(t *testing.T) {
	s := newScript(t)
	routers := s.srRing(4)
	us := routers[0]
	lan := s.Connect(ospf.Broadcast, routers...)
	started(s.Network)
	want := adjacencyLabels(us)
	if neighbors := 2 + 3; len(want) != 2*neighbors {
		t.Fatalf("the Adj-SIDs are %v", want)
	}

	// The neighbors come back in the reverse order, so labels that were given out in turn would differ.
	ports := []*Port{us.Ports[1], us.Ports[2], lan.Ports[0]}
	bringUp := func(after string) {
		for _, port := range slices.Backward(ports) {
			setPorts([]*Port{port}, false)
			runUntilQuiet(s.Network)
		}
		if got := adjacencyLabels(us); !maps.Equal(got, want) {
			t.Errorf("after %s the Adj-SIDs are %v, want %v", after, got, want)
		}
	}

	setPorts(ports, true)
	runUntilQuiet(s.Network)
	if left := adjacencyLabels(us); len(left) > 0 {
		t.Errorf("without neighbors the Adj-SIDs are %v", left)
	}
	bringUp("a flap")

	us.Crash()
	setPorts(ports, true)
	us.Start()
	bringUp("a reboot")
}

// labelTables is the label routes of all routers, and the IP routes to their loopbacks.
func labelTables(n *Network) []string {
	var all []string
	for _, r := range n.Routers {
		for _, label := range r.FIB.Labels() {
			connect, _ := r.FIB.LabelRoute(label)
			all = append(all, fmt.Sprintf("%v: %d via %v", r.ID, label, connect.NextHops))
		}
		for _, to := range n.Routers {
			all = append(all, fmt.Sprintf("%v: %v via %v", r.ID, to.ID, r.FIB.Route(to.Loopback(), 0)))
		}
	}
	return all
}

func TestLabelsSurviveAGracefulRestart(t *testing.T) {
	t.Parallel()
	for _, reason := range []wire.RestartReason{wire.RestartUnknown, wire.RestartSoftware} {
		t.Run(fmt.Sprint(reason), func(t *testing.T) {
			s := newScript(t)
			routers := s.srRing(6)
			us := routers[0]
			s.Connect(ospf.Broadcast, us, routers[2], routers[3])
			started(s.Network)
			before := labelTables(s.Network)
			runUndisturbed := func(duration time.Duration) {
				for end := s.Now().Add(duration); s.Now().Before(end); s.Run(50 * time.Millisecond) {
					now := labelTables(s.Network)
					if !slices.Equal(now, before) {
						remains := func(line string) bool { return slices.Contains(now, line) }
						changed := slices.DeleteFunc(before, remains)
						t.Fatalf("%v before the end, these have changed: %q", end.Sub(s.Now()), changed)
					}
				}
			}

			if reason == wire.RestartSoftware {
				us.Core.AnnounceRestart(GracePeriod, s.Now())
				us.Wake()
				s.Run(100 * time.Millisecond)
			}
			us.Kill()
			runUndisturbed(2 * time.Second)
			us.Resume(reason)
			runUndisturbed(10 * time.Second)
			if !us.said(ospf.RestartEnding, "all adjacencies are back") {
				t.Errorf("the restart was not graceful: %v", us.Events)
			}
			newRepairJudge(t, s.Network).checkBackups()
		})
	}
}

// RFC 8333: the router beside a failure converges last.
func TestLocalDelayKeepsTheBackupUntilOthersHaveConverged(t *testing.T) {
	t.Parallel()
	for _, withSR := range []bool{false, true} {
		for _, delay := range []time.Duration{0, 2 * time.Second} {
			t.Run(fmt.Sprintf("SR %v, delay %v", withSR, delay), func(t *testing.T) {
				s := newScript(t)
				us, target := s.delayNetwork()
				for _, r := range s.Routers {
					r.SR.Enabled = withSR
					r.SR.MicroloopDelay = 0
				}
				if withSR {
					us.SR.MicroloopDelay = delay
				} else {
					us.LocalDelay = delay
				}
				started(s.Network)
				s.checkLocalDelay(us, target, delay)
			})
		}
	}
}

// delayNetwork has a router whose shortest path, once its first link has failed, leads through a
// neighbor that until then sends packets back. Its loop-free alternate is a dearer one.
func (s script) delayNetwork() (us, target *Router) {
	routers := s.srRing(4)
	us, target = routers[0], routers[1]
	s.Segments[1].Each(func(p *Port) { p.Cost = 25 })
	detour := s.AddRouter()
	detour.EnableSR(5)
	s.link(us, detour, 0, 40)
	s.link(detour, target, 0, 40)
	return us, target
}

func (s script) checkLocalDelay(us, target *Router, delay time.Duration) {
	s.Helper()
	g := goalAt(target)
	backup := us.FIB.Standby(g.prefix)
	failedAt := s.Now()
	h := recordHistory(s.Network, func() { setPorts(s.Segments[0].Ports, true) })

	canLoop := slices.ContainsFunc(h.mixes(), func(mix Tracer) bool { return findLoop(s.Network, mix, g, 0) != nil })
	if canLoop != (delay == 0) {
		s.Errorf("packets can loop: %v", canLoop)
	}
	for _, v := range h.versions[us] {
		hops, _ := us.repair(v.fib.Group(g.prefix, 0))
		if v.since.Before(failedAt.Add(delay)) && !slices.Equal(hops, []kernel.NextHop{backup}) {
			s.Errorf("%v after the failure the route is %v, and the backup was %v", v.since.Sub(failedAt), hops, backup)
		}
	}
	s.wantRoute(us, g.prefix, s.Segments[3].Ports[0])
}

// RFC 8333: another change ends the delay, since the backup may then be wrong.
func TestASecondFailureEndsTheLocalDelay(t *testing.T) {
	t.Parallel()
	for _, withSR := range []bool{false, true} {
		t.Run(fmt.Sprint("SR ", withSR), func(t *testing.T) {
			s := newScript(t)
			us, target := s.delayNetwork()
			for _, r := range s.Routers {
				r.SR.Enabled = withSR
				r.SR.MicroloopDelay = 5 * time.Second
				r.LocalDelay = 5 * time.Second
			}
			started(s.Network)
			setPorts(s.Segments[0].Ports, true)
			s.Run(time.Second)

			// The last link of the backup's path fails.
			hops := us.Trace(goalAt(target).packet()).Hops
			setPorts(hops[len(hops)-1].From.Segment.Ports, true)
			s.Run(time.Second)
			if journey := us.Trace(goalAt(target).packet()); journey.Err() != nil || journey.Length > 3 {
				t.Errorf("packets cross %d links: %v", journey.Length, journey.Err())
			}
		})
	}
}

func TestSIDsCrossAreaBordersAndGoWithTheirPrefix(t *testing.T) {
	s := newScript(t)
	homes := []wire.AreaID{1, 1, 0, 0, 0, 2, 2}
	for i, home := range homes {
		r := s.routerIn(home)
		r.EnableSR(sr.Index(i + 1))
		r.SR.Global.First += sr.Label(1000 * i)
		if i > 0 {
			s.link(s.Routers[i-1], r, max(homes[i-1], home), 10)
		}
	}
	head, tail := s.Routers[0], s.Routers[len(homes)-1]
	stub := tail.AddStub(anycastPrefix)
	stub.Area = 2
	tail.SR.SIDs = append(tail.SR.SIDs, sr.OwnSID{Prefix: anycastPrefix, Index: 100})
	g := &goal{prefix: anycastPrefix, sids: map[*Router]sr.OwnSID{tail: tail.SR.SIDs[1]}}
	packet, _ := labelled(head, g, innerLabel)

	wantLabels := func(when string, want bool) {
		runUntilQuiet(s.Network)
		for _, r := range s.Routers[:len(homes)-1] {
			label, _ := labelAt(r, 100)
			if _, found := r.FIB.LabelRoute(kernel.Label(label)); found != want {
				t.Errorf("%s, %v has a route for label %d: %v", when, r.ID, label, found)
			}
		}
		err := checkInnerLabel(head.Trace(packet), func(r *Router) bool { return r == tail })
		if want && err != nil {
			t.Errorf("%s: %v", when, err)
		}
	}

	s.StartAll()
	wantLabels("at first", true)
	for name, ports := range map[string][]*Port{"prefix": {stub}, "last link": tail.Ports[1:2]} {
		setPorts(ports, true)
		wantLabels("without the "+name, false)
		setPorts(ports, false)
		wantLabels("with the "+name+" again", true)
	}

	tail.SR.SIDs = tail.SR.SIDs[:1]
	tail.Reconfigure()
	wantLabels("without the SID", false)
	if journey := head.Trace(g.packet()); journey.Err() != nil {
		t.Errorf("without the SID: %v", journey.Err())
	}
}

func TestARouterWithOnlyALANIsBackedUpByAnotherRouterThere(t *testing.T) {
	s := newScript(t)
	ring := s.srRing(4)
	us := s.AddRouter()
	us.EnableSR(5)
	lan := s.Connect(ospf.Broadcast, us, ring[0], ring[1])
	started(s.Network)

	for _, c := range []struct {
		outage
		to *Router
	}{
		{outage{name: "the next hop", ports: ring[0].Ports}, ring[3]},
		{outage{name: "its port", ports: lan.Ports[1:2]}, ring[0]},
	} {
		c.during(func() {
			if journey := us.Trace(goalAt(c.to).packet()); journey.Err() != nil {
				t.Errorf("without %s: %v", c.name, journey.Err())
			}
		})
	}
}

// A drained router's own routes still follow its real costs.
func TestABackupLeavesADrainedRouterByAnAdjacencySID(t *testing.T) {
	s := newScript(t)
	ring := s.srRing(4)
	us, target, drained := ring[0], ring[1], ring[3]
	drained.Drained = true
	s.Segments[1].Each(func(p *Port) { p.Cost = 5 })
	s.Segments[2].Each(func(p *Port) { p.Cost = 50 })
	started(s.Network)

	outage{ports: s.Segments[0].Ports}.during(func() {
		if journey := us.Trace(goalAt(target).packet()); journey.Err() != nil {
			t.Error(journey.Err())
		}
	})
}
