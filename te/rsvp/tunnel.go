package rsvp

import "ospfte/te"

// Session names a tunnel. It is the SESSION object (RFC 3209 4.6.1).
type Session struct {
	Tail, Head te.Addr // the tunnel end point, and the extended tunnel ID
	Tunnel     uint16  // the tunnel ID
}

// Sender names one LSP of a tunnel. It is the SENDER_TEMPLATE object (RFC 3209 4.6.2).
type Sender struct {
	Address te.Addr
	ID      uint16 // the LSP ID
}

// Key names an LSP. It is the same on every router.
type Key struct {
	Session
	Sender
}

// Label is an MPLS label.
type Label uint32

// NoLabel is the implicit null label, which asks for unlabelled IP packets.
const NoLabel Label = 3

const (
	explicitNull Label = 0
	maxLabel     Label = 1<<20 - 1
)

// Selector is the classifier of a tunnel's traffic. A router without MPLS forwards by it.
type Selector struct {
	Source, Destination te.Prefix
	DSCP                te.Optional[te.DSCP]
}

// Recorded is one hop of a RECORD_ROUTE object (RFC 3209 4.4).
type Recorded struct {
	Address te.Addr
	Label   Label // zero if none was recorded
}

// Spec is what a head end requests for an LSP. It does not change while the LSP exists.
type Spec struct {
	Name     string
	Claim    te.Claim
	Selector te.Optional[Selector]
}
