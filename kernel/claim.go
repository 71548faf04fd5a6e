package kernel

import (
	"errors"
	"fmt"
	"io"
	"net"
	"os"

	"golang.org/x/sys/unix"
)

// claimName is an abstract socket. Those belong to a network namespace, and go with their process.
var claimName = &net.UnixAddr{Name: "@ospfte", Net: "unix"}

// Claim makes sure that no other agent runs in this network namespace, where
// each would sweep the other's routes away.
func Claim() (io.Closer, error) {
	listener, err := net.ListenUnix("unix", claimName)
	if err == nil {
		go func() {
			for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
				_ = conn.Close()
			}
		}()
		return listener, nil
	}
	// Anybody can take the name, and must not keep a router down by that.
	if holder := claimHolder(); holder != nil && (holder.Uid == 0 || int(holder.Uid) == os.Geteuid() || os.Geteuid() == 0 && holder.Uid < firstHumanUser) {
		return nil, fmt.Errorf("another agent is running in this network namespace, as process %d; stop it first", holder.Pid)
	}
	return io.NopCloser(nil), nil
}

// firstHumanUser is where the accounts of services end.
const firstHumanUser = 1000

func claimHolder() (holder *unix.Ucred) {
	conn, err := net.DialUnix("unix", nil, claimName)
	if err != nil {
		return nil
	}
	raw, err := conn.SyscallConn()
	if err == nil {
		err = withDescriptor(raw, func(fd int) (err error) {
			holder, err = unix.GetsockoptUcred(fd, unix.SOL_SOCKET, unix.SO_PEERCRED)
			return err
		})
	}
	if errors.Join(err, conn.Close()) != nil {
		return nil
	}
	return holder
}
