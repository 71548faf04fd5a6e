package te

import "errors"

// ClassType is a class type (CT) of Diffserv-aware TE (RFC 4124), from 0 to 7.
type ClassType uint8

// Admission is the admission priority of a class type. A higher value is a higher priority.
type Admission uint8

// The admission priorities of draft-ash-mpls-diffserv-te-alternative, section 3.2. A tunnel that
// must "leave the idle reserve" is admitted only if that much of the link stays unreserved.
const (
	Unsupported Admission = iota // is never admitted
	BestEffort                   // is limited to its share, and takes no alternate path
	Normal                       // must leave the idle reserve if its Claim is restricted
	Key                          // must leave the idle reserve once it exceeds its share
	Control                      // is admitted like Key, and preempts the others
)

// ClassPolicy is how one class type is treated.
type ClassPolicy struct {
	Admission Admission
	Share     float64 // of each link's capacity, from 0 to 1
	Backups   int     // diverse paths to try after a failure; the class with most is restored first
}

// AdmissionPolicy is the configuration of admission control. It must be the same on all routers.
type AdmissionPolicy struct {
	Classes     [8]ClassPolicy // by ClassType
	IdleReserve float64        // as a share of each link's capacity
}

// DefaultAdmission returns the draft's six class types, as types 1 to 6. Type 0 is what a router
// without class types signals, and is Normal.
func DefaultAdmission() AdmissionPolicy {
	bestEffort := ClassPolicy{Admission: BestEffort, Share: 0.01}
	normal := ClassPolicy{Admission: Normal, Backups: 2}
	key := ClassPolicy{Admission: Key, Share: 0.1, Backups: 5}
	control := ClassPolicy{Admission: Control, Share: 0.1, Backups: 5}
	return AdmissionPolicy{
		Classes:     [8]ClassPolicy{0: normal, 1: key, 2: normal, 3: key, 4: normal, 5: bestEffort, 6: control},
		IdleReserve: 0.05,
	}
}

// Claim is a tunnel's request for bandwidth on a link.
type Claim struct {
	Class     ClassType
	Bandwidth Bandwidth
	// Restricted is set by the head end if the tunnel is on an alternate path, or exceeds its
	// protected bandwidth.
	Restricted bool
}

// Ledger is the reserved bandwidth of one link, by class type.
type Ledger [8]Bandwidth

// Total returns the reserved bandwidth of all class types.
func (l *Ledger) Total() Bandwidth {
	var total Bandwidth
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

// Admit is admission control for a Claim on a link with this reserved bandwidth and capacity. If
// the claim is admitted, it returns how much bandwidth of other class types must be preempted.
func (p *AdmissionPolicy) Admit(claim Claim, reserved Ledger, capacity Bandwidth) (Bandwidth, error) {
	class := p.Classes[claim.Class]
	exceedsShare := float64(reserved[claim.Class])+float64(claim.Bandwidth) > class.Share*float64(capacity)

	var mustLeaveReserve bool
	switch class.Admission {
	case Unsupported:
		return 0, ErrClassType
	case BestEffort:
		if exceedsShare {
			return 0, ErrNoRoom
		}
	case Normal:
		mustLeaveReserve = claim.Restricted
	default: // Key and Control
		mustLeaveReserve = exceedsShare
	}

	limit := capacity
	if mustLeaveReserve {
		limit = subtractOrZero(capacity, Bandwidth(p.IdleReserve*float64(capacity)))
	}
	notPreemptable := reserved.Total()
	if class.Admission == Control {
		notPreemptable = p.Preempting(reserved)
	}
	if claim.Bandwidth > subtractOrZero(limit, notPreemptable) {
		return 0, ErrNoRoom
	}
	return subtractOrZero(reserved.Total()+claim.Bandwidth, capacity), nil
}

// Preempting returns the bandwidth that the Control class types have reserved. They preempt the
// others, and cannot be preempted themselves.
func (p *AdmissionPolicy) Preempting(reserved Ledger) Bandwidth {
	var total Bandwidth
	for class, bandwidth := range reserved {
		if p.Classes[class].Admission == Control {
			total += bandwidth
		}
	}
	return total
}
