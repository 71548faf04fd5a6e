package kernel

import (
	"slices"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// The kernel sends no notification for what a link or an address does to routes:
//
//	event                     route with one next hop     multipath route
//	carrier lost or back      flagged linkdown, or not    the same for that next hop
//	link set down             deleted                     the hop is dead; deleted if all are
//	last address removed      deleted                     the same
//	link up, or new address   -                           the hop revives
//	link deleted              deleted                     deleted
//
// A route also goes with its preferred source address. The events of links are followed here without a
// dump. Those of addresses are rarer and differ between kernels, so their routes are dumped again.

// foreignLink is what decides the state of the routes over a link.
type foreignLink struct {
	enabled         bool
	carrier         bool
	running         bool // its operational state is up
	ignoresLinkDown bool // the sysctl ignore_routes_with_linkdown
	addresses       []linkAddress
}

// linkAddress tells the addresses of one link apart.
type linkAddress struct {
	local, peer [4]byte
	bits        uint8
}

func (t *foreignTable) stateOfLink(index LinkIndex) pathState {
	link := t.links[index]
	switch {
	case !link.enabled:
		return pathIgnored
	case link.carrier:
		return pathWorks
	case link.ignoresLinkDown || t.links[allLinks].ignoresLinkDown:
		return pathIgnored
	default:
		return pathLinkDown
	}
}

func (t *foreignTable) handleLink(message netlinkMessage) {
	index, _ := message.linkState()
	if index == 0 {
		return
	}
	flags := nl.DeserializeIfInfomsg(message.payload).Flags
	deleted := message.kind == unix.RTM_DELLINK
	old := t.links[index]
	link := old
	link.enabled = !deleted && flags&unix.IFF_UP != 0
	link.carrier = link.enabled && flags&(unix.IFF_RUNNING|unix.IFF_LOWER_UP) != 0 // as routing sees it
	link.running = flags&unix.IFF_RUNNING != 0
	t.links[index] = link

	switch {
	case !link.carrier:
		t.deleteObjectsOn(index)
	case old.running && !link.running && t.objects.hasAnyOn(index):
		t.needsResync = true // the carrier may have come back while the kernel was deleting them
	}
	switch {
	case deleted:
		t.noteSilentLoss()
		delete(t.links, index)
		for path := range t.paths.users[dependency{link: index}] {
			t.dropPath(path)
		}
	case old.enabled != link.enabled || old.carrier != link.carrier:
		t.noteSilentLoss()
		t.refreshPathsOver(index)
	}
}

// refreshPathsOver follows a change of a link's state.
func (t *foreignTable) refreshPathsOver(index LinkIndex) {
	hasAddress := len(t.links[index].addresses) > 0
	for path := range t.paths.users[dependency{link: index}] {
		switch {
		case path.hostScope:
		case len(path.hops) > 1 && !hasAddress:
			t.needsResync = true // the link's state does not tell whether the hop is dead
		case t.hasEnabledHop(path):
			t.refreshPath(path)
		case len(path.deadHops) > 0:
			t.needsResync = true // the flag may only have meant that there is no carrier
		default:
			t.dropPath(path)
		}
	}
}

func (t *foreignTable) hasEnabledHop(path *foreignPath) bool {
	for i, hop := range path.hops {
		if t.links[hop.link].enabled && !slices.Contains(path.deadHops, i) {
			return true
		}
	}
	return false
}

func (t *foreignTable) handleAddress(message netlinkMessage) {
	index, address, valid := parseLinkAddress(message.payload)
	if !valid {
		return
	}
	link := t.links[index]
	hadAddress := len(link.addresses) > 0
	link.addresses = slices.DeleteFunc(link.addresses, func(old linkAddress) bool { return old == address })
	if message.kind == unix.RTM_NEWADDR {
		link.addresses = append(link.addresses, address)
	}
	t.links[index] = link

	over := t.paths.users[dependency{link: index}]
	if message.kind == unix.RTM_NEWADDR {
		for path := range over {
			if !hadAddress && len(path.hops) > 1 {
				t.needsResync = true // a dead hop revives
			}
		}
		return
	}

	t.noteSilentLoss()
	t.suspect(t.paths.users[dependency{source: address.local}])
	// During a dump, the addresses that are left may have come later.
	if len(link.addresses) == 0 || t.overlap != nil {
		t.suspect(over)
	}
}

// suspect notes that the routes of some paths may be gone. No dump is needed yet, since the kernel
// does go on to announce the end of the address's own connected route.
func (t *foreignTable) suspect(paths map[*foreignPath]struct{}) {
	for path := range paths {
		t.suspects = append(t.suspects, path)
	}
}

// parseLinkAddress decodes the payload of RTM_NEWADDR or RTM_DELADDR.
func parseLinkAddress(payload []byte) (link LinkIndex, address linkAddress, valid bool) {
	if len(payload) < unix.SizeofIfAddrmsg {
		return 0, address, false
	}
	header := nl.DeserializeIfAddrmsg(payload)
	address.bits = header.Prefixlen
	for kind, value := range attributes(payload[unix.SizeofIfAddrmsg:]) {
		switch {
		case kind == unix.IFA_LOCAL && len(value) == 4:
			address.local = [4]byte(value)
		case kind == unix.IFA_ADDRESS && len(value) == 4:
			address.peer = [4]byte(value)
		}
	}
	return LinkIndex(header.Index), address, header.Family == unix.AF_INET
}

// The constants of linux/netconf.h for ignore_routes_with_linkdown.
const (
	netconfIgnoreLinkDown           = 6         // NETCONFA_IGNORE_ROUTES_WITH_LINKDOWN
	futureLinks           LinkIndex = 1<<32 - 2 // NETCONFA_IFINDEX_DEFAULT
)

// handleNetconf follows ignore_routes_with_linkdown.
func (t *foreignTable) handleNetconf(payload []byte) {
	var index LinkIndex
	for kind, value := range attributes(skipPadded(payload, netconfHeaderLen)) {
		switch {
		case kind == netconfLink && len(value) == 4:
			index = LinkIndex(native.Uint32(value))
		case kind == netconfIgnoreLinkDown && len(value) == 4:
			t.setIgnoresLinkDown(index, native.Uint32(value) != 0)
		}
	}
}

func (t *foreignTable) setIgnoresLinkDown(index LinkIndex, ignores bool) {
	link := t.links[index]
	if link.ignoresLinkDown == ignores {
		return
	}
	link.ignoresLinkDown = ignores
	t.links[index] = link

	switch index {
	case futureLinks:
		// The kernel copies it, in silence, to the links that have never had a value of their own.
		t.needsResync = true
	case allLinks:
		for other := range t.links {
			t.refreshPathsOver(other)
		}
	default:
		t.refreshPathsOver(index)
	}
}
