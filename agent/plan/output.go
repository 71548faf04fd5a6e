package plan

import (
	"time"

	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/wire"
	"ospfte/te/sr"
)

// Output is what the caller of Advance must carry out. Forwarding is for the kernel, Malformed is
// for the log, and Tell gives the rest to the Router.
type Output struct {
	Forwarding kernel.Update
	// Labels has all label routes of segment routing, for a kernel.TunnelClient. It is nil if they are unchanged.
	Labels *kernel.TunnelSet
	// AdjacencySIDs is to be stored for Planner.RestoreAdjacencySIDs. It is nil if it is unchanged.
	AdjacencySIDs []sr.Assignment
	// Malformed lists TE and SR LSAs that could be used only in part.
	Malformed        []wire.LSAKey
	MalformedReasons []error // one for each of those

	Originations   []ospf.Origination           // our LSAs to originate or flush
	VirtualPaths   []ospf.VirtualPath           // the paths of the virtual links, if VirtualChanged
	VirtualChanged bool                         // VirtualPaths replaces the earlier paths
	LinkQoS        map[ospf.LinkID]wire.LinkQoS // the RFC 2676 link metrics; nil if unchanged
}

// Concerns reports whether the Output has anything for the Router.
func (o *Output) Concerns() bool {
	return len(o.Originations) > 0 || o.VirtualChanged || o.LinkQoS != nil
}

// Tell gives the Router its part of the Output, and removes that part from the Output. It passes
// at most limit originations, so that a large batch does not delay Hellos. Call it again while
// Concerns is true.
func (o *Output) Tell(router *ospf.Router, limit int, now time.Time) {
	if o.VirtualChanged {
		router.FollowVirtualPaths(o.VirtualPaths, now)
		o.VirtualChanged = false
	}
	if o.LinkQoS != nil {
		router.SetLinkQoS(o.LinkQoS)
		o.LinkQoS = nil
	}

	count := min(limit, len(o.Originations))
	for _, origination := range o.Originations[:count] {
		router.Originate(origination, now)
	}
	o.Originations = o.Originations[count:]
}
