package interop

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"ospfte/lab/netlab"
)

// drawWithSR draws one area, since FRR carries no SID across a border. It has a LAN, a pair of equal
// links and a ring, so that any one link may be cut.
func (d *designer) drawWithSR() {
	const size = 6
	indexes := d.random.Perm(netlab.BlockSize)
	for i := range size {
		d.router(0).sr = &netlab.SR{
			Index:      indexes[i],
			FirstLabel: netlab.Label(16000 + 500*d.random.IntN(4)), // equal, overlapping or apart
			LastHop:    []netlab.LastHop{netlab.Pop, netlab.Keep, netlab.ExplicitNull}[d.random.IntN(3)],
		}
	}
	shuffled := func() (routers []*router) {
		for _, i := range d.random.Perm(size) {
			routers = append(routers, d.routers[i])
		}
		return routers
	}

	ring := shuffled()
	for i, r := range ring {
		near, far := d.link(r, ring[(i+1)%size], 0)
		near.cost = 10 * (1 + d.random.IntN(3))
		far.cost = 10 * (1 + d.random.IntN(3))
	}
	pair := shuffled()
	d.link(pair[0], pair[1], 0)
	d.link(pair[0], pair[1], 0)
	d.lan(broadcast, 0, shuffled()[:3]...)
}

// labels returns what the router has computed, whether it is ours or FRR.
func (r *router) labels() (netlab.LabelTable, error) {
	if r.ours {
		return r.agent.Labels()
	}
	return r.frr.Labels()
}

// allLabels fails unless every router has a label for every other.
func (n *network) allLabels() (map[string]netlab.LabelTable, error) {
	all := make(map[string]netlab.LabelTable)
	var errs []error
	for _, r := range n.routers {
		table, err := r.labels()
		all[r.Name] = table
		errs = append(errs, err)
		for _, other := range n.routers {
			if entry := table[other.Host()]; other != r && (entry.In != r.sr.Label(*other.sr) || len(entry.Out) == 0) {
				errs = append(errs, fmt.Errorf("%s (ours: %v) has %v for %s", r.Name, r.ours, entry, other.Name))
			}
		}
	}
	return all, errors.Join(errs...)
}

// This compares FRR's labels with agents in its network and without, and ours with those of FRR in our place.
func TestSameLabelsAsFRR(t *testing.T) {
	forEachSeed(t, (*designer).drawWithSR, func(twins [2]*network) {
		awaitSame(twins, "labels", (*network).allLabels)

		agent := slices.IndexFunc(twins[1].routers, func(r *router) bool { return r.ours })
		for _, n := range twins {
			n.routers[agent].ports[0].Down()
		}
		awaitSame(twins, "labels after a cut", (*network).allLabels)
	})
}
