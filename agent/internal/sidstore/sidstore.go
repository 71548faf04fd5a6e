// Package sidstore keeps the assignments of Adj-SIDs in the state directory, so that each adjacency has
// the same labels after a restart or a reboot. Without the file, the labels are merely assigned anew.
package sidstore

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"

	"github.com/rs/zerolog"

	"ospfte/agent/internal/state"
	"ospfte/agent/internal/wakeup"
	"ospfte/te/sr"
)

// Store writes in a goroutine of its own, so that no route waits for the disk.
type Store struct {
	log    zerolog.Logger
	latest atomic.Pointer[[]sr.Assignment] // nil once Run has taken it
	wake   wakeup.Signal

	// After Load, these belong to Run.
	directory *state.Directory // nil if there is none to use
	stored    []sr.Assignment
	failing   bool // the last write has failed, and that is in the log
}

// New returns a Store that has no file until Load.
func New(log zerolog.Logger) *Store {
	return &Store{log: log, wake: wakeup.New()}
}

// Load returns the assignments of the last run. Call it once, before Run. The directory may be nil.
func (s *Store) Load(directory *state.Directory) []sr.Assignment {
	if directory == nil {
		return nil
	}
	stored, err := directory.AdjacencySIDs()
	if err != nil {
		s.log.Warn().Err(err).Msg("the Adj-SIDs will be assigned anew")
	}
	if !errors.Is(err, state.ErrNewerFormat) { // what a later version has stored must stay
		s.directory = directory
	}
	s.stored = stored
	return slices.Clone(stored)
}

// Save takes all assignments, which must not be modified afterwards. It never blocks, and a slow disk
// gets only the last that it was given.
func (s *Store) Save(assignments []sr.Assignment) {
	s.latest.Store(&assignments)
	s.wake.Notify()
}

// Run is the goroutine. When ctx ends, it writes what is still due.
func (s *Store) Run(ctx context.Context) {
	for ctx.Err() == nil {
		select {
		case <-s.wake:
			s.write()
		case <-ctx.Done():
		}
	}
	s.write()
}

func (s *Store) write() {
	latest := s.latest.Swap(nil)
	if latest == nil || s.directory == nil || slices.Equal(*latest, s.stored) {
		return
	}
	err := s.directory.SaveAdjacencySIDs(*latest)
	if err != nil && !s.failing {
		s.log.Warn().Err(err).Msg("the Adj-SIDs may change at the next start; check state-dir")
	}
	s.failing = err != nil
	if s.failing {
		s.latest.CompareAndSwap(nil, latest) // for another attempt when the agent ends
		return
	}
	s.stored = *latest
}
