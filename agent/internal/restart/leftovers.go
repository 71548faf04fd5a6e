package restart

import (
	"cmp"
	"slices"

	"ospfte/agent/internal/state"
	"ospfte/kernel"
)

// This file keeps the record by which the next run finds our routes, even if its configuration
// gives them another protocol, other tables or other metrics.

// inherit takes charge of the routes that the last run has left.
func (m *Manager) inherit(last state.Run) {
	lastRoutes := state.Routes{
		Protocol:    last.Protocol,
		Table:       last.Table,
		ClassTables: last.ClassTables,
		Metrics:     last.Metrics,
	}
	for _, routes := range append(last.Leftovers, lastRoutes) {
		m.addLeftover(m.placementOf(routes))
	}
	for _, leftover := range m.leftovers {
		m.fib.Inherit(leftover)
	}
}

// placementOf takes what an early release did not record to be as it is now. Its protocol was ospf.
func (m *Manager) placementOf(routes state.Routes) kernel.Placement {
	placement := kernel.Placement{
		Protocol:    cmp.Or(routes.Protocol, kernel.ProtocolOSPF),
		Table:       cmp.Or(routes.Table, m.placement.Table),
		ClassTables: cmp.Or(routes.ClassTables, m.placement.ClassTables),
		Metrics:     routes.Metrics,
	}
	if len(placement.Metrics) == 0 {
		placement.Metrics = m.placement.Metrics
	}
	return placement
}

// addLeftover notes a placement, unless it is this run's.
func (m *Manager) addLeftover(placement kernel.Placement) {
	if !placement.Equal(m.placement) && !slices.ContainsFunc(m.leftovers, placement.Equal) {
		m.leftovers = append(m.leftovers, placement)
	}
}

// Leftovers returns where earlier runs may have left routes, besides this run's own placement.
func (m *Manager) Leftovers() []kernel.Placement { return m.leftovers }

// NotePlacement records the protocol, tables and metrics that a reload puts in force.
func (m *Manager) NotePlacement(options *kernel.Options) {
	previous := m.placement
	current := options.Placement()
	if m.directory == nil || m.phase == Planned || current.Equal(previous) {
		return
	}
	m.placement = current
	m.addLeftover(previous)
	m.saveRun()
}

// forgetReplacedLeftovers ends our claim to the routes of earlier configurations once the FIB has
// replaced them all. Any later route of that kind is another owner's.
func (m *Manager) forgetReplacedLeftovers() {
	if m.phase == Normal && m.fib.IsPlaced(m.placement) {
		m.leftovers = nil
		m.saveRun()
	}
}

func (m *Manager) saveRun() {
	if err := m.directory.SaveRun(m.thisRun()); err != nil {
		m.log.Warn().Err(err).Msg("cannot keep track of restarts; check state-dir")
	}
}
