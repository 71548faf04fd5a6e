package httpapi

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"syscall"

	"golang.org/x/net/netutil"
)

const maxClients = 64

// Listen opens the control socket, for our own user only. It replaces a socket
// that a dead agent has left, but not that of a live one.
func Listen(path string) (net.Listener, error) {
	path, err := filepath.Abs(path) // "@name" would be an abstract socket, which has no permissions
	if err != nil {
		return nil, cannotListen(err)
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return nil, cannotListen(err)
	}
	if err := removeStaleSocket(path); err != nil {
		return nil, err
	}
	config := net.ListenConfig{Control: restrictToOwner}
	listener, err := config.Listen(context.Background(), "unix", path)
	if err != nil {
		return nil, cannotListen(err)
	}
	return netutil.LimitListener(listener, maxClients), nil
}

func cannotListen(err error) error {
	return fmt.Errorf("cannot open the control socket: %w; name another with socket or --socket", err)
}

// removeStaleSocket removes a socket at which nobody listens. It fails if somebody does.
func removeStaleSocket(path string) error {
	if !isSocket(path) {
		return nil
	}
	probe, err := net.DialUnix("unix", nil, &net.UnixAddr{Name: path})
	if err == nil {
		_ = probe.Close()
		return fmt.Errorf(
			"another agent answers at %s; stop it or, if it is in another network namespace, name another socket", path)
	}
	if errors.Is(err, syscall.ECONNREFUSED) {
		_ = os.Remove(path) // if this fails, so will listening
	}
	return nil
}

func isSocket(path string) bool {
	info, err := os.Lstat(path)
	return err == nil && info.Mode().Type() == os.ModeSocket
}

// restrictToOwner runs before bind. The file then takes the socket's mode, so
// there is no moment at which others could connect.
func restrictToOwner(_, _ string, raw syscall.RawConn) error {
	var modeErr error
	err := raw.Control(func(fd uintptr) { modeErr = syscall.Fchmod(int(fd), 0o600) })
	return errors.Join(err, modeErr)
}
