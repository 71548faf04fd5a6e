package pace

import (
	"time"

	"ospfte/ospf/internal/mono"
)

// GapLimits are the variables of RFC 4222 section 2 (4).
type GapLimits struct {
	High, Low int           // H and L
	Factor    float64       // F
	Period    time.Duration // T
	Min, Max  time.Duration // Gmin and Gmax
}

// burstWindow is how much of the schedule one burst may use up. Gaps far
// shorter than a timer can keep hold on average, and their LSAs share packets.
const burstWindow = 2 * time.Millisecond

// Gap spaces the LSAs that go to one neighbor.
type Gap struct {
	limits  GapLimits
	current time.Duration
	changed mono.Time
	widened uint64
	free    mono.Time // when the next LSA may go
}

// SetLimits must come before any other call, and may come again at any time.
func (g *Gap) SetLimits(limits GapLimits) {
	g.limits, g.current = limits, min(max(g.current, limits.Min), limits.Max)
}

// Current returns G(t).
func (g *Gap) Current() time.Duration { return g.current }

// Widened returns how often the gap has grown.
func (g *Gap) Widened() uint64 { return g.widened }

func (g *Gap) target(late int) time.Duration {
	switch {
	case late > g.limits.High:
		return min(time.Duration(float64(g.current)*g.limits.Factor), g.limits.Max)
	case late < g.limits.Low:
		return max(time.Duration(float64(g.current)/g.limits.Factor), g.limits.Min)
	}
	return g.current
}

// Adjust follows U(t), at most once a period, and returns when to call again.
func (g *Gap) Adjust(late int, now mono.Time) mono.Time {
	if target := g.target(late); target != g.current && now.Sub(g.changed) >= g.limits.Period {
		if target > g.current {
			g.widened++
		}
		g.current, g.changed = target, now
	}
	if g.target(late) == g.current {
		return mono.Never
	}
	return g.changed.Add(g.limits.Period)
}

// Free returns when the next burst may begin.
func (g *Gap) Free() mono.Time { return g.free }

// Allows reports whether the burst in progress has room for another LSA.
func (g *Gap) Allows(now mono.Time) bool { return g.free < now.Add(burstWindow) }

// Spend accounts for one LSA sent.
func (g *Gap) Spend(now mono.Time) { g.free = max(g.free, now).Add(g.current) }
