package tunnel

import (
	"time"

	"ospfte/te"
)

// protection learns each pair's protected bandwidth as the draft does: half of
// what it was, and half of the mean bandwidth in progress over the last period.
type protection struct {
	usage   map[Pair]*usage
	learned map[Pair]te.Bandwidth
	began   time.Time
}

type usage struct {
	current, bits float64 // now, and summed over the period
	since         time.Time
}

func (p *protection) add(pair Pair, bandwidth float64, now time.Time) {
	if p.usage == nil {
		p.usage = make(map[Pair]*usage)
	}
	if p.usage[pair] == nil {
		p.usage[pair] = &usage{since: now}
	}
	u := p.usage[pair]
	u.bits, u.current, u.since = u.bits+u.current*now.Sub(u.since).Seconds(), u.current+bandwidth, now
}

func (p *protection) inProgress(pair Pair) te.Bandwidth {
	if u := p.usage[pair]; u != nil {
		return te.Bandwidth(max(u.current, 0))
	}
	return 0
}

func (p *protection) learn(config *Config, now time.Time) {
	if p.learned != nil && (config.LearnPeriod == 0 || now.Sub(p.began) < config.LearnPeriod) {
		return
	}
	learned := make(map[Pair]te.Bandwidth)
	for pair, u := range p.usage {
		if p.add(pair, 0, now); p.learned != nil {
			mean := te.Bandwidth(u.bits / now.Sub(p.began).Seconds())
			if learned[pair] = mean; p.level(config, pair) != te.Unlimited {
				learned[pair] = p.level(config, pair)/2 + mean/2
			}
		}
		u.bits = 0
	}
	p.learned, p.began = learned, now
}

func (p *protection) level(config *Config, pair Pair) te.Bandwidth {
	if bandwidth, known := p.learned[pair]; known {
		return bandwidth
	} else if bandwidth, known := config.Protected[pair]; known {
		return bandwidth
	}
	return te.Unlimited
}

// Protected returns how much a pair may have on its primary path without the idle reserve.
func (h *Head) Protected(pair Pair) te.Bandwidth { return h.protection.level(&h.config, pair) }
