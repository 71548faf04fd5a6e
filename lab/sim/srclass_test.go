package sim

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"ospfte/agent/plan"
	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/te"
	"ospfte/te/sr"
)

var videoClass = te.Class{DSCP: 34, Bandwidth: 500 * te.Mbit}

// addClass has most routers run the class, and gives the links various bandwidths. A few lack TE.
func addClass(n *Network) *Network {
	share := pick(n, 3, 6, 9)
	for _, r := range n.Routers {
		if n.Random.IntN(10) < share {
			r.Classes = []te.Class{videoClass}
		}
	}
	for _, segment := range n.Segments {
		segment.Each(func(p *Port) { p.Bandwidth = someBandwidth(n) })
	}
	return n
}

func someBandwidth(n *Network) te.Bandwidth {
	return pick[te.Bandwidth](n, 0, 100, 100, 600, 1000, 1000, 1000, 1000, 1000, 2000, 2000, 2000) * te.Mbit
}

func (r *Router) classRoute(prefix inet.Prefix) plan.ClassRoute {
	calculator := r.Planner.Calculator()
	for exit := range calculator.Exits() {
		if exit.ID == calculator.ExitOf(prefix) {
			return r.Planner.ClassRoute(exit, videoClass)
		}
	}
	return plan.ClassRoute{}
}

// untilUnlabelled follows a packet that is sent to a next hop, as far as the first router that reads its IP header.
func untilUnlabelled(from *Router, hop kernel.NextHop) (links []*Port, ends []*Router) {
	onlyLabels := func(r *Router) []*FIB {
		fib := r.FIB
		fib.routes = nil
		return []*FIB{&fib}
	}
	journey := Tracer{FIBs: onlyLabels}.TraceVia(Packet{}, from, hop)
	for _, hop := range journey.Hops {
		links = append(links, hop.From)
	}
	for _, drop := range journey.Drops {
		ends = append(ends, drop.At)
	}
	return links, ends
}

func isEgress(r *Router, to inet.Prefix) bool {
	_, redistributes := r.Externals[to]
	inNSSA := len(r.Areas) == 1 && r.Areas[0].Type == ospf.NSSA // it may be next to a forwarding address
	return redistributes || r.Delivers(to.Last()) || len(r.Areas) > 1 || inNSSA
}

// classTally counts the kinds of route that a test has seen, so that it cannot pass for want of them.
type classTally map[string]int

func (c classTally) want(t *testing.T, kinds ...string) {
	t.Helper()
	t.Log(c)
	for _, kind := range kinds {
		if c[kind] == 0 {
			t.Errorf("no case of %q", kind)
		}
	}
}

// checkClassForwarding wants the class to fare no worse than other packets, and its routes to have the bandwidth.
func checkClassForwarding(n *Network, tally classTally) error {
	for _, to := range destinations(n, nil) {
		plain := Tracer{}.Trace(Packet{To: to.address}, n.Forwarders()...)
		class := Tracer{}.Trace(Packet{To: to.address, DSCP: videoClass.DSCP}, n.Forwarders()...)
		if (class.Loop != nil && plain.Loop == nil) || (class.Err() != nil && plain.Err() == nil) {
			return fmt.Errorf("to %v: %w", to.prefix, class.Err())
		}
		for _, r := range n.Forwarders() {
			if err := checkClassRoute(r, to.prefix, tally); err != nil {
				return fmt.Errorf("from %v to %v: %w: %+v", r.ID, to.prefix, err, r.classRoute(to.prefix))
			}
		}
	}
	return nil
}

func checkClassRoute(r *Router, to inet.Prefix, tally classTally) error {
	computed := r.classRoute(to)
	group := r.FIB.Group(to, videoClass.DSCP)
	for _, hop := range group.NextHops {
		links, ends := untilUnlabelled(r, hop)
		if slices.ContainsFunc(links, func(p *Port) bool { return p.Bandwidth < videoClass.Bandwidth }) {
			return errors.New("a link lacks the bandwidth")
		}
		if computed.Lists != nil && (len(ends) != 1 || !isEgress(ends[0], to)) {
			return errors.New("the list does not end at an egress")
		}
		if computed.Lists == nil && !isEgress(ends[0], to) && ends[0].classRoute(to).FirstHops == nil {
			return errors.New("the next router has no hop-by-hop route")
		}
		if len(hop.Labels.Labels()) > int(r.SR.MSD) {
			return errors.New("it exceeds the MSD")
		}
	}
	if group.Standby.Link != 0 {
		tally["backup"]++
		if _, ends := untilUnlabelled(r, group.Standby); len(ends) != 1 || !isEgress(ends[0], to) {
			return errors.New("the backup does not end at an egress")
		}
	}

	igp := r.Planner.Calculator().RouteTo(to)
	switch {
	case computed.Temporary:
		return errors.New("it is still temporary")
	case computed.FirstHops != nil:
		tally["hop-by-hop"]++
	case computed.Lists != nil && igp.Kind != route.IntraArea && igp.Gate == 0:
		tally["list to one of several exits"]++
	case computed.Lists != nil:
		tally["list"]++
	case computed.Reason != "":
		tally["IGP"]++
	}
	return nil
}

func TestClassesNeverLoopAmongAnyRoutersOfAnArea(t *testing.T) {
	t.Parallel()
	tally := make(classTally)
	eachSRNetwork(t, *seeds, []srFlavor{completeSR, patchySR}, func(t *testing.T, build func() *Network) {
		n := started(addClass(build()))
		for range 2 {
			if err := checkClassForwarding(n, tally); err != nil {
				t.Fatal(err, describeNetwork(n))
			}
			pick(n, n.Segments...).Silent = true
			drained := pick(n, n.Routers...)
			drained.Drained = true
			drained.Reconfigure()
			runUntilQuiet(n)
		}
	})
	tally.want(t, "hop-by-hop", "list", "list to one of several exits", "backup", "IGP")
}

func TestClassesNeverLoopAmongAnyRoutersOfSeveralAreas(t *testing.T) {
	t.Parallel()
	tally := make(classTally)
	for seed := range *seeds {
		n := newAreaNetwork(seed)
		for i, r := range n.Routers {
			if !n.chance(6) {
				r.EnableSR(sr.Index(i + 1))
			}
			// A default route is not delivered in the simulator, so another prefix stands for it.
			if external, exists := r.Externals[defaultRoute]; exists {
				delete(r.Externals, defaultRoute)
				r.Externals[block(externalRoutes+2, 0, 0)] = external
			}
		}
		addClass(n.Network)
		for _, change := range []func(){n.StartAll, n.cutOff} {
			change()
			runUntilQuiet(n.Network)
			if err := checkClassForwarding(n.Network, tally); err != nil {
				t.Errorf("seed %d: %v%s", seed, err, describeNetwork(n.Network))
				break
			}
		}
	}
	tally.want(t, "hop-by-hop", "list", "list to one of several exits", "backup", "IGP")
}

func TestClassesAreRepairedBeforeSPF(t *testing.T) {
	t.Parallel()
	tally := make(classTally)
	eachSRNetwork(t, *seeds/2, []srFlavor{completeSR}, func(t *testing.T, build func() *Network) {
		n := started(addClass(build()))
		for _, segment := range n.Segments {
			segment.Each(func(p *Port) { p.Down = true })
			for _, to := range n.Routers {
				plain := Tracer{}.Trace(Packet{To: to.Loopback().Addr()}, n.Routers...)
				class := Tracer{}.Trace(Packet{To: to.Loopback().Addr(), DSCP: videoClass.DSCP}, n.Routers...)
				if plain.Err() == nil && class.Err() != nil {
					t.Fatalf("without %v, to %v: %v%s", segment.Ports[0].Subnet, to.ID, class.Err(), describeNetwork(n))
				}
				for _, hop := range class.Hops {
					standby := hop.From.Router.FIB.Group(to.Loopback(), videoClass.DSCP).Standby
					if standby.Link != 0 && hop.Repaired && standby.Labels == hop.Labels {
						tally["repair"]++
					}
				}
			}
			segment.Each(func(p *Port) { p.Down = false })
		}
	})
	tally.want(t, "repair")
}

// classLoopBetween returns a loop of the class that is possible while each router has either of two FIBs.
func classLoopBetween(n *Network, earlier, later map[*Router]*FIB) error {
	either := Tracer{FIBs: func(r *Router) []*FIB { return []*FIB{earlier[r], later[r]} }}
	for _, to := range destinations(n, nil) {
		if loop := either.Trace(Packet{To: to.address, DSCP: videoClass.DSCP}, n.Routers...).Loop; loop != nil {
			return loop
		}
	}
	return nil
}

// classLoopsAsBandwidthsChange looks for microloops, in whichever order the routers update their FIBs.
func classLoopsAsBandwidthsChange(n *Network, delay time.Duration) error {
	for _, r := range n.Routers {
		r.SR.MicroloopDelay = delay
		r.Classes = []te.Class{videoClass}
	}
	started(n)
	snapshot := func() map[*Router]*FIB {
		fibs := make(map[*Router]*FIB)
		for _, r := range n.Routers {
			fibs[r] = r.FIB.Clone()
		}
		return fibs
	}

	for range 4 {
		before := snapshot()
		port := pick(n, pick(n, n.Segments...).Ports...)
		port.Bandwidth = pick(n, 100*te.Mbit, 100*te.Mbit, te.Gbit)
		port.Router.Reconfigure()
		n.Run(time.Second)
		meanwhile := snapshot()
		n.Run(5 * time.Second)
		err := cmp.Or(classLoopBetween(n, before, meanwhile), classLoopBetween(n, meanwhile, snapshot()))
		if err != nil {
			return err
		}
	}
	return nil
}

func TestListsKeepHopByHopClassesFromMicroloops(t *testing.T) {
	t.Parallel()
	tally := make(classTally)
	const enoughForALoop = 4
	eachSRNetwork(t, max(*seeds/3, enoughForALoop), []srFlavor{completeSR}, func(t *testing.T, build func() *Network) {
		n := build()
		if err := classLoopsAsBandwidthsChange(n, 2*time.Second); err != nil {
			t.Error(err, describeNetwork(n))
		}
		if len(tally) == 0 && classLoopsAsBandwidthsChange(build(), 0) != nil {
			tally["loop without the delay"]++
		}
	})
	tally.want(t, "loop without the delay")
}

func TestClassesDoNotLoopAsLinksFailAndReturn(t *testing.T) {
	t.Parallel()
	eachSRNetwork(t, *seeds/3, []srFlavor{completeSR}, func(t *testing.T, build func() *Network) {
		n := started(addClass(build()))
		var loop error
		n.FIBChanged = func(*Router) {
			for _, to := range n.Routers {
				packet := Packet{To: to.Loopback().Addr(), DSCP: videoClass.DSCP}
				loop = cmp.Or(loop, Tracer{}.Trace(packet, n.Routers...).Loop)
			}
		}
		for range 2 {
			segment := pick(n, n.Segments...)
			for _, down := range []bool{true, false} {
				segment.Each(func(p *Port) { p.Down = down })
				segment.Each(func(p *Port) { p.Router.Reconfigure() })
				runUntilQuiet(n)
				if loop != nil {
					t.Fatalf("with %v down=%v: %v%s", segment.Ports[0].Subnet, down, loop, describeNetwork(n))
				}
			}
		}
	})
}
