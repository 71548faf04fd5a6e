package te

import (
	"math"
	"slices"
	"time"
)

// TriggerPolicy says which changes of bandwidth are worth flooding (RFC 2676 2.2).
type TriggerPolicy uint8

// The policies. Each compares with the value that was last advertised.
const (
	OnThreshold TriggerPolicy = iota // a change by more than a share of that value
	OnClass                          // a move into another class of bandwidth
	OnPeriod                         // any change, once a period
)

// Trigger decides when a link's available bandwidth is advertised.
type Trigger struct {
	Policy     TriggerPolicy
	Threshold  float64       // 0.1 is 10%
	Boundaries []Bandwidth   // between the classes, rising
	Hysteresis float64       // how far past a boundary counts as across it, as a share
	Period     time.Duration // of OnPeriod
	HoldDown   time.Duration // the least time between two updates
}

// Advertised is what a Trigger compares with.
type Advertised struct {
	Value Bandwidth
	At    time.Time
}

// Due returns when the current value should be advertised, which may be in the
// past, or false if it need not be.
func (t *Trigger) Due(last Advertised, current Bandwidth) (time.Time, bool) {
	wait, worthwhile := t.HoldDown, current != last.Value
	switch t.Policy {
	case OnThreshold:
		worthwhile = math.Abs(float64(current)-float64(last.Value)) > t.Threshold*float64(last.Value)
	case OnClass:
		worthwhile = slices.ContainsFunc(t.Boundaries, func(boundary Bandwidth) bool {
			if last.Value >= boundary {
				return float64(current) < float64(boundary)*(1-t.Hysteresis)
			}
			return float64(current) >= float64(boundary)*(1+t.Hysteresis)
		})
	case OnPeriod:
		wait = max(wait, t.Period)
	}
	return last.At.Add(wait), worthwhile
}
