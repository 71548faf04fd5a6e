package pcep

import (
	"math"
	"slices"

	"ospfte/te"
)

// MetricType says what a Metric measures (RFC 5440 7.8).
type MetricType uint8

// The metrics of a single path, and then those of a set (RFC 5541 section 5).
const (
	MetricIGP   MetricType = 1
	MetricTE    MetricType = 2
	MetricHops  MetricType = 3
	MetricDelay MetricType = 12 // in microseconds (RFC 8233)

	MetricConsumption MetricType = 4 // in bytes/s
	MetricWorstLoad   MetricType = 5
	MetricTotalIGP    MetricType = 6
	MetricTotalTE     MetricType = 7
)

// Metric is a METRIC object. In a request it is a bound or the metric to
// optimise, and in a reply it is a result.
type Metric struct {
	Type     MetricType
	Bound    bool // B
	Computed bool // C: the reply should state the path's value
	Required bool // P
	Value    float32
}

// Goal is the objective and the metrics of a request, a set or a reply.
type Goal struct {
	Objective         te.Objective // in a reply the one applied, if the PCE says
	ObjectiveRequired bool         // otherwise the PCE may apply another
	Metrics           []Metric
}

func (g *Goal) appendObjective(objects []Object) []Object {
	if g.Objective == 0 {
		return objects
	}
	return append(objects, newObject(ClassObjective, g.ObjectiveRequired, uint32(g.Objective)<<16))
}

func (g *Goal) appendMetrics(objects []Object) []Object {
	for _, m := range g.Metrics {
		flags := flag[uint32](m.Computed, 2<<8) | flag[uint32](m.Bound, 1<<8)
		objects = append(objects, newObject(ClassMetric, m.Required, flags|uint32(m.Type), math.Float32bits(m.Value)))
	}
	return objects
}

// take reports whether an object is part of a Goal.
func (g *Goal) take(object Object) bool {
	switch {
	case object.is(ClassObjective):
		g.Objective, g.ObjectiveRequired = te.Objective(object.word(0)>>16), object.Required
	case object.is(ClassMetric) && slices.ContainsFunc(g.Metrics, func(m Metric) bool { // 7.8: the first counts
		return m.Type == MetricType(object.Body[3]) && m.Bound == (object.Body[2]&1 != 0)
	}):
	case object.is(ClassMetric):
		g.Metrics = append(g.Metrics, Metric{
			Type: MetricType(object.Body[3]), Bound: object.Body[2]&1 != 0, Computed: object.Body[2]&2 != 0,
			Required: object.Required, Value: math.Float32frombits(object.word(1)),
		})
	default:
		return false
	}
	return true
}
