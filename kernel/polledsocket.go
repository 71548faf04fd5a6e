package kernel

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// PolledSocket is a raw socket like RawSocket, but a Poller waits for it and reads it.
type PolledSocket struct {
	rawLink
	fd int
}

// OpenPolled opens a PolledSocket.
func OpenPolled(options RawOptions) (*PolledSocket, error) {
	original, err := OpenRaw(options)
	if err != nil {
		return nil, err
	}
	defer func() { _ = original.Close() }()

	// Go's runtime watches the original descriptor, so each packet would wake a second thread.
	// It does not know of a duplicate.
	s := &PolledSocket{rawLink: rawLink{link: options.Link}}
	err = withDescriptor(original.raw, func(fd int) error {
		duplicate, err := unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, 0)
		s.fd = duplicate
		return err
	})
	return s, err
}

// TryWrite sends a packet. If the link's queue is full, it reports false and no error.
func (s *PolledSocket) TryWrite(packet Packet) (bool, error) {
	return s.send(s.fd, packet)
}

// Close closes the socket. It may block on the kernel's routing lock.
func (s *PolledSocket) Close() error {
	return unix.Close(s.fd)
}

// ReadBatch is the most packets that one Read returns.
const ReadBatch = 16

// Read returns the packets that are waiting on a socket, with one system call that does not block.
// They and their payloads are valid until the next call.
func (p *Poller) Read(s *PolledSocket) ([]Packet, error) {
	// The last call has overwritten each control length with the number of bytes that it used.
	buffers := &p.buffers
	for i := range buffers.headers {
		buffers.headers[i].SetControllen(maxControlLen)
	}

	count, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG,
		uintptr(s.fd), uintptr(unsafe.Pointer(&buffers.headers)), ReadBatch, unix.MSG_DONTWAIT, 0, 0)
	if errno == unix.EAGAIN || errno == unix.EINTR {
		return nil, nil
	}
	if errno != 0 {
		return nil, errno
	}

	for i, header := range buffers.headers[:count] {
		datagram := buffers.data[i*maxDatagramLen:][:header.length]
		control := buffers.control[i][:header.Controllen]
		buffers.packets[i] = s.decode(datagram, control)
	}
	return buffers.packets[:count], nil
}

// receiveBuffers is the memory into which recvmmsg(2) puts a batch of packets.
type receiveBuffers struct {
	// data has maxDatagramLen bytes for each packet. It is an anonymous mapping, so only the pages
	// that packets have reached use memory.
	data    []byte
	vectors [ReadBatch]unix.Iovec
	control [ReadBatch][maxControlLen]byte
	headers [ReadBatch]multiMessageHeader
	packets [ReadBatch]Packet
}

// multiMessageHeader is struct mmsghdr.
type multiMessageHeader struct {
	unix.Msghdr
	length uint32 // of the packet that was received
}

// open maps the data, and points each header at its part of the data and its control buffer.
func (b *receiveBuffers) open() error {
	const noFile = -1
	data, err := unix.Mmap(noFile, 0, ReadBatch*maxDatagramLen,
		unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		return err
	}
	b.data = data

	for i := range b.headers {
		vector := &b.vectors[i]
		vector.Base = &b.data[i*maxDatagramLen]
		vector.SetLen(maxDatagramLen)

		header := &b.headers[i]
		header.Iov = vector
		header.SetIovlen(1)
		header.Control = &b.control[i][0]
	}
	return nil
}

func (b *receiveBuffers) close() {
	_ = unix.Munmap(b.data)
}
