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
	// receiveBuffer is charged only while it is in use.
	receiveBuffer = 4 << 20

	// The Router holds bulk traffic back from readyLimit on, which keeps the
	// rest of a send queue for packets that cannot wait.
	readyLimit = 32
	queueLimit = 2048
	// lingerTime is how long a closing port may take to send what it has.
	lingerTime = 100 * time.Millisecond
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
		socket, err := kernel.OpenRaw(options)
		if err != nil {
			p.close()
			return nil, err
		}
		l := &lane{
			socket: socket, log: s.log.With().Str("interface", name).Logger(),
			queued: bell.New(), closing: make(chan struct{}), drained: make(chan struct{}),
		}
		p.lanes = append(p.lanes, l)
		go l.read(link, s.queues[priority])
		go l.write(s.room)
	}
	return p, nil
}

func (p *port) close() {
	for _, l := range p.lanes {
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
			time.Sleep(time.Second)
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
	// On a starved CPU it may be long until the writer runs, so try without it.
	if len(l.queue)+l.writing == 0 {
		if done, err := l.socket.TryWrite(outgoing(datagram)); done {
			l.note(err)
			return
		}
	}
	if len(l.queue)+l.writing >= queueLimit {
		l.overflows.Add(1)
		return
	}
	l.queue = append(l.queue, datagram)
	l.queued.Ring()
}

func outgoing(d ospf.Datagram) kernel.Packet {
	return kernel.Packet{Source: d.Source.Std(), Destination: d.Destination.Std(), Payload: d.Payload, Routed: d.Routed}
}

// note counts a failure to send. A link that has just gone down causes one.
func (l *lane) note(err error) {
	if err != nil && l.failures.Add(1) == 2 {
		l.log.Warn().Err(err).Msg("cannot send; further failures are only counted")
	}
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
				l.note(l.socket.Write(outgoing(d)))
			}
		}
	}
}
