package kernel

import (
	"net/netip"
	"slices"
)

// Class is a QoS class, identified by its DSCP. Each class has a routing table. Plain stands for
// all other packets, and for their table.
type Class uint8

// The bounds of Class.
const (
	Plain    Class = 0
	maxClass Class = 63
)

// GroupID identifies a route group: a set of prefixes that have the same next hops.
type GroupID uint32

// The groups that need no definition.
const (
	NoGroup GroupID = 0         // withdraws a prefix
	Discard GroupID = 1<<32 - 1 // installs a blackhole route
)

// Group gives a route group its next hops in one class. With no next hops, the group's prefixes
// have no route in that class's table.
type Group struct {
	ID       GroupID
	Class    Class
	NextHops []NextHop
	// Standby is the backup next hop, or the zero NextHop if there is none. It takes over when all
	// NextHops have failed, with their links or by SetFailedNeighbors, and must be loop-free (RFC 5286).
	Standby NextHop
}

// hasUsableBackup reports whether there is a Standby that can outlast the next hops.
func (g *Group) hasUsableBackup() bool {
	if !g.Standby.Gateway.IsValid() || len(g.NextHops) == 0 {
		return false
	}
	sharesFate := func(hop NextHop) bool { return hop.neighbor() == g.Standby.neighbor() }
	return !slices.ContainsFunc(g.NextHops, sharesFate)
}

// Route puts a prefix in a route group, and takes it out of the one that it was in.
type Route struct {
	Prefix netip.Prefix
	Group  GroupID
	// Metric is that of the plain route: one of Options.OtherMetrics, or zero for Options.Metric.
	// Any other value counts as zero. The routes in the classes' tables always have Options.Metric.
	Metric Metric
}

// Update changes the desired forwarding state. Its fields apply in order, and the kernel sees only
// their net effect.
type Update struct {
	Options *Options // nil keeps the current options
	Groups  []Group
	Routes  []Route
	Gone    []GroupID // groups to delete, which have no prefixes any more
	// Release ends a Hold. It says that the desired state is complete.
	Release bool
}

// Empty reports whether u changes nothing.
func (u Update) Empty() bool {
	return !u.Release && u.Options == nil && len(u.Groups)+len(u.Routes)+len(u.Gone) == 0
}
