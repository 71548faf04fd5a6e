package kernel

import (
	"errors"
	"io"
	"net"
	"os"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// nameLock is an abstract Unix socket that serves as a lock. Abstract names are local to a network
// namespace, and the kernel frees one when its process ends.
//
// Any user can bind an abstract name, and must not be able to keep the router down that way. So a
// lock counts only if its holder could be an agent.
type nameLock string

func (l nameLock) address() *net.UnixAddr {
	return &net.UnixAddr{Name: string(l), Net: "unix"}
}

const (
	lockRetryDelay = time.Millisecond
	// lockPatience is far longer than an agent takes from binding a name to listening at it, and than
	// any job under await.
	lockPatience = time.Second
)

// take returns what releases the lock or else, if another agent has it, that process. If a process
// that cannot be an agent has it, take succeeds without the lock.
func (l nameLock) take() (release io.Closer, holder *unix.Ucred) {
	deadline := time.Now().Add(lockPatience)
	for {
		listener, err := net.ListenUnix("unix", l.address())
		if err == nil {
			go closeConnections(listener)
			return listener, nil
		}
		process, err := l.askListener()
		if err == nil && couldBeAgent(process) {
			return nil, process
		}
		if err == nil || time.Now().After(deadline) {
			return io.NopCloser(nil), nil
		}
		// Nobody answers, so the holder is about to listen or has just let go.
		time.Sleep(lockRetryDelay)
	}
}

// await takes a lock that agents hold only for a moment. It goes on without one whose holder is stuck.
func (l nameLock) await() (release io.Closer) {
	deadline := time.Now().Add(lockPatience)
	for time.Now().Before(deadline) {
		if release, holder := l.take(); holder == nil {
			return release
		}
		time.Sleep(lockRetryDelay)
	}
	return io.NopCloser(nil)
}

// closeConnections keeps the listener's backlog empty, so that holder can always connect.
func closeConnections(listener *net.UnixListener) {
	for {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		_ = conn.Close()
	}
}

// holder returns the credentials of the agent that has the lock, or nil if none has.
func (l nameLock) holder() *unix.Ucred {
	process, err := l.askListener()
	if err != nil || !couldBeAgent(process) {
		return nil
	}
	return process
}

// askListener returns the credentials of whatever process listens at the name.
func (l nameLock) askListener() (*unix.Ucred, error) {
	conn, err := net.DialUnix("unix", nil, l.address())
	if err != nil {
		return nil, err
	}
	process, err := peerCredentials(conn)
	return process, errors.Join(err, conn.Close())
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

// boundLocks returns the names with a prefix that any process has bound, in order. Without /proc
// there are none.
func boundLocks(prefix nameLock) []nameLock {
	const pathColumn = 7
	table, _ := os.ReadFile("/proc/thread-self/net/unix")

	var locks []nameLock
	for line := range strings.Lines(string(table)) {
		columns := strings.Fields(line)
		if len(columns) == pathColumn+1 && strings.HasPrefix(columns[pathColumn], string(prefix)) {
			locks = append(locks, nameLock(columns[pathColumn]))
		}
	}
	slices.Sort(locks)
	return slices.Compact(locks) // a connection is listed under its listener's name
}
