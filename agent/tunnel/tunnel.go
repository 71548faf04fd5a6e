package tunnel

import (
	"time"

	"ospfte/pcc/pcep"
	"ospfte/te"
	"ospfte/te/rsvp"
)

// Tunnel is the configuration of one tunnel.
type Tunnel struct {
	Name     string
	Request  pcep.Request // the destination, the bandwidth, the objective and the constraints
	Class    te.ClassType
	Selector rsvp.Selector // the packets that enter the tunnel
	Route    []te.Hop      // the explicit route, or nil to have a path computed
	PCE      bool          // ask a PCE for the path instead of computing it here
}

// Status is the state of a tunnel.
type Status struct {
	Tunnel
	// Up says that an LSP carries the tunnel. Signalling says that a setup is in progress, which
	// includes the wait for a PCE. Both are true during make-before-break.
	Up, Signalling bool
	Since          time.Time       // when the tunnel was added, or Up last changed
	InUse          Choice          // the path of the LSP that carries the tunnel
	Reserved       te.Bandwidth    // that LSP's bandwidth; after a failed resize, the old one
	Record         []rsvp.Recorded // that LSP's recorded route (RRO)
	Backups        [][]te.Hop      // the paths to try, in order, if that LSP fails
	Failures       []Attempt       // the last few, oldest first
}

// Choice is a path for a tunnel, and where it came from.
type Choice struct {
	Route []te.Hop
	Tail  te.Addr // the tail end: its router ID if a TED has it, or else the tunnel's destination
	// By is "operator", "qos-table", "local", "backup", "memory", or the By of a PCE's Answer.
	By        string
	Alternate bool // it is not a primary path
}

// The values of Choice.By, apart from a PCE's.
const (
	byOperator = "operator"  // the explicit route
	byQoSTable = "qos-table" // looked up in the precomputed QoS table
	byLocal    = "local"     // computed on the TED
	byBackup   = "backup"    // one of Status.Backups
	byMemory   = "memory"    // the alternate path that last worked
)

// Attempt records a failed attempt to set a tunnel up, or the failure of the LSP that carried it.
type Attempt struct {
	At    time.Time
	Route []te.Hop // nil if no path was found
	Err   error
}

// Change reports that a tunnel is up on a new LSP, or that its LSP has failed.
type Change struct {
	Name string
	Up   bool
	Err  error // why the LSP failed, unless Up
}
