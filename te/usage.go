package te

import (
	"cmp"
	"time"
)

// LinkSettings are the configured TE attributes of one of our links.
type LinkSettings struct {
	Metric     Metric // the TE metric; with 0 it is the OSPF cost
	Maximum    Bandwidth
	Reservable Bandwidth
	Reserved   [Priorities]Bandwidth // static reservations for unsignalled traffic, by holding priority
	Groups     Groups
	RiskGroups []RiskGroup
	Delay      Optional[Microseconds]
	Loss       Optional[Loss]
	Measured   bool // subtract the measured transmit rate from the available bandwidth
}

// Usage is the measured and the reserved bandwidth of a link.
type Usage struct {
	// Total is the measured transmit rate.
	Total Bandwidth
	// Unsteered is Total without the traffic of the QoS classes. Only this is subtracted from the
	// available bandwidth. Otherwise a class's own traffic would push it off every path it takes.
	Unsteered Bandwidth
	// Signalled is what tunnels have reserved, by holding priority.
	Signalled [Priorities]Bandwidth
}

// Resources returns what to advertise for the link at some usage.
func (s *LinkSettings) Resources(usage Usage) Resources {
	r := Resources{
		Maximum:    s.Maximum,
		Reservable: s.Reservable,
		Groups:     s.Groups,
		RiskGroups: s.RiskGroups,
		Delay:      s.Delay,
		Loss:       s.Loss,
	}

	// A reservation counts against its own priority and all lower ones, which cannot preempt it.
	var reserved Bandwidth
	for priority := range r.Unreserved {
		reserved += s.Reserved[priority] + usage.Signalled[priority]
		r.Unreserved[priority] = subtractOrZero(s.Reservable, reserved)
	}

	capacity := cmp.Or(s.Maximum, s.Reservable)
	r.Residual = Some(subtractOrZero(capacity, reserved))
	if s.Measured {
		r.Idle = Some(subtractOrZero(r.Residual.Value, usage.Unsteered))
		r.Utilised = Some(usage.Total)
	}
	return r
}

// availableWith returns the link's available bandwidth at some usage.
func (s *LinkSettings) availableWith(usage Usage) Bandwidth {
	resources := s.Resources(usage)
	return resources.Available()
}

// linkUsage is the usage of one of our links: as it is, and as it was last advertised.
type linkUsage struct {
	current      Usage
	advertised   Usage
	advertisedAt time.Time
}

// nextUpdate returns when the current usage should be advertised, or false if it need not be.
func (u *linkUsage) nextUpdate(settings LinkSettings, trigger *Trigger) (time.Time, bool) {
	if u.current == u.advertised {
		return time.Time{}, false
	}

	advertised := settings.availableWith(u.advertised)
	current := settings.availableWith(u.current)
	at, significant := trigger.Due(Advertised{Value: advertised, At: u.advertisedAt}, current)

	// The end of the last reservation is always advertised, however small it was.
	var noReservations [Priorities]Bandwidth
	lastReservationEnded := u.current.Signalled == noReservations && u.advertised.Signalled != noReservations

	// If a link's capacity equals a class boundary, its bandwidth can never exceed that boundary by
	// the hysteresis. So a return to idle counts as a change of class too.
	idleLevel := Bandwidth(float64(settings.availableWith(Usage{})) * (1 - trigger.Hysteresis))
	returnedToIdle := trigger.Policy == OnClass && advertised < idleLevel && current >= idleLevel

	if significant || lastReservationEnded || returnedToIdle {
		return at, true
	}

	// The traffic of the QoS classes does not change the available bandwidth, but it is part of the
	// utilised bandwidth. Apply the trigger to the capacity that is not utilised.
	advertisedUnused := subtractOrZero(settings.Maximum, u.advertised.Total)
	currentUnused := subtractOrZero(settings.Maximum, u.current.Total)
	return trigger.Due(Advertised{Value: advertisedUnused, At: u.advertisedAt}, currentUnused)
}
