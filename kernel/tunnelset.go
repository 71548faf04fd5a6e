package kernel

import (
	"maps"
	"sync/atomic"
)

// CrossConnect says how this router forwards the packets of one tunnel or segment. Labelled packets
// are selected by Label, and unlabelled ones by Incoming and Match.
type CrossConnect struct {
	Label    Label  // the incoming label, which is removed; zero if the packets arrive unlabelled
	Incoming string // the name of the link that unlabelled packets arrive on; empty for any
	Match    Match
	// NextHops share the flows, and each pushes its own Labels. Labelled packets are shared equally,
	// whatever the weights. If they have no next hop, this router processes what is under the label.
	// A label route takes only the first 127 that work, or as few as 28 if they push many labels.
	NextHops []NextHop
	// Standby takes over labelled packets when all NextHops have failed, with their links or by
	// SetFailedNeighbors. Their links need not exist any more. It is zero if there is none.
	Standby NextHop
	Rate    uint64 // the bandwidth that is reserved on each outgoing link, in bit/s
}

// TunnelSet is the desired state of one TunnelClient.
type TunnelSet struct {
	CrossConnects []CrossConnect
	// Labels are the incoming labels that the client may use. The FIB deletes any other label route
	// of its protocol in these ranges, and those that it has installed in former ones. It leaves other
	// owners' label routes alone, and refuses the cross-connects that want their labels.
	Labels []LabelRange
	// MPLSLinks are to accept labelled packets. While there is one, the FIB also keeps the kernel's
	// label table large enough for Labels. It never turns either setting back.
	MPLSLinks []LinkIndex
	// Shaped has the rate, in bit/s, of each link on which reservations are enforced with HTB.
	Shaped map[LinkIndex]uint64
}

// TunnelStatus says how far the kernel is in line with a TunnelSet.
type TunnelStatus struct {
	Set *TunnelSet // the last that the FIB has taken up; nil before the first
	// Refused has the cross-connects that the kernel does not forward, by their index in Set. It
	// forwards all others. A cross-connect can be refused long after it was installed.
	Refused map[int]Refusal
	// Err is what the FIB has failed to do for any client, and will try again. It may concern only
	// the queues.
	Err error
}

// Refusal says why a cross-connect is not installed.
type Refusal struct {
	Reason    error
	Temporary bool // its links are down, or the kernel could not be read
}

func (s *TunnelStatus) equal(other *TunnelStatus) bool {
	sameRefusal := func(a, b Refusal) bool { return a.Temporary == b.Temporary && sameError(a.Reason, b.Reason) }
	return s.Set == other.Set && sameError(s.Err, other.Err) && maps.EqualFunc(s.Refused, other.Refused, sameRefusal)
}

func sameError(a, b error) bool {
	if a == nil || b == nil {
		return a == nil && b == nil
	}
	return a.Error() == b.Error()
}

// TunnelClient is how one protocol, such as RSVP, gives a FIB its tunnels. Its methods never block,
// and may be called from any goroutine.
//
// The FIB installs tunnels also while it is held. When it ends it removes them, or after Keep leaves
// the last that it was given.
type TunnelClient struct {
	wanted  atomic.Pointer[TunnelSet]
	status  atomic.Pointer[TunnelStatus]
	changed notifier
	wakeFIB notifier
}

// NewTunnelClient returns another source of tunnels. If two want the same incoming label or the
// same unlabelled packets, the earlier client has them.
//
// The FIB leaves tunnels alone until a client has called Set. It then removes all that no client
// wants, so no Tunnels may be open beside it. The exception is an earlier run's label routes, which stay
// until a set has their labels in its ranges.
func (f *FIB) NewTunnelClient() *TunnelClient {
	client := &TunnelClient{changed: newNotifier(), wakeFIB: f.tunnels.wake}
	client.status.Store(&TunnelStatus{})
	f.tunnels.addClient(client)
	return client
}

// Set replaces the client's desired state, which must not be modified afterwards. A busy FIB takes
// up only the last.
func (c *TunnelClient) Set(set *TunnelSet) {
	c.wanted.Store(set)
	c.wakeFIB.notify()
}

// Status returns the latest outcome, which must not be modified.
func (c *TunnelClient) Status() TunnelStatus {
	return *c.status.Load()
}

// Changed returns a channel that receives a value when Status has changed.
func (c *TunnelClient) Changed() <-chan struct{} {
	return c.changed
}

func (c *TunnelClient) publish(status *TunnelStatus) {
	if previous := c.status.Swap(status); !previous.equal(status) {
		c.changed.notify()
	}
}
