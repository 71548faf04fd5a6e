package config

import (
	"time"

	"ospfte/ospf"
)

// Restart is the [restart] section: graceful restart (RFC 3623), and the backup of the database.
type Restart struct {
	Graceful       bool
	GracePeriod    time.Duration
	Helper         ospf.HelperPolicy // when we help a neighbor to restart
	Backup         bool              // keep a copy of the database in the state directory
	BackupInterval time.Duration
}

func defaultRestart() Restart {
	return Restart{
		Graceful:       true,
		GracePeriod:    2 * time.Minute,
		Backup:         true,
		BackupInterval: 15 * time.Minute,
	}
}

func (c *Config) readRestart(s *section) {
	r := &c.Restart
	read(s, "graceful", &r.Graceful, boolean)
	read(s, "grace-period", &r.GracePeriod, wholeSeconds(time.Second, 30*time.Minute))
	read(s, "helper", &r.Helper, choice(map[string]ospf.HelperPolicy{
		"strict": ospf.HelpWhileStable,
		"always": ospf.HelpRegardless,
		"never":  ospf.NeverHelp,
	}))
	read(s, "backup", &r.Backup, boolean)
	read(s, "backup-interval", &r.BackupInterval, duration(time.Second, 24*time.Hour))
}
