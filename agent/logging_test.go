package agent

import (
	"bufio"
	"io"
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
