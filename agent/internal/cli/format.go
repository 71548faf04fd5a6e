package cli

import (
	"fmt"
	"net/netip"
	"strings"
	"time"

	"ospfte/agent/api"
	"ospfte/te"
)

func formatInt[T ~int | ~uint8 | ~uint16 | ~uint32 | ~uint64](value T) string {
	return fmt.Sprint(value)
}

func formatUnlessZero[T ~int | ~uint8 | ~uint32](value T) string {
	if value == 0 {
		return ""
	}
	return formatInt(value)
}

func formatRate(rate api.BitRate) string {
	return te.Bandwidth(rate).String()
}

// formatDuration rounds to a tenth of a second from one second up, and to a second from ten up.
func formatDuration(seconds api.Seconds) string {
	d := time.Duration(float64(seconds)*float64(time.Second) + 0.5) // to the nearest nanosecond
	switch {
	case d >= 10*time.Second:
		d = d.Round(time.Second)
	case d >= time.Second:
		d = d.Round(100 * time.Millisecond)
	}
	return d.String()
}

// formatTimers formats a keepalive interval with its dead interval, as in "10s/40s".
func formatTimers(keepalive, dead api.Seconds) string {
	return formatDuration(keepalive) + "/" + formatDuration(dead)
}

// formatAddr formats an address that may be absent.
func formatAddr(addr netip.Addr) string {
	if !addr.IsValid() {
		return ""
	}
	return addr.String()
}

// formatOptional formats a value that may be absent.
func formatOptional[T any](value *T, format func(T) string) string {
	if value == nil {
		return ""
	}
	return format(*value)
}

// formatCount returns a number with its noun, as in "1 area" or "2 areas".
func formatCount(n int, singular, plural string) string {
	if n == 1 {
		return "1 " + singular
	}
	return fmt.Sprintf("%d %s", n, plural)
}

// joinFormatted formats each item, and joins the results with a separator.
func joinFormatted[T any](items []T, separator string, format func(T) string) string {
	parts := make([]string, len(items))
	for i, item := range items {
		parts[i] = format(item)
	}
	return strings.Join(parts, separator)
}

// formatFirstFew formats a list that may be long, as in "a, b, c and 20 more".
func formatFirstFew[T fmt.Stringer](items []T) string {
	const few = 3
	named := items[:min(len(items), few)]
	text := joinFormatted(named, ", ", T.String)
	if len(named) < len(items) {
		text += fmt.Sprintf(" and %d more", len(items)-len(named))
	}
	return text
}

// formatHops formats the hops of a path, as in "10.0.1.2 > 10.0.2.2".
func formatHops(hops []netip.Addr) string {
	return joinFormatted(hops, " > ", netip.Addr.String)
}

func formatNextHops(hops []api.NextHop) string {
	return joinFormatted(hops, ", ", formatNextHop)
}

// formatNextHop formats a next hop as in "10.0.1.2 eth0 weight 3". A connected one has no gateway.
func formatNextHop(hop api.NextHop) string {
	text := strings.TrimSpace(formatAddr(hop.Gateway) + " " + hop.Interface)
	if hop.Weight > 0 {
		text += " weight " + formatInt(hop.Weight)
	}
	return text
}
