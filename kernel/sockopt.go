package kernel

import (
	"errors"
	"math"
	"syscall"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// withDescriptor calls apply with the file descriptor of a socket that Go's runtime manages.
func withDescriptor(raw syscall.RawConn, apply func(fd int) error) error {
	var applyErr error
	err := raw.Control(func(fd uintptr) {
		applyErr = apply(int(fd))
	})
	return errors.Join(err, applyErr)
}

// beforeBind returns a Control function for package net, which calls configure with a new socket
// before that is bound or connected.
func beforeBind(configure func(fd int) error) func(network, address string, raw syscall.RawConn) error {
	return func(_, _ string, raw syscall.RawConn) error {
		return withDescriptor(raw, configure)
	}
}

// leaveAsIs is for a socket that needs no option.
func leaveAsIs(int) error { return nil }

// growReceiveBuffer sets the size of a socket's receive buffer. With CAP_NET_ADMIN the size may
// exceed net.core.rmem_max; otherwise the kernel limits it to that.
func growReceiveBuffer(fd, size int) {
	if err := unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, size); err != nil {
		_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, size)
	}
}

// setControlPriority has the default qdisc send a socket's packets first. The socket works
// without that, so an error is ignored.
func setControlPriority(fd int) {
	const controlPriority = 7 // TC_PRIO_CONTROL
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_PRIORITY, controlPriority)
}

// The verdicts of a socket filter. A filter returns the number of bytes to keep.
var (
	filterAccept = bpf.RetConstant{Val: math.MaxUint32}
	filterReject = bpf.RetConstant{Val: 0}
)

// attachFilter gives a socket a classic BPF filter, in place of any that it has. An empty filter
// changes nothing.
func attachFilter(fd int, filter []bpf.Instruction) error {
	if len(filter) == 0 {
		return nil
	}
	assembled, err := bpf.Assemble(filter)
	if err != nil {
		return err
	}
	instructions := make([]unix.SockFilter, len(assembled))
	for i, raw := range assembled {
		instructions[i] = unix.SockFilter{Code: raw.Op, Jt: raw.Jt, Jf: raw.Jf, K: raw.K}
	}
	program := &unix.SockFprog{Len: uint16(len(instructions)), Filter: &instructions[0]}
	return unix.SetsockoptSockFprog(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, program)
}
