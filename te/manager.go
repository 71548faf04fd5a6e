package te

import (
	"cmp"
	"time"

	"ospfte/ospf"
)

// LinkSettings are the TE properties of one of our links.
type LinkSettings struct {
	Metric     Metric // 0 takes the OSPF cost
	Maximum    Bandwidth
	Reservable Bandwidth
	Reserved   [Priorities]Bandwidth // by holding priority, for traffic that signals nothing
	Groups     Groups
	RiskGroups []RiskGroup
	Delay      Optional[Microseconds]
	Loss       Optional[Loss]
	Measured   bool // its Usage is measured, and counts
}

// Usage is what is measured and signalled on a link.
type Usage struct {
	Total Bandwidth
	// Unsteered leaves out the QoS classes. They go where bandwidth is
	// available, so if their own traffic counted, it would drive them off
	// each path that they take.
	Unsteered Bandwidth
	Signalled [Priorities]Bandwidth // by tunnels
}

// Resources returns what is left on the link.
func (s *LinkSettings) Resources(usage Usage) Resources {
	r := Resources{Maximum: s.Maximum, Reservable: s.Reservable, Groups: s.Groups, RiskGroups: s.RiskGroups, Delay: s.Delay, Loss: s.Loss}
	var reserved Bandwidth
	for priority := range r.Unreserved {
		reserved += s.Reserved[priority] + usage.Signalled[priority]
		r.Unreserved[priority] = less(s.Reservable, reserved)
	}
	if r.Residual = Some(less(cmp.Or(s.Maximum, s.Reservable), reserved)); s.Measured {
		r.Idle, r.Utilised = Some(less(r.Residual.Value, usage.Unsteered)), Some(usage.Total)
	}
	return r
}

func less(a, b Bandwidth) Bandwidth { return a - min(a, b) }

// manager is the local resource manager: it knows how each link is used now,
// and how it was when that was last advertised.
type manager map[ospf.LinkID]*managedLink

type managedLink struct {
	current, advertised Usage
	at                  time.Time
}

// due returns when a link's usage should be advertised, if it should.
func (l *managedLink) due(settings LinkSettings, trigger *Trigger) (time.Time, bool) {
	if l.current == l.advertised {
		return time.Time{}, false
	}
	before, now := settings.Resources(l.advertised), settings.Resources(l.current)
	at, worthwhile := trigger.Due(Advertised{before.Available(), l.at}, now.Available())
	// A link that is as fast as a boundary never gets past it, so being idle again counts too.
	unloaded := settings.Resources(Usage{})
	nearlyIdle := Bandwidth(float64(unloaded.Available()) * (1 - trigger.Hysteresis))
	vacated := l.current.Signalled == [Priorities]Bandwidth{} && l.advertised.Signalled != l.current.Signalled
	if worthwhile || vacated || trigger.Policy == OnClass && before.Available() < nearlyIdle && now.Available() >= nearlyIdle {
		return at, true
	}
	// The classes' traffic moves no path, but what is left beside it is worth knowing.
	return trigger.Due(Advertised{less(settings.Maximum, l.advertised.Total), l.at}, less(settings.Maximum, l.current.Total))
}
