package kernel

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/net/bpf"
	"golang.org/x/net/ipv4"
	"golang.org/x/sys/unix"
)

// RawOptions describe a RawSocket.
type RawOptions struct {
	Link          LinkIndex
	Name          string // of the link
	Protocol      uint8
	Groups        []netip.Addr
	TOS           uint8
	ReceiveBuffer int
	RouterAlert   bool // also take packets in transit that have that IP option
	// Types, if set, admits only packets whose second payload byte is one of
	// them or, with Except, none of them. Sockets can so split a protocol,
	// and a flood that fills the buffer of one costs the others nothing.
	Types  []byte
	Except bool
}

// Packet is an IP payload with what matters of its header.
type Packet struct {
	Source, Destination netip.Addr
	Payload             []byte
	Routed              bool      // on sending: it may go beyond the link
	Arrived             time.Time // on receiving: when the kernel got it
}

// RawSocket sends and receives one IP protocol on one link. One goroutine may
// read while another writes.
type RawSocket struct {
	rawLink
	conn net.PacketConn
	raw  syscall.RawConn
}

// rawLink is the part of a raw socket that is the same however we wait for it.
type rawLink struct {
	link     LinkIndex
	overruns atomic.Uint32
}

const (
	routedTTL    = 64
	datagramRoom = 1 << 16
	controlRoom  = 128
	// controlPriority is TC_PRIO_CONTROL, which the default qdisc serves first.
	controlPriority = 7
)

// OpenRaw opens a RawSocket.
func OpenRaw(options RawOptions) (*RawSocket, error) {
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) error {
		return withDescriptor(raw, options.apply)
	}}
	conn, err := config.ListenPacket(context.Background(), fmt.Sprintf("ip4:%d", options.Protocol), "0.0.0.0")
	if err != nil {
		return nil, fmt.Errorf("opening a raw socket on %s: %w", options.Name, err)
	}
	socket := &RawSocket{conn: conn, rawLink: rawLink{link: options.Link}}
	if ip, ok := conn.(*net.IPConn); ok {
		socket.raw, err = ip.SyscallConn()
	}
	multicast := ipv4.NewPacketConn(conn)
	err = errors.Join(err, multicast.SetTTL(1), multicast.SetMulticastTTL(1), multicast.SetMulticastLoopback(false))
	for _, group := range options.Groups {
		if err == nil {
			err = multicast.JoinGroup(&net.Interface{Index: int(options.Link)}, &net.IPAddr{IP: group.AsSlice()})
		}
	}
	if err != nil {
		_ = conn.Close()
		return nil, fmt.Errorf("setting up the raw socket on %s: %w", options.Name, err)
	}
	return socket, nil
}

func (o RawOptions) apply(fd int) error {
	growReceiveBuffer(fd, o.ReceiveBuffer)
	err := errors.Join(
		unix.BindToDevice(fd, o.Name),
		attachFilter(fd, o.filter()),
		unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_TOS, int(o.TOS)),
		unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_MTU_DISCOVER, unix.IP_PMTUDISC_DONT),
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TIMESTAMP, 1),
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RXQ_OVFL, 1),
	)
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_PRIORITY, controlPriority) // a nicety
	if o.RouterAlert {
		err = errors.Join(err, unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_ROUTER_ALERT, 1))
	}
	// Until now the socket took packets from every link.
	for range 1024 {
		if _, _, drainErr := unix.Recvfrom(fd, nil, unix.MSG_DONTWAIT); drainErr != nil {
			break
		}
	}
	return err
}

func (o RawOptions) filter() []bpf.Instruction {
	if len(o.Types) == 0 {
		return nil
	}
	filter := []bpf.Instruction{bpf.LoadMemShift{Off: 0}, bpf.LoadIndirect{Off: 1, Size: 1}} // X = IP header length
	for i, kind := range o.Types {
		filter = append(filter, bpf.JumpIf{Cond: bpf.JumpEqual, Val: uint32(kind), SkipTrue: uint8(len(o.Types) - i)})
	}
	if o.Except {
		return append(filter, filterAccept, filterReject)
	}
	return append(filter, filterReject, filterAccept)
}

// readBuffer is borrowed only while a packet is there, so idle sockets hold no memory.
type readBuffer struct {
	data    [datagramRoom]byte
	control [controlRoom]byte
}

var readBuffers = sync.Pool{New: func() any { return new(readBuffer) }}

// Read waits for a packet. After Close it returns net.ErrClosed.
func (s *RawSocket) Read() (Packet, error) {
	var (
		packet  Packet
		readErr error
	)
	err := s.raw.Read(func(fd uintptr) bool {
		buffer, _ := readBuffers.Get().(*readBuffer)
		defer readBuffers.Put(buffer)
		var length, controlLen int
		if length, controlLen, _, _, readErr = unix.Recvmsg(int(fd), buffer.data[:], buffer.control[:], 0); readErr == nil {
			packet = s.decode(buffer.data[:length], buffer.control[:controlLen])
			packet.Payload = bytes.Clone(packet.Payload)
		}
		return !errors.Is(readErr, unix.EAGAIN)
	})
	if err != nil {
		return Packet{}, err
	}
	return packet, readErr
}

// decode trusts the IP header, which the kernel has checked.
func (s *rawLink) decode(datagram, control []byte) Packet {
	packet := Packet{
		Source: netip.AddrFrom4([4]byte(datagram[12:])), Destination: netip.AddrFrom4([4]byte(datagram[16:])),
		Payload: datagram[int(datagram[0]&0xf)*4:],
	}
	for len(control) > 0 {
		header, data, rest, err := unix.ParseOneSocketControlMessage(control)
		switch {
		case err != nil:
		case header.Type == unix.SO_TIMESTAMP && len(data) >= int(unsafe.Sizeof(unix.Timeval{})):
			packet.Arrived = time.Unix((*unix.Timeval)(unsafe.Pointer(&data[0])).Unix())
		case header.Type == unix.SO_RXQ_OVFL && len(data) >= 4:
			s.overruns.Store(native.Uint32(data))
		}
		control = rest
	}
	return packet
}

// Overruns returns how many packets the kernel has dropped for want of buffer.
func (s *rawLink) Overruns() uint32 { return s.overruns.Load() }

// Write sends a packet, and waits while the link's queue is full.
func (s *RawSocket) Write(packet Packet) error {
	_, err := s.write(packet, true)
	return err
}

// TryWrite is Write that reports false rather than wait.
func (s *RawSocket) TryWrite(packet Packet) (bool, error) { return s.write(packet, false) }

func (s *RawSocket) write(packet Packet, wait bool) (done bool, err error) {
	var sendErr error
	err = s.raw.Write(func(fd uintptr) bool {
		done, sendErr = s.send(int(fd), packet)
		return done || !wait
	})
	if err != nil {
		return true, err
	}
	return done, sendErr
}

// send reports false, and no error, if the link's queue is full.
func (s *rawLink) send(fd int, packet Packet) (done bool, err error) {
	err = sendPacket(fd, s.link, packet)
	full := errors.Is(err, unix.EAGAIN)
	if errors.Is(err, unix.ENOBUFS) {
		queued, _ := unix.IoctlGetInt(fd, unix.SIOCOUTQ) // that is how a raw socket says that it is full
		full = queued > 0
	}
	if full {
		return false, nil
	}
	return true, err
}

// outgoing is the ancillary data of a packet, laid out as the kernel wants it.
type outgoing struct {
	infoHeader unix.Cmsghdr
	info       unix.Inet4Pktinfo
	ttlHeader  unix.Cmsghdr
	ttl        uint32
}

// sendPacket allocates nothing. Like a Poller, it does not tell the scheduler.
func sendPacket(fd int, link LinkIndex, packet Packet) error {
	var o outgoing // both levels are IPPROTO_IP, which is zero
	o.infoHeader.Type, o.info = unix.IP_PKTINFO, unix.Inet4Pktinfo{Ifindex: int32(link), Spec_dst: packet.Source.As4()}
	o.infoHeader.SetLen(unix.CmsgLen(unix.SizeofInet4Pktinfo))
	// MSG_DONTROUTE keeps a neighbor's host route from bending the way to it.
	controlLen, flags := unsafe.Offsetof(o.ttlHeader), uintptr(unix.MSG_DONTROUTE)
	if packet.Routed {
		o.ttlHeader.Type, o.ttl, controlLen, flags = unix.IP_TTL, routedTTL, unsafe.Sizeof(o), 0
		o.ttlHeader.SetLen(unix.CmsgLen(4))
	}
	to := unix.RawSockaddrInet4{Family: unix.AF_INET, Addr: packet.Destination.As4()}
	payload := unix.Iovec{Base: unsafe.SliceData(packet.Payload)}
	payload.SetLen(len(packet.Payload))
	message := unix.Msghdr{Name: (*byte)(unsafe.Pointer(&to)), Namelen: unix.SizeofSockaddrInet4, Iov: &payload, Control: (*byte)(unsafe.Pointer(&o))}
	message.SetIovlen(1)
	message.SetControllen(int(controlLen))
	if _, _, errno := unix.RawSyscall(unix.SYS_SENDMSG, uintptr(fd), uintptr(unsafe.Pointer(&message)), flags|unix.MSG_DONTWAIT); errno != 0 {
		return errno
	}
	return nil
}

// Close ends any Read or Write in progress.
func (s *RawSocket) Close() error { return s.conn.Close() }
