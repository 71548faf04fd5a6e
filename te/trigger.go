package te

import (
	"math"
	"time"
)

// TriggerPolicy says which changes of bandwidth are significant enough to flood (RFC 2676 2.2).
type TriggerPolicy uint8

// The policies. Each compares with the value that was last advertised.
const (
	OnThreshold TriggerPolicy = iota // a change by more than a share of that value
	OnClass                          // a move into another bandwidth class
	OnPeriod                         // any change, at most once a period
)

// Trigger decides when a link's available bandwidth is advertised.
type Trigger struct {
	Policy     TriggerPolicy
	Threshold  float64       // for OnThreshold; 0.1 is 10%
	Boundaries []Bandwidth   // for OnClass: between the classes, in rising order
	Hysteresis float64       // for OnClass: the share of a boundary by which it must be passed
	Period     time.Duration // for OnPeriod
	HoldDown   time.Duration // the least time between two updates
}

// Advertised is the last advertised value of a bandwidth, and when it was advertised.
type Advertised struct {
	Value Bandwidth
	At    time.Time
}

// Due returns the earliest time at which the current value may be advertised, which can be in the
// past, and whether it should be.
func (t *Trigger) Due(last Advertised, current Bandwidth) (time.Time, bool) {
	wait := t.HoldDown
	if t.Policy == OnPeriod {
		wait = max(wait, t.Period)
	}
	return last.At.Add(wait), t.isSignificant(last.Value, current)
}

func (t *Trigger) isSignificant(last, current Bandwidth) bool {
	switch t.Policy {
	case OnThreshold:
		change := math.Abs(float64(current) - float64(last))
		return change > t.Threshold*float64(last)
	case OnClass:
		return t.crossesBoundary(last, current)
	default:
		return current != last
	}
}

// crossesBoundary reports whether a bandwidth has passed a class boundary, in either direction, by
// at least the hysteresis.
func (t *Trigger) crossesBoundary(last, current Bandwidth) bool {
	for _, boundary := range t.Boundaries {
		fellBelow := last >= boundary && float64(current) < float64(boundary)*(1-t.Hysteresis)
		roseAbove := last < boundary && float64(current) >= float64(boundary)*(1+t.Hysteresis)
		if fellBelow || roseAbove {
			return true
		}
	}
	return false
}
