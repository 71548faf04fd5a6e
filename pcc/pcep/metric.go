package pcep

import (
	"math"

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

	MetricConsumption MetricType = 4 // aggregate bandwidth consumption, in bytes/s
	MetricWorstLoad   MetricType = 5 // load of the most loaded link
	MetricTotalIGP    MetricType = 6 // cumulative IGP cost
	MetricTotalTE     MetricType = 7 // cumulative TE cost
)

// The flags in the first word of a METRIC object, whose low byte is the metric type.
const (
	metricFlagBound    = 1 << 8
	metricFlagComputed = 1 << 9
)

// objectiveShift places the OF code in the high half of the OF object's word (RFC 5541 3.1).
const objectiveShift = 16

// Metric is a METRIC object. In a request it is a bound or the metric to optimise, and in a reply
// it is a result.
type Metric struct {
	Type     MetricType
	Bound    bool // the B flag: Value is a maximum
	Computed bool // the C flag: the reply should state the path's value
	Required bool // the P flag: the PCE must take the metric into account
	Value    float32
}

// Goal is the objective function (OF) and the metrics of a request, a set or a reply.
type Goal struct {
	Objective         te.Objective // in a reply, the one that was applied, if the PCE says
	ObjectiveRequired bool         // the P flag: the PCE must not apply another objective
	Metrics           []Metric
}

// appendObjective appends the OF object, if there is an objective.
func (g *Goal) appendObjective(objects []Object) []Object {
	if g.Objective == 0 {
		return objects
	}
	return append(objects, newObject(ClassObjective, g.ObjectiveRequired, uint32(g.Objective)<<objectiveShift))
}

// appendMetrics appends a METRIC object for each metric.
func (g *Goal) appendMetrics(objects []Object) []Object {
	for _, metric := range g.Metrics {
		flagsAndType := uint32(metric.Type)
		flagsAndType |= bitIf[uint32](metric.Bound, metricFlagBound)
		flagsAndType |= bitIf[uint32](metric.Computed, metricFlagComputed)
		value := math.Float32bits(metric.Value)
		objects = append(objects, newObject(ClassMetric, metric.Required, flagsAndType, value))
	}
	return objects
}

// decodeObjective sets the objective from an OF object.
func (g *Goal) decodeObjective(object Object) {
	g.Objective = te.Objective(object.word(0) >> objectiveShift)
	g.ObjectiveRequired = object.Required
}

// decodeMetric adds a METRIC object. Of several with the same type and B flag, only the first
// counts (RFC 5440 7.8).
func (g *Goal) decodeMetric(object Object) {
	flagsAndType := object.word(0)
	metric := Metric{
		Type:     MetricType(flagsAndType & 0xff),
		Bound:    flagsAndType&metricFlagBound != 0,
		Computed: flagsAndType&metricFlagComputed != 0,
		Required: object.Required,
		Value:    math.Float32frombits(object.word(1)),
	}

	for _, earlier := range g.Metrics {
		if earlier.Type == metric.Type && earlier.Bound == metric.Bound {
			return
		}
	}
	g.Metrics = append(g.Metrics, metric)
}
