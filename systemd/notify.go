// Package systemd has the files that install the agent as a service, and tells
// the service manager how the agent is doing. Without one it does nothing.
package systemd

import (
	"fmt"
	"os"
	"syscall"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"
)

// Ready says that the agent routes and answers on its socket.
func Ready() { notify(daemon.SdNotifyReady) }

// Stopping says that the agent is taking its leave.
func Stopping() { notify(daemon.SdNotifyStopping) }

// Alive feeds the watchdog, and gives "systemctl status" a line.
func Alive(status string) { notify(daemon.SdNotifyWatchdog + "\nSTATUS=" + status) }

// AliveInterval returns how often to call Alive, or zero if no manager listens.
func AliveInterval() time.Duration {
	const forStatus = 2 * time.Second
	if limit, _ := daemon.SdWatchdogEnabled(false); limit > 0 {
		return min(limit/4, forStatus)
	} else if os.Getenv("NOTIFY_SOCKET") != "" {
		return forStatus
	}
	return 0
}

// LogsToJournal reports whether standard error is the journal, which reads a priority at the start of each line.
func LogsToJournal() bool {
	var stat syscall.Stat_t
	return syscall.Fstat(syscall.Stderr, &stat) == nil && os.Getenv("JOURNAL_STREAM") == fmt.Sprintf("%d:%d", stat.Dev, stat.Ino)
}

// A manager that misses a notification has timeouts of its own.
func notify(state string) { _, _ = daemon.SdNotify(false, state) }
