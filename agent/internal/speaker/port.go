package speaker

import (
	"net/netip"
	"slices"

	"github.com/rs/zerolog"

	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/wire"
)

const (
	protocolOSPF = 89
	// receiveBuffer is charged only while it is in use. A backlog stays there,
	// where one link's does not crowd out another's.
	receiveBuffer = 4 << 20

	// The Router holds bulk traffic back from readyLimit on, which keeps the
	// rest of a send queue for packets that cannot wait.
	readyLimit = 32
	queueLimit = 2048
)

// Sockets says how the sockets of the links are to be.
type Sockets struct {
	Incarnations map[ospf.LinkID]uint32 // see kernel.Link
	Style
}

// Style is what all links have in common.
type Style struct {
	OneQueue          bool // no packet goes ahead of another
	HighDSCP, LowDSCP uint8
}

// port is a link's sockets: one for each priority, so that neither a full
// receive buffer nor a full send buffer of updates holds up a Hello.
type port struct {
	lanes       []*lane // by priority
	incarnation uint32
	style       Style
}

func (p *port) lane(priority ospf.Priority) *lane { return p.lanes[min(int(priority), len(p.lanes)-1)] }

type lane struct {
	socket   *kernel.PolledSocket
	link     ospf.LinkID
	priority ospf.Priority
	log      zerolog.Logger

	inLine bool            // it has packets, and waits for its turn
	queue  []ospf.Datagram // what the socket had no room for

	overflows, failures uint64
}

// typesOf lists the packet types whose priority is within a range.
func typesOf(least, most ospf.Priority) (types []byte) {
	for kind := wire.TypeHello; kind <= wire.TypeAck; kind++ {
		if priority := ospf.PriorityOf(kind); priority >= least && priority <= most {
			types = append(types, byte(kind))
		}
	}
	return types
}

func (s *Speaker) openPort(link ospf.LinkID, name string, sockets Sockets) (*port, error) {
	p, highest := &port{incarnation: sockets.Incarnations[link], style: sockets.Style}, ospf.High
	if sockets.OneQueue {
		highest = ospf.Low
	}
	log := s.log.With().Str("interface", name).Logger()
	for priority := range highest + 1 {
		options := kernel.RawOptions{
			Link: kernel.LinkIndex(link), Name: name, Protocol: protocolOSPF, TOS: sockets.LowDSCP << 2, ReceiveBuffer: receiveBuffer,
			Groups: []netip.Addr{wire.AllSPFRouters.Std(), wire.AllDRouters.Std()}, Types: typesOf(priority, priority),
		}
		switch priority {
		case ospf.Low: // and all that is no OSPF packet, to be counted
			options.Types, options.Except = typesOf(ospf.Medium, highest), true
		case ospf.High:
			options.TOS = sockets.HighDSCP << 2
		default:
		}
		socket, err := kernel.OpenPolled(options)
		if err != nil {
			p.close()
			return nil, err
		}
		p.lanes = append(p.lanes, &lane{socket: socket, link: link, priority: priority, log: log})
	}
	return p, nil
}

func (p *port) close() {
	for _, l := range p.lanes {
		_ = l.socket.Close()
	}
}

// send queues a packet that the socket has no room for.
func (s *Speaker) send(l *lane, datagram ospf.Datagram) {
	switch {
	case len(l.queue) >= queueLimit:
		l.overflows++
	case len(l.queue) > 0:
		l.queue = append(l.queue, datagram)
	case !l.write(datagram):
		l.queue = append(l.queue, datagram)
		s.poller.AwaitRoom(l.socket, true)
	}
}

// resume sends from the queue for as long as there is room.
func (s *Speaker) resume(l *lane) {
	sent := 0
	for sent < len(l.queue) && l.write(l.queue[sent]) {
		sent++
	}
	if l.queue = slices.Delete(l.queue, 0, sent); len(l.queue) == 0 {
		l.queue = nil
		s.poller.AwaitRoom(l.socket, false)
	}
}

// write reports false if the packet has to wait.
func (l *lane) write(d ospf.Datagram) bool {
	done, err := l.socket.TryWrite(kernel.Packet{Source: d.Source.Std(), Destination: d.Destination.Std(), Payload: d.Payload, Routed: d.Routed})
	if done && err != nil {
		if l.failures++; l.failures == 2 { // a link that has just gone down causes one
			l.log.Warn().Err(err).Msg("cannot send; further failures are only counted")
		}
	}
	return done
}
