package kernel

import (
	"errors"
	"net/netip"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Packet is the payload of an IP packet, with the fields of its header that the protocols need.
type Packet struct {
	Source, Destination netip.Addr
	Payload             []byte
	Routed              bool      // when sending: the destination may be beyond the link
	Arrived             time.Time // when receiving: the time at which the kernel got the packet
}

const (
	// routedTTL is the TTL of a Routed packet. All others have a TTL of 1.
	routedTTL = 64
	// maxDatagramLen is enough for any IP packet, after reassembly.
	maxDatagramLen = 1 << 16
	// maxControlLen is enough for the control messages that come with a packet; see cmsg(3).
	maxControlLen = 128
)

// rawLink sends and decodes the packets of a raw socket. It is the part that RawSocket and
// PolledSocket have in common.
type rawLink struct {
	link     LinkIndex
	overruns atomic.Uint32
}

// Overruns returns how many packets the kernel has dropped because the receive buffer was full.
func (s *rawLink) Overruns() uint32 {
	return s.overruns.Load()
}

// decode returns the packet in a datagram, and updates the count of overruns from its control
// messages. The payload points into datagram. The kernel has already validated the IP header.
func (s *rawLink) decode(datagram, control []byte) Packet {
	headerLen := int(datagram[0]&0x0f) * 4 // the IHL field counts 32-bit words
	packet := Packet{
		Source:      netip.AddrFrom4([4]byte(datagram[ipSourceOffset:])),
		Destination: netip.AddrFrom4([4]byte(datagram[ipDestinationOffset:])),
		Payload:     datagram[headerLen:],
	}

	for len(control) > 0 {
		header, data, rest, err := unix.ParseOneSocketControlMessage(control)
		if err != nil {
			break
		}
		switch {
		case header.Type == unix.SO_TIMESTAMP && len(data) >= int(unsafe.Sizeof(unix.Timeval{})):
			arrived := (*unix.Timeval)(unsafe.Pointer(&data[0]))
			packet.Arrived = time.Unix(arrived.Unix())
		case header.Type == unix.SO_RXQ_OVFL && len(data) >= 4:
			s.overruns.Store(native.Uint32(data))
		}
		control = rest
	}
	return packet
}

// send tries to send a packet without blocking. It reports false, and no error, if the link's queue
// is full. Otherwise the packet is done with: it has been sent, or it has failed with the error.
func (s *rawLink) send(fd int, packet Packet) (done bool, err error) {
	err = sendPacket(fd, s.link, packet)
	if isQueueFull(fd, err) {
		return false, nil
	}
	return true, err
}

// isQueueFull reports whether an error from sending will pass once queued packets have left.
func isQueueFull(fd int, err error) bool {
	// A raw socket reports a full send buffer as ENOBUFS. If nothing is queued, that error has
	// another cause, and waiting would not help.
	if errors.Is(err, unix.ENOBUFS) {
		queuedBytes, _ := unix.IoctlGetInt(fd, unix.SIOCOUTQ)
		return queuedBytes > 0
	}
	return errors.Is(err, unix.EAGAIN)
}

// sendControl is the control messages of an outgoing packet, in the layout that sendmsg expects:
// IP_PKTINFO, and then IP_TTL. The level of both is IPPROTO_IP, which is zero.
type sendControl struct {
	infoHeader unix.Cmsghdr
	info       unix.Inet4Pktinfo
	ttlHeader  unix.Cmsghdr
	ttl        uint32
}

// sendPacket calls sendmsg directly, so that it allocates nothing. Like a Poller, it bypasses Go's
// scheduler with a system call that cannot block.
func sendPacket(fd int, link LinkIndex, packet Packet) error {
	// IP_PKTINFO gives the outgoing link and the source address.
	var control sendControl
	control.infoHeader.Type = unix.IP_PKTINFO
	control.infoHeader.SetLen(unix.CmsgLen(unix.SizeofInet4Pktinfo))
	control.info = unix.Inet4Pktinfo{Ifindex: int32(link), Spec_dst: packet.Source.As4()}
	controlLen := unsafe.Offsetof(control.ttlHeader)

	flags := uintptr(unix.MSG_DONTWAIT)
	if packet.Routed {
		control.ttlHeader.Type = unix.IP_TTL
		control.ttlHeader.SetLen(unix.CmsgLen(int(unsafe.Sizeof(control.ttl))))
		control.ttl = routedTTL
		controlLen = unsafe.Sizeof(control)
	} else {
		// The packet must go straight to the neighbor, even if a host route to it has a gateway.
		flags |= unix.MSG_DONTROUTE
	}

	to := unix.RawSockaddrInet4{Family: unix.AF_INET, Addr: packet.Destination.As4()}
	payload := unix.Iovec{Base: unsafe.SliceData(packet.Payload)}
	payload.SetLen(len(packet.Payload))
	message := unix.Msghdr{
		Name:    (*byte)(unsafe.Pointer(&to)),
		Namelen: unix.SizeofSockaddrInet4,
		Iov:     &payload,
		Control: (*byte)(unsafe.Pointer(&control)),
	}
	message.SetIovlen(1)
	message.SetControllen(int(controlLen))

	_, _, errno := unix.RawSyscall(unix.SYS_SENDMSG, uintptr(fd), uintptr(unsafe.Pointer(&message)), flags)
	if errno != 0 {
		return errno
	}
	return nil
}
