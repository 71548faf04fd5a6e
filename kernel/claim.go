package kernel

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"

	"golang.org/x/sys/unix"
)

// claimAddress is an abstract Unix socket that serves as a lock. Abstract names are local to a
// network namespace, and the kernel frees one when its process ends.
var claimAddress = &net.UnixAddr{Name: "@ospfte", Net: "unix"}

// Claim takes a lock that keeps a second agent out of this network namespace, where each would
// delete the other's routes. Closing the result releases the lock. If a process that cannot be
// an agent holds it, Claim succeeds without the lock.
func Claim() (io.Closer, error) {
	listener, err := net.ListenUnix("unix", claimAddress)
	if err == nil {
		go closeConnections(listener)
		return listener, nil
	}

	// Any user can bind an abstract name, and must not be able to keep the router down that way.
	// So unless the holder could be an agent, we run without the lock.
	holder, err := claimHolder()
	if err == nil && couldBeAgent(holder) {
		return nil, fmt.Errorf("another agent is running in this network namespace, as process %d; stop it first",
			holder.Pid)
	}
	return io.NopCloser(nil), nil
}

// closeConnections keeps the listener's backlog empty, so that claimHolder can always connect.
func closeConnections(listener *net.UnixListener) {
	for {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		_ = conn.Close()
	}
}

// couldBeAgent reports whether a process runs as root, as our own user or, if we are root, under a
// system account.
func couldBeAgent(process *unix.Ucred) bool {
	const (
		root             = 0
		firstRegularUser = 1000
	)
	ourUser := os.Geteuid()
	if process.Uid == root || int(process.Uid) == ourUser {
		return true
	}
	return ourUser == root && process.Uid < firstRegularUser
}

// claimHolder returns the credentials of the process that has the lock.
func claimHolder() (*unix.Ucred, error) {
	conn, err := net.DialUnix("unix", nil, claimAddress)
	if err != nil {
		return nil, err
	}
	holder, err := peerCredentials(conn)
	return holder, errors.Join(err, conn.Close())
}

func peerCredentials(conn *net.UnixConn) (*unix.Ucred, error) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return nil, err
	}
	var credentials *unix.Ucred
	err = withDescriptor(raw, func(fd int) error {
		var err error
		credentials, err = unix.GetsockoptUcred(fd, unix.SOL_SOCKET, unix.SO_PEERCRED)
		return err
	})
	return credentials, err
}
