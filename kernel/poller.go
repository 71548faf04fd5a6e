package kernel

import (
	"fmt"
	"os"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Poller lets one goroutine serve many sockets through epoll, with no goroutine for each socket.
// Only Wake may be called from another goroutine.
//
// Its system calls never block, so it makes them as raw calls that bypass Go's scheduler. Otherwise
// the scheduler's monitor thread would wake up for every packet.
type Poller struct {
	// The epoll instance, in three forms. Go's runtime waits for it as it does for a socket.
	epollFile *os.File
	epollConn syscall.RawConn
	epollFD   int

	wakeFile *os.File                // an eventfd that Wake writes to
	sockets  map[int32]*PolledSocket // by file descriptor
	deadline time.Time               // the one that is set on epollFile
	// busyWaits counts the calls to Wait in a row that found a socket ready at once.
	busyWaits int

	// These are reused from call to call.
	events  [maxEvents]unix.EpollEvent
	ready   []Readiness
	buffers receiveBuffers
}

// maxEvents is the most sockets that one Wait reports. If more are ready, they take turns.
const maxEvents = 256

// Readiness says what a socket can do without blocking.
type Readiness struct {
	Socket      *PolledSocket
	Read, Write bool
}

// NewPoller returns a Poller that has no sockets yet.
func NewPoller() (*Poller, error) {
	p := &Poller{sockets: make(map[int32]*PolledSocket)}
	if err := p.open(); err != nil {
		p.Close()
		return nil, fmt.Errorf("setting up epoll: %w", err)
	}
	return p, nil
}

func (p *Poller) open() error {
	if err := p.openEpoll(); err != nil {
		return err
	}
	if err := p.openWakeFile(); err != nil {
		return err
	}
	return p.buffers.open()
}

func (p *Poller) openEpoll() error {
	fd, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return err
	}
	// os.NewFile registers a descriptor with Go's runtime only if it is non-blocking. Waiting for it
	// then holds no thread in a system call.
	if err := unix.SetNonblock(fd, true); err != nil {
		_ = unix.Close(fd)
		return err
	}
	p.epollFD = fd
	p.epollFile = os.NewFile(uintptr(fd), "epoll")
	p.epollConn, err = p.epollFile.SyscallConn()
	return err
}

func (p *Poller) openWakeFile() error {
	fd, err := unix.Eventfd(0, unix.EFD_CLOEXEC)
	if err != nil {
		return err
	}
	p.wakeFile = os.NewFile(uintptr(fd), "eventfd")
	// It is edge-triggered, so each write makes one event and the counter need never be read.
	return p.epollControl(unix.EPOLL_CTL_ADD, fd, unix.EPOLLIN|unix.EPOLLET)
}

// Close frees the Poller. It leaves the sockets open.
func (p *Poller) Close() {
	_ = p.epollFile.Close()
	_ = p.wakeFile.Close()
	p.buffers.close()
}

func (p *Poller) epollControl(operation, fd int, events uint32) error {
	return unix.EpollCtl(p.epollFD, operation, fd, &unix.EpollEvent{Events: events, Fd: int32(fd)})
}

// Add makes Wait report when a socket has packets to read.
func (p *Poller) Add(s *PolledSocket) error {
	p.sockets[int32(s.fd)] = s
	return p.epollControl(unix.EPOLL_CTL_ADD, s.fd, unix.EPOLLIN)
}

// Remove undoes Add. It must be called before the socket is closed.
func (p *Poller) Remove(s *PolledSocket) {
	delete(p.sockets, int32(s.fd))
	_ = p.epollControl(unix.EPOLL_CTL_DEL, s.fd, 0)
}

// AwaitRoom sets whether Wait also reports when a socket can be written to.
func (p *Poller) AwaitRoom(s *PolledSocket, await bool) {
	events := uint32(unix.EPOLLIN)
	if await {
		events |= unix.EPOLLOUT
	}
	_ = p.epollControl(unix.EPOLL_CTL_MOD, s.fd, events) // fails only if the socket was not added
}

// Wake ends the Wait in progress or, if there is none, the next one.
func (p *Poller) Wake() {
	_, _ = p.wakeFile.Write(native.AppendUint64(nil, 1))
}

// Wait returns when a socket is ready, at the deadline, or on Wake. The result is valid until the
// next call.
func (p *Poller) Wait(deadline time.Time) []Readiness {
	count := p.waitForEvents(deadline)

	p.ready = p.ready[:0]
	for _, event := range p.events[:count] {
		socket := p.sockets[event.Fd]
		if socket == nil {
			continue // the event is from Wake
		}
		p.ready = append(p.ready, Readiness{
			Socket: socket,
			Read:   event.Events&^unix.EPOLLOUT != 0, // including errors, which a read returns
			Write:  event.Events&unix.EPOLLOUT != 0,
		})
	}
	return p.ready
}

// waitForEvents fills p.events and returns their number, which may be zero at the deadline.
func (p *Poller) waitForEvents(deadline time.Time) int {
	if !deadline.Equal(p.deadline) {
		p.deadline = deadline
		_ = p.epollFile.SetReadDeadline(deadline)
	}

	// While the function returns false, Go waits until epoll has an event and calls it again.
	count := 0
	p.busyWaits++
	err := p.epollConn.Read(func(uintptr) bool {
		count = p.poll()
		if count == 0 {
			p.busyWaits = 0
		}
		return count > 0
	})
	if err == nil {
		return count
	}

	// Once the deadline has passed, Go does not call the function at all. Sockets may be ready
	// even so.
	p.deadline = time.Time{}
	return p.poll()
}

// poll fills p.events without blocking, and returns their number.
func (p *Poller) poll() int {
	// A goroutine that never waits and makes only raw calls would starve the others. So under
	// constant load, a call goes through the scheduler now and then.
	const maxBusyWaits = 16
	if p.busyWaits > maxBusyWaits {
		p.busyWaits = 0
		count, _ := unix.EpollWait(p.epollFD, p.events[:], 0)
		return max(count, 0) // it is -1 on an error
	}

	const returnAtOnce, noSignalMask = 0, 0
	count, _, errno := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT,
		uintptr(p.epollFD), uintptr(unsafe.Pointer(&p.events)), maxEvents, returnAtOnce, noSignalMask, 0)
	if errno != 0 {
		return 0
	}
	return int(count)
}
