package backup

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"ospfte/agent/internal/config"
	"ospfte/agent/internal/speaker/speakertest"
	"ospfte/agent/internal/state"
	"ospfte/agent/internal/tasks"
)

var hourly = config.Restart{Backup: true, BackupInterval: time.Hour}

func newKeeper(t *testing.T, log zerolog.Logger) (keeper *Keeper, file string) {
	t.Helper()
	path := t.TempDir()
	directory, err := state.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = directory.Close() })
	return NewKeeper(directory, speakertest.Start(t, 1), tasks.NewGroup(t.Context()), log), filepath.Join(path, "database")
}

func TestBackupIsWrittenWhenDueAndEnabled(t *testing.T) {
	for _, c := range []struct {
		settings config.Restart
		after    time.Duration
		want     bool
	}{
		{hourly, 59 * time.Minute, false},
		{hourly, 61 * time.Minute, true},
		{config.Restart{BackupInterval: time.Hour}, 61 * time.Minute, false},
	} {
		keeper, file := newKeeper(t, zerolog.Nop())
		keeper.SaveIfDue(c.settings, time.Now().Add(c.after))
		_ = keeper.tasks.Stop()
		if _, err := os.Stat(file); errors.Is(err, fs.ErrNotExist) == c.want {
			t.Errorf("%+v: %v", c, err)
		}
	}
}

func TestLargeDatabaseIsWrittenLessOften(t *testing.T) {
	keeper, _ := newKeeper(t, zerolog.Nop())
	keeper.lastSize = dailyBytes / 2
	early := keeper.due(time.Hour, keeper.lastWritten.Add(11*time.Hour))
	late := keeper.due(time.Hour, keeper.lastWritten.Add(12*time.Hour))
	if early || !late {
		t.Errorf("due after 11 hours: %v, after 12: %v", early, late)
	}
}

func TestOnlyADamagedBackupCostsAWarning(t *testing.T) {
	for _, damaged := range []bool{false, true} {
		var logged strings.Builder
		keeper, file := newKeeper(t, zerolog.New(&logged))
		keeper.Snapshot(hourly)()
		if damaged {
			if err := os.Truncate(file, 14); err != nil {
				t.Fatal(err)
			}
		}
		keeper.Load(hourly, 1<<20)
		_ = keeper.tasks.Stop()
		if strings.Contains(logged.String(), "it is damaged") != damaged {
			t.Errorf("damaged: %v; logged %q", damaged, &logged)
		}
	}
}
