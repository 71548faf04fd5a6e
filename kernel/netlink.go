package kernel

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

const (
	// netlinkReadSize is the most that the kernel returns in one read of a dump.
	netlinkReadSize      = 32 << 10
	netlinkReceiveBuffer = 1 << 20
)

// netlinkSocket does what the netlink library cannot: it sends many requests in one system call,
// streams a dump without allocating for each route, and has the kernel filter notifications.
// It is not safe for concurrent use.
type netlinkSocket struct {
	file     *os.File
	port     uint32 // the kernel puts it in the notifications that our requests cause
	sequence uint32 // of the last request
	buffer   []byte
	// replies counts the datagrams that exchange has read. The kernel pauses a dump after each.
	replies uint64
}

// openNetlink opens a socket and joins the given multicast groups. The filter may be nil.
func openNetlink(protocol int, filter []bpf.Instruction, groups ...int) (*netlinkSocket, error) {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, protocol)
	if err != nil {
		return nil, fmt.Errorf("opening netlink: %w", err)
	}
	socket := &netlinkSocket{
		file:   os.NewFile(uintptr(fd), "netlink"),
		buffer: make([]byte, netlinkReadSize),
	}
	growReceiveBuffer(fd, netlinkReceiveBuffer)

	// The first option keeps the request out of an error reply. The second makes the kernel apply
	// a dump's selector. Older kernels lack them, so callers of dump also filter for themselves.
	_ = unix.SetsockoptInt(fd, unix.SOL_NETLINK, unix.NETLINK_CAP_ACK, 1)
	_ = unix.SetsockoptInt(fd, unix.SOL_NETLINK, unix.NETLINK_GET_STRICT_CHK, 1)

	address := &unix.SockaddrNetlink{Family: unix.AF_NETLINK}
	for _, group := range groups {
		address.Groups |= 1 << (group - 1)
	}
	filterErr := attachFilter(fd, filter)
	bindErr := unix.Bind(fd, address)
	name, nameErr := unix.Getsockname(fd)
	bound, isNetlink := name.(*unix.SockaddrNetlink)
	if err := errors.Join(filterErr, bindErr, nameErr); err != nil || !isNetlink {
		socket.close()
		return nil, fmt.Errorf("binding netlink: %w", err)
	}
	socket.port = bound.Pid
	return socket, nil
}

func (s *netlinkSocket) close() {
	_ = s.file.Close()
}

// appendHeader begins a request with the next sequence number. The caller appends the payload and
// then calls endMessage.
func (s *netlinkSocket) appendHeader(b []byte, kind, flags uint16) []byte {
	s.sequence++
	b = native.AppendUint32(b, 0) // the length, which endMessage fills in
	b = native.AppendUint16(b, kind)
	b = native.AppendUint16(b, flags|unix.NLM_F_REQUEST)
	b = native.AppendUint32(b, s.sequence)
	return native.AppendUint32(b, 0) // the sender's port, which the kernel knows
}

// newRequest returns one complete request.
func (s *netlinkSocket) newRequest(kind, flags uint16, payload []byte) []byte {
	request := make([]byte, 0, unix.SizeofNlMsghdr+len(payload))
	request = s.appendHeader(request, kind, flags)
	request = append(request, payload...)
	endMessage(request, 0)
	return request
}

// exchange sends requests, and passes each reply to handle until that returns false.
func (s *netlinkSocket) exchange(requests []byte, handle func(netlinkMessage) (more bool)) error {
	if _, err := s.file.Write(requests); err != nil {
		return err
	}
	for {
		length, err := s.file.Read(s.buffer)
		if err != nil {
			return err
		}
		s.replies++
		for message := range netlinkMessages(s.buffer[:length]) {
			if !handle(message) {
				return nil
			}
		}
	}
}

// request sends one request and waits for its acknowledgment. If the kernel refuses the request,
// the error is a syscall.Errno.
func (s *netlinkSocket) request(kind, flags uint16, payload []byte) error {
	var refusal error
	request := s.newRequest(kind, flags|unix.NLM_F_ACK, payload)
	err := s.exchange(request, func(reply netlinkMessage) bool {
		if reply.sequence != s.sequence {
			return true // left over from an exchange that failed
		}
		refusal = reply.errno()
		return false
	})
	if err != nil {
		return err
	}
	return refusal
}

var errDumpInterrupted = errors.New("the routing table changed while it was being read")

// dump asks for all the kernel's entries of a kind that match a selector, and passes the payload
// of each to visit. A payload is valid only during that call.
//
// It returns the kernel's refusal as a syscall.Errno, and errDumpInterrupted if entries may be
// missing because they changed meanwhile.
func (s *netlinkSocket) dump(kind uint16, selector []byte, visit func(payload []byte)) error {
	var (
		refusal     error
		interrupted bool
	)
	request := s.newRequest(kind, unix.NLM_F_DUMP, selector)
	err := s.exchange(request, func(reply netlinkMessage) bool {
		if reply.sequence != s.sequence {
			return true // left over from an exchange that failed
		}
		if reply.flags&unix.NLM_F_DUMP_INTR != 0 {
			interrupted = true
		}
		if reply.kind == unix.NLMSG_DONE || reply.kind == unix.NLMSG_ERROR {
			refusal = reply.errno()
			return false
		}
		visit(reply.payload)
		return true
	})
	switch {
	case err != nil:
		return err
	case refusal != nil:
		return refusal
	case interrupted:
		return errDumpInterrupted
	}
	return nil
}

// dumpAttempts is how many times a dump is tried while changes keep interrupting it.
const dumpAttempts = 10

// retryDump repeats a dump, ours or the netlink library's, until it is not interrupted.
// It returns the result of the last attempt.
func retryDump[Entries any](dump func() (Entries, error)) (Entries, error) {
	for attempt := 1; ; attempt++ {
		entries, err := dump()
		interrupted := errors.Is(err, errDumpInterrupted) || errors.Is(err, netlink.ErrDumpInterrupted)
		if !interrupted || attempt == dumpAttempts {
			return entries, err
		}
	}
}

// awaitKernel returns once the kernel has finished the change that it is making, if any.
//
// The kernel announces that a link is down, or a route deleted, before it has removed the routes, and
// a dump need not wait for that. A request for a link does, since it takes the same lock.
func (s *netlinkSocket) awaitKernel() error {
	selector := nl.NewIfInfomsg(unix.AF_UNSPEC)
	selector.Index = int32(loopbackLink)
	return s.exchange(s.newRequest(unix.RTM_GETLINK, 0, serialize(selector)), func(reply netlinkMessage) bool {
		return reply.sequence != s.sequence
	})
}

// loopbackLink is the index of "lo" in every network namespace.
const loopbackLink LinkIndex = 1

// listen passes notifications to handle until ctx ends, and then closes the socket. If some were lost,
// it passes a message of kind NLMSG_OVERRUN once the older ones have been handled and the kernel
// delivers again. So a dump that follows that message misses nothing.
func (s *netlinkSocket) listen(ctx context.Context, handle func(netlinkMessage)) error {
	// Closing the socket ends a read that is waiting.
	cancelClose := context.AfterFunc(ctx, s.close)
	defer cancelClose()
	defer s.close()

	overflowed := false
	for {
		datagram, err := s.receive(!overflowed)
		switch {
		case ctx.Err() != nil:
			return nil
		case errors.Is(err, unix.ENOBUFS):
			if overflowed { // the socket was empty in between, and under a flood we may never find it so
				handle(netlinkMessage{kind: unix.NLMSG_OVERRUN})
			}
			overflowed = true
		case errors.Is(err, unix.EAGAIN):
			overflowed = false
			handle(netlinkMessage{kind: unix.NLMSG_OVERRUN})
		case err != nil:
			return fmt.Errorf("reading netlink notifications: %w", err)
		default:
			for message := range netlinkMessages(datagram) {
				handle(message)
			}
		}
	}
}

// receive returns the next datagram of notifications. If there is none, it waits or returns EAGAIN.
//
// After an overflow it returns ENOBUFS, ahead of the older datagrams that are still in the socket.
// Until those have all been read, the kernel drops new ones without saying so again.
func (s *netlinkSocket) receive(wait bool) ([]byte, error) {
	raw, err := s.file.SyscallConn()
	if err != nil {
		return nil, err
	}
	var (
		length  int
		readErr error
	)
	err = raw.Read(func(fd uintptr) (done bool) {
		length, readErr = unix.Read(int(fd), s.buffer)
		return !wait || !errors.Is(readErr, unix.EAGAIN)
	})
	if err := cmp.Or(err, readErr); err != nil {
		return nil, err
	}
	return s.buffer[:length], nil
}
