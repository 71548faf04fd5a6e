package config

import (
	"math"
	"time"
)

// readQoS reads [qos], which configures the QoS routing table. Its defaults are in plan.DefaultTable.
func (c *Config) readQoS(s *section) {
	read(s, "max-hops", &c.QoS.MaxHops, number[int](0, math.MaxUint16))
	read(s, "period", &c.QoS.Period, duration(0, time.Hour))

	levels := readBandwidthLevels(s, "levels")
	if len(levels) > 0 {
		c.QoS.Levels = levels
	}
}
