package ospf

import (
	"time"

	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// Host does the I/O for a Router. None of its methods may block or call the Router.
type Host interface {
	// Ready reports whether a link's send queue has room. After returning false, the host must call
	// Advance when there is room again. Packets that cannot wait, such as Hellos, are sent without
	// asking, so the queue should keep a reserve for them.
	Ready(LinkID, Priority) bool
	// Send transmits a packet, and takes ownership of its payload.
	Send(Datagram, Priority)
	// Notify reports something that an operator may want to know.
	Notify(Event)
}

// PriorityHost is a Host that reads received packets by their Priority, and not in the order of
// their arrival. It must also set Datagram.Arrived.
type PriorityHost interface {
	Host
	// HasBacklog reports whether received packets of a link wait in a queue below High.
	HasBacklog(LinkID) bool
}

// Datagram is an OSPF packet with the relevant fields of its IP header.
type Datagram struct {
	Link                LinkID
	Source, Destination inet.Addr
	Payload             []byte
	// Routed packets, those of virtual links, may travel more than one hop.
	Routed bool
	// Arrived is when a received packet came off the wire, before it waited
	// in any queue. Zero means now.
	Arrived time.Time
}

// Priority is a packet's class under RFC 4222 section 2 (1).
type Priority uint8

// The classes. Each has queues of its own, and higher ones are served first.
const (
	Low Priority = iota
	Medium
	High
)

// PriorityOf classifies a received packet.
//
// RFC 4222 appendix C (2) makes only the slave's Database Descriptions Medium. Here all are,
// because the slave's first one has the MS-bit set, and its second must not overtake it.
func PriorityOf(kind wire.PacketType) Priority {
	switch kind {
	case wire.TypeHello, wire.TypeAck:
		return High
	case wire.TypeDescription:
		return Medium
	default:
		return Low
	}
}

// EventKind is a fixed phrase that says what happened.
type EventKind string

// The kinds of Event.
const (
	InterfaceChanged EventKind = "interface state changed"
	NeighborChanged  EventKind = "neighbor state changed"
	NeighborRefused  EventKind = "neighbor cannot come up"
	PacketDropped    EventKind = "packet dropped"
	OwnLSAReturned   EventKind = "received a newer instance of our own LSA"
	OverflowBegan    EventKind = "the database is full; withdrawing our externals"
	OverflowEnded    EventKind = "the database has room again"
	HelpBegan        EventKind = "helping a neighbor to restart"
	HelpEnded        EventKind = "no longer helping a neighbor to restart"
	HelpRefused      EventKind = "not helping a neighbor to restart"
	RestartEnding    EventKind = "graceful restart: advertising again"
	RestartEnded     EventKind = "graceful restart finished"

	DuplicateRouterID     EventKind = "duplicate router ID; give one of the two routers another router-id"
	DuplicateRouterIDGone EventKind = "no other router has our router ID any more"
)

// Event is a notification for the log. Fields that do not apply are zero.
type Event struct {
	Kind      EventKind
	Interface string
	Neighbor  wire.RouterID
	Address   inet.Addr
	From, To  string // states
	Detail    string
}

// DropCause says why a packet or an LSA was discarded.
type DropCause string

// The causes for which whole packets are dropped.
const (
	DropMalformed       DropCause = "malformed"
	DropVersion         DropCause = "version"
	DropChecksum        DropCause = "checksum"
	DropDestination     DropCause = "destination"
	DropSubnet          DropCause = "subnet"
	DropArea            DropCause = "area"
	DropRouterID        DropCause = "router-id"
	DropAuthentication  DropCause = "authentication"
	DropReplay          DropCause = "replay"
	DropMask            DropCause = "mask"
	DropTimers          DropCause = "timers"
	DropAreaType        DropCause = "area-type"
	DropMTU             DropCause = "mtu"
	DropUnknownNeighbor DropCause = "unknown-neighbor"
	DropNeighborState   DropCause = "neighbor-state"
	DropNeighborLimit   DropCause = "neighbor-limit"
)

// The causes for which single LSAs are dropped.
const (
	DropLSAMalformed DropCause = "lsa-malformed"
	DropLSAChecksum  DropCause = "lsa-checksum"
	DropLSAType      DropCause = "lsa-type"
	DropLSATooSoon   DropCause = "lsa-too-soon"
	DropLSALimit     DropCause = "lsa-limit"
)
