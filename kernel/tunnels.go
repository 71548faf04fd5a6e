package kernel

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/vishvananda/netlink"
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
	wildcardBits := 2*ipv4Bits - m.Source.Bits() - m.Destination.Bits()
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

// Crossing is a cross-connect: it says how this router forwards the packets of one tunnel.
// Labelled packets are selected by Label, and unlabelled ones by Incoming and Match.
type Crossing struct {
	Label    Label  // the incoming label; zero if the packets arrive unlabelled
	Incoming string // the name of the link that unlabelled packets arrive on; empty for any
	Match
	Exit
	Rate uint64 // the reserved bandwidth, in bit/s
}

// Tunnels reconciles the kernel's forwarding state for tunnels.
//
// A cross-connect for labelled packets is an MPLS route. One for unlabelled packets is a policy
// rule, which selects a table whose only route leads to the Exit. On a shaped link, each tunnel also
// has an HTB class.
//
// Tunnels owns the rules and routes of protocol ospf in its rule priorities, tables and labels.
// It is not safe for concurrent use.
type Tunnels struct {
	handle  *netlink.Handle // for routes, labels and traffic control
	socket  *netlinkSocket  // for changing rules, and for dumps of a single table
	options Options
	labels  LabelRange

	// The cache of what is installed.
	cache       cacheState
	steering    steering
	tables      map[Exit]Table
	labelRoutes map[Label]Exit
	shapers     map[LinkIndex]*shaper
}

// cacheState says how far Tunnels can rely on its cache of what is installed.
//
//	from          event                                                 to
//	not current   Sync cannot read the kernel                           cacheUnread
//	any           Sync fails to change a rule, table, label or mark     cacheStale
//	any           Sync makes all those changes                          cacheCurrent
//	cacheCurrent  Doubt                                                 cacheStale
//
// An error in traffic control does not change the state.
type cacheState uint8

const (
	// cacheUnread: nothing is known. Sync reads the kernel first, and Lacks reports nothing.
	cacheUnread cacheState = iota
	// cacheStale: the cache has the outcome of the last Sync, but the kernel may differ from it.
	// Sync reads the kernel first.
	cacheStale
	// cacheCurrent: the cache is taken to match the kernel. Sync sends only the differences.
	cacheCurrent
)

// OpenTunnels returns Tunnels that may use the given labels. It changes nothing in the kernel.
func OpenTunnels(options Options, labels LabelRange) (*Tunnels, error) {
	handle, err := netlink.NewHandle(unix.NETLINK_ROUTE)
	if err != nil {
		return nil, err
	}
	socket, err := openNetlink(unix.NETLINK_ROUTE, nil)
	if err != nil {
		handle.Close()
		return nil, err
	}
	// A FIB beside it has its rules at RulePriority, and a tunnel goes before a class.
	options.RulePriority--
	options.Classes = nil
	return &Tunnels{
		steering: steering{markTable: tunnelMarkTable, hasTunnels: true},
		handle:   handle,
		socket:   socket,
		options:  options,
		labels:   labels,
		shapers:  make(map[LinkIndex]*shaper),
	}, nil
}

// Close removes all tunnels from the kernel.
func (t *Tunnels) Close() error {
	defer t.handle.Close()
	defer t.socket.close()
	return t.Sync(nil, nil)
}

// Doubt invalidates the cache of what is installed, so that the next Sync reads the kernel first.
// Call it when something else may have changed the kernel's state.
func (t *Tunnels) Doubt() {
	if t.cache == cacheCurrent {
		t.cache = cacheStale
	}
}

// Sync installs the wanted cross-connects and removes all others. It adds before it removes, so a
// change loses no packet. It carries on after an error, and Lacks tells what is then missing.
//
// shaped has the rate, in bit/s, of each link on which reservations are to be enforced with HTB.
func (t *Tunnels) Sync(wanted []Crossing, shaped map[LinkIndex]uint64) error {
	resync := t.cache != cacheCurrent
	if resync {
		if err := t.read(); err != nil {
			t.cache = cacheUnread
			return fmt.Errorf("reading the tunnels' state: %w", err)
		}
	}

	forwardingErr := t.syncForwarding(wanted)
	if forwardingErr == nil {
		t.cache = cacheCurrent
	} else {
		t.cache = cacheStale
	}
	shapingErr := t.syncShapers(wanted, shaped, resync)
	return errors.Join(forwardingErr, shapingErr)
}

// Lacks reports whether the last Sync failed to install a cross-connect. It reports false if the
// kernel could not be read.
func (t *Tunnels) Lacks(c Crossing) bool {
	if t.cache == cacheUnread {
		return false
	}
	if c.Label != 0 {
		return t.labelRoutes[c.Label] != c.Exit
	}
	table, exists := t.tables[c.Exit]
	return !exists || t.steering.whyLacks(tunnelRuleFor(c, table)) != nil
}

// read fills the cache with the rules, tables and labels that the kernel has.
func (t *Tunnels) read() error {
	if err := t.steering.read(t.socket, t.options); err != nil {
		return err
	}
	if err := t.readTables(); err != nil {
		return err
	}
	return t.readLabelRoutes()
}

// syncForwarding brings everything but traffic control in line. A rule is added after the table
// and the mark that it needs, and a table is emptied after its last rule is deleted.
func (t *Tunnels) syncForwarding(wanted []Crossing) error {
	var (
		labelRoutes = make(map[Label]Exit)
		exits       = make(map[Exit]bool)
		rules       = make(map[tunnelRule]bool)
		tablesErr   error
	)
	for _, crossing := range wanted {
		if crossing.Label != 0 {
			labelRoutes[crossing.Label] = crossing.Exit
			continue
		}
		exits[crossing.Exit] = true
		table, err := t.ensureTable(crossing.Exit)
		if err != nil {
			tablesErr = errors.Join(tablesErr, err)
			continue
		}
		rules[tunnelRuleFor(crossing, table)] = true
	}

	labelsErr := t.syncLabelRoutes(labelRoutes)
	t.steering.wantTunnels(rules)
	noRoutes := newDesired()
	rulesErr := t.steering.sync(t.socket, &t.options, &noRoutes)
	unusedErr := t.deleteUnusedTables(exits)
	return errors.Join(tablesErr, labelsErr, rulesErr, unusedErr)
}
