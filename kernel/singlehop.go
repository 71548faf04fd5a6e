package kernel

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"

	"golang.org/x/net/ipv4"
	"golang.org/x/sys/unix"
)

// singleHopTTL is the TTL to send with. A packet that arrives with it has crossed no router
// (RFC 5881, section 5; the method is that of RFC 5082).
const singleHopTTL = 255

// SingleHopSocket exchanges UDP datagrams with directly connected neighbors, as single-hop BFD does
// (RFC 5881).
type SingleHopSocket struct {
	listener *ipv4.PacketConn
	sender   *net.UDPConn
	port     uint16
	buffer   [512]byte
}

// OpenSingleHop listens on a port, and sends to that port from one in the dynamic range.
func OpenSingleHop(port uint16) (*SingleHopSocket, error) {
	return openSingleHop(port, leaveAsIs)
}

// OpenSingleHop listens in the VRF. Processes of the same user can have the port in other VRFs.
func (v VRF) OpenSingleHop(port uint16) (*SingleHopSocket, error) {
	return openSingleHop(port, v.confineListener)
}

// openSingleHop confines only the listener. Each packet that is sent names its link, and so its VRF.
func openSingleHop(port uint16, confine func(fd int) error) (*SingleHopSocket, error) {
	config := net.ListenConfig{Control: beforeBind(confine)}
	listener, err := config.ListenPacket(context.Background(), "udp4", fmt.Sprintf("0.0.0.0:%d", port))
	if err != nil {
		return nil, err
	}
	sender, err := bindDynamicPort()
	if err != nil {
		return nil, errors.Join(err, listener.Close())
	}

	s := &SingleHopSocket{listener: ipv4.NewPacketConn(listener), sender: sender, port: port}
	if err := s.configure(); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// bindDynamicPort binds a random port from 49152 to 65535, as RFC 5881 section 4 requires of the
// source port. Linux would by default choose one from 32768 up.
func bindDynamicPort() (*net.UDPConn, error) {
	const (
		firstPort   = 49152
		portCount   = 16384
		maxAttempts = 64
	)
	for attempt := 1; ; attempt++ {
		conn, err := net.ListenUDP("udp4", &net.UDPAddr{Port: firstPort + rand.N(portCount)})
		if !errors.Is(err, unix.EADDRINUSE) || attempt == maxAttempts {
			return conn, err
		}
	}
}

// configure sets the options of both sockets.
func (s *SingleHopSocket) configure() error {
	sender := ipv4.NewConn(s.sender)
	return errors.Join(
		s.listener.SetControlMessage(ipv4.FlagTTL|ipv4.FlagInterface, true),
		sender.SetTTL(singleHopTTL),
		sender.SetTOS(tosNetworkControl),
		s.withSender(func(fd int) error {
			setControlPriority(fd)
			// A packet must go straight to the neighbor, even if a route to it leads elsewhere.
			return unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_DONTROUTE, 1)
		}),
	)
}

// withSender calls apply with the file descriptor of the sending socket.
func (s *SingleHopSocket) withSender(apply func(fd int) error) error {
	raw, err := s.sender.SyscallConn()
	if err != nil {
		return err
	}
	return withDescriptor(raw, apply)
}

// Read waits for a packet, and returns it with the link that it arrived on. A packet that has
// crossed a router is returned without its payload. The payload is valid until the next Read.
func (s *SingleHopSocket) Read() (LinkIndex, Packet, error) {
	length, info, from, err := s.listener.ReadFrom(s.buffer[:])
	if err != nil {
		return 0, Packet{}, err
	}
	source, isUDP := from.(*net.UDPAddr)
	if !isUDP || info == nil {
		return 0, Packet{}, nil
	}

	packet := Packet{Source: addrOf(source.IP)}
	if info.TTL == singleHopTTL {
		packet.Payload = s.buffer[:length]
	}
	return LinkIndex(info.IfIndex), packet, nil
}

// Write sends a packet on a link. It never blocks: if the socket's buffer is full, it fails.
func (s *SingleHopSocket) Write(link LinkIndex, source, destination netip.Addr, payload []byte) error {
	info := unix.PktInfo4(&unix.Inet4Pktinfo{Ifindex: int32(link), Spec_dst: source.As4()})
	return s.withSender(func(fd int) error {
		to := &unix.SockaddrInet4{Addr: destination.As4(), Port: int(s.port)}
		return unix.Sendmsg(fd, payload, info, to, unix.MSG_DONTWAIT)
	})
}

// Close closes the socket, and ends any Read in progress.
func (s *SingleHopSocket) Close() error {
	return errors.Join(s.listener.Close(), s.sender.Close())
}
