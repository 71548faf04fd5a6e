package config

import (
	"fmt"
	"math"
	"strconv"
	"time"

	"ospfte/te"
)

// The default marks of our OSPF packets. The section's other defaults are in ospf.DefaultTuning.
const (
	defaultHighDSCP te.DSCP = 56 // CS7
	defaultLowDSCP  te.DSCP = 48 // CS6
)

// readCongestion reads [congestion], which has the variables of RFC 4222.
func (c *Config) readCongestion(s *section) {
	t := &c.Tuning

	// Prioritised treatment of Hellos and acknowledgments.
	read(s, "protect-hellos", &t.AnyPacketIsAlive, choice(map[string]bool{"priority": false, "any-packet": true}))
	read(s, "high-priority-dscp", &c.HighDSCP, dscp)
	read(s, "low-priority-dscp", &c.LowDSCP, dscp)

	// Throttling of new adjacencies and of flushes.
	read(s, "max-forming", &t.MaxForming, number[int](0, 100_000))
	read(s, "forming-timeout", &t.FormingTimeout, duration(time.Second, time.Hour))
	read(s, "flush-rate", &t.FlushRate, number[int](1, 10_000_000))

	// Exponential back-off of retransmissions.
	read(s, "backoff-factor", &t.BackoffFactor, factor)
	read(s, "max-retransmit-interval", &t.MaxRetransmit, duration(10*time.Millisecond, time.Hour))

	// The gap between LSAs to a congested neighbor.
	read(s, "high-water", &t.HighWater, number[int](1, math.MaxInt32))
	read(s, "low-water", &t.LowWater, number[int](1, math.MaxInt32))
	read(s, "gap-factor", &t.GapFactor, factor)
	read(s, "gap-period", &t.GapPeriod, duration(time.Millisecond, time.Minute))
	read(s, "min-gap", &t.MinGap, duration(100*time.Nanosecond, time.Minute))
	read(s, "max-gap", &t.MaxGap, duration(100*time.Nanosecond, time.Minute))
	read(s, "ack-allowance", &t.AckAllowance, duration(0, time.Minute))

	if t.LowWater > t.HighWater {
		s.report("low-water", fmt.Sprintf("is %d; make it at most high-water, which is %d", t.LowWater, t.HighWater))
	}
	if t.MinGap > t.MaxGap {
		s.report("max-gap", fmt.Sprintf("is %v; make it at least min-gap, which is %v", t.MaxGap, t.MinGap))
	}
}

// factor accepts the multiplier of a back-off. With 1 there is no back-off. A retransmission list
// has a queue for each step of the back-off, so a factor close to 1 would need too many.
func factor(n *node) (float64, error) {
	value, err := strconv.ParseFloat(n.trimmed(), 64)
	allowed := value == 1 || (value >= 1.25 && value <= 100)
	if err != nil || !allowed {
		return 0, fmt.Errorf("%q is not allowed; write 1, or a factor from 1.25 to 100", n.text)
	}
	return value, nil
}
