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
	"ospfte/ospf/wire"
	"ospfte/te"
	"ospfte/te/sr"
)

// reloads are changes of one router's settings.
var reloads = []func(n *Network, r *Router){
	func(_ *Network, r *Router) { r.SR.Enabled = !r.SR.Enabled },
	func(n *Network, r *Router) { r.SR.DryRun = pick(n, true, false, false) },
	func(n *Network, r *Router) { r.SR.MSD = pick[sr.Depth](n, 1, 2, 10) },
	func(n *Network, r *Router) { r.SR.Protect = sr.Protection(n.Random.IntN(8)) },
	func(n *Network, r *Router) { r.SR.MicroloopDelay = pick(n, 0, time.Second, 3*time.Second) },
	func(n *Network, r *Router) { r.LocalDelay = pick(n, 0, time.Second, 4*time.Second) },
	func(n *Network, r *Router) { r.SR.Global.First = pick[sr.Label](n, 16000, 16003, 40000) },
	func(n *Network, r *Router) { r.SR.Local.Size = pick[uint32](n, 3, 1000) },
	func(n *Network, r *Router) { r.SR.SIDs[0].Index = sr.Index(n.Random.IntN(30)) },
	func(n *Network, r *Router) { r.SR.SIDs[0].LastHop = someLastHop(n) },
	func(_ *Network, r *Router) { r.Drained = !r.Drained },
	func(n *Network, r *Router) {
		r.Classes = pick(n, nil, classes, classes[:1], []te.Class{{DSCP: 34, Bandwidth: te.Mbit}})
	},
	func(n *Network, r *Router) { pick(n, r.Ports...).Cost = pick[wire.Metric](n, 0, 1, 10, 40) },
	func(n *Network, r *Router) { pick(n, r.Ports...).Bandwidth = someBandwidth(n) },
	func(n *Network, r *Router) { pick(n, r.Ports...).RiskGroups = pick(n, nil, []te.RiskGroup{1}) },
	func(n *Network, r *Router) { pick(n, r.Ports...).Down = pick(n, true, false) },
	func(n *Network, r *Router) {
		if last := len(r.Areas) - 1; last > 0 && len(r.VirtualLinks) == 0 {
			r.Areas[last].Type = pick(n, ospf.NormalArea, ospf.StubArea, ospf.NSSA)
		}
	},
	func(n *Network, r *Router) { pick(n, r.Ports...).Area = pick[wire.AreaID](n, 0, 0, 9) },
}

// disturb does one random thing to a router.
func disturb(n *Network, r *Router) {
	switch kind := n.Random.IntN(20); {
	case r.killed:
		r.Resume(wire.RestartUnknown)
	case !r.Running():
		r.Start()
	case kind == 0:
		r.Crash()
	case kind == 1:
		r.Kill()
	case kind < 5:
		segment := pick(n, n.Segments...)
		setPorts(segment.Ports, !segment.Ports[0].Down)
	case kind < 8:
		external := &route.External{Metric: pick[wire.Metric](n, 1, 20), Type2: pick(n, true, false)}
		r.Redistribute(externalPrefix(n.Random.IntN(3)), pick(n, external, nil))
		r.Reconfigure()
	default:
		pick(n, reloads...)(n, r)
		r.Reconfigure()
	}
}

// freshFIB returns what a new Planner makes of a router's database and links.
func freshFIB(r *Router) *FIB {
	now := r.network.Now()
	_, config := r.configs()
	planner := plan.New(config, now)
	planner.RestoreAdjacencySIDs(r.AdjacencySIDs)
	for prefix, external := range r.Externals {
		planner.Redistribute(prefix, &external)
	}
	changes := ospf.Changes{Local: r.local}
	for stored := range r.Core.Database(now) {
		if stored.Age < wire.MaxAge && stored.Interface == "" {
			changes.LSAs = append(changes.LSAs, ospf.Change{Area: stored.Area, New: stored.Raw})
		}
	}
	planner.Apply(changes, now)

	fib := &FIB{}
	for ; !now.IsZero(); now = planner.Deadline(now) {
		output := planner.Advance(now)
		fib.apply(output.Forwarding)
		fib.setLabels(output.Labels)
	}
	return fib
}

// spell lists all that a FIB forwards by.
func spell(fib *FIB) []string {
	prefixes := fib.Prefixes()
	slices.SortFunc(prefixes, inet.Prefix.Compare)
	var lines []string
	for _, prefix := range prefixes {
		for _, dscp := range []te.DSCP{0, classes[0].DSCP, classes[1].DSCP} {
			if group := fib.Group(prefix, dscp); len(group.NextHops) > 0 {
				hops := spellHops(group.NextHops, group.Standby)
				lines = append(lines, fmt.Sprintf("%v with DSCP %d via %s", prefix, dscp, hops))
			}
		}
	}
	for _, label := range fib.Labels() {
		connect, _ := fib.LabelRoute(label)
		lines = append(lines, fmt.Sprintf("label %d via %s", label, spellHops(connect.NextHops, connect.Standby)))
	}
	return lines
}

func spellHops(hops []kernel.NextHop, backup kernel.NextHop) string {
	var text string
	for _, hop := range hops {
		text += fmt.Sprintf("%v%v*%d ", hop.Gateway, hop.Labels.Labels(), hop.Weight)
	}
	return text + fmt.Sprintf("or %v%v", backup.Gateway, backup.Labels.Labels())
}

func linesOnlyIn(lines, others []string) []string {
	return slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return slices.Contains(others, line) })
}

// checkForgetsItsPast wants a router at rest to forward as one that has just started would.
func checkForgetsItsPast(r *Router) error {
	if !r.Planner.Settled() {
		return errors.New("it has not settled")
	}
	got, want := spell(&r.FIB), spell(freshFIB(r))
	if !slices.Equal(got, want) {
		return fmt.Errorf("it has %q, and a new Planner %q", linesOnlyIn(got, want), linesOnlyIn(want, got))
	}
	return nil
}

func checkReloads(t *testing.T, n *Network) {
	t.Helper()
	started(addClass(n))
	for round := range 4 {
		favorite := pick(n, n.Routers...)
		for range 12 {
			disturb(n, pick(n, favorite, pick(n, n.Routers...)))
			n.Run(pick(n, 0, 0, time.Millisecond, 20*time.Millisecond, 300*time.Millisecond, 1500*time.Millisecond))
		}
		for _, r := range n.Routers {
			if !r.Running() {
				disturb(n, r)
			}
		}

		runUntilQuiet(n)
		err := n.RunUntil(2*GracePeriod, 5*time.Second, func() (err error) {
			for _, r := range n.Routers {
				if fault := checkForgetsItsPast(r); fault != nil {
					err = cmp.Or(err, fmt.Errorf("%v: %w", r.ID, fault))
				}
			}
			return err
		})
		if err != nil {
			t.Fatalf("in round %d, %v%s", round, err, describeNetwork(n))
		}
	}
}

func TestReloadsDuringConvergenceLeaveNoTrace(t *testing.T) {
	t.Parallel()
	eachSRNetwork(t, *seeds/4, []srFlavor{completeSR}, func(t *testing.T, build func() *Network) {
		t.Helper()
		checkReloads(t, build())
	})
	for seed := range max(*seeds/6, 1) {
		t.Run(fmt.Sprint("areas/", seed), func(t *testing.T) { checkReloads(t, srAreaNetwork(seed)) })
	}
}
