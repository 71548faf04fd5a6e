// Package logging is the agent's log. It never blocks a writer, its level can
// change while it runs, and clients of "ospfte watch" get a copy of its lines.
//
// Every line starts as JSON from zerolog, and is turned into text, if at all, in
// the goroutine that prints it.
package logging

import (
	"bytes"
	"context"
	"io"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"ospfte/agent/internal/config"
)

const (
	// closeTimeout is how long a stopping agent waits for a slow log.
	closeTimeout = time.Second
	timeFormat   = "2006-01-02T15:04:05.000Z07:00"
)

// Sink gives each line to the log and to the watchers. It may be used from any goroutine.
type Sink struct {
	settings  atomic.Pointer[config.Log]
	debugging [subsystemCount]atomic.Bool

	output  *lineQueue
	closing chan struct{}
	printed chan struct{} // closed after the last line

	// The list is copied on each change, so that writing a line takes no lock.
	watchers      atomic.Pointer[[]*lineQueue]
	watchersMutex sync.Mutex
}

// NewSink returns a Sink that prints to out until Close. With journal set, each
// line begins with its priority for systemd's journal.
func NewSink(out io.Writer, settings config.Log, journal bool) *Sink {
	s := &Sink{
		output:  newLineQueue(),
		closing: make(chan struct{}),
		printed: make(chan struct{}),
	}
	s.Configure(settings)
	s.watchers.Store(new([]*lineQueue))

	go func() {
		defer close(s.printed)
		printer := newPrinter(out, journal)
		s.output.drain(s.closing, func(line []byte) { printer.print(line, s.settings.Load().JSON) })
	}()
	return s
}

// Configure changes the level and the format, also for loggers that exist already.
func (s *Sink) Configure(settings config.Log) { s.settings.Store(&settings) }

// Close prints what is still queued, unless that takes too long.
func (s *Sink) Close() {
	close(s.closing)
	select {
	case <-s.printed:
	case <-time.After(closeTimeout):
	}
}

// Logger returns the logger of a subsystem.
//
// A zerolog.Logger's own level is fixed, so a sampler and a hook filter by level
// instead. The sampler saves building a line that nobody wants. The hook filters
// for derived loggers that replace the sampler to limit their rate.
func (s *Sink) Logger(subsystem Subsystem) zerolog.Logger {
	w := writer{sink: s, subsystem: subsystem}
	return zerolog.New(w).Sample(w).Hook(w)
}

// Enabled returns a function that reports whether anybody wants a subsystem's lines of a level.
func (s *Sink) Enabled(subsystem Subsystem) func(zerolog.Level) bool {
	return writer{sink: s, subsystem: subsystem}.Sample
}

// Watch passes on the line first and then every new line, as JSON, until ctx ends.
// A watcher gets all lines of level info and above, whatever the log's level.
func (s *Sink) Watch(ctx context.Context, first []byte, take func(line []byte)) {
	queue := newLineQueue()
	queue.put(first)
	s.addWatcher(queue)
	defer s.removeWatcher(queue)
	queue.drain(ctx.Done(), take)
}

func (s *Sink) addWatcher(queue *lineQueue) {
	s.watchersMutex.Lock()
	defer s.watchersMutex.Unlock()
	watchers := slices.Clone(*s.watchers.Load())
	watchers = append(watchers, queue)
	s.watchers.Store(&watchers)
}

func (s *Sink) removeWatcher(queue *lineQueue) {
	s.watchersMutex.Lock()
	defer s.watchersMutex.Unlock()
	watchers := slices.Clone(*s.watchers.Load())
	watchers = slices.DeleteFunc(watchers, func(other *lineQueue) bool { return other == queue })
	s.watchers.Store(&watchers)
}

// writer connects one subsystem's logger to the Sink, as its writer, sampler and hook.
type writer struct {
	sink      *Sink
	subsystem Subsystem
}

// logged reports whether a line of this level goes into the log.
func (w writer) logged(level zerolog.Level) bool {
	return level >= w.sink.settings.Load().Level || w.sink.debugging[w.subsystem].Load()
}

// Sample reports whether the log or a watcher wants a line of this level.
func (w writer) Sample(level zerolog.Level) bool {
	if w.logged(level) {
		return true
	}
	return level >= zerolog.InfoLevel && len(*w.sink.watchers.Load()) > 0
}

// Run discards a line that nobody wants, and adds the subsystem and the time to any other.
func (w writer) Run(event *zerolog.Event, level zerolog.Level, _ string) {
	if !w.Sample(level) {
		event.Discard()
		return
	}
	if w.subsystem != Agent {
		event.Str(subsystemField, w.subsystem.String())
	}
	event.Str(zerolog.TimestampFieldName, time.Now().Format(timeFormat))
}

func (w writer) Write(line []byte) (int, error) { return w.WriteLevel(zerolog.InfoLevel, line) }

func (w writer) WriteLevel(level zerolog.Level, line []byte) (int, error) {
	line = bytes.Clone(line) // zerolog reuses its buffer
	if w.logged(level) {
		w.sink.output.put(line)
	}
	for _, watcher := range *w.sink.watchers.Load() {
		watcher.put(line)
	}
	return len(line), nil
}
