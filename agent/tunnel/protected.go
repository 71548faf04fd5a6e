package tunnel

import (
	"time"

	"ospfte/te"
)

// Pair identifies the tunnels of one class type from this router to one destination. They share a
// protected bandwidth.
type Pair struct {
	To    te.Addr
	Class te.ClassType
}

// Protected returns a pair's protected bandwidth: how much its tunnels may reserve on primary paths
// without having to leave each link's idle reserve free.
func (h *Head) Protected(pair Pair) te.Bandwidth { return h.protected.limit(&h.config, pair) }

// exceedsProtected reports whether a new LSP for a tunnel would take its pair beyond the protected
// bandwidth.
func (h *Head) exceedsProtected(t *tunnel) bool {
	pair := t.pair()
	total := h.protected.inProgress(pair) + t.config.Request.Bandwidth

	// The new LSP replaces the active one.
	if t.active != nil && t.active.pair() == pair {
		total -= t.active.bandwidth()
	}
	// Tunnels that are coming up count already, or several that start together would all fit.
	for _, other := range h.tunnels {
		if other.oper == operDown && other.pending != nil && other.pending.pair() == pair {
			total += other.pending.bandwidth()
		}
	}
	return total > h.Protected(pair)
}

// protectedBandwidth measures the bandwidth that each pair has in progress, which is that of its
// active LSPs. From that it learns the pair's protected bandwidth, as in section 3.2 (3) of
// draft-ash-mpls-diffserv-te-alternative. At the end of each period:
//
//	protected = protected/2 + (mean bandwidth in progress during the period)/2
type protectedBandwidth struct {
	meters      map[Pair]*meter
	learned     map[Pair]te.Bandwidth // nil until the first period starts
	periodStart time.Time
}

// meter integrates a pair's bandwidth in progress over time.
type meter struct {
	bandwidth float64 // in bit/s
	bits      float64 // the integral from the start of the period to updatedAt
	updatedAt time.Time
}

// advance brings the integral up to now.
func (m *meter) advance(now time.Time) {
	m.bits += m.bandwidth * now.Sub(m.updatedAt).Seconds()
	m.updatedAt = now
}

// reserve counts an LSP that has become active.
func (p *protectedBandwidth) reserve(l *lsp, now time.Time) {
	p.add(l.pair(), float64(l.bandwidth()), now)
}

// release undoes reserve.
func (p *protectedBandwidth) release(l *lsp, now time.Time) {
	p.add(l.pair(), -float64(l.bandwidth()), now)
}

func (p *protectedBandwidth) add(pair Pair, bandwidth float64, now time.Time) {
	if p.meters == nil {
		p.meters = make(map[Pair]*meter)
	}
	m := p.meters[pair]
	if m == nil {
		m = &meter{updatedAt: now}
		p.meters[pair] = m
	}
	m.advance(now)
	m.bandwidth += bandwidth
}

// inProgress returns the bandwidth of a pair's active LSPs.
func (p *protectedBandwidth) inProgress(pair Pair) te.Bandwidth {
	if m := p.meters[pair]; m != nil {
		return te.Bandwidth(max(m.bandwidth, 0))
	}
	return 0
}

// limit returns a pair's protected bandwidth: the learned one, or else the configured one.
func (p *protectedBandwidth) limit(config *Config, pair Pair) te.Bandwidth {
	if bandwidth, known := p.learned[pair]; known {
		return bandwidth
	}
	if bandwidth, known := config.Protected[pair]; known {
		return bandwidth
	}
	return te.Unlimited
}

// forgetLearned goes back to the configured bandwidths. The next call of learn starts a period.
func (p *protectedBandwidth) forgetLearned() { p.learned = nil }

// learn starts the first period or, if a period is over, updates the learned bandwidths and starts
// the next.
func (p *protectedBandwidth) learn(config *Config, now time.Time) {
	if p.learned == nil {
		p.learned = make(map[Pair]te.Bandwidth)
		p.startPeriod(now)
		return
	}
	elapsed := now.Sub(p.periodStart)
	if config.LearnPeriod == 0 || elapsed < config.LearnPeriod {
		return
	}

	for pair, m := range p.meters {
		m.advance(now)
		mean := te.Bandwidth(m.bits / elapsed.Seconds())
		if old := p.limit(config, pair); old == te.Unlimited {
			// There is no earlier value to average with.
			p.learned[pair] = mean
		} else {
			p.learned[pair] = old/2 + mean/2
		}
	}
	p.startPeriod(now)
}

func (p *protectedBandwidth) startPeriod(now time.Time) {
	p.periodStart = now
	for _, m := range p.meters {
		m.bits = 0
		m.updatedAt = now
	}
}
