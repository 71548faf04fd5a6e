package compute

import (
	"ospfte/pcc/pcep"
	"ospfte/qosroute"
)

// pathMetrics has the supported METRIC types of a single path.
var pathMetrics = map[pcep.MetricType]qosroute.Measure{
	pcep.MetricTE:    qosroute.ByTEMetric,
	pcep.MetricIGP:   qosroute.ByIGPMetric,
	pcep.MetricHops:  qosroute.ByHops,
	pcep.MetricDelay: qosroute.ByDelay,
}

// setMetrics has the supported METRIC types of a set (RFC 5541 section 5).
var setMetrics = map[pcep.MetricType]qosroute.Total{
	pcep.MetricConsumption: qosroute.Consumption,
	pcep.MetricWorstLoad:   qosroute.WorstLoad,
	pcep.MetricTotalIGP:    qosroute.TotalIGPCost,
	pcep.MetricTotalTE:     qosroute.TotalTECost,
}

// MaxCost is the largest cost that is taken from a METRIC object, whose floating-point value may
// be too large for an integer.
const MaxCost = 1 << 60

// wireUnit returns the factor from a METRIC object's value to qosroute's. PCEP counts bandwidth
// in bytes/s, and qosroute in bit/s.
func wireUnit(total qosroute.Total) float64 {
	const bitsPerByte = 8

	if total == qosroute.Consumption {
		return bitsPerByte
	}
	return 1
}

// MeasureOfMetric returns what a METRIC type measures. It returns false unless the type is
// a supported one of a single path.
func MeasureOfMetric(metric pcep.MetricType) (qosroute.Measure, bool) {
	measure, known := pathMetrics[metric]
	return measure, known
}

// MeasureOf returns what a request minimises: its first metric that is not a bound, or else
// the TE metric.
func MeasureOf(request pcep.Request) qosroute.Measure {
	for _, metric := range request.Metrics {
		if measure, known := pathMetrics[metric.Type]; known && !metric.Bound {
			return measure
		}
	}
	return qosroute.ByTEMetric
}
