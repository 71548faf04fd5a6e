package kernel

import (
	"fmt"
	"slices"
)

// A held FIB does not know its routes, but it installs tunnels. Their rules are planned together with
// those of the classes, so this file learns what is needed from the kernel.

// syncHeldRules changes the tunnels' rules, and keeps the classes steered as the earlier run left them.
func (f *FIB) syncHeldRules() error {
	s := &f.steering
	if len(s.tunnels) == 0 && len(s.tunnelTablesInUse(&f.options)) == 0 {
		s.lacking = nil
		return nil
	}
	routes, err := f.heldPlainRoutes()
	if err != nil {
		s.recordFailure(err)
		return err
	}

	// The class rules show which prefix lengths the classes have.
	for rule := range s.installed.all {
		length := rule.suppressLength + 1
		if f.options.isClassTable(rule.table) && length >= 0 && length <= ipv4Bits {
			routes.table(Class(rule.table - f.options.ClassTables)).routesByLength[length] = 1
		}
	}

	// What stands in the way of the classes cannot be judged without their routes.
	obstacle := s.obstacle
	err = s.sync(f.socket, &f.options, routes)
	s.obstacle = obstacle
	return err
}

// heldPlainRoutes returns the plain routes that the earlier run has left, without their next hops. It
// reads them at most once, and only if a tunnel can depend on them.
func (f *FIB) heldPlainRoutes() (*desired, error) {
	if f.tunnels.heldRoutes != nil {
		return f.tunnels.heldRoutes, nil
	}
	routes := newDesired()
	if !slices.ContainsFunc(f.options.surveyRules(f.steering.foreign).sites, site.passesSomeOn) {
		return &routes, nil
	}

	learn := func(route *routeMessage) {
		if class, isOurs := f.options.classOf(route); isOurs && class == Plain {
			routes.setInstalled(routes.table(Plain), routes.idOfInstalled(route.prefix), mismatchedHops)
		}
	}
	_, err := retryDump(func() (any, error) { return nil, f.socket.dumpRoutes(f.options.protocol(), learn) })
	if err != nil {
		return nil, fmt.Errorf("listing routes: %w", err)
	}
	f.tunnels.heldRoutes = &routes
	return &routes, nil
}

// repairHeldMarks is called after a change in nftables, which a held FIB otherwise ignores.
func (f *FIB) repairHeldMarks() {
	if f.state == fibHeld && len(f.steering.tunnels) > 0 {
		f.steering.marks.invalidate()
		f.tunnels.schedule(settleTime)
	}
}
