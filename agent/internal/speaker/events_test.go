package speaker

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"ospfte/ospf"
)

func TestFloodOfOneKindIsCutShortAndHidesNoOther(t *testing.T) {
	var output bytes.Buffer
	events := newEventLog(zerolog.New(&output), func(zerolog.Level) bool { return true })
	start := time.Now()
	events.endPeriod(start)
	for range 5000 {
		events.write(ospf.Event{Kind: ospf.PacketDropped})
	}
	events.write(ospf.Event{Kind: ospf.OverflowBegan})
	events.endPeriod(start.Add(logPeriod))
	events.write(ospf.Event{Kind: ospf.PacketDropped})
	lines := strings.Split(strings.TrimSpace(output.String()), "\n")
	if len(lines) != linesPerPeriod+3 || !strings.Contains(lines[linesPerPeriod+1], `"lines":4800`) {
		t.Errorf("%d lines, ending in %q", len(lines), lines[len(lines)-3:])
	}
}
