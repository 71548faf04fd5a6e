package kernel

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"syscall"

	"github.com/vishvananda/netlink"
	"golang.org/x/net/bpf"
	"golang.org/x/net/ipv4"
	"golang.org/x/sys/unix"
)

// RawOptions describe a RawSocket or a PolledSocket.
type RawOptions struct {
	Link          LinkIndex
	Name          string       // of the link
	Protocol      uint8        // the IP protocol number
	Groups        []netip.Addr // the multicast groups to join
	TOS           uint8        // of the packets that are sent
	ReceiveBuffer int          // in bytes
	RouterAlert   bool         // also receive transit packets with the Router Alert option (RFC 2113)
	// Types filters packets by the second byte of their payload, which in OSPF is the packet type.
	// If it is not empty, the socket receives only these types or, with Except, only the others.
	// A protocol can so use several sockets, and a flood on one drops no packet of another.
	Types  []byte
	Except bool
}

// RawSocket sends and receives one IP protocol on one link. One goroutine may read while another
// writes.
type RawSocket struct {
	rawLink
	conn net.PacketConn
	raw  syscall.RawConn
	// hearsWholeVRF says that the socket is bound to the link's VRF, and gets other links' packets too.
	hearsWholeVRF bool
}

// OpenRaw opens a RawSocket.
func OpenRaw(options RawOptions) (*RawSocket, error) {
	device, err := options.deviceToBind()
	if err != nil {
		return nil, fmt.Errorf("opening a raw socket on %s: %w", options.Name, err)
	}
	configure := func(fd int) error { return options.configure(fd, device) }
	config := net.ListenConfig{Control: beforeBind(configure)}
	conn, err := config.ListenPacket(context.Background(), fmt.Sprintf("ip4:%d", options.Protocol), "0.0.0.0")
	if err != nil {
		return nil, fmt.Errorf("opening a raw socket on %s: %w", options.Name, err)
	}

	socket := &RawSocket{rawLink: rawLink{link: options.Link}, conn: conn, hearsWholeVRF: device != options.Name}
	if ipConn, isIP := conn.(*net.IPConn); isIP {
		socket.raw, err = ipConn.SyscallConn()
	}
	if err == nil {
		err = options.configureLinkLocal(ipv4.NewPacketConn(conn))
	}
	if err != nil {
		_ = conn.Close()
		return nil, fmt.Errorf("setting up the raw socket on %s: %w", options.Name, err)
	}
	return socket, nil
}

// deviceToBind returns the name of the link or, for the Router Alert option, of its VRF if it has one.
// The kernel offers a transit packet in a VRF only to the sockets that are bound to the VRF's device.
func (o RawOptions) deviceToBind() (string, error) {
	if !o.RouterAlert {
		return o.Name, nil
	}
	link, err := netlink.LinkByName(o.Name)
	if err != nil {
		return "", err
	}
	if link.Attrs().MasterIndex == 0 {
		return o.Name, nil
	}
	master, err := netlink.LinkByIndex(link.Attrs().MasterIndex)
	if err != nil {
		return "", err
	}
	if vrfTableOf(master) == 0 {
		return o.Name, nil
	}
	return master.Attrs().Name, nil
}

// configure sets the options of a new socket, and binds it to a device.
func (o RawOptions) configure(fd int, device string) error {
	growReceiveBuffer(fd, o.ReceiveBuffer)
	err := errors.Join(
		unix.BindToDevice(fd, device),
		attachFilter(fd, o.typeFilter()),
		unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_TOS, int(o.TOS)),
		// A packet that exceeds the MTU is fragmented.
		unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_MTU_DISCOVER, unix.IP_PMTUDISC_DONT),
		// Each packet comes with its arrival time, and with the count of packets dropped so far.
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TIMESTAMP, 1),
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RXQ_OVFL, 1),
	)
	setControlPriority(fd) // after IP_TOS, which also sets the priority
	if o.RouterAlert {
		alertErr := unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_ROUTER_ALERT, 1)
		err = errors.Join(err, alertErr)
	}
	if device != o.Name { // each packet must then say which link it came in by
		infoErr := unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_PKTINFO, 1)
		err = errors.Join(err, infoErr)
	}

	// Until it was bound and had its filter, the socket received packets of every link and type.
	discardQueuedPackets(fd)
	return err
}

// discardQueuedPackets empties a socket's receive buffer. It stops at a limit, so that a flood
// cannot keep it busy.
func discardQueuedPackets(fd int) {
	const maxPackets = 1024
	for range maxPackets {
		if _, _, err := unix.Recvfrom(fd, nil, unix.MSG_DONTWAIT); err != nil {
			return
		}
	}
}

// configureLinkLocal sets a TTL of 1, and joins the multicast groups.
func (o RawOptions) configureLinkLocal(conn *ipv4.PacketConn) error {
	err := errors.Join(conn.SetTTL(1), conn.SetMulticastTTL(1), conn.SetMulticastLoopback(false))
	if err != nil {
		return err
	}
	link := &net.Interface{Index: int(o.Link)}
	for _, group := range o.Groups {
		if err := conn.JoinGroup(link, &net.IPAddr{IP: group.AsSlice()}); err != nil {
			return err
		}
	}
	return nil
}

// typeFilter returns the socket filter for Types and Except, or nil if all packets are wanted.
func (o RawOptions) typeFilter() []bpf.Instruction {
	if len(o.Types) == 0 {
		return nil
	}
	const typeOffset = 1
	filter := []bpf.Instruction{
		bpf.LoadMemShift{Off: 0},                   // X = the length of the IP header
		bpf.LoadIndirect{Off: typeOffset, Size: 1}, // A = the packet's type
	}

	// A listed type skips the other comparisons and the first verdict, and so gets the second.
	for i, packetType := range o.Types {
		skip := uint8(len(o.Types) - i)
		filter = append(filter, bpf.JumpIf{Cond: bpf.JumpEqual, Val: uint32(packetType), SkipTrue: skip})
	}
	if o.Except {
		return append(filter, filterAccept, filterReject)
	}
	return append(filter, filterReject, filterAccept)
}

// readBuffer has room for any packet. A socket borrows one from readBuffers only while it reads, so
// idle sockets hold no memory.
type readBuffer struct {
	data    [maxDatagramLen]byte
	control [maxControlLen]byte
}

var readBuffers = sync.Pool{New: func() any { return new(readBuffer) }}

// Read waits for a packet. After Close it returns net.ErrClosed.
func (s *RawSocket) Read() (Packet, error) {
	var (
		packet     Packet
		receiveErr error
	)
	// While the function returns false, Go waits until the socket is readable and calls it again.
	err := s.raw.Read(func(fd uintptr) bool {
		packet, receiveErr = s.receive(int(fd))
		return !errors.Is(receiveErr, unix.EAGAIN)
	})
	if err != nil {
		return Packet{}, err
	}
	return packet, receiveErr
}

// receive returns a packet with a payload of its own, or EAGAIN if none is waiting.
func (s *RawSocket) receive(fd int) (Packet, error) {
	buffer, _ := readBuffers.Get().(*readBuffer)
	defer readBuffers.Put(buffer)

	for {
		dataLen, controlLen, _, _, err := unix.Recvmsg(fd, buffer.data[:], buffer.control[:], 0)
		if err != nil {
			return Packet{}, err
		}
		control := buffer.control[:controlLen]
		if s.hearsWholeVRF && incomingLink(control) != s.link {
			continue
		}
		packet := s.decode(buffer.data[:dataLen], control)
		packet.Payload = bytes.Clone(packet.Payload)
		return packet, nil
	}
}

// incomingLink returns the link that a packet's control messages name, or zero.
func incomingLink(control []byte) LinkIndex {
	var info ipv4.ControlMessage
	if err := info.Parse(control); err != nil {
		return 0
	}
	return LinkIndex(info.IfIndex)
}

// Write sends a packet. It blocks while the link's queue is full.
func (s *RawSocket) Write(packet Packet) error {
	_, err := s.write(packet, true)
	return err
}

// TryWrite sends a packet. If the link's queue is full, it reports false and no error.
func (s *RawSocket) TryWrite(packet Packet) (bool, error) {
	return s.write(packet, false)
}

// write has the results of rawLink.send. With block, it waits until the queue has room.
func (s *RawSocket) write(packet Packet, block bool) (bool, error) {
	var (
		done    bool
		sendErr error
	)
	// While the function returns false, Go waits until the socket is writable and calls it again.
	err := s.raw.Write(func(fd uintptr) bool {
		done, sendErr = s.send(int(fd), packet)
		return done || !block
	})
	if err != nil {
		return true, err
	}
	return done, sendErr
}

// Close closes the socket, and ends any Read or Write in progress.
func (s *RawSocket) Close() error {
	return s.conn.Close()
}
