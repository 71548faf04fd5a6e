package sim

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"ospfte/agent/tunnel"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/pcc/pcep"
	"ospfte/te"
	"ospfte/te/rsvp"
)

func (r *Router) enableRSVP(eventDependent bool) {
	r.Signalling = &Signalling{
		Head: tunnel.Config{
			Admission:      te.DefaultAdmission(),
			EventDependent: eventDependent,
			Reoptimise:     time.Minute,
		},
		Tunnels: make(map[string]tunnel.Tunnel),
	}
}

func (r *Router) tunnelTo(to *Router, name string, class te.ClassType, bandwidth te.Bandwidth) {
	// Each head end and name has a source of its own, so no two tunnels take the same packets.
	source := inet.Host(inet.Addr(slices.Max([]byte(name))) + inet.Addr(r.ID)<<8)
	r.SetTunnel(tunnel.Tunnel{
		Name:     name,
		Class:    class,
		Request:  pcep.Request{Destination: inet.Addr(to.ID), Bandwidth: bandwidth},
		Selector: rsvp.Selector{Source: source, Destination: to.Loopback()},
	})
}

// follow walks a tunnel's packets through the forwarding entries, and returns the ports that they leave by.
func follow(head *Router, name string) (ports []*Port, err error) {
	wanted := head.Signalling.Tunnels[name]
	at := head
	label := rsvp.NoLabel
	var in ospf.LinkID
	for at.ID != te.RouterID(wanted.Request.Destination) {
		entries := at.Signalling.RSVP.Forwarding()
		found := slices.IndexFunc(entries, func(e rsvp.Entry) bool {
			selects := e.From.Link == in && e.Selector.Value == wanted.Selector
			return e.InLabel == label && (label != rsvp.NoLabel || selects)
		})
		if found < 0 || len(ports) > 64 {
			return ports, fmt.Errorf("%s from %v strands at %v", name, head.ID, at.ID)
		}
		port := at.Ports[entries[found].To.Link-1]
		next := port.peerAt(entries[found].To.Address)
		if next == nil || !port.usable() {
			return ports, fmt.Errorf("%s from %v leaves %v by a dead link", name, head.ID, at.ID)
		}
		ports = append(ports, port)
		at = next.Router
		label = entries[found].OutLabel
		in = next.Link
	}
	return ports, nil
}

func rsvpRouters(n *Network) []*Router {
	lacksRSVP := func(r *Router) bool { return !r.Running() || r.Signalling == nil }
	return slices.DeleteFunc(slices.Clone(n.Routers), lacksRSVP)
}

// checkBookings adds up the LSPs on each link. They must fit it, and match what RSVP has reserved.
func checkBookings(n *Network) error {
	for _, r := range rsvpRouters(n) {
		for _, port := range r.Ports[1:] {
			held := make(map[rsvp.Session]te.Bandwidth)
			var total te.Bandwidth
			for _, e := range r.Signalling.RSVP.LSPs() {
				if e.To.Link == port.Link && e.Claim.Bandwidth > held[e.Session] {
					total += e.Claim.Bandwidth - held[e.Session]
					held[e.Session] = e.Claim.Bandwidth
				}
			}
			reserved := r.Signalling.RSVP.Ledgers()[port.Link]
			if total > port.Bandwidth || reserved.Total() != total {
				return fmt.Errorf("%v has %v on a link of %v, and %v reserved", r.ID, total, port.Bandwidth, reserved)
			}
		}
	}
	return nil
}

// checkTunnels wants each tunnel that is up to deliver, and no LSP but theirs.
func checkTunnels(n *Network) (up int, err error) {
	var expected, present int
	for _, r := range rsvpRouters(n) {
		present += len(r.Signalling.RSVP.LSPs())
		for name := range r.Signalling.Tunnels {
			if status, _ := r.Signalling.HeadEnd.Status(name); status.Up {
				ports, followErr := follow(r, name)
				up++
				expected += len(ports) + 1
				err = errors.Join(err, followErr)
			}
		}
	}
	if err == nil && expected != present {
		err = fmt.Errorf("%d LSP states, of which %d are in use", present, expected)
	}
	return up, err
}

func disturbTunnels(n *Network) {
	r := pick(n, n.Routers...)
	to := pick(n, n.Routers...)
	name := pick(n, "a", "b", "c", "d")
	switch n.Random.IntN(16) {
	case 0:
		r.Crash()
		r.Start()
	case 1:
		port := pick(n, pick(n, n.Segments...).Ports...)
		port.Down = !port.Down
		port.Router.Reconfigure()
	case 2, 3:
		if r.Signalling != nil {
			r.DeleteTunnel(name)
		}
	default:
		if r.Signalling != nil && to != r {
			class := te.ClassType(1 + n.Random.IntN(6))
			r.tunnelTo(to, name, class, pick(n, te.Mbit, 300*te.Mbit, 600*te.Mbit, 4*te.Gbit))
		}
	}
}

func TestTunnelsNeverOverbookAndLeaveNothing(t *testing.T) {
	t.Parallel()
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			n := randomNetwork(seed, 7+int(seed%4))
			// Every other link may lack bandwidth, or lead to the router without RSVP.
			n.Connect(ospf.PointToPoint, n.Routers[1], n.Routers[2]).Each(func(p *Port) { p.Bandwidth = te.Gbit })
			for _, r := range n.Routers[1:] {
				r.enableRSVP(seed%2 == 0)
				r.Signalling.Labels = n.Random.IntN(4) > 0
			}
			n.StartAll()
			n.Run(15 * time.Second)
			n.Faults = Faults{Loss: 0.15, Duplication: 0.05, Jitter: 150 * time.Millisecond}
			most := 0
			for range 250 {
				disturbTunnels(n)
				up, _ := checkTunnels(n)
				most = max(most, up)
				n.Run(time.Duration(n.Random.IntN(200)) * time.Millisecond)
				if err := checkBookings(n); err != nil {
					t.Fatal(err)
				}
			}
			if faults := n.Injected; faults.Lost == 0 || faults.Duplicated == 0 || faults.Delayed == 0 {
				t.Errorf("some fault hit no packet: %+v", faults)
			}
			n.Faults = Faults{}
			for _, segment := range n.Segments {
				segment.Each(func(p *Port) { p.Down = false; p.Router.Reconfigure() })
			}
			n.Run(time.Minute)
			if err := n.RunUntil(4*time.Minute, 1700*time.Millisecond, func() error {
				up, err := checkTunnels(n)
				most = max(most, up)
				return errors.Join(err, checkBookings(n))
			}); err != nil || most == 0 {
				t.Fatalf("with at most %d tunnels up: %v", most, err)
			}
			for _, r := range rsvpRouters(n) {
				for _, name := range r.Signalling.HeadEnd.Names() {
					r.DeleteTunnel(name)
				}
			}
			n.Run(2 * time.Second)
			if _, err := checkTunnels(n); errors.Join(err, checkBookings(n)) != nil {
				t.Fatal(err, checkBookings(n))
			}
		})
	}
}

// parallelPaths joins a head to a tail by paths of 2, 3, 4 ... hops. Their last links have
// 1 Gbit/s, and the others 10 Gbit/s.
func parallelPaths(t *testing.T, count int, eventDependent bool) (s script, head, tail *Router, lasts []*Port) {
	s = newScript(t)
	head = s.AddRouter()
	tail = s.AddRouter()
	for path := range count {
		at := head
		for range path + 1 {
			next := s.AddRouter()
			s.Connect(ospf.PointToPoint, at, next).Each(func(p *Port) { p.Bandwidth = 10 * te.Gbit })
			at = next
		}
		last := s.Connect(ospf.PointToPoint, at, tail).Each(func(p *Port) { p.Bandwidth = te.Gbit })
		lasts = append(lasts, last.Ports[0])
	}
	for _, r := range s.Routers {
		r.enableRSVP(eventDependent)
	}
	s.settle()
	return s, head, tail, lasts
}

// wantHops takes 0 for down.
func (s script) wantHops(head *Router, name string, want int) tunnel.Status {
	s.Helper()
	s.Run(200 * time.Millisecond)
	status, _ := head.Signalling.HeadEnd.Status(name)
	if ports, _ := follow(head, name); len(ports) != want || status.Up != (want > 0) {
		s.Fatalf("%s has %d hops, want %d: %+v", name, len(ports), want, status)
	}
	return status
}

func TestAdmissionByClassType(t *testing.T) {
	s, head, tail, _ := parallelPaths(t, 2, true)
	for _, c := range []struct {
		name      string
		class     te.ClassType
		megabits  te.Bandwidth
		hops      int
		situation string
	}{
		{"a", 5, 10, 2, "best effort within its cap"},
		{"b", 5, 1, 0, "beyond it, with no alternate"},
		{"c", 2, 960, 2, "normal on its primary path, into the idle reserve"},
		{"d", 1, 20, 2, "key within its share, into the idle reserve"},
		{"e", 4, 960, 0, "normal on an alternate needs the reserve"},
		{"f", 4, 800, 3, "and gets by with less"},
		{"g", 3, 160, 0, "key beyond its share needs the reserve"},
		{"h", 6, 100, 2, "control preempts"},
	} {
		head.tunnelTo(tail, c.name, c.class, c.megabits*te.Mbit)
		t.Log(c.situation)
		s.wantHops(head, c.name, c.hops)
	}
	s.wantHops(head, "d", 2)
	if status := s.wantHops(head, "c", 0); !slices.ContainsFunc(status.Failures, func(a tunnel.Attempt) bool {
		var failure rsvp.Failure
		return errors.As(a.Err, &failure) && failure.Code == rsvp.ErrPreempted
	}) {
		t.Errorf("%+v", status.Failures)
	}
}

func TestCrankbackRemembersWhatWorked(t *testing.T) {
	s, head, tail, _ := parallelPaths(t, 3, true)
	for hops, name := range []string{"a", "b", "c"} {
		head.tunnelTo(tail, name, 2, 900*te.Mbit-te.Bandwidth(hops/2)*700*te.Mbit)
		s.wantHops(head, name, hops+2)
	}
	before := head.Signalling.HeadEnd.Crankbacks
	head.tunnelTo(tail, "d", 2, 200*te.Mbit)
	status := s.wantHops(head, "d", 4)
	if before != 3 || head.Signalling.HeadEnd.Crankbacks != 4 || status.InUse.By != "memory" {
		t.Errorf("%d and then %d crankbacks: %+v", before, head.Signalling.HeadEnd.Crankbacks, status)
	}
	links := head.Planner.View().Areas[0].TED.Links
	if slices.ContainsFunc(links, func(l te.Link) bool { return l.Available() < l.Reservable }) {
		t.Error("a reservation was flooded")
	}
}

func TestPremiumIsRestoredFirstAndAllReturn(t *testing.T) {
	s, head, tail, lasts := parallelPaths(t, 7, false)
	head.tunnelTo(tail, "a", 2, 480*te.Mbit)
	s.wantHops(head, "a", 2)
	head.tunnelTo(tail, "b", 1, 460*te.Mbit)
	basic := s.wantHops(head, "a", 2)
	premium := s.wantHops(head, "b", 2)
	if len(basic.Backups) != 2 || len(premium.Backups) != 5 {
		t.Fatalf("%d and %d backups", len(basic.Backups), len(premium.Backups))
	}
	lasts[1].Router.tunnelTo(tail, "z", 2, 100*te.Mbit)
	s.Run(10 * time.Second)
	lasts[0].Down = true
	lasts[0].Router.Reconfigure()
	basic = s.wantHops(head, "a", 4)
	premium = s.wantHops(head, "b", 3)
	if basic.InUse.By != "backup" || premium.InUse.By != "backup" {
		t.Errorf("%+v and %+v", basic.InUse, premium.InUse)
	}
	lasts[0].Down = false
	lasts[0].Router.Reconfigure()
	s.Run(80 * time.Second)
	s.wantHops(head, "a", 2)
	s.wantHops(head, "b", 2)
}

func TestResizeCountsItsOwnBandwidthOnceAndKeepsTheOldOnFailure(t *testing.T) {
	s, head, tail, _ := parallelPaths(t, 1, false)
	for _, c := range []struct{ asked, reserved te.Bandwidth }{{600, 600}, {900, 900}, {1100, 900}, {200, 200}} {
		head.tunnelTo(tail, "a", 2, c.asked*te.Mbit)
		s.Run(5 * time.Second)
		status := s.wantHops(head, "a", 2)
		if status.Reserved != c.reserved*te.Mbit || widestTo(head, tail) != te.Gbit-c.reserved*te.Mbit {
			t.Errorf("asking for %d: %v is advertised", c.asked, widestTo(head, tail))
		}
	}
}

func TestProtectedBandwidthIsLearnedAndLimitsThePrimaryPath(t *testing.T) {
	s, head, tail, _ := parallelPaths(t, 1, true)
	pair := tunnel.Pair{To: inet.Addr(tail.ID), Class: 2}
	config := head.Signalling.Head
	config.Protected = map[tunnel.Pair]te.Bandwidth{pair: 100 * te.Mbit}
	config.LearnPeriod = time.Minute
	head.Signalling.HeadEnd.Configure(config)
	head.tunnelTo(tail, "a", 2, 900*te.Mbit)
	s.wantHops(head, "a", 2)
	head.tunnelTo(tail, "b", 2, 80*te.Mbit)
	s.wantHops(head, "b", 0)
	// Half of 100 and 900, and half of that and 900.
	s.Run(125 * time.Second)
	if (head.Signalling.HeadEnd.Protected(pair)+te.Mbit)/te.Mbit != 700 {
		t.Errorf("%v is protected", head.Signalling.HeadEnd.Protected(pair))
	}
}
