package kernel

import (
	"context"
	"slices"
)

// This file is about the routes and rules that earlier options, or an earlier run, have left.
//
// The protocol is not part of a route's identity. So when only that changes, each route is replaced
// where it stands. With another table or metric, the new route is added before the old one is deleted.

// Placement is the part of Options by which a FIB's routes and rules are found in the kernel.
type Placement struct {
	Protocol    Protocol
	Table       Table
	ClassTables Table
	Metrics     []Metric // Options.Metric, and then Options.OtherMetrics
}

// Placement returns where a FIB with these options puts its routes.
func (o *Options) Placement() Placement {
	return Placement{Protocol: o.protocol(), Table: o.Table, ClassTables: o.ClassTables, Metrics: o.metrics()}
}

// Equal reports whether two placements are the same.
func (p Placement) Equal(other Placement) bool {
	hasSameTables := p.Table == other.Table && p.ClassTables == other.ClassTables
	return hasSameTables && p.Protocol == other.Protocol && slices.Equal(p.Metrics, other.Metrics)
}

// Inherit says that an earlier run has left routes and rules elsewhere. The FIB replaces or deletes them
// like its own, except in tables that the agent of another VRF has reserved since. The placement must
// have a metric. Inherit must be called before Run.
func (f *FIB) Inherit(left Placement) {
	former := f.options
	former.Protocol = left.Protocol
	former.Metric = left.Metrics[0]
	former.OtherMetrics = left.Metrics[1:]

	vrf := f.options.VRF.Name
	withTable := footprint{vrf: vrf, table: left.Table, classTables: f.options.ClassTables}
	if withTable.checkApartFromOthers() == nil {
		former.Table = left.Table
	}
	withClassTables := footprint{vrf: vrf, table: f.options.Table, classTables: left.ClassTables}
	if withClassTables.checkApartFromOthers() == nil {
		former.ClassTables = left.ClassTables
	}
	f.previousOptions = append(f.previousOptions, former)
}

// IsPlaced reports whether all our routes and rules have a placement, so that none of an earlier one
// is left. It may be called from any goroutine.
func (f *FIB) IsPlaced(placement Placement) bool {
	current := f.placement.Load()
	return current != nil && current.Equal(placement)
}

// forgetPreviousOptions ends our claim to what the previous options describe, once that is gone.
func (f *FIB) forgetPreviousOptions(ctx context.Context) {
	// The tunnels' leftovers are looked for only when a client has given its first set.
	awaitsTunnels := f.tunnels.phase == tunnelsLeftAlone && len(f.tunnels.allClients()) > 0
	if !f.previousSwept || awaitsTunnels {
		return
	}
	if f.mayHaveFormerProtocol() {
		// The watchers took those routes for another owner's, and do not hear of what replaced them.
		f.steering.tables.follow(ctx, nil)
	}
	f.previousSwept = false
	f.previousOptions = nil
	f.placement.Store(new(f.options.Placement()))
}

// mayHaveFormerProtocol reports whether the kernel may have routes of ours with another protocol.
func (f *FIB) mayHaveFormerProtocol() bool {
	for i := range f.previousOptions {
		if f.previousOptions[i].protocol() != f.options.protocol() {
			return true
		}
	}
	return false
}
