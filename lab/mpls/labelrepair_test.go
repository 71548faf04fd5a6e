package mpls

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"ospfte/kernel"
)

// repairSwitch is a labelSwitch that has its FIB at hand, and a client of other labels as RSVP's is.
type repairSwitch struct {
	*labelSwitch
	fib  *kernel.FIB
	rsvp *kernel.TunnelClient
}

func newRepairSwitch(t *testing.T) *repairSwitch {
	s := &repairSwitch{labelSwitch: newLabelSwitch(t)}
	s.restart(switchOptions(0), func(*kernel.FIB) {})
	return s
}

// restart ends the FIB, and starts another.
func (s *repairSwitch) restart(options kernel.Options, prepare func(*kernel.FIB)) {
	s.stop()
	fib := kernel.NewFIB(options, zerolog.Nop())
	s.fib = fib
	s.rsvp = fib.NewTunnelClient()
	s.client = fib.NewTunnelClient()
	prepare(fib)

	ctx, cancel := context.WithCancel(context.Background())
	result := make(chan error)
	go func() { result <- fib.Run(ctx) }()
	s.stop = sync.OnceFunc(func() {
		cancel()
		s.Check(<-result)
	})
	s.t.Cleanup(s.stop)
}

func (s *repairSwitch) failNeighbor(hop kernel.NextHop) {
	s.fib.SetFailedNeighbors([]kernel.Neighbor{{Link: hop.Link, Gateway: hop.Gateway}})
}

func protected(c kernel.CrossConnect, standby kernel.NextHop) kernel.CrossConnect {
	c.Standby = standby
	return c
}

// ttlPropagate also matches the way in which some versions of iproute2 misspell it.
var ttlPropagate = regexp.MustCompile(`ttl-prop.gate`)

// wantLabels waits until iproute2 shows just these label routes.
func (s *repairSwitch) wantLabels(want ...string) {
	s.t.Helper()
	s.Await("the labels", func() error {
		var got []string
		for line := range strings.Lines(s.run("ip -oneline -f mpls route")) {
			words := strings.Fields(ttlPropagate.ReplaceAllString(line, "ttl-propagate"))
			got = append(got, strings.Join(words, " "))
		}
		if !slices.Equal(got, want) {
			return fmt.Errorf("they are %q, want %q", got, want)
		}
		return nil
	})
}

func TestLabelRoutesAreRepairedLocally(t *testing.T) {
	s := newRepairSwitch(t)
	crossConnects := []kernel.CrossConnect{
		protected(labelTo(1000, s.via(1, 77)), s.via(2, 88, 99)),
		protected(labelTo(1001, s.via(1)), s.via(2, kernel.ExplicitNull)),
		protected(labelTo(1002, s.via(1), s.via(2, 32)), s.via(0, 55)), // pops or swaps
	}
	s.install(s.client, s.setOf(crossConnects...))
	wantPrimaries := func() {
		t.Helper()
		s.awaitLeaving(s.under(1000), "near1 [77]")
		s.awaitLeaving(s.under(1001), "near1 []")
		s.awaitLeaving(s.under(1002), "near1 []", "near2 [32]")
	}
	wantPrimaries()

	command := func(text string) func() { return func() { s.run("%s", text) } }
	for _, failure := range []struct {
		name       string
		begin, end func()
	}{
		{"BFD", func() { s.failNeighbor(s.hops[1]) }, func() { s.fib.SetFailedNeighbors(nil) }},
		{"no carrier", command("ip link set far1 down"), command("ip link set far1 up")},
		{"deleted", command("ip link del near1"), func() { s.addLink(1) }},
	} {
		t.Log(failure.name)
		failure.begin()
		s.awaitLeaving(s.under(1000), "near2 [88 99]")
		s.awaitLeaving(s.under(1001), "near2 [0]")

		// The client may go on naming the dead link.
		s.install(s.client, s.setOf(crossConnects...))
		s.wantLabels(
			"1000 as to 88/99 via inet 10.0.2.2 dev near2 proto 99",
			"1001 as to 0 via inet 10.0.2.2 dev near2 proto 99",
			"1002 as to 32 via inet 10.0.2.2 dev near2 proto 99",
		)
		failure.end()
		s.run("ip neighbor replace 10.0.1.2 dev near1 lladdr 02:00:00:00:00:02")
		wantPrimaries()
	}

	// With no way left, a route keeps its next hop.
	s.failNeighbor(s.hops[1])
	s.run("ip link set near2 down")
	s.wantLabels(
		"1000 as to 77 via inet 10.0.1.2 dev near1 proto 99",
		"1001 via inet 10.0.1.2 dev near1 proto 99",
		"1002 as to 55 via inet 10.0.0.2 dev near0 proto 99",
	)
}

func TestLabelRouteTakesAsManyNextHopsAsTheKernelAllows(t *testing.T) {
	s := newRepairSwitch(t)
	for depth, want := range map[int]int{0: 128, 1: 127, 2: 127, 9: 63, 30: 28} {
		hops := slices.Repeat([]kernel.NextHop{s.via(1)}, 128)
		hops[0] = s.via(2, slices.Repeat([]kernel.Label{77}, depth)...)
		s.install(s.client, s.setOf(labelTo(1000, hops...)))
		if got := strings.Count(s.run("ip -f mpls route"), "nexthop"); got != want {
			t.Errorf("with %d labels there are %d next hops, want %d", depth, got, want)
		}
	}
}

// watchLabelWrites returns a function that counts the changes to label routes, until one pushes a label.
func (s *repairSwitch) watchLabelWrites() (countBefore func(last kernel.Label) int) {
	socket, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC, unix.NETLINK_ROUTE)
	s.Check(err)
	s.t.Cleanup(func() { s.Check(unix.Close(socket)) })
	s.Check(unix.SetsockoptInt(socket, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, 8<<20))
	s.Check(unix.SetsockoptTimeval(socket, unix.SOL_SOCKET, unix.SO_RCVTIMEO, &unix.Timeval{Sec: 60}))
	s.Check(unix.Bind(socket, &unix.SockaddrNetlink{Groups: 1 << (unix.RTNLGRP_MPLS_ROUTE - 1)}))

	buffer := make([]byte, 4096)
	return func(last kernel.Label) (count int) {
		const bottomOfStack = 1 << 8
		entry := binary.BigEndian.AppendUint32(nil, uint32(last)<<12|bottomOfStack)
		for {
			length, err := unix.Read(socket, buffer)
			if errors.Is(err, unix.EINTR) {
				continue
			}
			s.Check(err)
			if bytes.Contains(buffer[unix.SizeofNlMsghdr:length], entry) {
				return count
			}
			count++
		}
	}
}

func TestOnlyTheAffectedOfManyLabelsAreWritten(t *testing.T) {
	const affected, others, lastStandby, changed = 1000, 2000, 777_777, 888_888
	s := newRepairSwitch(t)
	set := s.setOf()
	set.Labels = []kernel.LabelRange{{First: 16000, End: 24000}}
	for i := range kernel.Label(affected + others) {
		label := 16000 + i
		c := protected(labelTo(label, s.via(2, label)), s.via(1, label))
		if i < affected {
			c = protected(labelTo(label, s.via(1, label)), s.via(2, 20000, label))
		}
		set.CrossConnects = append(set.CrossConnects, c)
	}
	set.CrossConnects[affected-1].Standby = s.via(2, lastStandby)
	s.install(s.client, set)
	far, err := netlink.LinkByName("far1")
	s.Check(err)

	writesBefore := s.watchLabelWrites()
	began := time.Now()
	s.Check(netlink.LinkSetDown(far))
	if count := 1 + writesBefore(lastStandby); count != affected {
		t.Errorf("the repair wrote %d labels", count)
	}
	t.Logf("%d labels were repaired in %v", affected, time.Since(began))

	next := *set
	next.CrossConnects = slices.Clone(set.CrossConnects)
	next.CrossConnects[affected+others-1].NextHops = []kernel.NextHop{s.via(2, changed)}
	s.client.Set(&next)
	if count := writesBefore(changed); count != 0 {
		t.Errorf("%d labels were written in vain", count)
	}
}

func TestLabelsOutliveARestartUntilTheirClientIsBack(t *testing.T) {
	for _, protocol := range []kernel.Protocol{99, 98} {
		t.Run(fmt.Sprint("with protocol ", protocol), func(t *testing.T) {
			s := newRepairSwitch(t)
			kept := protected(labelTo(1000, s.via(1, 77)), s.via(2, 88))
			s.install(s.client, s.setOf(kept, labelTo(1001, s.via(1))))
			s.fib.Keep()
			s.stop()
			// The FIB ignores this attribute, which would be lost if the next run wrote the route again.
			s.run("ip -f mpls route replace 1000 as 77 via inet 10.0.1.2 proto 99 ttl-propagate enabled")
			const left = "1000 as to 77 via inet 10.0.1.2 dev near1 proto 99 ttl-propagate enabled"

			options := switchOptions(0)
			placement := options.Placement()
			options.Protocol = protocol
			s.restart(options, func(fib *kernel.FIB) {
				fib.Inherit(placement)
				fib.Hold()
			})
			s.install(s.rsvp, &kernel.TunnelSet{Labels: []kernel.LabelRange{{First: 100, End: 200}}})
			s.fib.Apply(t.Context(), kernel.Update{Release: true})
			s.Await("the end of the hold", func() error {
				if !s.fib.IsPlaced(options.Placement()) {
					return fmt.Errorf("the status is %+v", s.fib.Status())
				}
				return nil
			})
			s.wantLabels(left, "1001 via inet 10.0.1.2 dev near1 proto 99")

			s.install(s.client, s.setOf(kept))
			if protocol == 99 {
				s.wantLabels(left)
			} else {
				s.wantLabels("1000 as to 77 via inet 10.0.1.2 dev near1 proto 98")
			}
		})
	}
}

func TestNoLabelIsLeftInAFormerRange(t *testing.T) {
	s := newRepairSwitch(t)
	s.install(s.client, s.setOf(labelTo(1000, s.via(1))))
	moved := s.setOf(labelTo(3000, s.via(1)))
	moved.Labels = []kernel.LabelRange{{First: 3000, End: 4000}}
	s.install(s.client, moved)
	s.wantLabels("3000 via inet 10.0.1.2 dev near1 proto 99")
	s.install(s.client, &kernel.TunnelSet{})
	s.wantLabels()

	s.install(s.client, moved)
	s.fib.Keep()
	s.restart(switchOptions(0), func(*kernel.FIB) {})
	s.install(s.client, &kernel.TunnelSet{Labels: moved.Labels})
	s.wantLabels()
}

func TestLabelThatAnotherDaemonTakesIsItsUntilItIsFreed(t *testing.T) {
	s := newRepairSwitch(t)
	contested := protected(labelTo(1000, s.via(1, 77)), s.via(2, 88))
	// zebra gives the labels of FRR's ospfd protocol ospf.
	theirs := &netlink.Route{
		MPLSDst:   new(1000),
		LinkIndex: int(s.hops[2].Link),
		Via:       &netlink.Via{AddrFamily: unix.AF_INET, Addr: s.hops[2].Gateway.AsSlice()},
		Protocol:  unix.RTPROT_OSPF,
	}
	const theirLine = "1000 via inet 10.0.2.2 dev near2 proto ospf"

	// Each comes so soon that the FIB may not have heard of the other daemon's route.
	for name, next := range map[string]func(){
		"nothing":      func() {},
		"a new set":    func() { s.client.Set(s.setOf(labelTo(1000, s.via(1, 78)))) },
		"local repair": func() { s.failNeighbor(s.hops[1]) },
	} {
		t.Log(name)
		s.install(s.client, s.setOf(contested))
		s.Check(netlink.RouteReplace(theirs))
		next()
		s.Await("the refusal", func() error {
			refusal := s.client.Status().Refused[0]
			if refusal.Temporary || !strings.Contains(fmt.Sprint(refusal.Reason), "another program has it") {
				return fmt.Errorf("it is %+v", refusal)
			}
			return nil
		})
		s.wantLabels(theirLine)

		s.fib.SetFailedNeighbors(nil)
		s.client.Set(s.setOf(contested))
		s.run("ip -f mpls route del 1000")
		s.wantLabels("1000 as to 77 via inet 10.0.1.2 dev near1 proto 99")
	}

	s.install(s.client, s.setOf(contested))
	s.Check(netlink.RouteReplace(theirs))
	defer s.run("ip -f mpls route del 1000")
	s.install(s.client, s.setOf())
	s.wantLabels(theirLine)
}

func TestPrefixesWithLabelsOfTheirOwnAreRepairedAndNeedNoGroups(t *testing.T) {
	const count, class = 1000, 46
	s := newRepairSwitch(t)
	options := switchOptions(0)
	options.Protocol = kernel.ProtocolOSPF
	options.ShareFrom = 4

	update := kernel.Update{Release: true}
	for i := range count {
		id, label := kernel.GroupID(1+i), kernel.Label(16000+i)
		prefix := netip.PrefixFrom(netip.AddrFrom4([4]byte{20, byte(i >> 8), byte(i), 0}), 24)
		group := kernel.Group{ID: id, NextHops: []kernel.NextHop{s.via(1, label)}, Standby: s.via(2, 20000, label)}
		update.Groups = append(update.Groups, group)
		update.Routes = append(update.Routes, kernel.Route{Prefix: prefix, Group: id})
	}
	weighted := []kernel.NextHop{s.via(1, 31), s.via(1, 32, 33), s.via(1)}
	weighted[0].Weight = 3
	update.Groups = append(update.Groups, kernel.Group{ID: 1, Class: class, NextHops: weighted, Standby: s.via(2, 34)})
	takeOver := func() {
		s.restart(options, (*kernel.FIB).Hold)
		s.fib.Apply(t.Context(), update)
		s.Await("the routes", func() error {
			if status := s.fib.Status(); status.Routes != count+1 || status.NexthopGroups != 0 || status.LastError != "" {
				return fmt.Errorf("the status is %+v", status)
			}
			return nil
		})
	}
	takeOver()

	// The FIB ignores a route's MTU, which would be lost if the next run wrote the route again.
	s.fib.Keep()
	s.stop()
	s.run("ip route change 20.0.0.0/24 table 8946 proto ospf metric 110 mtu 1400 " +
		"nexthop encap mpls 31 via 10.0.1.2 weight 3 nexthop encap mpls 32/33 via 10.0.1.2 nexthop via 10.0.1.2")
	before := s.run("ip route show table 8946")
	takeOver()
	if after := s.run("ip route show table 8946"); after != before {
		t.Errorf("the next run changed\n%sto\n%s", before, after)
	}
	s.awaitLeaving(s.unlabelled, "near1 [16000]")

	s.failNeighbor(s.hops[1])
	s.awaitLeaving(s.unlabelled, "near2 [20000 16000]")
	s.Await("all routes to take their backup", func() error {
		routes := s.run("ip route show table all proto ospf")
		if strings.Count(routes, "near2") != count+1 || !strings.Contains(routes, "mpls  34 via 10.0.2.2") {
			return fmt.Errorf("%d have", strings.Count(routes, "near2"))
		}
		return nil
	})
}
