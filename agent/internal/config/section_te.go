package config

import (
	"fmt"
	"slices"
	"time"

	"ospfte/te"
)

// TE is the [te] section: when and how the bandwidth of our links is advertised.
type TE struct {
	Trigger        te.Trigger
	SampleInterval time.Duration // over which the load of a link is averaged
	RFC2676        bool          // also advertise bandwidth and delay in our Router-LSA
}

func defaultTE() TE {
	return TE{
		Trigger: te.Trigger{
			Threshold:  0.1,
			Hysteresis: 0.05,
			Period:     30 * time.Second,
			HoldDown:   5 * time.Second,
		},
		SampleInterval: 2 * time.Second,
	}
}

func (c *Config) readTE(s *section) {
	t := &c.TE.Trigger
	read(s, "trigger", &t.Policy, choice(map[string]te.TriggerPolicy{
		"threshold": te.OnThreshold,
		"classes":   te.OnClass,
		"periodic":  te.OnPeriod,
	}))
	read(s, "threshold", &t.Threshold, percentage(100))

	t.Boundaries = readBandwidthLevels(s, "boundaries")
	if t.Policy == te.OnClass && len(t.Boundaries) == 0 {
		s.report("boundaries", `the classes trigger needs them; add a line like boundaries = ["100Mbit", "500Mbit"]`)
	}
	read(s, "hysteresis", &t.Hysteresis, percentage(50))

	read(s, "period", &t.Period, duration(100*time.Millisecond, 30*time.Minute))
	read(s, "hold-down", &t.HoldDown, duration(0, 30*time.Minute))
	read(s, "sample-interval", &c.TE.SampleInterval, duration(100*time.Millisecond, time.Hour))
	read(s, "rfc2676", &c.TE.RFC2676, boolean)
}

const maxBandwidthLevels = 256

// readBandwidthLevels returns a list of bandwidths in ascending order, without duplicates.
func readBandwidthLevels(s *section, key string) []te.Bandwidth {
	var levels []te.Bandwidth
	readList(s, key, &levels, positiveBandwidth)
	if len(levels) > maxBandwidthLevels {
		s.report(key, fmt.Sprintf("has too many; list at most %d", maxBandwidthLevels))
	}
	slices.Sort(levels)
	return slices.Compact(levels)
}
