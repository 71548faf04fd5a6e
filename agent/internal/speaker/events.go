package speaker

import (
	"time"

	"github.com/rs/zerolog"

	"ospfte/ospf"
)

// eventLog writes a Router's events. Those that a peer can cause at will are
// limited in rate, and the counters have the full numbers.
type eventLog struct {
	all, limited zerolog.Logger
	enabled      func(zerolog.Level) bool
}

func newEventLog(log zerolog.Logger, enabled func(zerolog.Level) bool) eventLog {
	return eventLog{log, log.Sample(&zerolog.BurstSampler{Burst: 50, Period: 10 * time.Second}), enabled}
}

func (l *eventLog) write(event ospf.Event) {
	log, level := &l.all, zerolog.InfoLevel
	switch full := ospf.NeighborFull.String(); event.Kind {
	case ospf.NeighborRefused:
		log, level = &l.limited, zerolog.WarnLevel
	case ospf.PacketDropped:
		log, level = &l.limited, zerolog.DebugLevel
	case ospf.OwnLSAReturned:
		log = &l.limited
	case ospf.NeighborChanged:
		if event.From != full && event.To != full {
			level = zerolog.DebugLevel
		}
	default:
	}
	if !l.enabled(level) { // first, so that it uses up nothing of the limit
		return
	}
	line := log.WithLevel(level)
	if line == nil {
		return
	}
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
