// Package systemd has the files that install the agent as a service, and tells
// the service manager how the agent is doing. Without one it does nothing.
package systemd

import "github.com/coreos/go-systemd/v22/daemon"

// Ready says that the agent routes and answers on its socket.
func Ready() { notify(daemon.SdNotifyReady) }

// Stopping says that the agent is taking its leave.
func Stopping() { notify(daemon.SdNotifyStopping) }

// A manager that misses a notification has timeouts of its own.
func notify(state string) { _, _ = daemon.SdNotify(false, state) }
