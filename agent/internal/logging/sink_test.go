package logging

import (
	"bufio"
	"context"
	"io"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"ospfte/agent/internal/config"
)

func TestBlockedLogBlocksNobodyAndOwnsUpToItsLosses(t *testing.T) {
	reader, writer := io.Pipe()
	sink := NewSink(writer, config.Log{Level: zerolog.InfoLevel}, false)
	log := sink.Logger(Agent)
	for range 3 * queueLen {
		log.Debug().Msg("hidden")
		log.Info().Str("peer", "a\nforged line\x1b").Msg("shown")
	}
	for lines := bufio.NewScanner(reader); lines.Scan() && !strings.Contains(lines.Text(), "lines were lost"); {
		if !strings.HasSuffix(lines.Text(), `INF shown peer="a\nforged line\x1b"`) {
			t.Fatalf("logged %q", lines.Text())
		}
	}
	_ = reader.Close()
	sink.Close()
}

func TestJournalGetsAPriorityWithEachLine(t *testing.T) {
	for _, c := range []struct {
		json bool
		want string
	}{
		{false, `^<7>said\n<6>said\n<4>said\n<3>said\n$`}, // the journal has its own time and level
		{true, `^<7>{"level":"debug".*}\n<6>{"level":"info".*}\n<4>{"level":"warn".*}\n<3>{"level":"error".*}\n$`},
	} {
		var output strings.Builder
		sink := NewSink(&output, config.Log{Level: zerolog.DebugLevel, JSON: c.json}, true)
		log := sink.Logger(OSPF)
		for level := zerolog.DebugLevel; level <= zerolog.ErrorLevel; level++ {
			log.WithLevel(level).Msg("said")
		}
		sink.Close()
		<-sink.printed
		if !regexp.MustCompile(c.want).MatchString(output.String()) {
			t.Errorf("logged %q, want %s", &output, c.want)
		}
	}
}

func TestDebugIsTurnedOnForOneSubsystem(t *testing.T) {
	var output strings.Builder
	sink := NewSink(&output, config.Log{Level: zerolog.InfoLevel}, true)
	ospf, rsvp := sink.Logger(OSPF), sink.Logger(RSVP)
	chosen, err := ParseSubsystems("rsvp")
	if got := sink.SetDebug(chosen, true); err != nil || !slices.Equal(got, []Subsystem{RSVP}) {
		t.Fatalf("debugging %v, %v", got, err)
	}
	ospf.Debug().Msg("hidden")
	rsvp.Debug().Msg("shown")

	all, _ := ParseSubsystems("all")
	sink.SetDebug(all, false)
	rsvp.Debug().Msg("hidden")
	sink.Close()
	<-sink.printed
	if output.String() != "<7>shown\n" {
		t.Errorf("logged %q", &output)
	}
	if _, err := ParseSubsystems(""); err == nil {
		t.Error("the empty name is a subsystem")
	}
}

func TestWatcherGetsLinesBelowTheLogsLevel(t *testing.T) {
	var output strings.Builder
	sink := NewSink(&output, config.Log{Level: zerolog.ErrorLevel}, false)
	log := sink.Logger(Kernel)
	ctx, cancel := context.WithCancel(t.Context())
	var watched []string
	sink.Watch(ctx, []byte("first"), func(line []byte) {
		watched = append(watched, string(line))
		if len(watched) == 1 {
			log.Debug().Msg("hidden")
			log.Info().Msg("event")
			cancel()
		}
	})
	sink.Close()
	<-sink.printed
	if len(watched) != 2 || !strings.Contains(watched[1], `"subsystem":"kernel"`) || output.Len() > 0 {
		t.Errorf("watched %q, and logged %q", watched, &output)
	}
	if sink.Enabled(Kernel)(zerolog.InfoLevel) {
		t.Error("lines are still built for a watcher that has gone")
	}
}
