package kernel

import (
	"errors"
	"fmt"
	"os"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Poller lets one goroutine serve many sockets, with no other between it and
// the kernel. Only Wake may be called from another.
//
// Its system calls never block, and are made without telling Go's scheduler,
// whose monitor thread would otherwise wake for every packet.
type Poller struct {
	epoll    *os.File
	raw      syscall.RawConn
	fd       int
	bell     *os.File // an eventfd, which rings until Close
	sockets  map[int32]*PolledSocket
	events   [pollBatch]unix.EpollEvent
	ready    []Readiness
	due      time.Time
	restless int // Waits in a row that did not have to wait
	inbox    inbox
}

// pollBatch sockets are reported at a time. If more are ready, they take turns.
const pollBatch = 256

// Readiness is what a socket can do without waiting.
type Readiness struct {
	Socket      *PolledSocket
	Read, Write bool
}

// NewPoller returns a Poller that has no sockets yet.
func NewPoller() (_ *Poller, err error) {
	p := &Poller{sockets: make(map[int32]*PolledSocket)}
	defer func() {
		if err != nil {
			p.Close()
			err = fmt.Errorf("setting up epoll: %w", err)
		}
	}()
	if p.fd, err = unix.EpollCreate1(unix.EPOLL_CLOEXEC); err != nil {
		return nil, err
	}
	// Go then waits for it like a socket, and no thread is held in a system call.
	err = unix.SetNonblock(p.fd, true)
	if p.epoll = os.NewFile(uintptr(p.fd), "epoll"); err != nil {
		return nil, err
	}
	bell, err := unix.Eventfd(0, unix.EFD_CLOEXEC)
	if err != nil {
		return nil, err
	}
	p.bell = os.NewFile(uintptr(bell), "eventfd")
	p.raw, err = p.epoll.SyscallConn()
	return p, errors.Join(err, p.control(unix.EPOLL_CTL_ADD, bell, unix.EPOLLIN|unix.EPOLLET), p.inbox.open())
}

// Close leaves the sockets open.
func (p *Poller) Close() {
	_, _ = p.epoll.Close(), p.bell.Close()
	p.inbox.close()
}

func (p *Poller) control(operation, fd int, events uint32) error {
	return unix.EpollCtl(p.fd, operation, fd, &unix.EpollEvent{Events: events, Fd: int32(fd)})
}

// Add has Wait report a socket.
func (p *Poller) Add(s *PolledSocket) error {
	p.sockets[int32(s.fd)] = s
	return p.control(unix.EPOLL_CTL_ADD, s.fd, unix.EPOLLIN)
}

// Remove undoes Add. It must come before the socket is closed.
func (p *Poller) Remove(s *PolledSocket) {
	delete(p.sockets, int32(s.fd))
	_ = p.control(unix.EPOLL_CTL_DEL, s.fd, 0)
}

// AwaitRoom says whether Wait should report that a socket can be written to.
func (p *Poller) AwaitRoom(s *PolledSocket, await bool) {
	events := uint32(unix.EPOLLIN)
	if await {
		events |= unix.EPOLLOUT
	}
	_ = p.control(unix.EPOLL_CTL_MOD, s.fd, events) // which fails only for one that was not added
}

// Wake ends the Wait in progress, or else the next one.
func (p *Poller) Wake() { _, _ = p.bell.Write(native.AppendUint64(nil, 1)) }

// Wait returns when a socket is ready, at the deadline, or on Wake. The result
// is good until the next call.
func (p *Poller) Wait(deadline time.Time) []Readiness {
	if !deadline.Equal(p.due) {
		p.due, _ = deadline, p.epoll.SetReadDeadline(deadline)
	}
	count := 0
	p.restless++
	if p.raw.Read(func(uintptr) bool {
		if count = p.look(); count == 0 {
			p.restless = 0
		}
		return count > 0
	}) != nil { // past the deadline, Go does not even look
		p.due, count = time.Time{}, p.look()
	}
	p.ready = p.ready[:0]
	for _, event := range p.events[:count] {
		if s := p.sockets[event.Fd]; s != nil {
			p.ready = append(p.ready, Readiness{s, event.Events&^unix.EPOLLOUT != 0, event.Events&unix.EPOLLOUT != 0})
		}
	}
	return p.ready
}

// look returns how many events there are. When we are given no rest it does
// tell the scheduler, which must then share the processor out.
func (p *Poller) look() int {
	const patience = 16
	if p.restless > patience {
		count, _ := unix.EpollWait(p.fd, p.events[:], 0)
		p.restless = 0
		return max(count, 0)
	}
	count, _, errno := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, uintptr(p.fd), uintptr(unsafe.Pointer(&p.events)), pollBatch, 0, 0, 0)
	if errno != 0 {
		return 0
	}
	return int(count)
}

// ReadBatch is the most packets that one Read returns.
const ReadBatch = 16

// Read returns packets that have come, in one system call. Their payloads are
// good until the next call.
func (p *Poller) Read(s *PolledSocket) ([]Packet, error) {
	in := &p.inbox
	for i := range in.headers {
		in.headers[i].SetControllen(controlRoom)
	}
	count, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG, uintptr(s.fd), uintptr(unsafe.Pointer(&in.headers)), ReadBatch, unix.MSG_DONTWAIT, 0, 0)
	if errno == unix.EAGAIN || errno == unix.EINTR {
		return nil, nil
	} else if errno != 0 {
		return nil, errno
	}
	for i, header := range in.headers[:count] {
		in.packets[i] = s.decode(in.data[i*datagramRoom:][:header.length], in.control[i][:header.Controllen])
	}
	return in.packets[:count], nil
}

// inbox is where recvmmsg puts packets.
type inbox struct {
	data    []byte // mapped, so that only the pages which packets reach take memory
	vectors [ReadBatch]unix.Iovec
	control [ReadBatch][controlRoom]byte
	headers [ReadBatch]struct { // struct mmsghdr
		unix.Msghdr
		length uint32
	}
	packets [ReadBatch]Packet
}

func (in *inbox) open() (err error) {
	if in.data, err = unix.Mmap(-1, 0, ReadBatch*datagramRoom, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE); err != nil {
		return err
	}
	for i := range in.headers {
		in.vectors[i].Base = &in.data[i*datagramRoom]
		in.vectors[i].SetLen(datagramRoom)
		in.headers[i].Iov, in.headers[i].Control = &in.vectors[i], &in.control[i][0]
		in.headers[i].SetIovlen(1)
	}
	return nil
}

func (in *inbox) close() { _ = unix.Munmap(in.data) }

// PolledSocket is a RawSocket for a Poller.
type PolledSocket struct {
	rawLink
	fd int
}

// OpenPolled opens a PolledSocket.
func OpenPolled(options RawOptions) (*PolledSocket, error) {
	raw, err := OpenRaw(options)
	if err != nil {
		return nil, err
	}
	// A copy of the descriptor is out of Go's sight, so a packet wakes no second thread.
	defer func() { _ = raw.Close() }()
	s := &PolledSocket{rawLink: rawLink{link: options.Link}}
	return s, withDescriptor(raw.raw, func(fd int) (err error) {
		s.fd, err = unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, 0)
		return err
	})
}

// TryWrite sends a packet, or reports false if the link's queue is full.
func (s *PolledSocket) TryWrite(packet Packet) (bool, error) { return s.send(s.fd, packet) }

// Close may wait for the kernel's routing lock.
func (s *PolledSocket) Close() error { return unix.Close(s.fd) }
