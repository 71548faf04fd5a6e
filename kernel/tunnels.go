package kernel

import (
	"net/netip"
	"time"

	"golang.org/x/sys/unix"
)

// Match selects unlabelled packets by their IP header.
type Match struct {
	Source, Destination netip.Prefix
	DSCP                Class // Plain for any
}

// matchRanks is the number of values of Match.rank. The two prefix lengths add up to between 0 and
// 64, and each sum has one rank with a DSCP and one without.
const matchRanks = 2 * (2*ipv4Bits + 1)

// rank orders matches from the most specific, which has rank 0, to the least specific. The sum of
// the prefix lengths decides. Between equal sums, a match with a DSCP comes first.
func (m Match) rank() int {
	wildcardBits := 2*ipv4Bits - max(m.Source.Bits(), 0) - max(m.Destination.Bits(), 0)
	if m.DSCP != Plain {
		return 2 * wildcardBits
	}
	return 2*wildcardBits + 1
}

// Exit is a tunnel's next hop and outgoing label: an NHLFE in the terms of RFC 3031.
type Exit struct {
	Link    LinkIndex
	Gateway netip.Addr
	Label   Label // zero sends the packets unlabelled
}

// Crossing is a CrossConnect with one next hop, and at most one outgoing label.
// Labelled packets are selected by Label, and unlabelled ones by Incoming and Match.
type Crossing struct {
	Label    Label  // the incoming label; zero if the packets arrive unlabelled
	Incoming string // the name of the link that unlabelled packets arrive on; empty for any
	Match
	Exit
	Rate uint64 // the reserved bandwidth, in bit/s
}

func (c Crossing) crossConnect() CrossConnect {
	// On an unnumbered link, the gateway is in no connected subnet.
	hop := NextHop{Link: c.Link, Gateway: c.Gateway, OnLink: true}
	if c.Exit.Label != 0 {
		hop.Labels = NewLabelStack(c.Exit.Label)
	}
	return CrossConnect{Label: c.Label, Incoming: c.Incoming, Match: c.Match, NextHops: []NextHop{hop}, Rate: c.Rate}
}

// Tunnels installs tunnels for a program that has no FIB, or whose FIB has no TunnelClient. It
// changes the kernel only within Sync, and so repairs nothing by itself.
//
// Tunnels owns the rules and routes of its protocol in its tables and labels.
// It is not safe for concurrent use.
type Tunnels struct {
	reconciler *tunnelReconciler
	labels     LabelRange
	installed  map[Crossing]bool // by the last Sync; nil if that could not read the kernel
}

// OpenTunnels returns Tunnels that may use the given labels. It changes nothing in the kernel.
func OpenTunnels(options Options, labels LabelRange) (*Tunnels, error) {
	socket, err := openNetlink(unix.NETLINK_ROUTE, nil)
	if err != nil {
		return nil, err
	}
	// A FIB beside it has its rules at RulePriority, and a tunnel goes before a class.
	options.RulePriority--
	options.Classes = nil
	rules := &steering{markTable: tunnelMarkTable}
	noRoutes := newDesired()
	syncRules := func() error { return rules.sync(socket, &options, &noRoutes) }
	return &Tunnels{reconciler: newTunnelReconciler(socket, options, rules, syncRules), labels: labels}, nil
}

// Close removes all tunnels from the kernel.
func (t *Tunnels) Close() error {
	defer t.reconciler.socket.close()
	return t.Sync(nil, nil)
}

// Doubt invalidates the cache of what is installed, so that the next Sync reads the kernel first.
// Call it when something else may have changed the kernel's state.
func (t *Tunnels) Doubt() {
	t.reconciler.invalidate(tunnelChanges{everything: true})
}

// Sync installs the wanted cross-connects and removes all others. It adds before it removes, so a
// change loses no packet. It carries on after an error, and Lacks tells what is then missing.
//
// shaped has the rate, in bit/s, of each link on which reservations are to be enforced with HTB.
func (t *Tunnels) Sync(wanted []Crossing, shaped map[LinkIndex]uint64) error {
	set := TunnelSet{Labels: []LabelRange{t.labels}, Shaped: shaped}
	for _, crossing := range wanted {
		set.CrossConnects = append(set.CrossConnects, crossing.crossConnect())
	}
	refused, err := t.reconciler.sync(&set)
	if err != nil {
		t.installed = nil
		return err
	}
	t.reconciler.shapers.advance(time.Time{})

	t.installed = make(map[Crossing]bool)
	for i, crossing := range wanted {
		_, isRefused := refused[i]
		t.installed[crossing] = !isRefused
	}
	if t.reconciler.forwardingErr != nil {
		t.Doubt()
	}
	return t.reconciler.err()
}

// Lacks reports whether the last Sync failed to install a cross-connect. It reports false if the
// kernel could not be read.
func (t *Tunnels) Lacks(c Crossing) bool {
	return t.installed != nil && !t.installed[c]
}
