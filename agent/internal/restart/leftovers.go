package restart

import (
	"cmp"
	"slices"

	"ospfte/agent/internal/state"
	"ospfte/kernel"
)

// This file keeps the record by which the next run finds our routes, even if its configuration
// gives them another protocol or other metrics.

func routesOf(options *kernel.Options) state.Routes {
	return state.Routes{
		Protocol: cmp.Or(options.Protocol, kernel.ProtocolOSPF),
		Metrics:  append([]kernel.Metric{options.Metric}, options.OtherMetrics...),
	}
}

// inherit takes charge of the routes that the last run has left.
func (m *Manager) inherit(last state.Run) {
	m.formerMetrics = last.Metrics

	lastRoutes := state.Routes{Protocol: cmp.Or(last.Protocol, kernel.ProtocolOSPF), Metrics: last.Metrics}
	if len(lastRoutes.Metrics) == 0 {
		lastRoutes.Metrics = m.routes.Metrics // an early release did not record them
	}
	for _, routes := range append(last.Leftovers, lastRoutes) {
		m.addLeftover(routes)
	}
	for _, routes := range m.leftovers {
		m.fib.Inherit(routes.Protocol, routes.Metrics)
	}
}

// addLeftover notes some routes if they have another protocol than this run's.
func (m *Manager) addLeftover(routes state.Routes) {
	isSame := func(other state.Routes) bool { return areSame(routes, other) }
	if routes.Protocol != m.routes.Protocol && !slices.ContainsFunc(m.leftovers, isSame) {
		m.leftovers = append(m.leftovers, routes)
	}
}

func areSame(a, b state.Routes) bool {
	return a.Protocol == b.Protocol && slices.Equal(a.Metrics, b.Metrics)
}

// FormerMetrics returns the kernel metrics of the routes that the last run has left behind. The FIB must
// count those as its own, or they would stay for ever if the configuration has changed meanwhile.
func (m *Manager) FormerMetrics() []kernel.Metric { return m.formerMetrics }

// Leftovers returns the routes that earlier runs may have left with another protocol.
func (m *Manager) Leftovers() []state.Routes { return m.leftovers }

// NoteMetrics records the kernel metrics and the protocol that a reload puts in force.
func (m *Manager) NoteMetrics(options *kernel.Options) {
	previous := m.routes
	current := routesOf(options)
	if m.directory == nil || m.phase == Planned || areSame(previous, current) {
		return
	}
	m.routes = current
	m.addLeftover(previous)
	m.saveRun()
}

// forgetReplacedLeftovers ends our claim to the routes of former protocols once the FIB has replaced
// them all. Any later route of such a protocol is another owner's.
func (m *Manager) forgetReplacedLeftovers() {
	if m.phase == Normal && m.fib.Status().Protocol == m.routes.Protocol {
		m.leftovers = nil
		m.saveRun()
	}
}

func (m *Manager) saveRun() {
	if err := m.directory.SaveRun(m.thisRun()); err != nil {
		m.log.Warn().Err(err).Msg("cannot keep track of restarts; check state-dir")
	}
}
