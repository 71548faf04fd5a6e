package kernel

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"iter"
	"os"
	"syscall"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

// The netlink library sends one message at a time and allocates for each
// route. Batches, filtered dumps and filtered notifications are done here.

var native = binary.NativeEndian

const (
	netlinkReadSize      = 32 << 10 // the most that the kernel puts in one read of a dump
	netlinkReceiveBuffer = 1 << 20
)

type netlinkSocket struct {
	file     *os.File
	port     uint32
	sequence uint32
	buffer   []byte
}

// openNetlink joins the given multicast groups, behind a filter if there is one.
func openNetlink(protocol int, filter []bpf.Instruction, groups ...int) (*netlinkSocket, error) {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, protocol)
	if err != nil {
		return nil, fmt.Errorf("opening netlink: %w", err)
	}
	socket := &netlinkSocket{file: os.NewFile(uintptr(fd), "netlink"), buffer: make([]byte, netlinkReadSize)}
	growReceiveBuffer(fd, netlinkReceiveBuffer)
	// Older kernels lack these, and we then filter dumps ourselves.
	_ = unix.SetsockoptInt(fd, unix.SOL_NETLINK, unix.NETLINK_CAP_ACK, 1)
	_ = unix.SetsockoptInt(fd, unix.SOL_NETLINK, unix.NETLINK_GET_STRICT_CHK, 1)

	address := &unix.SockaddrNetlink{Family: unix.AF_NETLINK}
	for _, group := range groups {
		address.Groups |= 1 << (group - 1)
	}
	err = errors.Join(attachFilter(fd, filter), unix.Bind(fd, address))
	bound, nameErr := unix.Getsockname(fd)
	if name, ok := bound.(*unix.SockaddrNetlink); ok && err == nil {
		socket.port = name.Pid
		return socket, nil
	}
	socket.close()
	return nil, fmt.Errorf("binding netlink: %w", errors.Join(err, nameErr))
}

func (s *netlinkSocket) close() { _ = s.file.Close() }

// growReceiveBuffer passes net.core.rmem_max if we have the right to.
func growReceiveBuffer(fd, size int) {
	if unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, size) != nil {
		_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, size)
	}
}

func attachFilter(fd int, filter []bpf.Instruction) error {
	if len(filter) == 0 {
		return nil
	}
	raw, err := bpf.Assemble(filter)
	if err != nil {
		return err
	}
	program := make([]unix.SockFilter, len(raw))
	for i, instruction := range raw {
		program[i] = unix.SockFilter{Code: instruction.Op, Jt: instruction.Jt, Jf: instruction.Jf, K: instruction.K}
	}
	return unix.SetsockoptSockFprog(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER,
		&unix.SockFprog{Len: uint16(len(program)), Filter: &program[0]})
}

// The verdicts of a socket filter.
var (
	filterAccept = bpf.RetConstant{Val: 1<<32 - 1}
	filterReject = bpf.RetConstant{}
)

type netlinkMessage struct {
	kind, flags uint16
	sequence    uint32
	payload     []byte
}

// errno returns the error that an NLMSG_ERROR or NLMSG_DONE carries, or nil.
func (m netlinkMessage) errno() error {
	if len(m.payload) < 4 || native.Uint32(m.payload) == 0 {
		return nil
	}
	return syscall.Errno(-int32(native.Uint32(m.payload)))
}

func align(length int) int { return (length + 3) &^ 3 }

func netlinkMessages(b []byte) iter.Seq[netlinkMessage] {
	return func(yield func(netlinkMessage) bool) {
		for len(b) >= unix.SizeofNlMsghdr {
			length := int(native.Uint32(b))
			if length < unix.SizeofNlMsghdr || length > len(b) ||
				!yield(netlinkMessage{native.Uint16(b[4:]), native.Uint16(b[6:]), native.Uint32(b[8:]), b[unix.SizeofNlMsghdr:length]}) {
				return
			}
			b = b[min(align(length), len(b)):]
		}
	}
}

func attributes(b []byte) iter.Seq2[uint16, []byte] {
	return func(yield func(uint16, []byte) bool) {
		for len(b) >= unix.SizeofRtAttr {
			length := int(native.Uint16(b))
			if length < unix.SizeofRtAttr || length > len(b) ||
				!yield(native.Uint16(b[2:])&^unix.NLA_F_NESTED, b[unix.SizeofRtAttr:length]) {
				return
			}
			b = b[min(align(length), len(b)):]
		}
	}
}

// appendHeader begins a request. endMessage fills in its length.
func (s *netlinkSocket) appendHeader(b []byte, kind, flags uint16) []byte {
	s.sequence++
	b = native.AppendUint16(native.AppendUint16(native.AppendUint32(b, 0), kind), flags|unix.NLM_F_REQUEST)
	return native.AppendUint32(native.AppendUint32(b, s.sequence), 0)
}

func endMessage(b []byte, start int) { native.PutUint32(b[start:], uint32(len(b)-start)) }

func appendAttributeHeader(b []byte, kind uint16, valueLen int) []byte {
	return native.AppendUint16(native.AppendUint16(b, uint16(unix.SizeofRtAttr+valueLen)), kind)
}

func appendAttribute(b []byte, kind uint16, value [4]byte) []byte {
	return append(appendAttributeHeader(b, kind, 4), value[:]...)
}

func appendNumber(b []byte, kind uint16, value uint32) []byte {
	return native.AppendUint32(appendAttributeHeader(b, kind, 4), value)
}

func appendShort(b []byte, kind, value uint16) []byte {
	return append(native.AppendUint16(appendAttributeHeader(b, kind, 2), value), 0, 0)
}

// exchange sends requests and passes on the answers until handle says stop.
func (s *netlinkSocket) exchange(requests []byte, handle func(netlinkMessage) (more bool)) error {
	if _, err := s.file.Write(requests); err != nil {
		return err
	}
	for {
		length, err := s.file.Read(s.buffer)
		if err != nil {
			return err
		}
		for message := range netlinkMessages(s.buffer[:length]) {
			if !handle(message) {
				return nil
			}
		}
	}
}

// request ends and sends one message that asks for an acknowledgment, and returns the answer.
func (s *netlinkSocket) request(b []byte) error {
	endMessage(b, 0)
	var refusal error
	err := s.exchange(b, func(message netlinkMessage) bool {
		refusal = message.errno()
		return message.sequence != s.sequence
	})
	return cmp.Or(err, refusal)
}

var errDumpInterrupted = errors.New("the routing table changed while it was being read")

// dump streams the payloads of the kernel's answer to a request for everything.
func (s *netlinkSocket) dump(kind uint16, selector []byte, visit func(payload []byte)) error {
	request := append(s.appendHeader(nil, kind, unix.NLM_F_DUMP), selector...)
	endMessage(request, 0)
	var dumpErr error
	err := s.exchange(request, func(message netlinkMessage) bool {
		if message.sequence != s.sequence {
			return true
		}
		if message.flags&unix.NLM_F_DUMP_INTR != 0 {
			dumpErr = errDumpInterrupted
		}
		if message.kind == unix.NLMSG_DONE || message.kind == unix.NLMSG_ERROR {
			dumpErr = cmp.Or(message.errno(), dumpErr)
			return false
		}
		visit(message.payload)
		return true
	})
	return cmp.Or(err, dumpErr)
}

// listen passes on notifications until ctx ends, and closes the socket. When
// the kernel has dropped some, it passes one of kind NLMSG_OVERRUN instead.
func (s *netlinkSocket) listen(ctx context.Context, handle func(netlinkMessage)) error {
	defer context.AfterFunc(ctx, s.close)()
	defer s.close()
	for {
		switch length, err := s.file.Read(s.buffer); {
		case ctx.Err() != nil:
			return nil
		case errors.Is(err, unix.ENOBUFS):
			handle(netlinkMessage{kind: unix.NLMSG_OVERRUN})
		case err != nil:
			return fmt.Errorf("reading netlink notifications: %w", err)
		default:
			for message := range netlinkMessages(s.buffer[:length]) {
				handle(message)
			}
		}
	}
}

// doorbell merges any number of rings into one wake-up.
type doorbell chan struct{}

func newDoorbell() doorbell { return make(doorbell, 1) }

func (d doorbell) ring() {
	select {
	case d <- struct{}{}:
	default:
	}
}
