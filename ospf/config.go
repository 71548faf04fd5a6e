package ospf

import (
	"time"

	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// Config is the complete configuration of a Router. Router.Configure applies the difference from
// the previous one.
type Config struct {
	ID         wire.RouterID // fixed for the life of the Router
	Areas      []Area        // an interface's area that is not listed is a normal one
	Interfaces []Interface   // only those that are up
	Boundary   bool          // we are an ASBR: we originate external routes
	// NeverTranslates says that we translate for none of our NSSAs.
	NeverTranslates bool
	Drained         bool // max-metric: others should not route through us (RFC 6987)
	// QoSMetrics sets the Q-bit, and puts the metrics from SetLinkQoS in our Router-LSAs
	// (RFC 2676).
	QoSMetrics bool
	Helper     HelperPolicy
	Tuning     Tuning
	// CryptoEpoch is the base of our cryptographic sequence numbers. It must exceed
	// that of the previous run plus the seconds for which that run lasted.
	CryptoEpoch wire.CryptoSequence
}

// HelperPolicy says whether we help neighbors to restart gracefully (RFC 3623).
type HelperPolicy uint8

// The policies.
const (
	HelpWhileStable HelperPolicy = iota // until the topology changes: strict LSA checking
	HelpRegardless                      // even if the topology changes
	NeverHelp                           // helper mode is disabled
)

// AreaType says which routes from outside an area are flooded into it.
type AreaType uint8

// The area types.
const (
	NormalArea AreaType = iota
	StubArea            // 3.6
	NSSA                // RFC 3101
)

func (t AreaType) String() string { return [...]string{"normal", "stub", "nssa"}[t] }

// Area configures an area.
type Area struct {
	ID               wire.AreaID
	Type             AreaType
	AlwaysTranslates bool // we translate NSSA-LSAs without a translator election
}

// NetworkType is the kind of network that an interface attaches to.
type NetworkType uint8

// The network types of section 1.2.
const (
	Broadcast NetworkType = iota
	PointToPoint
	NBMA
	PointToMultipoint
	Virtual
)

func (t NetworkType) String() string {
	return [...]string{"broadcast", "point-to-point", "nbma", "point-to-multipoint", "virtual"}[t]
}

// electsDR reports whether networks of this type have a Designated Router.
func (t NetworkType) electsDR() bool { return t == Broadcast || t == NBMA }

// hasOneNeighbor reports whether the network joins just two routers. The neighbor is then
// identified by its router ID, and need not share a subnet with us (8.2).
func (t NetworkType) hasOneNeighbor() bool { return t == PointToPoint || t == Virtual }

// LinkID is the host's number for a link: on Linux, the interface index.
type LinkID uint32

// Interface configures OSPF on one address of a link.
type Interface struct {
	Name    string
	Link    LinkID
	Address inet.Addr
	Subnet  inet.Prefix // the peer's, if the address has a peer
	// Unnumbered says that Address is borrowed and the link has no subnet.
	Unnumbered bool
	MTU        int

	Area     wire.AreaID
	Network  NetworkType
	Passive  bool // advertise Subnet, but neither send nor listen
	Cost     wire.Metric
	Priority uint8 // for the DR election; with 0 the router never becomes DR or BDR

	// AdaptNetwork lets a PointToPoint interface run as Broadcast while its neighbors evidently do.
	AdaptNetwork bool
	// PrefixSuppression hides Subnet from the other routers (RFC 6860), unless the interface is
	// Passive. On a network with a DR, it is the DR's setting that counts.
	PrefixSuppression bool

	HelloInterval      time.Duration
	DeadInterval       time.Duration
	RetransmitInterval time.Duration // Rmin of RFC 4222
	TransmitDelay      wire.Age      // InfTransDelay
	IgnoreMTU          bool          // accept Database Descriptions that state a larger MTU
	Keys               []Key         // none for no authentication

	// Neighbors get Hellos by unicast, every PollInterval while they are silent.
	Neighbors    []inet.Addr
	PollInterval time.Duration

	// Virtual is set for a virtual link, whose Link, Address, Cost, MTU and
	// neighbor come from Router.FollowVirtualPaths.
	Virtual VirtualLink
}

// VirtualLink names a virtual link by its transit area and the router at its other end.
type VirtualLink struct {
	Transit wire.AreaID
	Peer    wire.RouterID
}

// Key is an authentication key with its lifetimes (D.3).
type Key struct {
	wire.Key
	Send, Accept Lifetime
}

// Lifetime is a span of wall-clock time. A zero From or Until sets no limit.
type Lifetime struct{ From, Until time.Time }

func (l Lifetime) begun(now time.Time) bool { return !now.Before(l.From) }
func (l Lifetime) ended(now time.Time) bool { return !l.Until.IsZero() && !now.Before(l.Until) }

// Tuning holds the timers and limits that apply to the whole router.
type Tuning struct {
	MinLSInterval time.Duration // between instances of an LSA of ours
	MinLSArrival  time.Duration // between flooded instances that we accept

	// Other routers' LSAs beyond these limits are dropped. AS-external-LSAs may take nine tenths
	// of MaxLSAs and MaxBytes. At their limit the router enters OverflowState (RFC 1765).
	MaxLSAs, MaxBytes, MaxExternals int
	OverflowInterval                time.Duration // before we advertise our externals again; 0 for never

	// AnyPacketIsAlive makes any packet reset the inactivity timer, and turns off the priority for
	// Hellos. That is RFC 4222 section 2 (2) in place of (1).
	AnyPacketIsAlive bool

	// Retransmission back-off, RFC 4222 section 2 (3).
	BackoffFactor float64       // K
	MaxRetransmit time.Duration // Rmax

	// The flooding gap, RFC 4222 section 2 (4).
	HighWater, LowWater int           // H and L
	GapFactor           float64       // F
	GapPeriod           time.Duration // T
	MinGap, MaxGap      time.Duration // Gmin and Gmax
	// AckAllowance is how long an LSA may go unacknowledged before it counts
	// towards U(t). With zero, as in the RFC, a neighbor that merely delays
	// its acknowledgments looks congested.
	AckAllowance time.Duration

	// Adjacency throttling, RFC 4222 section 2 (5).
	MaxForming     int           // n; 0 for no limit
	FormingTimeout time.Duration // without progress, before a neighbor loses its turn

	FlushRate int // how many summary-LSAs and external LSAs are flushed per second
}

// DefaultTuning returns values that never slow a healthy neighbor down.
func DefaultTuning() Tuning {
	return Tuning{
		// Just above the MinLSArrival of other routers, which is one second.
		MinLSInterval: 1200 * time.Millisecond,
		MinLSArrival:  100 * time.Millisecond,

		MaxLSAs:          2_000_000,
		MaxBytes:         256 << 20,
		MaxExternals:     1_800_000,
		OverflowInterval: 5 * time.Minute,

		BackoffFactor: 2,
		MaxRetransmit: 40 * time.Second,

		HighWater:    200,
		LowWater:     50,
		GapFactor:    2,
		GapPeriod:    250 * time.Millisecond,
		MinGap:       2 * time.Microsecond,
		MaxGap:       50 * time.Millisecond,
		AckAllowance: 1500 * time.Millisecond,

		MaxForming:     8,
		FormingTimeout: 20 * time.Second,
		FlushRate:      20_000,
	}
}
