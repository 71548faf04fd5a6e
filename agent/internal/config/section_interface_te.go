package config

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"ospfte/te"
)

// maxSRLGs keeps a TE LSA within one packet.
const maxSRLGs = 256

// readInterfaceTE reads the traffic-engineering and RSVP keys of an [[interface]] section.
func (c *Config) readInterfaceTE(s *section, i *Interface) {
	link := &i.Resources
	read(s, "te", &i.TE, boolean)
	readLinkBandwidths(s, link)
	read(s, "queueing", &i.Queueing, boolean)
	read(s, "rsvp-key-id", &i.Integrity.KeyID, number[uint32](0, math.MaxUint32))
	readSecret(s, "rsvp-secret", &i.Integrity.Secret, maxHMACSecretLen)
	read(s, "measure-load", &link.Measured, boolean)
	read(s, "te-metric", &link.Metric, number[te.Metric](1, math.MaxUint32))

	var groupBits []uint8
	readList(s, "admin-groups", &groupBits, c.adminGroup)
	for _, bit := range groupBits {
		link.Groups |= 1 << bit
	}

	readList(s, "srlgs", &link.RiskGroups, number[te.RiskGroup](0, math.MaxUint32))
	if len(link.RiskGroups) > maxSRLGs {
		s.report("srlgs", fmt.Sprintf("has too many; list at most %d", maxSRLGs))
	}

	readDelayAndLoss(s, link)
}

// readLinkBandwidths reads the bandwidth of a link, and what is statically reserved of it.
func readLinkBandwidths(s *section, link *te.LinkSettings) {
	read(s, "bandwidth", &link.Maximum, positiveBandwidth)
	read(s, "reservable-bandwidth", &link.Reservable, positiveBandwidth)
	// Nothing can preempt priority 0, so this bandwidth is unavailable at every priority.
	read(s, "reserved-bandwidth", &link.Reserved[0], bandwidth)
	s.readEachSection("reservation", func(s *section) {
		readReservation(s, link)
	})

	var total te.Bandwidth
	for _, reserved := range link.Reserved {
		total += reserved
	}
	limit := cmp.Or(link.Reservable, link.Maximum) // zero if it is the link's speed, which is unknown here
	if limit > 0 && total > limit {
		s.report("reserved-bandwidth", fmt.Sprintf(
			"is more than the link has; use at most %v, reservations included", limit))
	}
}

// readReservation adds an [[interface.reservation]] section to a link's reserved bandwidth.
func readReservation(s *section, link *te.LinkSettings) {
	var amount te.Bandwidth
	priority := te.LowestPriority
	s.require("bandwidth", `"100Mbit"`)
	read(s, "bandwidth", &amount, bandwidth)
	read(s, "priority", &priority, number[te.Priority](0, int64(te.LowestPriority)))
	link.Reserved[priority] += amount
}

// readDelayAndLoss reads two metrics of RFC 7471. Each is advertised only if it is given.
func readDelayAndLoss(s *section, link *te.LinkSettings) {
	const maxDelay = time.Duration(te.MaxDelay) * time.Microsecond
	var delay time.Duration
	hasDelay := read(s, "delay", &delay, duration(time.Microsecond, maxDelay))
	if hasDelay {
		link.Delay = te.Some(te.Microseconds(delay.Microseconds()))
	}

	var loss float64
	hasLoss := read(s, "loss", &loss, percentage(50))
	if hasLoss {
		link.Loss = te.Some(te.LossOfPercent(100 * loss))
	}
}
