package signaller

import (
	"context"
	"errors"
	"net"
	"time"

	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/te/rsvp"
)

const (
	// packetQueueLen is how many received packets may wait for the goroutine. It also bounds a
	// batch, and so how long the kernel and the neighbors wait for the result.
	packetQueueLen = 512
	receiveBuffer  = 4 << 20
	// tosNetworkControl is DSCP CS6.
	tosNetworkControl = 0xc0
)

// socket is the raw RSVP socket of one interface.
type socket struct {
	raw  *kernel.RawSocket
	port Port // the interface as it was when the socket was opened
}

// packet is a received packet, with the interface that it came in by.
type packet struct {
	link ospf.LinkID
	kernel.Packet
}

// closeSocketsExcept closes every socket whose interface is not in ports, or has changed.
func (s *State) closeSocketsExcept(ports map[ospf.LinkID]Port) {
	for link, open := range s.sockets {
		if ports[link] == open.port {
			continue
		}
		// Closing a raw socket is slow, and rerouting the tunnels of a lost link must not wait.
		go func() { _ = open.raw.Close() }()
		delete(s.sockets, link)
	}
}

// openSockets opens a socket on each interface that has none, and starts its reader.
func (s *State) openSockets(ctx context.Context, ports map[ospf.LinkID]Port) {
	for link, port := range ports {
		if _, isOpen := s.sockets[link]; isOpen {
			continue
		}
		raw, err := kernel.OpenRaw(kernel.RawOptions{
			Link:          kernel.LinkIndex(link),
			Name:          port.Name,
			Protocol:      rsvp.Protocol,
			TOS:           tosNetworkControl,
			ReceiveBuffer: receiveBuffer,
			RouterAlert:   true,
		})
		if err != nil {
			s.log.Warn().Err(err).Msg("no RSVP on this link")
			continue
		}
		s.sockets[link] = socket{raw: raw, port: port}
		s.workers.Go(func() { readPackets(ctx, link, raw, s.packets) })
	}
}

// readPackets queues a socket's packets until the socket is closed. Once ctx has ended, it may
// drop them instead.
func readPackets(ctx context.Context, link ospf.LinkID, raw *kernel.RawSocket, queue chan<- packet) {
	for {
		received, err := raw.Read()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			continue
		}
		select {
		case queue <- packet{link: link, Packet: received}:
		case <-ctx.Done():
		}
	}
}

// receiveBatch gives RSVP a packet and all that are queued behind it, so that the kernel is
// programmed once for all of them.
func (s *State) receiveBatch(first packet) {
	s.receive(first)
	for range len(s.packets) {
		s.receive(<-s.packets)
	}
}

func (s *State) receive(p packet) {
	s.packetLog.Debug().Stringer("from", p.Source).Stringer("what", rsvp.Summary(p.Payload)).Msg("received")
	s.Router.Receive(p.link, inet.AddrFrom(p.Source), p.Payload, time.Now())
}

// transmit sends RSVP's messages without blocking. One that cannot be sent is dropped, and RSVP
// retransmits or refreshes it.
func (s *State) transmit() {
	for _, datagram := range s.Router.TakeDatagrams() {
		out, isOpen := s.sockets[datagram.To.Link]
		if !isOpen {
			continue
		}
		to := datagram.To.Address
		s.packetLog.Debug().Stringer("to", to).Stringer("what", rsvp.Summary(datagram.Payload)).Msg("sent")
		_, _ = out.raw.TryWrite(kernel.Packet{
			Source:      datagram.From.Std(),
			Destination: to.Std(),
			Payload:     datagram.Payload,
		})
	}
}
