package pace

import (
	"time"

	"ospfte/ospf/internal/mono"
)

// GapLimits are the parameters of RFC 4222 section 2 (4).
type GapLimits struct {
	High, Low int           // H and L, the high-water and low-water marks
	Factor    float64       // F
	Period    time.Duration // T
	Min, Max  time.Duration // Gmin and Gmax
}

// burstWindow is how far ahead of their schedule LSAs may be sent. A gap that is too short for a
// timer is then kept on average, and the LSAs share packets.
const burstWindow = 2 * time.Millisecond

// Gap spaces the LSAs that are sent to one neighbor. It widens while many are unacknowledged.
type Gap struct {
	limits    GapLimits
	current   time.Duration // G(t)
	changedAt mono.Time
	widened   uint64
	nextSend  mono.Time // when the next LSA is scheduled
}

// SetLimits must be called before any other method, and may be called again at any time.
func (g *Gap) SetLimits(limits GapLimits) {
	g.limits = limits
	g.current = min(max(g.current, limits.Min), limits.Max)
}

// Current returns G(t).
func (g *Gap) Current() time.Duration { return g.current }

// Widened returns how often the gap has grown.
func (g *Gap) Widened() uint64 { return g.widened }

// target is the RFC's equation for G(t+T), where late is U(t+T).
func (g *Gap) target(late int) time.Duration {
	switch {
	case late > g.limits.High:
		return min(time.Duration(float64(g.current)*g.limits.Factor), g.limits.Max)
	case late < g.limits.Low:
		return max(time.Duration(float64(g.current)/g.limits.Factor), g.limits.Min)
	}
	return g.current
}

// Adjust adapts the gap to U(t), the number of late LSAs, at most once a period. It returns when
// the gap will change again if that number stays the same.
func (g *Gap) Adjust(late int, now mono.Time) mono.Time {
	target := g.target(late)
	if target != g.current && now.Sub(g.changedAt) >= g.limits.Period {
		if target > g.current {
			g.widened++
		}
		g.current = target
		g.changedAt = now
	}

	if g.target(late) == g.current {
		return mono.Never
	}
	return g.changedAt.Add(g.limits.Period)
}

// NextBurst returns when the next burst of LSAs may begin.
func (g *Gap) NextBurst() mono.Time { return g.nextSend }

// BurstHasRoom reports whether the burst in progress may include another LSA.
func (g *Gap) BurstHasRoom(now mono.Time) bool { return g.nextSend < now.Add(burstWindow) }

// MarkSent accounts for one LSA sent.
func (g *Gap) MarkSent(now mono.Time) { g.nextSend = max(g.nextSend, now).Add(g.current) }
