package interop

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/sys/unix"

	"ospfte/lab/netlab"
)

var (
	seeds     = flag.Uint64("seeds", 3, "how many random networks to compare with FRR")
	firstSeed = flag.Uint64("first-seed", 0, "the seed of the first of them")
)

// designer draws a network from a seed. Who is ours has no effect on the drawing.
type designer struct {
	*network
	random *rand.Rand
	isOurs func(index int) bool
}

func (d *designer) chance(oneIn int) bool { return d.random.IntN(oneIn) == 0 }

func (d *designer) router(home int) *router {
	r := d.add(fmt.Sprint("r", len(d.routers)), d.isOurs(len(d.routers)))
	r.home = home
	return r
}

// connect joins routers by a tree with a link or two to spare, or by a LAN.
func (d *designer) connect(area int, routers []*router) {
	if len(routers) > 2 && d.chance(3) {
		d.lan(broadcast, area, routers[:3]...)
	} else {
		d.link(routers[0], routers[len(routers)-1], area)
	}
	for i := 1; i < len(routers); i++ {
		d.link(routers[i], routers[d.random.IntN(i)], area)
	}
}

// draw keeps clear of six things that FRR 8.4 gets wrong among its own kind:
//
//   - It ignores a boundary router that it also reaches across a stub area or NSSA.
//   - With two border routers, it leaks a range back into the range's own area.
//   - It leaks ranges into areas that are to have no summaries.
//   - It misses the equal path that leads to a LAN of its own by way of a neighbor.
//   - It translates neither of two NSSA-LSAs for one prefix.
//   - It translates with metric 20, whatever the NSSA-LSA says.
func (d *designer) draw() {
	core := []*router{d.router(0), d.router(0), d.router(0)}
	d.connect(0, core)
	kinds := []string{1: []string{"", "", "stub", "nssa"}[d.random.IntN(4)], 2: []string{"", "stub", "nssa"}[d.random.IntN(3)]}
	withRanges := d.chance(2)
	noExports := make(map[*router]bool)
	for id := 1; id <= 2; id++ {
		a := area{id: id, kind: kinds[id]}
		first, twoBorders := d.random.IntN(len(core)), d.chance(2) && (a.kind == "" || !slices.Contains(kinds, "nssa"))
		borders := []*router{core[first]}
		if twoBorders {
			borders = append(borders, core[(first+1)%len(core)])
		}
		members := []*router{d.router(id), d.router(id)}
		for i, r := range members {
			r.areas, noExports[r] = append(r.areas, a), a.kind == "stub"
			d.stub(r, fmt.Sprintf("172.%d.%d.1/24", 16+id, i), id)
		}
		if a.noSummaries = a.kind != "" && !withRanges && d.chance(2); withRanges && !twoBorders {
			a.ranges = []string{fmt.Sprintf("172.%d.0.0/16", 16+id)}
		}
		for _, r := range borders {
			r.areas, noExports[r] = append(r.areas, a), noExports[r] || twoBorders && a.kind != ""
		}
		d.connect(id, append(members, borders...))
	}
	for i, r := range d.routers {
		for _, p := range r.ports {
			if cost := 10 * (1 + d.random.IntN(3)); p.network == p2p || p.passive {
				p.cost = cost
			}
		}
		if noExports[r] || d.chance(3) {
			continue
		}
		r.exports = []export{{from: "static", metric: 20, kind: 1 + d.random.IntN(2)}}
		r.blackholes(fmt.Sprintf("20.%d.0.0/16", i))
		if !slices.ContainsFunc(r.areas, func(a area) bool { return a.kind == "nssa" }) {
			r.exports[0].metric = 10 * (1 + d.random.IntN(2))
			r.blackholes(fmt.Sprintf("21.%d.0.0/16", d.random.IntN(2))) // this one has rivals
		}
	}
}

func (n *network) allRoutes() (map[string]map[string]string, error) {
	all := make(map[string]map[string]string)
	for _, r := range n.routers {
		routes, err := r.OSPFRoutes()
		if err != nil {
			return nil, err
		}
		// What a router has from elsewhere beats OSPF, whether or not that installs a route beside it.
		others, err := r.Routes(unix.RT_TABLE_MAIN, unix.RTPROT_KERNEL, unix.RTPROT_BOOT)
		if err != nil {
			return nil, err
		}
		// FRR's discard route for a range comes and goes. TestBorderRouterWithRangesAndFilters covers ours.
		maps.DeleteFunc(routes, func(_, gateways string) bool { return gateways == "blackhole" })
		maps.Copy(routes, others)
		all[r.Name] = routes
	}
	return all, nil
}

// forEachSeed draws each network twice: of FRR alone, and with agents in some places.
func forEachSeed(t *testing.T, draw func(*designer), test func(twins [2]*network)) {
	t.Helper()
	t.Parallel()
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			mask := rand.New(rand.NewPCG(seed, 1)).Uint64() | 1<<(seed%3)
			var twins [2]*network
			for i, lab := range []*netlab.Lab{newLab(t), netlab.New(t, netlab.Binary())} {
				twins[i] = &network{Lab: lab}
				draw(&designer{twins[i], rand.New(rand.NewPCG(seed, 0)), func(index int) bool { return i == 1 && mask>>index&1 == 1 }})
				twins[i].start()
			}
			test(twins)
		})
	}
}

func TestSameRoutesAsFRR(t *testing.T) {
	forEachSeed(t, (*designer).draw, func(twins [2]*network) {
		awaitSameRoutes(twins)
		for _, n := range twins { // and again, with a link of the backbone cut
			n.routers[2].ports[0].Down()
		}
		awaitSameRoutes(twins)
	})
}

func awaitSameRoutes(twins [2]*network) {
	twins[1].Helper()
	awaitSame(twins, "routes", func(n *network) (map[string]map[string]string, error) {
		all, err := n.allRoutes()
		for name, routes := range all {
			if len(routes) < 5 {
				return all, fmt.Errorf("%s has only %v", name, routes)
			}
		}
		return all, err
	})
}

// awaitSame wants something equal in both networks, and unchanged for longer than any
// timer that is still running, so that a passing likeness does not count.
func awaitSame[T any](twins [2]*network, what string, read func(*network) (T, error)) (last T) {
	const polls = 40 // of a quarter of a second
	steady := 0
	twins[1].Helper()
	twins[1].Await("the same "+what+" as in the network of FRR alone", func() error {
		want, wantErr := read(twins[0])
		got, gotErr := read(twins[1])
		steady++
		if wantErr != nil || gotErr != nil || !cmp.Equal(got, want) || !cmp.Equal(got, last) {
			steady = 0
		}
		last = got
		if steady < polls {
			return errors.Join(fmt.Errorf("steady for %d polls; -FRR +mixed:\n%s", steady, cmp.Diff(want, got)), wantErr, gotErr)
		}
		return nil
	})
	return last
}
