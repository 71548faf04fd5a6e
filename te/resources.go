package te

// Priority is a setup or holding priority, from 0, the highest, to LowestPriority.
type Priority uint8

// The bounds of Priority.
const (
	Priorities              = 8
	LowestPriority Priority = Priorities - 1
)

// Groups is a set of up to 32 administrative groups.
type Groups uint32

// RiskGroup names links that can fail together (RFC 4203 1.3).
type RiskGroup uint32

// Microseconds is a delay. A link's has 24 bits.
type Microseconds uint32

// MaxDelay stands for that much or more (RFC 7471 4.1.5).
const MaxDelay Microseconds = 1<<24 - 1

// Loss is a share of packets, in units of 0.000003% (RFC 7471 4.4.5).
type Loss uint32

const (
	lossUnit      = 0.000003
	maxLoss  Loss = 1<<24 - 2
)

// LossOfPercent converts a percentage, up to the 50.3 that can be advertised.
func LossOfPercent(percent float64) Loss { return Loss(min(percent/lossUnit+0.5, float64(maxLoss))) }

// Percent is the inverse of LossOfPercent.
func (l Loss) Percent() float64 { return float64(l) * lossUnit }

// Optional is a value that a router may not have advertised.
type Optional[T any] struct {
	Value T
	Known bool
}

// Some returns a known value.
func Some[T any](value T) Optional[T] { return Optional[T]{value, true} }

// Resources is what a link has to offer in one direction.
type Resources struct {
	Maximum    Bandwidth
	Reservable Bandwidth
	Unreserved [Priorities]Bandwidth
	Groups     Groups
	RiskGroups []RiskGroup

	// The metrics of RFC 7471. Idle is its "available bandwidth": the residual
	// one less the measured load.
	Delay                    Optional[Microseconds]
	Loss                     Optional[Loss]
	Residual, Idle, Utilised Optional[Bandwidth]
}

// Available returns the bandwidth to be had without preempting anyone.
func (r *Resources) Available() Bandwidth { return r.AvailableAt(LowestPriority) }

// AvailableAt returns the bandwidth to be had at a setup priority. That can
// take back what lower priorities have reserved, but not what is merely in use.
func (r *Resources) AvailableAt(priority Priority) Bandwidth {
	unreserved := r.Unreserved[priority]
	if !r.Idle.Known {
		return unreserved
	}
	return min(unreserved, r.Idle.Value+unreserved-min(r.Unreserved[LowestPriority], unreserved))
}

// Load returns the share of the reservable bandwidth that is not available (RFC 5541 section 4).
func (r *Resources) Load() float64 {
	if r.Reservable == 0 {
		return 1
	}
	return float64(r.Reservable-min(r.Available(), r.Reservable)) / float64(r.Reservable)
}
