package agent

import (
	"time"

	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/te"
)

// loadMeter turns the kernel's byte counters into the usage of links.
type loadMeter struct {
	ticker   *time.Ticker // nil while no link is measured
	interval time.Duration
	counters map[kernel.LinkIndex]kernel.Traffic
	read     time.Time
}

// schedule samples at an interval or, given zero, not at all.
func (m *loadMeter) schedule(interval time.Duration) {
	if interval != m.interval {
		if *m = (loadMeter{interval: interval}); interval > 0 {
			m.ticker = time.NewTicker(interval)
		}
	}
}

func (m *loadMeter) tick() <-chan time.Time {
	if m.ticker == nil {
		return nil
	}
	return m.ticker.C
}

// usage leaves out the links whose counters have started over.
func (m *loadMeter) usage(counters map[kernel.LinkIndex]kernel.Traffic, now time.Time) map[ospf.LinkID]te.Usage {
	rate := func(bytes uint64) te.Bandwidth { return te.Bandwidth(float64(bytes) * 8 / now.Sub(m.read).Seconds()) }
	usage := make(map[ospf.LinkID]te.Usage)
	for link, current := range counters {
		if before, known := m.counters[link]; known && current.Total >= before.Total && current.Classes >= before.Classes {
			total, classes := current.Total-before.Total, current.Classes-before.Classes
			if offered := current.Offered - before.Offered; offered > total { // the queue has dropped of each alike
				classes = uint64(float64(classes) * float64(total) / float64(offered))
			}
			usage[ospf.LinkID(link)] = te.Usage{Total: rate(total), Unsteered: rate(total - min(classes, total))}
		}
	}
	m.counters, m.read = counters, now
	return usage
}

func (c *controller) measureLoad() {
	counters, err := kernel.ReadTraffic()
	if err != nil {
		c.limited.Warn().Err(err).Msg("the load that we advertise stays as it was")
		return
	}
	for link, usage := range c.meter.usage(counters, time.Now()) {
		c.planner.Measure(link, usage)
	}
}
