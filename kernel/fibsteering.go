package kernel

import (
	"context"
	"fmt"
	"slices"
)

// This file connects the FIB to its steering, its meters and the tables that it follows.

// readRules learns which rules are installed, including those of previous options.
func (f *FIB) readRules() error {
	f.meters.invalidate()
	return f.steering.read(f.socket, append(slices.Clone(f.previousOptions), f.options)...)
}

// syncRules installs the rules and marks that the installed class routes and the wanted tunnels need.
func (f *FIB) syncRules() error {
	if f.steering.installed == nil { // an update has come before the first resynchronisation
		if err := f.readRules(); err != nil {
			return err
		}
	}
	return f.steering.sync(f.socket, &f.options, &f.desired)
}

// syncMeters installs the counters of Options.Metered. Without them the classes' packets count as
// other load, which is no reason to stop steering them or to try again.
func (f *FIB) syncMeters() {
	err := f.meters.sync(f.options.meterTable(), f.options.meterChains())
	if err != nil && !f.metersFailed {
		f.log.Warn().Err(err).Msg("cannot count the packets of QoS classes with nftables, so they count as load")
	}
	f.metersFailed = err != nil
}

// handleFirewallChange repairs our nftables tables.
func (f *FIB) handleFirewallChange() {
	if f.state == fibHeld || f.steering.installed == nil {
		return // a resynchronisation follows
	}
	f.steering.marks.invalidate()
	f.meters.invalidate()
	f.recordError(f.syncRules())
	f.syncMeters()
}

// followTables watches the routes of other owners that matter to steering. It must be called whenever
// the options, the kernel's rules or hasTransitTunnel may have changed.
func (f *FIB) followTables(ctx context.Context) {
	f.steering.tables.follow(ctx, f.steering.tableQueries(&f.options))
}

// resetOverrides must be called when the options have been set, before any route is installed.
func (f *FIB) resetOverrides() {
	current := &f.desired.overrides
	if len(f.options.Classes) == 0 {
		*current = overrides{}
		return
	}
	// What is known of the table stays in use until a watch with the new options has reported.
	current.pending = current.routes == nil
	current.defaultMetric = f.options.Metric
}

// handleTableReport takes in news of other owners' routes.
func (f *FIB) handleTableReport(report tableReport) {
	if !f.steering.tables.apply(report) {
		return
	}
	if report.err != nil {
		f.recordError(fmt.Errorf("following table %d: %w", report.watch.query.table, report.err))
		return
	}

	if report.watch.query == f.options.plainTableQuery() {
		f.applyOverrides(report)
	}
	// Any route may be an obstacle, or end one.
	if f.steering.installed != nil {
		f.reconcile(f.eventsPending)
	}
}

// applyOverrides marks the class routes that news of the plain table may change.
func (f *FIB) applyOverrides(report tableReport) {
	d := &f.desired
	if report.complete {
		d.overrides.pending = false
		d.overrides.routes = report.watch.routes
		d.markDifferences()
		return
	}
	for _, route := range report.routes {
		d.markClassRoutes(compactPrefix(route.Prefix))
	}
}
