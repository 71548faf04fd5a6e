package agent

import (
	"bytes"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"ospfte/agent/internal/config"
)

const (
	logQueueLen = 1024
	// logDrainTime is how long a stopping agent waits for a slow log.
	logDrainTime = time.Second
)

// logSink stands between the protocol loops and a log that may block. When it
// is full it drops lines, and says how many.
type logSink struct {
	settings      atomic.Pointer[config.Log]
	lines         chan []byte
	lost          atomic.Uint64
	closing, done chan struct{}
}

func newLogSink(out io.Writer, settings config.Log, journal bool) *logSink {
	s := &logSink{lines: make(chan []byte, logQueueLen), closing: make(chan struct{}), done: make(chan struct{})}
	s.set(settings)
	go s.drain(out, journal)
	return s
}

func (s *logSink) set(settings config.Log) { s.settings.Store(&settings) }

// logger leaves the level to a hook, so that a reload can change it.
func (s *logSink) logger() zerolog.Logger {
	return zerolog.New(s).Hook(zerolog.HookFunc(func(event *zerolog.Event, level zerolog.Level, _ string) {
		if level < s.settings.Load().Level {
			event.Discard()
		} else {
			event.Str(zerolog.TimestampFieldName, time.Now().Format("2006-01-02T15:04:05.000Z07:00"))
		}
	}))
}

func (s *logSink) enabled(level zerolog.Level) bool { return level >= s.settings.Load().Level }

func (s *logSink) Write(line []byte) (int, error) {
	select {
	case s.lines <- bytes.Clone(line):
	default:
		s.lost.Add(1)
	}
	return len(line), nil
}

func (s *logSink) drain(out io.Writer, journal bool) {
	defer close(s.done)
	// The console writer quotes values that hold control characters.
	var buffer bytes.Buffer
	text := zerolog.ConsoleWriter{Out: &buffer, NoColor: true, TimeFormat: "2006-01-02 15:04:05.000"}
	if journal {
		text.PartsExclude = []string{zerolog.TimestampFieldName, zerolog.LevelFieldName}
	}
	write := func(line []byte) {
		if buffer.Reset(); journal {
			buffer.WriteString(journalPriority(line))
		}
		if s.settings.Load().JSON {
			buffer.Write(line)
		} else {
			_, _ = text.Write(line)
		}
		_, _ = out.Write(buffer.Bytes())
	}
	for {
		select {
		case line := <-s.lines:
			write(line)
			if lost := s.lost.Swap(0); lost > 0 {
				write(fmt.Appendf(nil, `{"level":"warn","lines":%d,"message":"the log was too slow, and lines were lost"}`+"\n", lost))
			}
		case <-s.closing:
			for range len(s.lines) {
				write(<-s.lines)
			}
			return
		}
	}
}

func journalPriority(line []byte) string {
	for level, priority := range map[string]string{"error": "<3>", "warn": "<4>", "debug": "<7>"} {
		if bytes.HasPrefix(line, []byte(`{"level":"`+level)) {
			return priority
		}
	}
	return "<6>"
}

func (s *logSink) close() {
	close(s.closing)
	select {
	case <-s.done:
	case <-time.After(logDrainTime):
	}
}
