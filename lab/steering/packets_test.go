package steering

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"ospfte/lab/netlab"
)

// origin is where a probe comes from.
type origin string

const (
	fromRouter   origin = "the router"
	fromLAN      origin = "the LAN"
	fromNeighbor origin = "a neighbor"
)

// probe is a UDP packet.
type probe struct {
	origin      origin
	source      netip.Addr // unless it is from the router
	destination netip.Addr
	dscp        uint8
	mark        uint32 // set by the socket, or by a firewall that knows it by the port
	port        uint16
}

func (p probe) String() string {
	return fmt.Sprintf("DSCP %d with mark %#x from %s to %v", p.dscp, p.mark, p.origin, p.destination)
}

const firstProbePort = 40000

// probeTag begins the payload of a probe. The probe's number follows.
const probeTag = "steering probe "

func payloadOf(number int) []byte {
	return binary.BigEndian.AppendUint32([]byte(probeTag), uint32(number))
}

// outcome is what a router has done with a probe.
type outcome struct {
	link string // by which it left; empty if it did not
	ttl  uint8
}

// networkOrderIP is ETH_P_IP and networkOrderAll is ETH_P_ALL, as a packet socket wants them.
var (
	networkOrderIP  = binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, unix.ETH_P_IP))
	networkOrderAll = binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, unix.ETH_P_ALL))
)

func openSocket(lab *netlab.Lab, node *netlab.Node, domain, protocol int) (fd int) {
	lab.Check(node.Do(func() (err error) {
		fd, err = unix.Socket(domain, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, protocol)
		return err
	}))
	return fd
}

// wiretap sees the probes that leave a node.
type wiretap struct {
	lab   *netlab.Lab
	fd    int
	names map[int]string
}

func tap(lab *netlab.Lab, node *netlab.Node) *wiretap {
	w := &wiretap{lab: lab, fd: openSocket(lab, node, unix.AF_PACKET, int(networkOrderAll)), names: make(map[int]string)}
	lab.Cleanup(func() { _ = unix.Close(w.fd) })
	if unix.SetsockoptInt(w.fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, 8<<20) != nil {
		lab.Check(unix.SetsockoptInt(w.fd, unix.SOL_SOCKET, unix.SO_RCVBUF, 8<<20))
	}
	for _, port := range node.Ports {
		w.names[port.Link().Attrs().Index] = port.Name
	}
	return w
}

// outcomes returns what has become of the probes with numbers below count, since the last call. The
// kernel forwards a packet within the call that sends it, unless it is very busy.
func (w *wiretap) outcomes(count int) []outcome {
	outcomes := make([]outcome, count)
	buffer := make([]byte, 2048)
	for {
		length, from, err := unix.Recvfrom(w.fd, buffer, unix.MSG_DONTWAIT)
		if errors.Is(err, unix.EAGAIN) {
			return outcomes
		}
		w.lab.Check(err)
		link, _ := from.(*unix.SockaddrLinklayer)
		if link.Pkttype != unix.PACKET_OUTGOING || link.Protocol != networkOrderIP {
			continue
		}
		packet := gopacket.NewPacket(buffer[:length], layers.LayerTypeIPv4, gopacket.Lazy)
		header, _ := packet.NetworkLayer().(*layers.IPv4)
		udp, isUDP := packet.TransportLayer().(*layers.UDP)
		if !isUDP || len(udp.Payload) != len(payloadOf(0)) {
			continue
		}
		if number := int(binary.BigEndian.Uint32(udp.Payload[len(probeTag):])); number < count {
			outcomes[number] = outcome{link: w.names[link.Ifindex], ttl: header.TTL}
		}
	}
}

// sendLocal sends a probe from a node's loopback address. That a rule forbids it is an outcome.
func sendLocal(lab *netlab.Lab, node *netlab.Node, p probe, number int) {
	fd := openSocket(lab, node, unix.AF_INET, 0)
	lab.Check(errors.Join(
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_MARK, int(p.mark)),
		unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_TOS, int(p.dscp)<<2),
		unix.Bind(fd, &unix.SockaddrInet4{Addr: node.ID.As4()}),
	))
	_ = unix.Sendto(fd, payloadOf(number), 0, &unix.SockaddrInet4{Addr: p.destination.As4(), Port: int(p.port)})
	lab.Check(unix.Close(fd))
}

// injector sends probes into a router's port, from the far end of its cable.
type injector struct {
	lab *netlab.Lab
	fd  int
	to  unix.SockaddrLinklayer
}

func newInjector(lab *netlab.Lab, from, into *netlab.Port) *injector {
	i := &injector{lab: lab, fd: openSocket(lab, from.Node, unix.AF_PACKET, 0)}
	lab.Cleanup(func() { _ = unix.Close(i.fd) })
	i.to = unix.SockaddrLinklayer{Protocol: networkOrderIP, Ifindex: from.Link().Attrs().Index}
	i.to.Halen = uint8(copy(i.to.Addr[:], into.Link().Attrs().HardwareAddr))
	return i
}

func (i *injector) send(p probe, number int) {
	header := &layers.IPv4{
		Version: 4, TOS: p.dscp << 2, TTL: 64, Protocol: layers.IPProtocolUDP,
		SrcIP: p.source.AsSlice(), DstIP: p.destination.AsSlice(),
	}
	udp := &layers.UDP{SrcPort: firstProbePort, DstPort: layers.UDPPort(p.port)}
	i.lab.Check(udp.SetNetworkLayerForChecksum(header))
	packet := gopacket.NewSerializeBuffer()
	options := gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}
	i.lab.Check(gopacket.SerializeLayers(packet, options, header, udp, gopacket.Payload(payloadOf(number))))
	i.lab.Check(unix.Sendto(i.fd, packet.Bytes(), 0, &i.to))
}

// lookUp asks the kernel where a probe would go, as "ip route get" does. It returns the name of the
// link, or the error. It must run in the router's namespace.
func (w *wiretap) lookUp(p probe, incoming int) string {
	request := nl.NewNetlinkRequest(unix.RTM_GETROUTE, 0)
	request.AddData(&nl.RtMsg{RtMsg: unix.RtMsg{Family: unix.AF_INET, Dst_len: 32, Src_len: 32, Tos: p.dscp << 2}})
	request.AddData(nl.NewRtAttr(unix.RTA_DST, net.IP(p.destination.AsSlice())))
	request.AddData(nl.NewRtAttr(unix.RTA_SRC, net.IP(p.source.AsSlice())))
	request.AddData(nl.NewRtAttr(unix.RTA_IIF, nl.Uint32Attr(uint32(incoming))))
	request.AddData(nl.NewRtAttr(unix.RTA_MARK, nl.Uint32Attr(p.mark)))
	replies, err := request.Execute(unix.NETLINK_ROUTE, unix.RTM_NEWROUTE)
	if err != nil {
		return fmt.Sprint(err)
	}
	attributes, _ := nl.ParseRouteAttr(replies[0][unix.SizeofRtMsg:])
	for _, attribute := range attributes {
		if attribute.Attr.Type == unix.RTA_OIF {
			return w.names[int(binary.NativeEndian.Uint32(attribute.Value))]
		}
	}
	return ""
}
