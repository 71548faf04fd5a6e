package agent

import (
	"context"
	"iter"
	"sync"
	"time"

	"ospfte/ospf"
)

const (
	// backupDailyBytes stretches the interval for a large database, to spare flash.
	backupDailyBytes = 64 << 20
	// backupLoadTime is how long adjacencies wait for the backup to be read.
	backupLoadTime = 250 * time.Millisecond
)

// backupSchedule is shared with the goroutines that do the slow part.
type backupSchedule struct {
	writing sync.Mutex
	last    time.Time
	size    int
}

// loadBackup gives the Router the last run's LSAs. A large backup goes on
// loading while adjacencies form, and serves for what is described after that.
func (c *controller) loadBackup() {
	c.backup.last = time.Now()
	directory, limit := c.identity.directory, c.config.Tuning.MaxBytes
	if directory == nil || !c.config.Restart.Backup {
		return
	}
	loaded := make(chan struct{})
	c.tasks.startLoop(func(context.Context) {
		defer close(loaded)
		if backup, err := directory.Backup(limit); err != nil {
			c.log.Warn().Err(err).Msg("starting without the database backup")
		} else if backup.Len() > 0 {
			_ = c.speaker.Do(func(router *ospf.Router, now time.Time) { router.UseBackup(backup, now) })
		}
	})
	select {
	case <-loaded:
	case <-time.After(backupLoadTime):
	}
}

// backUpIfDue writes in the background.
func (c *controller) backUpIfDue(now time.Time) {
	if !c.backup.writing.TryLock() {
		return
	}
	interval := max(c.config.Restart.BackupInterval, time.Duration(float64(c.backup.size)/backupDailyBytes*float64(24*time.Hour)))
	due := now.Sub(c.backup.last) >= interval
	if c.backup.writing.Unlock(); due {
		write := c.prepareBackup()
		c.tasks.startLoop(func(context.Context) { write() })
	}
}

func (c *controller) saveBackup() { c.prepareBackup()() }

// prepareBackup takes a snapshot, and returns the function that writes it.
func (c *controller) prepareBackup() (write func()) {
	var lsas iter.Seq[ospf.StoredLSA]
	directory := c.identity.directory
	if directory == nil || !c.config.Restart.Backup || c.restoring != nil ||
		c.speaker.Do(func(router *ospf.Router, now time.Time) { lsas = router.Database(now) }) != nil {
		return func() {}
	}
	return func() {
		c.backup.writing.Lock()
		defer c.backup.writing.Unlock()
		size, err := directory.SaveBackup(lsas)
		if c.backup.last, c.backup.size = time.Now(), size; err != nil {
			c.log.Warn().Err(err).Msg("cannot write the database backup; the next start will be slower")
		}
	}
}
