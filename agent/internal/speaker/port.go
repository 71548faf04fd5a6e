package speaker

import (
	"net/netip"

	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/wire"
)

const (
	protocolOSPF = 89
	// receiveBuffer costs memory only while it is in use. A backlog stays in the
	// kernel, where one link's does not crowd out another's.
	receiveBuffer = 4 << 20
	// dscpShift places a DSCP in the TOS byte, above the two ECN bits.
	dscpShift = 2
)

// Sockets says how the links' sockets are to be opened.
type Sockets struct {
	Incarnations map[ospf.LinkID]uint32 // see kernel.Link
	Prioritisation
}

// Prioritisation is how all links treat packets of different priority (RFC 4222 section 2).
type Prioritisation struct {
	OneQueue          bool // no packet goes ahead of another
	HighDSCP, LowDSCP uint8
}

// port is a link's sockets: one for each priority, so that neither a full
// receive buffer nor a full send buffer of updates holds up a Hello.
type port struct {
	sockets        []*socket // by priority; with OneQueue there is only the lowest
	incarnation    uint32
	prioritisation Prioritisation
}

type portSet map[ospf.LinkID]*port

func (p *port) socketFor(priority ospf.Priority) *socket {
	return p.sockets[min(int(priority), len(p.sockets)-1)]
}

func (s *Speaker) openPort(link ospf.LinkID, name string, settings Sockets) (*port, error) {
	p := &port{incarnation: settings.Incarnations[link], prioritisation: settings.Prioritisation}
	log := s.log.With().Str("interface", name).Logger()
	for priority := range settings.highest() + 1 {
		raw, err := kernel.OpenPolled(settings.rawOptions(link, name, priority))
		if err != nil {
			p.close()
			return nil, err
		}
		p.sockets = append(p.sockets, &socket{raw: raw, link: link, priority: priority, log: log})
	}
	return p, nil
}

func (p *port) close() {
	for _, sock := range p.sockets {
		_ = sock.raw.Close()
	}
}

// highest returns the highest priority that has a socket of its own.
func (p Prioritisation) highest() ospf.Priority {
	if p.OneQueue {
		return ospf.Low
	}
	return ospf.High
}

// rawOptions describes the socket that sends and receives a link's packets of one priority.
func (p Prioritisation) rawOptions(link ospf.LinkID, name string, priority ospf.Priority) kernel.RawOptions {
	options := kernel.RawOptions{
		Link:          kernel.LinkIndex(link),
		Name:          name,
		Protocol:      protocolOSPF,
		TOS:           p.LowDSCP << dscpShift,
		ReceiveBuffer: receiveBuffer,
		Groups:        []netip.Addr{wire.AllSPFRouters.Std(), wire.AllDRouters.Std()},
		Types:         packetTypes(priority, priority),
	}
	if priority == ospf.High {
		options.TOS = p.HighDSCP << dscpShift
	}
	if priority == ospf.Low {
		// It takes all that the others do not, so that packets of an unknown type are counted.
		options.Types = packetTypes(ospf.Medium, p.highest())
		options.Except = true
	}
	return options
}

// packetTypes lists the packet types whose priority is within a range.
func packetTypes(least, most ospf.Priority) []byte {
	var types []byte
	for kind := wire.TypeHello; kind <= wire.TypeAck; kind++ {
		if priority := ospf.PriorityOf(kind); priority >= least && priority <= most {
			types = append(types, byte(kind))
		}
	}
	return types
}

// LinkDrops counts the packets of a link that were lost outside the Router.
type LinkDrops struct {
	ReceiveBuffer uint64 // the kernel had no room for them
	SendQueue     uint64 // the link was blocked
	SendError     uint64 // the kernel refused them
}

// Drops returns a link's counters. It must be called from within Do.
func (s *Speaker) Drops(link ospf.LinkID) LinkDrops {
	var drops LinkDrops
	p := s.ports[link]
	if p == nil {
		return drops
	}
	for _, sock := range p.sockets {
		drops.ReceiveBuffer += uint64(sock.raw.Overruns())
		drops.SendQueue += sock.overflows
		drops.SendError += sock.failures
	}
	return drops
}
