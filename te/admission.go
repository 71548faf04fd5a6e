package te

import "errors"

// ClassType is a Diffserv-aware class of tunnels (RFC 4124), from 0 to 7.
type ClassType uint8

// Admission is a class type's standing at admission.
type Admission uint8

// The standings of draft-ash-mpls-diffserv-te-alternative, section 3.2.
const (
	Unsupported Admission = iota
	BestEffort            // has at most its share, and takes no alternate path
	Normal                // needs the idle reserve whenever its head end says so
	Key                   // needs the idle reserve beyond its share
	Control               // is Key, and preempts
)

// ClassPolicy is how one class type is treated.
type ClassPolicy struct {
	Admission Admission
	Share     float64 // of each link
	Backups   int     // diverse paths to try after a failure; those with most are restored first
}

// AdmissionPolicy is the same on all routers of a network.
type AdmissionPolicy struct {
	Classes     [8]ClassPolicy
	IdleReserve float64 // as a share of each link
}

// DefaultAdmission has the draft's six class types. Type 0 is what routers without class types signal.
func DefaultAdmission() AdmissionPolicy {
	key, normal := ClassPolicy{Key, 0.1, 5}, ClassPolicy{Normal, 0, 2}
	return AdmissionPolicy{[8]ClassPolicy{normal, key, normal, key, normal, {BestEffort, 0.01, 0}, {Control, 0.1, 5}}, 0.05}
}

// Claim is what a tunnel wants of a link.
type Claim struct {
	Class      ClassType
	Bandwidth  Bandwidth
	Restricted bool // it is on an alternate path, or beyond its protected bandwidth
}

// Ledger is what each class type has reserved on one link.
type Ledger [8]Bandwidth

// Total adds the class types up.
func (l *Ledger) Total() (total Bandwidth) {
	for _, reserved := range l {
		total += reserved
	}
	return total
}

// The reasons to refuse a Claim.
var (
	ErrClassType = errors.New("the class type is not supported")
	ErrNoRoom    = errors.New("the bandwidth is not available")
)

// Admit decides on a Claim beside what is reserved. It returns how much of other classes must be preempted for it.
func (p *AdmissionPolicy) Admit(claim Claim, reserved Ledger, capacity Bandwidth) (Bandwidth, error) {
	class := p.Classes[claim.Class]
	beyondShare := float64(reserved[claim.Class])+float64(claim.Bandwidth) > class.Share*float64(capacity)
	usable, immovable := capacity, reserved.Total()
	switch class.Admission {
	case Unsupported:
		return 0, ErrClassType
	case BestEffort:
		if beyondShare {
			return 0, ErrNoRoom
		}
	case Control:
		immovable = p.Preempting(reserved)
	default:
	}
	if class.Admission == Normal && claim.Restricted || class.Admission >= Key && beyondShare {
		usable = less(capacity, Bandwidth(p.IdleReserve*float64(capacity)))
	}
	if claim.Bandwidth > less(usable, immovable) {
		return 0, ErrNoRoom
	}
	return less(reserved.Total()+claim.Bandwidth, capacity), nil
}

// Preempting returns the part of a Ledger that no one can preempt.
func (p *AdmissionPolicy) Preempting(reserved Ledger) (total Bandwidth) {
	for class, bandwidth := range reserved {
		if p.Classes[class].Admission == Control {
			total += bandwidth
		}
	}
	return total
}
