package netlab

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"golang.org/x/net/ipv4"
	"golang.org/x/sys/unix"
)

// tracerPort is the UDP port that a Tracer's packets go to.
const tracerPort = 3503

// Tracer follows single packets through a lab, with a packet socket in every node. Unlike Trace, it
// sees labels, and needs neither ICMP nor a way back.
type Tracer struct {
	lab      *Lab
	taps     map[*Node]int // packet sockets
	sockets  map[*Node]*net.UDPConn
	arrivals chan string // the payloads that the sockets have received
	sent     int
}

// Hop is a packet's arrival at a node.
type Hop struct {
	Node   *Node
	Labels []Label // the outermost first
	time   time.Time
}

// At returns the arrival of a packet with some labels.
func (n *Node) At(labels ...Label) Hop { return Hop{Node: n, Labels: labels} }

// Journey is the nodes that a packet has passed, in order, without its sender.
type Journey []Hop

// String returns text such as "b [16004] > c".
func (j Journey) String() string {
	var hops []string
	for _, hop := range j {
		text := hop.Node.Name
		if len(hop.Labels) > 0 {
			text += fmt.Sprint(" ", hop.Labels)
		}
		hops = append(hops, text)
	}
	return strings.Join(hops, " > ")
}

// Tracer starts to listen in the nodes that the lab has so far.
func (l *Lab) Tracer() *Tracer {
	l.Helper()
	t := &Tracer{
		lab:      l,
		taps:     make(map[*Node]int),
		sockets:  make(map[*Node]*net.UDPConn),
		arrivals: make(chan string, 64),
	}
	for _, node := range l.nodes {
		t.taps[node] = node.openTap()
		t.sockets[node] = node.ListenUDP(net.UDPAddr{Port: tracerPort})
		go t.receive(t.sockets[node])
	}
	return t
}

// openTap opens a packet socket for all ports, which tells when each packet came.
func (n *Node) openTap() (socket int) {
	n.lab.Helper()
	everyProtocol := binary.NativeEndian.Uint16([]byte{0, unix.ETH_P_ALL})
	n.lab.Check(n.Do(func() (err error) {
		socket, err = unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, int(everyProtocol))
		return err
	}))
	n.lab.Cleanup(func() { _ = unix.Close(socket) })
	n.lab.Check(unix.SetsockoptInt(socket, unix.SOL_PACKET, unix.PACKET_IGNORE_OUTGOING, 1))
	n.lab.Check(unix.SetsockoptInt(socket, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS_NEW, 1))
	return socket
}

func (t *Tracer) receive(socket *net.UDPConn) {
	buffer := make([]byte, 64)
	for {
		length, err := socket.Read(buffer)
		if err != nil {
			return
		}
		t.arrivals <- string(buffer[:length])
	}
}

// Follow sends one packet with a DSCP from a node's ID. If no socket receives it, the error says how far it came.
func (t *Tracer) Follow(from *Node, to netip.Addr, dscp int) (Journey, error) {
	t.sent++
	payload := fmt.Sprintf("traced packet %d.", t.sent)
	t.collect(payload) // makes room in the taps

	socket := ipv4.NewPacketConn(t.sockets[from])
	if err := socket.SetTOS(dscp << 2); err != nil {
		return nil, err
	}
	source := &ipv4.ControlMessage{Src: from.ID.AsSlice()}
	if _, err := socket.WriteTo([]byte(payload), source, &net.UDPAddr{IP: to.AsSlice(), Port: tracerPort}); err != nil {
		return nil, err
	}

	timeout := time.After(probeTimeout)
	for {
		select {
		case arrived := <-t.arrivals:
			if arrived == payload {
				return t.collect(payload), nil
			}
		case <-timeout:
			journey := t.collect(payload)
			return journey, fmt.Errorf("the packet was lost after %q", journey)
		}
	}
}

// Await waits until a packet with a DSCP makes exactly this journey to the ID of its last node.
func (t *Tracer) Await(from *Node, dscp int, want ...Hop) {
	t.lab.Helper()
	to := want[len(want)-1].Node
	t.lab.Await(fmt.Sprintf("DSCP %d from %s to take %q", dscp, from.Name, Journey(want)), func() error {
		journey, err := t.Follow(from, to.ID, dscp)
		if err == nil && journey.String() != Journey(want).String() {
			err = fmt.Errorf("it takes %q", journey)
		}
		return err
	})
}

// collect empties the taps, and returns the journey of the packet with a payload.
func (t *Tracer) collect(payload string) (journey Journey) {
	const loopbackIndex = 1 // where a node sends a packet to itself after it has popped its own label
	frame := make([]byte, 256)
	control := make([]byte, 64)
	for node, tap := range t.taps {
		for {
			length, _, _, from, err := unix.Recvmsg(tap, frame, control, 0)
			if err != nil {
				break
			}
			link, isLink := from.(*unix.SockaddrLinklayer)
			isForNode := isLink && link.Pkttype == unix.PACKET_HOST && link.Ifindex != loopbackIndex
			if isForNode && bytes.HasSuffix(frame[:length], []byte(payload)) && !isICMP(frame[:length]) {
				journey = append(journey, Hop{Node: node, Labels: labelsOf(frame[:length]), time: timestampOf(control)})
			}
		}
	}
	slices.SortFunc(journey, func(a, b Hop) int { return a.time.Compare(b.time) })
	return journey
}

const (
	ethernetLen = 14
	labelLen    = 4
)

// labelsOf returns an Ethernet frame's label stack (RFC 3032, section 2.1).
func labelsOf(frame []byte) (labels []Label) {
	const bottomOfStack = 1 << 8
	if binary.BigEndian.Uint16(frame[ethernetLen-2:]) != unix.ETH_P_MPLS_UC {
		return nil
	}
	for field := range slices.Chunk(frame[ethernetLen:], labelLen) {
		entry := binary.BigEndian.Uint32(field)
		labels = append(labels, Label(entry>>12))
		if entry&bottomOfStack != 0 {
			break
		}
	}
	return labels
}

// isICMP tells an error that quotes a packet from the packet itself.
func isICMP(frame []byte) bool {
	const protocolOffset = 9
	return frame[ethernetLen+labelLen*len(labelsOf(frame))+protocolOffset] == protocolICMP
}

// timestampOf reads the control message of SO_TIMESTAMPNS_NEW: seconds and nanoseconds, of 64 bits each.
func timestampOf(control []byte) time.Time {
	data := control[unix.CmsgLen(0):]
	seconds := binary.NativeEndian.Uint64(data)
	nanoseconds := binary.NativeEndian.Uint64(data[8:])
	return time.Unix(int64(seconds), int64(nanoseconds))
}
