package speaker

import (
	"errors"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"ospfte/agent/internal/bell"
	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

const (
	protocolOSPF = 89
	// internetworkControl is the precedence of RFC 2328 A.1.
	internetworkControl = 0xc0
	// receiveBuffer is charged only while it is in use.
	receiveBuffer = 4 << 20

	// The Router holds bulk traffic back from readyLimit on, which keeps the
	// rest of a send queue for packets that cannot wait.
	readyLimit = 32
	queueLimit = 2048
	// lingerTime is how long a closing port may take to send what it has.
	lingerTime = 100 * time.Millisecond
)

// port is a link's sockets: one for each priority, so that neither a full
// receive buffer nor a full send buffer of updates holds up a Hello.
type port struct {
	lanes       [2]*lane
	incarnation uint32
}

type lane struct {
	socket *kernel.RawSocket
	log    zerolog.Logger

	mutex   sync.Mutex
	queue   []ospf.Datagram
	writing int  // how many the writer has taken from the queue
	refused bool // the Router waits for room

	queued           bell.Bell
	closing, drained chan struct{}

	overflows, failures atomic.Uint64
}

func (s *Speaker) openPort(link ospf.LinkID, name string) (*port, error) {
	p := &port{}
	for _, priority := range []ospf.Priority{ospf.Low, ospf.High} {
		socket, err := kernel.OpenRaw(kernel.RawOptions{
			Link: kernel.LinkIndex(link), Name: name, Protocol: protocolOSPF,
			TOS: internetworkControl, ReceiveBuffer: receiveBuffer,
			Groups: []netip.Addr{wire.AllSPFRouters.Std(), wire.AllDRouters.Std()},
			Types:  []byte{byte(wire.TypeHello), byte(wire.TypeAck)}, Except: priority == ospf.Low,
		})
		if err != nil {
			p.close()
			return nil, err
		}
		l := &lane{
			socket: socket, log: s.events.limited.With().Str("interface", name).Logger(),
			queued: bell.New(), closing: make(chan struct{}), drained: make(chan struct{}),
		}
		p.lanes[priority] = l
		go l.read(link, s.queues[priority])
		go l.write(s.room)
	}
	return p, nil
}

func (p *port) close() {
	for _, l := range p.lanes {
		if l == nil {
			continue
		}
		close(l.closing)
		select {
		case <-l.drained:
		case <-time.After(lingerTime):
		}
		_ = l.socket.Close()
	}
}

func (l *lane) read(link ospf.LinkID, received chan<- ospf.Datagram) {
	for {
		packet, err := l.socket.Read()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			l.log.Warn().Err(err).Msg("cannot receive")
			time.Sleep(lingerTime)
			continue
		}
		select {
		case received <- ospf.Datagram{
			Link: link, Source: inet.AddrFrom(packet.Source), Destination: inet.AddrFrom(packet.Destination),
			Payload: packet.Payload, Arrived: packet.Arrived,
		}:
		case <-l.closing:
			return
		}
	}
}

func (l *lane) ready() bool {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	ready := len(l.queue)+l.writing < readyLimit
	l.refused = l.refused || !ready
	return ready
}

func (l *lane) push(datagram ospf.Datagram) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if len(l.queue)+l.writing >= queueLimit {
		l.overflows.Add(1)
		return
	}
	l.queue = append(l.queue, datagram)
	l.queued.Ring()
}

// take swaps the queue for a batch that has been sent.
func (l *lane) take(sent []ospf.Datagram, room bell.Bell) []ospf.Datagram {
	clear(sent)
	l.mutex.Lock()
	defer l.mutex.Unlock()
	batch := l.queue
	if l.queue, l.writing = sent[:0], len(batch); l.refused && l.writing < readyLimit {
		l.refused = false
		room.Ring()
	}
	return batch
}

func (l *lane) write(room bell.Bell) {
	defer close(l.drained)
	var batch []ospf.Datagram
	for open := true; open; {
		select {
		case <-l.queued:
		case <-l.closing:
			open = false
		}
		for batch = l.take(batch, room); len(batch) > 0; batch = l.take(batch, room) {
			for _, d := range batch {
				err := l.socket.Write(kernel.Packet{Source: d.Source.Std(), Destination: d.Destination.Std(), Payload: d.Payload, Routed: d.Routed})
				if err != nil && l.failures.Add(1) == 1 && open {
					l.log.Info().Err(err).Msg("cannot send; further failures are only counted")
				}
			}
		}
	}
}
