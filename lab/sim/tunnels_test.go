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

func (r *Router) speak(eventDependent bool) {
	r.Signalling = &Signalling{
		Head: tunnel.Config{Admission: te.DefaultAdmission(), EventDependent: eventDependent, Reoptimise: time.Minute}, Tunnels: make(map[string]tunnel.Tunnel),
	}
}

func (r *Router) tunnelTo(to *Router, name string, class te.ClassType, bandwidth te.Bandwidth) {
	r.SetTunnel(tunnel.Tunnel{
		Name: name, Class: class, Request: pcep.Request{Destination: inet.Addr(to.ID), Bandwidth: bandwidth},
		Selector: rsvp.Selector{Source: inet.Host(inet.Addr(slices.Max([]byte(name))) + inet.Addr(r.ID)<<8), Destination: to.Loopback()},
	})
}

// follow walks a tunnel's packets through the forwarding entries, and returns the ports that they leave by.
func follow(head *Router, name string) (ports []*Port, err error) {
	wanted, at, label, in := head.Signalling.Tunnels[name], head, rsvp.NoLabel, ospf.LinkID(0)
	for at.ID != te.RouterID(wanted.Request.Destination) {
		entries := at.Signalling.RSVP.Forwarding()
		found := slices.IndexFunc(entries, func(e rsvp.Entry) bool {
			return e.InLabel == label && (label != rsvp.NoLabel || e.From.Link == in && e.Selector.Value == wanted.Selector)
		})
		if found < 0 || len(ports) > 64 {
			return ports, fmt.Errorf("%s from %v strands at %v", name, head.ID, at.ID)
		}
		port := at.Ports[entries[found].To.Link-1]
		next := port.peerAt(entries[found].To.Address)
		if next == nil || !port.usable() {
			return ports, fmt.Errorf("%s from %v leaves %v by a dead link", name, head.ID, at.ID)
		}
		ports, at, label, in = append(ports, port), next.Router, entries[found].OutLabel, next.Link
	}
	return ports, nil
}

func speakers(n *Network) []*Router {
	return slices.DeleteFunc(slices.Clone(n.Routers), func(r *Router) bool { return !r.Running() || r.Signalling == nil })
}

// checkBookings counts from the LSPs, not from the ledgers, and wants those to agree.
func checkBookings(n *Network) error {
	for _, r := range speakers(n) {
		for _, port := range r.Ports[1:] {
			held, total := make(map[rsvp.Session]te.Bandwidth), te.Bandwidth(0)
			for _, e := range r.Signalling.RSVP.LSPs() {
				if e.To.Link == port.Link && e.Claim.Bandwidth > held[e.Session] {
					total, held[e.Session] = total+e.Claim.Bandwidth-held[e.Session], e.Claim.Bandwidth
				}
			}
			if ledger := r.Signalling.RSVP.Ledgers()[port.Link]; total > port.Bandwidth || ledger.Total() != total {
				return fmt.Errorf("%v has %v on a link of %v, and %v in its ledger", r.ID, total, port.Bandwidth, ledger)
			}
		}
	}
	return nil
}

// checkTunnels wants each tunnel that is up to deliver, and no LSP but theirs.
func checkTunnels(n *Network) (up int, err error) {
	expected, present := 0, 0
	for _, r := range speakers(n) {
		present += len(r.Signalling.RSVP.LSPs())
		for name := range r.Signalling.Tunnels {
			if status, _ := r.Signalling.HeadEnd.Status(name); status.Up {
				ports, followErr := follow(r, name)
				up, expected, err = up+1, expected+len(ports)+1, errors.Join(err, followErr)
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
	switch to, name := pick(n, n.Routers...), pick(n, "a", "b", "c", "d"); n.Random.IntN(16) {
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
			r.tunnelTo(to, name, te.ClassType(1+n.Random.IntN(6)), pick(n, te.Mbit, 300*te.Mbit, 600*te.Mbit, 4*te.Gbit))
		}
	}
}

func TestTunnelsNeverOverbookAndLeaveNothing(t *testing.T) {
	t.Parallel()
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			n := randomNetwork(seed, 7+int(seed%4))
			for _, r := range n.Routers[1:] {
				r.speak(seed%2 == 0)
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
				if n.Run(time.Duration(n.Random.IntN(200)) * time.Millisecond); checkBookings(n) != nil {
					t.Fatal(checkBookings(n))
				}
			}
			n.Faults = Faults{}
			for _, segment := range n.Segments {
				segment.Each(func(p *Port) { p.Down = false; p.Router.Reconfigure() })
			}
			n.Run(time.Minute)
			if err := n.RunUntil(4*time.Minute, 1700*time.Millisecond, func() error {
				_, err := checkTunnels(n)
				return errors.Join(err, checkBookings(n))
			}); err != nil || most == 0 {
				t.Fatalf("with at most %d tunnels up: %v", most, err)
			}
			for _, r := range speakers(n) {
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

// ways joins a head to a tail by paths of 2, 3, 4 ... hops. Only their last links are as narrow as 1 Gbit/s.
func ways(t *testing.T, count int, eventDependent bool) (s script, head, tail *Router, lasts []*Port) {
	s = newScript(t)
	head, tail = s.AddRouter(), s.AddRouter()
	for way := range count {
		at := head
		for range way + 1 {
			next := s.AddRouter()
			s.Connect(ospf.PointToPoint, at, next).Each(func(p *Port) { p.Bandwidth = 10 * te.Gbit })
			at = next
		}
		lasts = append(lasts, s.Connect(ospf.PointToPoint, at, tail).Each(func(p *Port) { p.Bandwidth = te.Gbit }).Ports[0])
	}
	for _, r := range s.Routers {
		r.speak(eventDependent)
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
	s, head, tail, _ := ways(t, 2, true)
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
	s, head, tail, _ := ways(t, 3, true)
	for hops, name := range []string{"a", "b", "c"} {
		head.tunnelTo(tail, name, 2, 900*te.Mbit-te.Bandwidth(hops/2)*700*te.Mbit)
		s.wantHops(head, name, hops+2)
	}
	before := head.Signalling.HeadEnd.Crankbacks
	head.tunnelTo(tail, "d", 2, 200*te.Mbit)
	if status := s.wantHops(head, "d", 4); before != 3 || head.Signalling.HeadEnd.Crankbacks != 4 || status.InUse.By != "memory" {
		t.Errorf("%d and then %d crankbacks: %+v", before, head.Signalling.HeadEnd.Crankbacks, status)
	}
	if link := head.Planner.View().Areas[0].TED.Links; slices.ContainsFunc(link, func(l te.Link) bool { return l.Available() < l.Reservable }) {
		t.Error("a reservation was flooded")
	}
}

func TestPremiumIsRestoredFirstAndAllReturn(t *testing.T) {
	s, head, tail, lasts := ways(t, 7, false)
	head.tunnelTo(tail, "a", 2, 480*te.Mbit)
	s.wantHops(head, "a", 2)
	head.tunnelTo(tail, "b", 1, 460*te.Mbit)
	if basic, premium := s.wantHops(head, "a", 2), s.wantHops(head, "b", 2); len(basic.Backups) != 2 || len(premium.Backups) != 5 {
		t.Fatalf("%d and %d backups", len(basic.Backups), len(premium.Backups))
	}
	lasts[1].Router.tunnelTo(tail, "z", 2, 100*te.Mbit)
	s.Run(10 * time.Second)
	lasts[0].Down = true
	lasts[0].Router.Reconfigure()
	if basic, premium := s.wantHops(head, "a", 4), s.wantHops(head, "b", 3); basic.InUse.By != "backup" || premium.InUse.By != "backup" {
		t.Errorf("%+v and %+v", basic.InUse, premium.InUse)
	}
	lasts[0].Down = false
	lasts[0].Router.Reconfigure()
	s.Run(80 * time.Second)
	s.wantHops(head, "a", 2)
	s.wantHops(head, "b", 2)
}

func TestResizeCountsItsOwnBandwidthOnceAndKeepsTheOldOnFailure(t *testing.T) {
	s, head, tail, _ := ways(t, 1, false)
	for _, c := range [][2]te.Bandwidth{{600, 600}, {900, 900}, {1100, 900}, {200, 200}} {
		head.tunnelTo(tail, "a", 2, c[0]*te.Mbit)
		if s.Run(5 * time.Second); s.wantHops(head, "a", 2).Reserved != c[1]*te.Mbit || widestTo(head, tail) != te.Gbit-c[1]*te.Mbit {
			t.Errorf("asking for %d: %v is advertised", c[0], widestTo(head, tail))
		}
	}
}

func TestProtectedBandwidthIsLearnedAndLimitsThePrimaryPath(t *testing.T) {
	s, head, tail, _ := ways(t, 1, true)
	pair, config := tunnel.Pair{To: inet.Addr(tail.ID), Class: 2}, head.Signalling.Head
	config.Protected, config.LearnPeriod = map[tunnel.Pair]te.Bandwidth{pair: 100 * te.Mbit}, time.Minute
	head.Signalling.HeadEnd.Configure(config)
	head.tunnelTo(tail, "a", 2, 900*te.Mbit)
	s.wantHops(head, "a", 2)
	head.tunnelTo(tail, "b", 2, 80*te.Mbit)
	s.wantHops(head, "b", 0)
	// Half of 100 and 900, and half of that and 900.
	if s.Run(125 * time.Second); (head.Signalling.HeadEnd.Protected(pair)+te.Mbit)/te.Mbit != 700 {
		t.Errorf("%v is protected", head.Signalling.HeadEnd.Protected(pair))
	}
}
