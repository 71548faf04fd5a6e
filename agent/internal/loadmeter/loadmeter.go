// Package loadmeter turns the kernel's byte counters into the transmit rate of each link.
package loadmeter

import (
	"time"

	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/te"
)

// Meter belongs to one goroutine. The zero Meter takes no samples.
type Meter struct {
	VRF kernel.VRF // whose class traffic it counts

	interval time.Duration
	ticker   *time.Ticker // nil while no link is measured

	previous   map[kernel.LinkIndex]kernel.Traffic
	previousAt time.Time
}

// SetInterval sets the time between samples. Zero stops them.
func (m *Meter) SetInterval(interval time.Duration) {
	if interval == m.interval {
		return
	}
	*m = Meter{VRF: m.VRF, interval: interval}
	if interval > 0 {
		m.ticker = time.NewTicker(interval)
	}
}

// SampleDue delivers when Sample should be called.
func (m *Meter) SampleDue() <-chan time.Time {
	if m.ticker == nil {
		return nil
	}
	return m.ticker.C
}

// Sample reads the counters, and returns each link's usage since the last sample.
func (m *Meter) Sample() (map[ospf.LinkID]te.Usage, error) {
	counters, err := kernel.ReadTrafficOf(m.VRF)
	if err != nil {
		return nil, err
	}
	return m.usage(counters, time.Now()), nil
}

// usage leaves out the links that are new, or whose counters have been reset.
func (m *Meter) usage(counters map[kernel.LinkIndex]kernel.Traffic, now time.Time) map[ospf.LinkID]te.Usage {
	usage := make(map[ospf.LinkID]te.Usage)
	for link, current := range counters {
		previous, known := m.previous[link]
		reset := current.Total < previous.Total || current.Classes < previous.Classes
		if known && !reset {
			usage[ospf.LinkID(link)] = usageBetween(previous, current, now.Sub(m.previousAt))
		}
	}
	m.previous = counters
	m.previousAt = now
	return usage
}

func usageBetween(previous, current kernel.Traffic, elapsed time.Duration) te.Usage {
	sent := current.Total - previous.Total
	offered := current.Offered - previous.Offered
	ofClasses := current.Classes - previous.Classes
	if offered > sent {
		// Class traffic is counted before the link's queue, which has dropped some
		// packets. Assume that it has dropped the same share of all traffic.
		ofClasses = uint64(float64(ofClasses) * float64(sent) / float64(offered))
	}
	rate := func(bytes uint64) te.Bandwidth { return te.Bandwidth(float64(bytes) * 8 / elapsed.Seconds()) }
	return te.Usage{Total: rate(sent), Unsteered: rate(sent - min(ofClasses, sent))}
}
