package speaker

import (
	"time"

	"github.com/rs/zerolog"

	"ospfte/ospf"
)

// Peers can cause events at will, so each kind may write only so many lines in
// a period. The counters have the full numbers.
const (
	linesPerPeriod = 200
	logPeriod      = 10 * time.Second
)

// eventLog writes a Router's events.
type eventLog struct {
	log     zerolog.Logger
	enabled func(zerolog.Level) bool
	since   time.Time              // when this period began
	counts  map[ospf.EventKind]int // in this period
}

func newEventLog(log zerolog.Logger, enabled func(zerolog.Level) bool) eventLog {
	return eventLog{log: log, enabled: enabled, counts: make(map[ospf.EventKind]int)}
}

func levelOf(event ospf.Event) zerolog.Level {
	switch event.Kind {
	case ospf.NeighborRefused, ospf.OverflowBegan, ospf.DuplicateRouterID:
		return zerolog.WarnLevel
	case ospf.PacketDropped:
		return zerolog.DebugLevel
	case ospf.NeighborChanged:
		// The steps on the way to an adjacency matter only to someone who debugs.
		full := ospf.NeighborFull.String()
		if event.From != full && event.To != full {
			return zerolog.DebugLevel
		}
	default:
	}
	return zerolog.InfoLevel
}

// endPeriod reports how many lines were left out, if the period is over.
func (l *eventLog) endPeriod(now time.Time) {
	if now.Sub(l.since) < logPeriod {
		return
	}
	for kind, count := range l.counts {
		if count > linesPerPeriod {
			omitted := count - linesPerPeriod
			l.log.Warn().Str("like", string(kind)).Int("lines", omitted).Msg("too many lines; some were left out")
		}
	}
	l.since = now
	clear(l.counts)
}

func (l *eventLog) write(event ospf.Event) {
	level := levelOf(event)
	if !l.enabled(level) {
		return
	}
	l.counts[event.Kind]++
	if l.counts[event.Kind] > linesPerPeriod {
		return
	}
	line := l.log.WithLevel(level)
	if event.Interface != "" {
		line.Str("interface", event.Interface)
	}
	if event.Neighbor != 0 {
		line.Stringer("neighbor", event.Neighbor)
	}
	if event.Address != 0 {
		line.Stringer("address", event.Address)
	}
	if event.To != "" {
		line.Str("from", event.From).Str("to", event.To)
	}
	if event.Detail != "" {
		line.Str("reason", event.Detail)
	}
	line.Msg(string(event.Kind))
}
