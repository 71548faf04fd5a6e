package agent

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"ospfte/agent/api"
	"ospfte/agent/internal/apierror"
	"ospfte/agent/internal/config"
)

const (
	logQueueLen = 1024
	// logDrainTime is how long a stopping agent waits for a slow log.
	logDrainTime = time.Second
)

// subsystem is a part of the agent whose debug lines can be turned on by themselves.
type subsystem uint8

const (
	ofAgent subsystem = iota
	ofOSPF
	ofRoutes
	ofKernel
	ofPCEP
	ofRSVP
)

var subsystemNames = [...]string{"", "ospf", "routes", "kernel", "pcep", "rsvp"}

// lineQueue stands between the protocol loops and a reader that may block.
// When it is full it drops lines, and says how many.
type lineQueue struct {
	lines chan []byte
	lost  atomic.Uint64
}

func newLineQueue() *lineQueue { return &lineQueue{lines: make(chan []byte, logQueueLen)} }

func (q *lineQueue) put(line []byte) {
	select {
	case q.lines <- line:
	default:
		q.lost.Add(1)
	}
}

// drain writes lines until the end, and then those that are left.
func (q *lineQueue) drain(end <-chan struct{}, write func([]byte)) {
	for {
		select {
		case line := <-q.lines:
			write(line)
			if lost := q.lost.Swap(0); lost > 0 {
				write(fmt.Appendf(nil, `{"level":"warn","lines":%d,"message":"the log was too slow, and lines were lost"}`+"\n", lost))
			}
		case <-end:
			for range len(q.lines) {
				write(<-q.lines)
			}
			return
		}
	}
}

// logSink gives each line, as JSON, to the log and to whoever watches.
type logSink struct {
	settings      atomic.Pointer[config.Log]
	debugged      [len(subsystemNames)]atomic.Bool
	log           *lineQueue
	closing, done chan struct{}

	joining  sync.Mutex
	watchers atomic.Pointer[[]*lineQueue]
}

func newLogSink(out io.Writer, settings config.Log, journal bool) *logSink {
	s := &logSink{log: newLineQueue(), closing: make(chan struct{}), done: make(chan struct{})}
	s.set(settings)
	s.watchers.Store(new([]*lineQueue))
	go s.print(out, journal)
	return s
}

func (s *logSink) set(settings config.Log) { s.settings.Store(&settings) }

func (s *logSink) logs(part subsystem, level zerolog.Level) bool {
	return level >= s.settings.Load().Level || s.debugged[part].Load()
}

// wants is true for more than the log takes: watchers get every event of level info.
func (s *logSink) wants(part subsystem, level zerolog.Level) bool {
	return s.logs(part, level) || level >= zerolog.InfoLevel && len(*s.watchers.Load()) > 0
}

// tap is the way into a logSink for one subsystem.
type tap struct {
	*logSink
	part subsystem
}

func (t tap) Sample(level zerolog.Level) bool { return t.wants(t.part, level) }

func (t tap) Write(line []byte) (int, error) { return t.WriteLevel(zerolog.InfoLevel, line) }

func (t tap) WriteLevel(level zerolog.Level, line []byte) (int, error) {
	if line = bytes.Clone(line); t.logs(t.part, level) {
		t.log.put(line)
	}
	for _, watcher := range *t.watchers.Load() {
		watcher.put(line)
	}
	return len(line), nil
}

// logger leaves the level to a sampler and a hook, so that it can change. The
// sampler spares the work on a line, and the hook is for loggers that replace it.
func (s *logSink) logger(part subsystem) zerolog.Logger {
	return zerolog.New(tap{s, part}).Sample(tap{s, part}).Hook(zerolog.HookFunc(func(event *zerolog.Event, level zerolog.Level, _ string) {
		if !s.wants(part, level) {
			event.Discard()
			return
		} else if part != ofAgent {
			event.Str("subsystem", subsystemNames[part])
		}
		event.Str(zerolog.TimestampFieldName, time.Now().Format("2006-01-02T15:04:05.000Z07:00"))
	}))
}

func (s *logSink) print(out io.Writer, journal bool) {
	defer close(s.done)
	var buffer bytes.Buffer
	// The console writer quotes values that hold control characters.
	text := zerolog.ConsoleWriter{Out: &buffer, NoColor: true, TimeFormat: "2006-01-02 15:04:05.000", FieldsExclude: []string{"subsystem"}}
	if journal {
		text.PartsExclude = []string{zerolog.TimestampFieldName, zerolog.LevelFieldName}
	}
	s.log.drain(s.closing, func(line []byte) {
		if buffer.Reset(); journal {
			buffer.WriteString(journalPriority(line))
		}
		if s.settings.Load().JSON {
			buffer.Write(line)
		} else {
			_, _ = text.Write(line)
		}
		_, _ = out.Write(buffer.Bytes())
	})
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

func (s *logSink) changeWatchers(change func([]*lineQueue) []*lineQueue) {
	s.joining.Lock()
	defer s.joining.Unlock()
	s.watchers.Store(new(change(slices.Clone(*s.watchers.Load()))))
}

// Watch passes on each event, as a line of JSON, until ctx ends. The first says that it has begun.
func (a *Agent) Watch(ctx context.Context, take func(line []byte)) error {
	if err := a.await(ctx); err != nil {
		return err
	}
	queue := newLineQueue()
	queue.put(fmt.Appendf(nil, `{"level":"info","router-id":"%v","time":%q,"message":"watching"}`+"\n", a.id, time.Now().Format(time.RFC3339Nano)))
	a.logs.changeWatchers(func(all []*lineQueue) []*lineQueue { return append(all, queue) })
	defer a.logs.changeWatchers(func(all []*lineQueue) []*lineQueue {
		return slices.DeleteFunc(all, func(q *lineQueue) bool { return q == queue })
	})
	queue.drain(ctx.Done(), take)
	return nil
}

// Debug turns the debug lines of a subsystem, or of "all", on or off until the agent ends.
func (a *Agent) Debug(ctx context.Context, name string, on bool) (api.Outcome, error) {
	if name != "all" && !slices.Contains(subsystemNames[1:], name) {
		return api.Outcome{}, apierror.BadRequest(fmt.Errorf("%q is no subsystem; use all, or one of %v", name, subsystemNames[1:]))
	} else if err := a.await(ctx); err != nil {
		return api.Outcome{}, err
	}
	var debugged []string
	for part := ofOSPF; int(part) < len(subsystemNames); part++ {
		if name == "all" || name == subsystemNames[part] {
			a.logs.debugged[part].Store(on)
		}
		if a.logs.debugged[part].Load() {
			debugged = append(debugged, subsystemNames[part])
		}
	}
	return api.Outcome{Message: fmt.Sprintf("debugging: %v", debugged)}, nil
}
