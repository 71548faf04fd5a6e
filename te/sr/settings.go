package sr

import (
	"time"

	"ospfte/ospf"
	"ospfte/te"
)

// Settings are what the operator has configured. The zero value turns segment routing off.
type Settings struct {
	Enabled bool
	// DryRun advertises SIDs and computes labels, but gives the kernel none.
	DryRun bool
	// Withdrawing is for a short time after Enabled has become false. It advertises an empty global block,
	// without which FRR would go on pushing our labels.
	Withdrawing bool

	Global Range // the SRGB
	Local  Range // the SRLB, for Adj-SIDs
	MSD    Depth // the most labels that we push (RFC 8476)
	SIDs   []OwnSID
	Links  map[ospf.LinkID]LinkSettings // of each interface that may have neighbors

	Protect Protection // the failures that TI-LFA repairs
	// MicroloopDelay is how long routes keep a loop-free segment list after a change of topology.
	// Zero turns that off.
	MicroloopDelay time.Duration
}

// DefaultSettings returns settings without any SID. The blocks are those of FRR and most vendors.
func DefaultSettings() Settings {
	return Settings{
		Enabled:        true,
		Global:         Range{First: 16000, Size: 8000},
		Local:          Range{First: 15000, Size: 1000},
		MSD:            10,
		Protect:        ProtectLink | ProtectNode | ProtectSRLG,
		MicroloopDelay: 2 * time.Second,
	}
}

// OwnSID is the SID of one of our prefixes.
type OwnSID struct {
	Prefix  te.Prefix
	Index   Index
	Anycast bool // other routers may have the prefix too, so it is no node SID
	LastHop LastHop
}

// LastHop says what the router before a prefix's advertiser does with the prefix's label.
type LastHop uint8

// The values stand for the NP-Flag and the E-Flag (RFC 8665 section 5).
const (
	PopLabel         LastHop = iota // penultimate hop popping (PHP)
	KeepLabel                       // NP
	SwapExplicitNull                // NP and E
)

// LinkSettings are those of one interface.
type LinkSettings struct {
	// Name identifies the interface in an Assignment, since its index may differ after a reboot.
	Name string
	// AdjacencySID is the unprotected label of a point-to-point link, or zero to have one assigned.
	AdjacencySID Label
}

// Protection is a set of kinds of failure.
type Protection uint8

// The kinds of failure (RFC 9855).
const (
	ProtectLink Protection = 1 << iota // the link to the next hop
	ProtectNode                        // the next hop itself
	ProtectSRLG                        // all links that share a risk with that link
)
