// Package backup keeps a copy of the link-state database in the state directory.
// After a restart, LSAs that a neighbor describes are taken from that copy, so
// that only those that have changed are requested.
package backup

import (
	"context"
	"iter"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"ospfte/agent/internal/config"
	"ospfte/agent/internal/speaker"
	"ospfte/agent/internal/state"
	"ospfte/agent/internal/tasks"
	"ospfte/ospf"
)

const (
	// dailyBytes stretches the interval for a large database, to spare flash memory.
	dailyBytes = 64 << 20
	// loadTimeout is how long adjacencies wait for the backup to be read.
	loadTimeout = 250 * time.Millisecond
)

// Keeper reads and writes the backup. Its methods belong to one goroutine, and
// leave the disk to others.
type Keeper struct {
	directory *state.Directory // nil if there is none to use
	router    speaker.Caller
	tasks     *tasks.Group
	log       zerolog.Logger

	writing     sync.Mutex // held while the file is written; guards the fields below
	lastWritten time.Time
	lastSize    int
}

// NewKeeper returns a Keeper whose first backup is due one interval from now.
func NewKeeper(directory *state.Directory, router speaker.Caller, group *tasks.Group, log zerolog.Logger) *Keeper {
	return &Keeper{directory: directory, router: router, tasks: group, log: log, lastWritten: time.Now()}
}

func (k *Keeper) enabled(settings config.Restart) bool {
	return k.directory != nil && settings.Backup
}

// Load gives the Router the last run's LSAs, if they are no more than maxBytes. A large
// backup goes on loading while adjacencies form, and serves for what is described after that.
func (k *Keeper) Load(settings config.Restart, maxBytes int) {
	if !k.enabled(settings) {
		return
	}
	loaded := make(chan struct{})
	k.tasks.Go(func(context.Context) {
		defer close(loaded)
		k.read(maxBytes)
	})
	select {
	case <-loaded:
	case <-time.After(loadTimeout):
	}
}

func (k *Keeper) read(maxBytes int) {
	backup, err := k.directory.Backup(maxBytes)
	if err != nil {
		k.log.Warn().Err(err).Msg("starting without the database backup")
		return
	}
	if backup.Len() > 0 {
		_ = k.router.Do(func(router *ospf.Router, now time.Time) { router.UseBackup(backup, now) })
	}
}

// SaveIfDue writes a backup in the background, if the interval has passed.
func (k *Keeper) SaveIfDue(settings config.Restart, now time.Time) {
	if !k.due(settings.BackupInterval, now) {
		return
	}
	write := k.Snapshot(settings)
	k.tasks.Go(func(context.Context) { write() })
}

func (k *Keeper) due(interval time.Duration, now time.Time) bool {
	if !k.writing.TryLock() { // the last one is not finished
		return false
	}
	defer k.writing.Unlock()
	shareOfDay := float64(k.lastSize) / dailyBytes
	interval = max(interval, time.Duration(shareOfDay*float64(24*time.Hour)))
	return now.Sub(k.lastWritten) >= interval
}

// Snapshot copies the database as it is now, and returns the function that writes the copy.
func (k *Keeper) Snapshot(settings config.Restart) (write func()) {
	if !k.enabled(settings) {
		return func() {}
	}
	var lsas iter.Seq[ospf.StoredLSA]
	err := k.router.Do(func(router *ospf.Router, now time.Time) { lsas = router.Database(now) })
	if err != nil {
		return func() {}
	}
	return func() { k.write(lsas) }
}

func (k *Keeper) write(lsas iter.Seq[ospf.StoredLSA]) {
	k.writing.Lock()
	defer k.writing.Unlock()
	size, err := k.directory.SaveBackup(lsas)
	k.lastWritten = time.Now()
	k.lastSize = size
	if err != nil {
		k.log.Warn().Err(err).Msg("cannot write the database backup; the next start will be slower")
	}
}
