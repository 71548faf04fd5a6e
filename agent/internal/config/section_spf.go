package config

import (
	"fmt"
	"time"
)

const defaultAlternates = true

// readSPF reads [spf]. Its timers are those of the SPF back-off algorithm of RFC 8405, and their
// defaults are in route.DefaultBackoff.
func (c *Config) readSPF(s *section) {
	delay := duration(0, time.Minute)
	read(s, "initial-delay", &c.SPF.InitialDelay, delay)
	read(s, "short-delay", &c.SPF.ShortDelay, delay)
	read(s, "long-delay", &c.SPF.LongDelay, delay)
	read(s, "time-to-learn", &c.SPF.TimeToLearn, delay)
	read(s, "hold-down", &c.SPF.HoldDown, delay)
	read(s, "loop-free-alternates", &c.Alternates, boolean)
	read(s, "local-delay", &c.LocalDelay, delay)

	if c.SPF.HoldDown <= c.SPF.TimeToLearn { // RFC 8405 section 3
		s.report("hold-down", fmt.Sprintf(
			"is %v; make it longer than time-to-learn, which is %v", c.SPF.HoldDown, c.SPF.TimeToLearn))
	}
}
