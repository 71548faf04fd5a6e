package kernel

import (
	"slices"

	"golang.org/x/sys/unix"
)

// This file is about plain routes that have one of Options.OtherMetrics. They are recorded in maps
// of their own, so that the routes with Options.Metric cost nothing more.
//
// To the kernel, the metric is part of a route's identity. So a route cannot be replaced by one
// with another metric. The FIB adds the new route, and then deletes the one that it supersedes.

// routeMetrics has the metrics of the routes that do not have Options.Metric.
type routeMetrics map[routeID]Metric

// set stores the metric of a route, where zero stands for Options.Metric.
func (m *routeMetrics) set(id routeID, metric Metric) {
	if metric == 0 {
		delete(*m, id)
		return
	}
	if *m == nil {
		*m = make(routeMetrics)
	}
	(*m)[id] = metric
}

// metrics returns all the metrics that our routes may have.
func (o *Options) metrics() []Metric {
	return append([]Metric{o.Metric}, o.OtherMetrics...)
}

// isOtherMetric reports whether a plain route may have a metric in place of Options.Metric.
func (o *Options) isOtherMetric(metric Metric) bool {
	return metric != 0 && slices.Contains(o.OtherMetrics, metric)
}

// wantedMetric returns the metric that a route should have in a table.
func (f *FIB) wantedMetric(t *table, id routeID) Metric {
	if metric := f.desired.metrics[id]; t.class == Plain && f.options.isOtherMetric(metric) {
		return metric
	}
	return f.options.Metric
}

// installedMetric returns the metric of a route that is installed in a table.
func (f *FIB) installedMetric(t *table, id routeID) Metric {
	if metric, isOther := t.installedMetrics[id]; isOther {
		return metric
	}
	return f.options.Metric
}

// hasWrongMetric reports whether a route is installed, but not with the metric that it should have.
func (f *FIB) hasWrongMetric(t *table, id routeID) bool {
	return t.installed[id] != noHops && f.installedMetric(t, id) != f.wantedMetric(t, id)
}

// markWrongMetrics marks as dirty every route that is installed with the wrong metric.
func (f *FIB) markWrongMetrics() {
	plain := f.desired.table(Plain)
	for _, metrics := range []routeMetrics{f.desired.metrics, plain.installedMetrics} {
		for id := range metrics {
			if f.hasWrongMetric(plain, id) {
				plain.dirty = append(plain.dirty, id)
			}
		}
	}
}

// recordInstalled records what a route points at in the kernel, and with which metric.
func (f *FIB) recordInstalled(t *table, id routeID, hops hopsID, metric Metric) {
	f.desired.setInstalled(t, id, hops)
	if hops != noHops && metric != f.options.Metric {
		t.installedMetrics.set(id, metric)
	}
}

// supersede takes a route out of the record of those installed, and leaves it to deleteSuperseded.
func (f *FIB) supersede(t *table, id routeID) {
	f.superseded = append(f.superseded, f.routeKey(t, id, f.installedMetric(t, id)))
	f.desired.setInstalled(t, id, noHops)
}

// deleteSuperseded deletes the routes whose successors with another metric are now installed.
func (f *FIB) deleteSuperseded() {
	f.deleteReplaced(f.superseded)
	f.superseded = nil
}

// deleteReplaced deletes routes whose prefixes may have another route of ours by now.
func (f *FIB) deleteReplaced(routes []routeMessage) {
	f.recordUnknownRoutes(f.deleteRoutes(routes))
	if f.options.protocol() != ProtocolOSPF {
		f.recordUnknownRoutes(f.announceSuccessors(routes))
	}
}

// zebraMetricMask is the part of a metric by which zebra tells kernel routes apart. The rest is a distance.
const zebraMetricMask Metric = 1<<24 - 1

// announceSuccessors has the kernel announce each route again that zebra takes to be one of some deleted ones.
//
// The kernel is silent about a replacement that changes nothing. So the route gets another scope for a
// moment, one that means nothing to forwarding.
func (f *FIB) announceSuccessors(deleted []routeMessage) error {
	const passingScope = unix.RT_SCOPE_UNIVERSE + 1
	requests := routeBatch{socket: f.socket, onResult: func(_ routeChange, err error) { f.recordUnknownRoutes(err) }}
	plain := f.desired.table(Plain)
	for _, old := range deleted {
		id, known := f.desired.ids[old.prefix]
		if !known || old.table != f.options.Table {
			continue
		}
		hops := plain.installed[id]
		metric := f.installedMetric(plain, id)
		looksSame := metric != old.metric && metric&zebraMetricMask == old.metric&zebraMetricMask
		if !looksSame || hops == noHops || hops == mismatchedHops {
			continue
		}

		route := f.routeTo(plain, id, hops, metric)
		for _, scope := range []uint8{passingScope, unix.RT_SCOPE_UNIVERSE} {
			route.scope = scope
			if err := requests.add(unix.RTM_NEWROUTE, unix.NLM_F_REPLACE, &route, routeChange{}); err != nil {
				return err
			}
		}
	}
	return requests.flush()
}
