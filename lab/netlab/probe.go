package netlab

import (
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv4"
)

const (
	probeTimeout = 500 * time.Millisecond
	maxTraceHops = 16
	maxStreamLen = 60_000
	protocolICMP = 1

	echoHeaderLen = 8
	echoIDOffset  = 4
	streamSpacing = 2 * time.Millisecond
)

var lastProbeID atomic.Uint32

// prober sends ICMP echoes from a node's loopback address.
type prober struct {
	*icmp.PacketConn
	id       int
	from, to netip.Addr
	outgoing int // the index of the link to send on, or 0 for any
}

func (n *Node) newProber(to netip.Addr, dscp int) (*prober, error) {
	p := &prober{id: int(uint16(lastProbeID.Add(1))), from: n.ID, to: to}
	if err := n.Do(func() (err error) {
		p.PacketConn, err = icmp.ListenPacket("ip4:icmp", n.ID.String())
		return err
	}); err != nil {
		return nil, err
	}
	return p, p.IPv4PacketConn().SetTOS(dscp << 2)
}

func (p *prober) send(sequence, ttl int) error {
	message := icmp.Message{Type: ipv4.ICMPTypeEcho, Body: &icmp.Echo{ID: p.id, Seq: sequence}}
	echo, err := message.Marshal(nil)
	if err != nil {
		return err
	}
	if err := p.IPv4PacketConn().SetTTL(ttl); err != nil {
		return err
	}
	var control *ipv4.ControlMessage
	if p.outgoing != 0 {
		control = &ipv4.ControlMessage{IfIndex: p.outgoing, Src: p.from.AsSlice()}
	}
	_, err = p.IPv4PacketConn().WriteTo(echo, control, &net.IPAddr{IP: p.to.AsSlice()})
	return err
}

// reply is an Echo Reply from the destination, or a Time Exceeded from a router on the way.
type reply struct {
	from     netip.Addr
	isEcho   bool
	sequence int // of an Echo Reply
}

// receive waits for an answer to one of our echoes.
func (p *prober) receive(deadline time.Time) (reply, error) {
	if err := p.SetReadDeadline(deadline); err != nil {
		return reply{}, err
	}
	buffer := make([]byte, 1500)
	for {
		length, peer, err := p.ReadFrom(buffer)
		if err != nil {
			return reply{}, err
		}
		message, err := icmp.ParseMessage(protocolICMP, buffer[:length])
		if err != nil {
			continue
		}

		from := Addr(peer.String())
		switch body := message.Body.(type) {
		case *icmp.Echo:
			if message.Type == ipv4.ICMPTypeEchoReply && body.ID == p.id {
				return reply{from: from, isEcho: true, sequence: body.Seq}, nil
			}
		case *icmp.TimeExceeded:
			if p.isOurEcho(body.Data) {
				return reply{from: from}, nil
			}
		}
	}
}

// isOurEcho examines the packet that an ICMP error quotes.
func (p *prober) isOurEcho(quoted []byte) bool {
	if len(quoted) < ipv4.HeaderLen+echoHeaderLen {
		return false
	}
	return int(binary.BigEndian.Uint16(quoted[ipv4.HeaderLen+echoIDOffset:])) == p.id
}

// ping sends one echo, and reports whether it was answered. Forwarding happens within the send, so
// the long timeout passes only for a packet that is lost.
func (p *prober) ping(sequence int) bool {
	if err := p.send(sequence, maxTraceHops); err != nil {
		return false
	}
	for {
		answer, err := p.receive(time.Now().Add(10 * probeTimeout))
		if err != nil {
			return false
		}
		if answer.isEcho && answer.sequence == sequence {
			return true
		}
	}
}

// Trace sends real packets with a DSCP, and returns the incoming address of
// each router on their way, then the destination.
func (n *Node) Trace(to netip.Addr, dscp int) ([]string, error) {
	p, err := n.newProber(to, dscp)
	if err != nil {
		return nil, err
	}
	defer func() { _ = p.Close() }()
	var hops []string
	for ttl := 1; ttl <= maxTraceHops; ttl++ {
		if err := p.send(ttl, ttl); err != nil {
			return hops, err
		}
		answer, err := p.receive(time.Now().Add(probeTimeout))
		if err != nil {
			return hops, fmt.Errorf("no answer after %v: %w", hops, err)
		}
		hops = append(hops, answer.from.String())
		if answer.isEcho {
			return hops, nil
		}
	}
	return hops, fmt.Errorf("a loop: %v", hops)
}

// AwaitPath waits until packets with a DSCP reach an address by way of exactly
// these ports, which are the incoming ones of the routers between.
func (n *Node) AwaitPath(to netip.Addr, dscp int, via ...*Port) {
	n.lab.Helper()
	var want []string
	for _, port := range via {
		want = append(want, port.String())
	}
	want = append(want, to.String())
	n.lab.Await(fmt.Sprintf("DSCP %d from %s to take %v", dscp, n.Name, want), func() error {
		hops, err := n.Trace(to, dscp)
		if err == nil && !slices.Equal(hops, want) {
			err = fmt.Errorf("it takes %v", hops)
		}
		return err
	})
}

// PingStream sends an echo every few milliseconds. stop ends it, and returns
// how many were sent and how many of those got no answer.
func (n *Node) PingStream(to netip.Addr, dscp int) (stop func() (sent, lost int)) {
	n.lab.Helper()
	p, err := n.newProber(to, dscp)
	n.lab.Check(err)
	var (
		stopped      atomic.Bool
		sent, missed int
		done         = make(chan struct{})
	)
	go func() {
		defer close(done)
		for !stopped.Load() && sent < maxStreamLen {
			if !p.ping(sent) {
				missed++
			}
			sent++
			time.Sleep(streamSpacing)
		}
	}()
	stop = func() (int, int) {
		stopped.Store(true)
		<-done
		_ = p.Close()
		return sent, missed
	}
	n.lab.Cleanup(func() { stop() })
	return stop
}

// Ping sends an echo out of this port, whichever of a route's next hops the kernel would choose, and
// reports whether it was answered.
func (p *Port) Ping(to netip.Addr) bool {
	lab := p.Node.lab
	lab.Helper()
	probe, err := p.Node.newProber(to, 0)
	lab.Check(err)
	defer func() { _ = probe.Close() }()
	probe.outgoing = p.Link().Attrs().Index
	return probe.ping(0)
}

// AwaitPing waits until an address answers.
func (n *Node) AwaitPing(to netip.Addr) {
	n.lab.Helper()
	n.lab.Await(fmt.Sprintf("%v to answer %s", to, n.Name), func() error {
		_, err := n.Trace(to, 0)
		return err
	})
}
