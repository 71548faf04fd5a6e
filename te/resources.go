package te

// Priority is a setup or holding priority, from 0, the highest, to LowestPriority.
type Priority uint8

// The number of priorities, and the lowest.
const (
	Priorities              = 8
	LowestPriority Priority = Priorities - 1
)

// Groups is a bit mask of up to 32 administrative groups (RFC 3630 2.5.9).
type Groups uint32

// RiskGroup is a shared risk link group (SRLG): links that can fail together (RFC 4203 1.3).
type RiskGroup uint32

// Microseconds is a delay. That of a link is advertised in 24 bits.
type Microseconds uint32

// MaxDelay stands for that much delay or more (RFC 7471 4.1.5).
const MaxDelay Microseconds = 1<<24 - 1

// Loss is the share of packets that a link loses, in units of 0.000003% (RFC 7471 4.4.5).
type Loss uint32

const (
	percentPerLossUnit      = 0.000003
	maxLoss            Loss = 1<<24 - 2
)

// LossOfPercent converts a percentage to the nearest Loss, up to the 50.3% that can be advertised.
func LossOfPercent(percent float64) Loss {
	return Loss(min(percent/percentPerLossUnit+0.5, float64(maxLoss)))
}

// Percent is the inverse of LossOfPercent.
func (l Loss) Percent() float64 { return float64(l) * percentPerLossUnit }

// Optional is a value that may be absent, such as one that a router has not advertised.
type Optional[T any] struct {
	Value T
	Known bool
}

// Some returns a known value.
func Some[T any](value T) Optional[T] { return Optional[T]{Value: value, Known: true} }

// Resources are the TE attributes of one direction of a link.
type Resources struct {
	Maximum    Bandwidth             // RFC 3630 2.5.6
	Reservable Bandwidth             // RFC 3630 2.5.7
	Unreserved [Priorities]Bandwidth // RFC 3630 2.5.8, by setup priority
	Groups     Groups
	RiskGroups []RiskGroup

	// The metric extensions of RFC 7471. Idle is what that RFC calls available bandwidth: the
	// residual bandwidth less the measured load.
	Delay                    Optional[Microseconds]
	Loss                     Optional[Loss]
	Residual, Idle, Utilised Optional[Bandwidth]
}

// atEveryPriority returns an unreserved bandwidth that is the same at all priorities.
func atEveryPriority(bandwidth Bandwidth) [Priorities]Bandwidth {
	var all [Priorities]Bandwidth
	for priority := range all {
		all[priority] = bandwidth
	}
	return all
}

// Available returns the bandwidth that a path can have without preemption.
func (r *Resources) Available() Bandwidth { return r.AvailableAt(LowestPriority) }

// AvailableAt returns the bandwidth that a path can have at a setup priority. It can preempt the
// reservations of lower priorities, but not the measured load.
func (r *Resources) AvailableAt(priority Priority) Bandwidth {
	unreserved := r.Unreserved[priority]
	if !r.Idle.Known {
		return unreserved
	}
	preemptable := subtractOrZero(unreserved, r.Unreserved[LowestPriority])
	return min(unreserved, r.Idle.Value+preemptable)
}

// Load returns the share of the reservable bandwidth that is not available (RFC 5541 section 4).
// A link without reservable bandwidth counts as fully loaded.
func (r *Resources) Load() float64 {
	if r.Reservable == 0 {
		return 1
	}
	return float64(subtractOrZero(r.Reservable, r.Available())) / float64(r.Reservable)
}
