// Package systemd has the files that install the agent as a service, and reports the agent's state
// to the service manager by sd_notify(3). Without a service manager it does nothing.
package systemd

import (
	"fmt"
	"os"
	"syscall"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"
)

const (
	// statusInterval is how often the line in "systemctl status" is renewed.
	statusInterval = 2 * time.Second
	// keepalivesPerTimeout leaves room for a few late keepalives before the watchdog fires.
	keepalivesPerTimeout = 4
)

// Ready reports that the agent routes and answers on its control socket.
func Ready() { notify(daemon.SdNotifyReady) }

// Stopping reports that the agent is shutting down.
func Stopping() { notify(daemon.SdNotifyStopping) }

// Alive sends the watchdog a keepalive, and sets the line that "systemctl status" shows.
func Alive(status string) { notify(daemon.SdNotifyWatchdog + "\nSTATUS=" + status) }

// AliveInterval returns how often to call Alive, or zero if no service manager listens.
func AliveInterval() time.Duration {
	// A malformed watchdog setting gives a timeout of zero, and so counts as none.
	timeout, _ := daemon.SdWatchdogEnabled(false)
	if timeout > 0 {
		return min(timeout/keepalivesPerTimeout, statusInterval)
	}
	if os.Getenv("NOTIFY_SOCKET") != "" {
		return statusInterval
	}
	return 0
}

// LogsToJournal reports whether standard error is the journal, which reads a priority at the start
// of each line.
func LogsToJournal() bool {
	var stderr syscall.Stat_t
	if err := syscall.Fstat(syscall.Stderr, &stderr); err != nil {
		return false
	}
	// JOURNAL_STREAM names the journal's stream by device and inode. It is inherited even when
	// standard error has been redirected, so its presence alone says nothing.
	return os.Getenv("JOURNAL_STREAM") == fmt.Sprintf("%d:%d", stderr.Dev, stderr.Ino)
}

// notify ignores errors: a service manager that misses a notification has timeouts of its own.
func notify(state string) { _, _ = daemon.SdNotify(false, state) }
