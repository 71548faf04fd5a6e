package kernel

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"syscall"

	"golang.org/x/net/ipv4"
	"golang.org/x/sys/unix"
)

// singleHopTTL proves that a packet crossed no router (RFC 5082).
const singleHopTTL = 255

// SingleHopSocket exchanges UDP with direct neighbors, as BFD does (RFC 5881).
type SingleHopSocket struct {
	listener *ipv4.PacketConn
	sender   *net.UDPConn
	port     uint16
	buffer   [512]byte
}

// OpenSingleHop listens on a port, and sends to that port from a dynamic one.
func OpenSingleHop(port uint16) (*SingleHopSocket, error) {
	var config net.ListenConfig
	listener, err := config.ListenPacket(context.Background(), "udp4", fmt.Sprintf("0.0.0.0:%d", port))
	if err != nil {
		return nil, err
	}
	s := &SingleHopSocket{listener: ipv4.NewPacketConn(listener), port: port}
	if s.sender, err = listenDynamic(); err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	const internetworkControl = 0xc0
	options := ipv4.NewConn(s.sender)
	if err = errors.Join(s.listener.SetControlMessage(ipv4.FlagTTL|ipv4.FlagInterface, true),
		options.SetTTL(singleHopTTL), options.SetTOS(internetworkControl), s.onSender(func(fd int) error {
			_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_PRIORITY, controlPriority) // a nicety
			return unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_DONTROUTE, 1)
		})); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// listenDynamic binds a port from 49152 up, which the kernel's choice need not be.
func listenDynamic() (conn *net.UDPConn, err error) {
	for range 64 {
		if conn, err = net.ListenUDP("udp4", &net.UDPAddr{Port: 49152 + rand.N(16384)}); !errors.Is(err, syscall.EADDRINUSE) {
			break
		}
	}
	return conn, err
}

func (s *SingleHopSocket) onSender(apply func(fd int) error) error {
	raw, err := s.sender.SyscallConn()
	if err != nil {
		return err
	}
	return withDescriptor(raw, apply)
}

// Read waits for a packet. One that has crossed a router comes without payload.
// The payload is valid until the next Read.
func (s *SingleHopSocket) Read() (LinkIndex, Packet, error) {
	length, info, from, err := s.listener.ReadFrom(s.buffer[:])
	source, isUDP := from.(*net.UDPAddr)
	if err != nil || !isUDP || info == nil {
		return 0, Packet{}, err
	}
	packet := Packet{Source: addrOf(source.IP)}
	if info.TTL == singleHopTTL {
		packet.Payload = s.buffer[:length]
	}
	return LinkIndex(info.IfIndex), packet, nil
}

// Write sends a packet or, rather than wait, fails.
func (s *SingleHopSocket) Write(link LinkIndex, source, destination netip.Addr, payload []byte) error {
	info := unix.PktInfo4(&unix.Inet4Pktinfo{Ifindex: int32(link), Spec_dst: source.As4()})
	return s.onSender(func(fd int) error {
		return unix.Sendmsg(fd, payload, info, &unix.SockaddrInet4{Addr: destination.As4(), Port: int(s.port)}, unix.MSG_DONTWAIT)
	})
}

// Close ends any Read in progress.
func (s *SingleHopSocket) Close() error { return errors.Join(s.listener.Close(), s.sender.Close()) }
