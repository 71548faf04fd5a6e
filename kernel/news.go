package kernel

import (
	"net/netip"
	"sync"
	"sync/atomic"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// kernelNews sums up the notifications that a FIB has not acted on yet. It says what they can have
// changed, so that the FIB need not read the routes: any dump of those makes the kernel walk whole
// tables, with all of a BGP daemon's routes.
type kernelNews struct {
	incomplete bool // anything may have changed
	rules      bool // a rule, or a sysctl such as rp_filter
	links      bool // a link, an address or a nexthop object of ours

	// The kernel deletes routes without a notification when their link is disabled or deleted, or
	// loses its last address, and when their preferred source address is deleted.
	flushedLinks  map[LinkIndex]bool
	lostAddresses map[netip.Addr]bool

	routes routeNews
}

// routeNews has the routes that others have added or deleted in our tables, at our metrics. The
// value is the number of additions.
type routeNews map[routeIdentity]int

// routeIdentity is what a request needs to delete a route.
type routeIdentity struct {
	prefix   prefix
	table    Table
	metric   Metric
	protocol Protocol
}

func (r routeIdentity) message() routeMessage {
	return routeMessage{prefix: r.prefix, table: r.table, metric: r.metric, protocol: r.protocol}
}

// maxNewsEntries bounds the memory of kernelNews. Beyond it, reading the routes costs less anyway.
const maxNewsEntries = 1 << 16

// add takes in a notification that has passed externalChangeFilter. It reports false if that cannot
// concern the FIB with the given slot.
func (n *kernelNews) add(message netlinkMessage, slot VRFSlot) bool {
	if len(n.routes)+len(n.flushedLinks)+len(n.lostAddresses) >= maxNewsEntries {
		*n = kernelNews{incomplete: true}
	}
	switch message.kind {
	case unix.NLMSG_OVERRUN:
		n.incomplete = true
	case unix.RTM_NEWROUTE, unix.RTM_DELROUTE:
		return n.addRoute(message)
	case unix.RTM_NEWNEXTHOP, unix.RTM_DELNEXTHOP:
		return n.addObject(message, slot)
	case unix.RTM_NEWLINK, unix.RTM_DELLINK:
		return n.addLink(message)
	case unix.RTM_NEWADDR:
		n.links = true
	case unix.RTM_DELADDR:
		n.addLostAddress(message.payload)
	default:
		n.rules = true
	}
	return true
}

func (n *kernelNews) addRoute(message netlinkMessage) bool {
	var route routeMessage
	if !route.parse(message.payload) {
		return false
	}
	additions := 0
	if message.kind == unix.RTM_NEWROUTE {
		if message.flags&(unix.NLM_F_CREATE|unix.NLM_F_REPLACE) == 0 {
			return false // a driver reports that it has offloaded the route
		}
		additions = 1
	}
	if n.routes == nil {
		n.routes = make(routeNews)
	}
	identity := routeIdentity{prefix: route.prefix, table: route.table, metric: route.metric, protocol: route.protocol}
	n.routes[identity] += additions
	return true
}

func (n *kernelNews) addObject(message netlinkMessage, slot VRFSlot) bool {
	if !slot.hasObjectID(message.objectID()) {
		return false
	}
	n.links = true
	if message.kind == unix.RTM_NEWNEXTHOP {
		n.incomplete = true // it may have the ID of a deleted group, but not that group's routes
	}
	return true
}

func (n *kernelNews) addLink(message netlinkMessage) bool {
	link, _ := message.linkState()
	if link == 0 {
		return false
	}
	n.links = true
	enabled := nl.DeserializeIfInfomsg(message.payload).Flags&unix.IFF_UP != 0
	if message.kind == unix.RTM_DELLINK || !enabled {
		n.addFlushedLink(link)
	}
	return true
}

func (n *kernelNews) addLostAddress(payload []byte) {
	if len(payload) < unix.SizeofIfAddrmsg {
		return
	}
	n.links = true
	header := nl.DeserializeIfAddrmsg(payload)
	if header.Flags&unix.IFA_F_SECONDARY == 0 { // a secondary address is never the last
		n.addFlushedLink(LinkIndex(header.Index))
	}

	if n.lostAddresses == nil {
		n.lostAddresses = make(map[netip.Addr]bool)
	}
	for kind, value := range attributes(payload[unix.SizeofIfAddrmsg:]) {
		if kind == unix.IFA_LOCAL && len(value) == 4 {
			n.lostAddresses[netip.AddrFrom4([4]byte(value))] = true
		}
	}
}

func (n *kernelNews) addFlushedLink(link LinkIndex) {
	if n.flushedLinks == nil {
		n.flushedLinks = make(map[LinkIndex]bool)
	}
	n.flushedLinks[link] = true
}

// newsInbox passes kernelNews from the goroutine that listens to the FIB's.
type newsInbox struct {
	mutex sync.Mutex
	news  kernelNews
	// awaitsSlot says that the kernel has refused routes, perhaps for another owner's in their slots.
	awaitsSlot atomic.Bool
}

// add reports whether a notification calls for a resynchronisation.
func (i *newsInbox) add(message netlinkMessage, slot VRFSlot) bool {
	i.mutex.Lock()
	defer i.mutex.Unlock()
	concernsUs := i.news.add(message, slot)

	// The routes of any nexthop object go with it, and without a notification.
	mayFreeSlot := message.kind == unix.RTM_DELNEXTHOP && i.awaitsSlot.Load()
	return concernsUs || mayFreeSlot
}

// take returns all the news, and empties the inbox.
func (i *newsInbox) take() kernelNews {
	i.mutex.Lock()
	defer i.mutex.Unlock()
	news := i.news
	i.news = kernelNews{}
	return news
}

// takeRoutes is take for the news of routes alone.
func (i *newsInbox) takeRoutes() routeNews {
	i.mutex.Lock()
	defer i.mutex.Unlock()
	routes := i.news.routes
	i.news.routes = nil
	return routes
}

// doubtLinks has the next resynchronisation read the links.
func (i *newsInbox) doubtLinks() {
	i.mutex.Lock()
	defer i.mutex.Unlock()
	i.news.links = true
}

func (i *newsInbox) isIncomplete() bool {
	i.mutex.Lock()
	defer i.mutex.Unlock()
	return i.news.incomplete
}
