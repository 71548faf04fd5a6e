package agent

import (
	"bufio"
	"io"
	"regexp"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"ospfte/agent/internal/config"
)

func TestBlockedLogBlocksNobodyAndOwnsUpToItsLosses(t *testing.T) {
	reader, writer := io.Pipe()
	sink := newLogSink(writer, config.Log{Level: zerolog.InfoLevel}, false)
	log := sink.logger(ofAgent)
	for range 3 * logQueueLen {
		log.Debug().Msg("hidden")
		log.Info().Str("peer", "a\nforged line\x1b").Msg("shown")
	}
	for lines := bufio.NewScanner(reader); lines.Scan() && !strings.Contains(lines.Text(), "lines were lost"); {
		if !strings.HasSuffix(lines.Text(), `INF shown peer="a\nforged line\x1b"`) {
			t.Fatalf("logged %q", lines.Text())
		}
	}
	_ = reader.Close()
	sink.close()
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
		sink := newLogSink(&output, config.Log{Level: zerolog.DebugLevel, JSON: c.json}, true)
		log := sink.logger(ofOSPF)
		for level := zerolog.DebugLevel; level <= zerolog.ErrorLevel; level++ {
			log.WithLevel(level).Msg("said")
		}
		sink.close()
		if <-sink.done; !regexp.MustCompile(c.want).MatchString(output.String()) {
			t.Errorf("logged %q, want %s", &output, c.want)
		}
	}
}
