package kernel

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// TunnelPriorities is how many rule priorities tunnels take up, just ahead of those of the classes.
const TunnelPriorities = 2 * breadths

// breadths is how many values Match.breadth has.
const breadths = 2 * 65

// maxTunnelTables follow the last class's table.
const maxTunnelTables = 1 << 16

// Match selects plain packets.
type Match struct {
	Source, Destination netip.Prefix
	DSCP                Class // Plain for any
}

// breadth is lowest for the narrowest.
func (m Match) breadth() int {
	if m.DSCP != Plain {
		return 2 * (64 - m.Source.Bits() - m.Destination.Bits())
	}
	return 2*(64-m.Source.Bits()-m.Destination.Bits()) + 1
}

// Exit is where a tunnel's packets go.
type Exit struct {
	Link    LinkIndex
	Gateway netip.Addr
	Label   Label // zero sends plain packets
}

// Crossing is how one tunnel is forwarded here.
type Crossing struct {
	Label    Label  // that its packets come with; zero if they come plain
	Incoming string // the link that plain ones come by; empty for any
	Match
	Exit
	Rate uint64 // reserved, in bit/s
}

// Tunnels keeps the rules, tables, labels and queues of tunnels as we want
// them. It owns protocol ospf in its priorities, tables and labels. It is not safe for concurrent use.
type Tunnels struct {
	handle  *netlink.Handle
	options Options
	labels  LabelRange

	rules  map[tunnelRule]bool
	tables map[Exit]Table
	swaps  map[Label]Exit
	marked []Class
	queues map[LinkIndex]*queue
	known  bool // the kernel could be read
	fresh  bool // and has had no chance to differ from the maps since
}

type tunnelRule struct {
	Match
	incoming string
	table    Table
}

// OpenTunnels touches nothing until Sync.
func OpenTunnels(options Options, labels LabelRange) (*Tunnels, error) {
	handle, err := netlink.NewHandle(unix.NETLINK_ROUTE)
	return &Tunnels{handle: handle, options: options, labels: labels, queues: make(map[LinkIndex]*queue)}, err
}

// Close removes all that is ours.
func (t *Tunnels) Close() error {
	defer t.handle.Close()
	return t.Sync(nil, nil)
}

// Doubt makes the next Sync read the kernel first.
func (t *Tunnels) Doubt() { t.fresh = false }

func (t *Tunnels) firstTable() Table { return t.options.tableOf(maxClass) + 1 }

// Sync adds what is wanted before it removes what is not, so that a change loses no packet.
// shaped has the rate, in bit/s, of each link whose queue is to be ours.
func (t *Tunnels) Sync(wanted []Crossing, shaped map[LinkIndex]uint64) error {
	wasFresh := t.fresh
	if !wasFresh {
		err := t.read()
		if t.known = err == nil; !t.known {
			return fmt.Errorf("reading the tunnels' state: %w", err)
		}
	}
	var errs []error
	rules, exits, swaps, marked := make(map[tunnelRule]bool), make(map[Exit]bool), make(map[Label]Exit), []Class(nil)
	for _, c := range wanted {
		if c.Label != 0 {
			swaps[c.Label] = c.Exit
			continue
		}
		table, err := t.tableFor(c.Exit)
		if exits[c.Exit] = true; err != nil {
			errs = append(errs, err)
			continue
		}
		if rules[tunnelRule{c.Match, c.Incoming, table}] = true; c.DSCP != Plain && !slices.Contains(marked, c.DSCP) {
			marked = append(marked, c.DSCP)
		}
	}
	if slices.Sort(marked); !wasFresh || !slices.Equal(marked, t.marked) {
		errs, t.marked = append(errs, (&Options{Classes: marked, MarkMask: t.options.MarkMask}).syncMarks(tunnelMarkTable())), marked
	}
	errs = append(errs, t.syncSwaps(swaps), t.syncRules(rules))
	for exit, table := range t.tables {
		if !exits[exit] {
			errs = append(errs, unlessGone(t.handle.RouteDel(&netlink.Route{Table: int(table), Dst: ipNet(everywhere), Protocol: unix.RTPROT_OSPF})))
			delete(t.tables, exit)
		}
	}
	err := errors.Join(errs...)
	t.fresh = err == nil
	return errors.Join(err, t.syncQueues(wanted, shaped, !wasFresh))
}

func unlessGone(err error) error {
	if errors.Is(err, unix.ESRCH) || errors.Is(err, unix.ENOENT) || errors.Is(err, unix.ENODEV) {
		return nil
	}
	return err
}

var everywhere = netip.PrefixFrom(netip.IPv4Unspecified(), 0)

func ipNet(p netip.Prefix) *net.IPNet {
	return &net.IPNet{IP: p.Addr().AsSlice(), Mask: net.CIDRMask(p.Bits(), 32)}
}

func ipv4Of(ip net.IP) netip.Addr {
	addr, _ := netip.AddrFromSlice(ip.To4())
	return addr
}

func prefixOf(network *net.IPNet) netip.Prefix {
	if network == nil {
		return everywhere
	}
	bits, _ := network.Mask.Size()
	return netip.PrefixFrom(ipv4Of(network.IP), bits)
}

// tableFor returns the table whose default route is an exit. It never takes one that a rule still points at.
func (t *Tunnels) tableFor(exit Exit) (Table, error) {
	if table, known := t.tables[exit]; known {
		return table, nil
	}
	used := map[Table]bool{t.options.Table: true}
	for _, table := range t.tables {
		used[table] = true
	}
	for rule := range t.rules {
		used[rule.table] = true
	}
	route := &netlink.Route{
		Dst: ipNet(everywhere), LinkIndex: int(exit.Link), Gw: exit.Gateway.AsSlice(), Flags: unix.RTNH_F_ONLINK, Protocol: unix.RTPROT_OSPF,
	}
	if exit.Label != 0 {
		route.Encap = &netlink.MPLSEncap{Labels: []int{int(exit.Label)}}
	}
	for table := t.firstTable(); table < t.firstTable()+maxTunnelTables; table++ {
		if route.Table = int(table); used[table] || table >= unix.RT_TABLE_COMPAT && table <= unix.RT_TABLE_LOCAL {
			continue
		}
		if err := t.handle.RouteAdd(route); err == nil {
			t.tables[exit] = table
			return table, nil
		} else if !errors.Is(err, unix.EEXIST) { // else the table is someone else's
			return 0, fmt.Errorf("adding a tunnel's route by %v to table %d: %w", exit.Gateway, table, err)
		}
	}
	return 0, errors.New("no table is left for a tunnel")
}

// Lacks reports whether the last Sync has failed to put a Crossing in the kernel.
func (t *Tunnels) Lacks(c Crossing) bool {
	if c.Label != 0 {
		return t.known && t.swaps[c.Label] != c.Exit
	}
	return t.known && !t.rules[tunnelRule{c.Match, c.Incoming, t.tables[c.Exit]}]
}

// describe puts packets that are in a tunnel already before those that are to enter one, and then narrower matches first.
func (t *Tunnels) describe(r tunnelRule) *netlink.Rule {
	rule := netlink.NewRule()
	rule.Family, rule.Table, rule.IifName, rule.Protocol = unix.AF_INET, int(r.table), r.incoming, unix.RTPROT_OSPF
	rule.Src, rule.Dst = ipNet(r.Source), ipNet(r.Destination)
	if rule.Priority = int(t.options.RulePriority) - breadths + r.breadth(); r.incoming != "" {
		rule.Priority -= breadths
	}
	if r.DSCP != Plain {
		rule.Mark, rule.Mask = uint32(t.options.markOf(r.DSCP)), new(uint32(t.options.MarkMask))
	}
	return rule
}

func (t *Tunnels) syncRules(wanted map[tunnelRule]bool) (err error) {
	for rule := range wanted {
		if t.rules[rule] {
			continue
		}
		if addErr := t.handle.RuleAdd(t.describe(rule)); addErr != nil {
			err = errors.Join(err, fmt.Errorf("adding a tunnel's rule: %w", addErr))
		} else {
			t.rules[rule] = true
		}
	}
	for rule := range t.rules {
		if !wanted[rule] {
			err = errors.Join(err, unlessGone(t.handle.RuleDel(t.describe(rule))))
			delete(t.rules, rule)
		}
	}
	return err
}

func (t *Tunnels) read() error {
	t.rules, t.tables = make(map[tunnelRule]bool), make(map[Exit]Table)
	rules, err := t.handle.RuleList(unix.AF_INET)
	if err != nil && !errors.Is(err, unix.EOPNOTSUPP) && !errors.Is(err, unix.EAFNOSUPPORT) {
		return err
	}
	tables := make(map[Table]bool)
	for _, r := range rules {
		if ahead := int(t.options.RulePriority) - r.Priority; r.Protocol == unix.RTPROT_OSPF && ahead > 0 && ahead <= TunnelPriorities {
			dscp := Class(Mark(r.Mark) / t.options.markOf(1))
			t.rules[tunnelRule{Match{prefixOf(r.Src), prefixOf(r.Dst), dscp}, r.IifName, Table(r.Table)}], tables[Table(r.Table)] = true, true
		}
	}
	if err := t.readTables(tables); err != nil {
		return err
	}
	return t.readSwaps()
}

// readTables looks at the tables that rules name, and on from the first while
// they are in use. A dump of all tables could have a million routes.
func (t *Tunnels) readTables(named map[Table]bool) error {
	socket, err := openNetlink(unix.NETLINK_ROUTE, nil)
	if err != nil {
		return err
	}
	defer socket.close()
	for table, left := t.firstTable(), len(named); table < t.firstTable()+maxTunnelTables; table++ {
		found, request := false, append(socket.appendHeader(nil, unix.RTM_GETROUTE, unix.NLM_F_DUMP), unix.AF_INET, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0)
		request = appendNumber(request, unix.RTA_TABLE, uint32(table))
		endMessage(request, 0)
		var route routeMessage
		if err := socket.exchange(request, func(message netlinkMessage) bool {
			if message.kind == unix.RTM_NEWROUTE && route.parse(message.payload) && route.table == table && route.protocol == ProtocolOSPF &&
				route.metric == 0 && len(route.hops) == 1 {
				found, t.tables[Exit{route.hops[0].Link, route.hops[0].Gateway, pushedLabel(message.payload)}] = true, table
			}
			return message.kind == unix.RTM_NEWROUTE
		}); err != nil {
			return err
		}
		if named[table] {
			left--
		} else if !found && left == 0 {
			break
		}
	}
	return nil
}
