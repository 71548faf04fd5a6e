package kernel

import (
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"
)

// foreignPath is all of a route but its prefix, table and metric, like the kernel's struct fib_info.
// A full BGP table has few, so an event is checked against paths and not against routes.
type foreignPath struct {
	key      string // see appendPathKey
	protocol Protocol
	kind     RouteType
	realm    Realm
	// hostScope routes, such as local ones, work whatever the state of their link.
	hostScope bool
	source    [4]byte      // the preferred source address; zero if there is none
	object    objectID     // in place of hops, or zero
	hops      []foreignHop // none if the route discards packets
	// deadHops has the indexes of the hops that the kernel gave up with their link's last address.
	deadHops []int

	forwarding pathForwarding
	routes     int  // how many entries have this path
	changed    bool // forwarding or gone has changed since the last sweep
	gone       bool // the kernel has deleted its routes
}

type foreignHop struct {
	link    LinkIndex
	gateway [4]byte // zero if there is none
}

func foreignHopOf(hop NextHop) foreignHop {
	result := foreignHop{link: hop.Link}
	if hop.Gateway.IsValid() {
		result.gateway = hop.Gateway.As4()
	}
	return result
}

// pathForwarding is what the kernel does with a path's routes now.
type pathForwarding struct {
	state pathState
	hop   foreignHop // the first that is in the best state
}

// pathState is the state of a next hop, or that of the best one of a path.
type pathState uint8

const (
	pathWorks    pathState = iota
	pathLinkDown           // in use, but without carrier
	pathIgnored            // the kernel goes on to the next route
)

func (p *foreignPath) isInUse() bool {
	return p.routes > 0 && !p.gone
}

func (p *foreignPath) routeTo(destination prefix, rank routeRank) DetailedRoute {
	route := DetailedRoute{
		ForeignRoute: ForeignRoute{Prefix: destination.std(), Protocol: p.protocol},
		Table:        rank.table,
		Metric:       rank.metric,
		Type:         p.kind,
		Realm:        p.realm,
		Link:         p.forwarding.hop.link,
		LinkDown:     p.forwarding.state == pathLinkDown,
	}
	if gateway := netip.AddrFrom4(p.forwarding.hop.gateway); !gateway.IsUnspecified() {
		route.Gateway = gateway
	}
	return route
}

// dependency is a link, an address or a nexthop object that a path needs. One field is set.
type dependency struct {
	link   LinkIndex
	source [4]byte
	object objectID
}

func (p *foreignPath) dependencies() []dependency {
	all := []dependency{{source: p.source}, {object: p.object}}
	for _, hop := range p.hops {
		all = append(all, dependency{link: hop.link})
	}
	return slices.DeleteFunc(all, func(d dependency) bool { return d == dependency{} })
}

// foreignPaths is the paths that routes have.
type foreignPaths struct {
	byKey map[string]*foreignPath
	users map[dependency]map[*foreignPath]struct{}
	key   []byte // reused for each route
}

func newForeignPaths() foreignPaths {
	return foreignPaths{
		byKey: make(map[string]*foreignPath),
		users: make(map[dependency]map[*foreignPath]struct{}),
	}
}

func (f *foreignPaths) add(path *foreignPath) {
	f.byKey[path.key] = path
	for _, needed := range path.dependencies() {
		if f.users[needed] == nil {
			f.users[needed] = make(map[*foreignPath]struct{})
		}
		f.users[needed][path] = struct{}{}
	}
}

func (f *foreignPaths) remove(path *foreignPath) {
	delete(f.byKey, path.key)
	for _, needed := range path.dependencies() {
		delete(f.users[needed], path)
		if len(f.users[needed]) == 0 {
			delete(f.users, needed)
		}
	}
}

// release notes that a path has one route less.
func (f *foreignPaths) release(path *foreignPath) {
	path.routes--
	if path.routes == 0 {
		f.remove(path)
	}
}

// pathOf returns the path of a route, which it adds if it is new.
func (t *foreignTable) pathOf(route *routeMessage, payload []byte) *foreignPath {
	t.paths.key = appendPathKey(t.paths.key[:0], payload, route.object != 0)
	if path := t.paths.byKey[string(t.paths.key)]; path != nil {
		return path
	}

	path := &foreignPath{
		key:       string(t.paths.key),
		protocol:  route.protocol,
		kind:      RouteType(route.kind),
		realm:     route.realm,
		hostScope: payload[routeScopeOffset] == unix.RT_SCOPE_HOST,
		object:    route.object,
	}
	if route.source.IsValid() {
		path.source = route.source.As4()
	}
	if route.object == 0 {
		for _, hop := range route.hops {
			path.hops = append(path.hops, foreignHopOf(hop))
		}
		path.deadHops = t.deadHopsOf(payload)
	}
	path.forwarding = t.forwardingOf(path)
	t.paths.add(path)
	return path
}

// deadHopsOf returns the next hops of a multipath route that are flagged dead on a link without an
// address. On any other link, the flag only repeats the link's state.
func (t *foreignTable) deadHopsOf(payload []byte) []int {
	var dead []int
	for kind, value := range attributes(payload[unix.SizeofRtMsg:]) {
		if kind != unix.RTA_MULTIPATH {
			continue
		}
		for i, hop := range multipathHops(value) {
			link := t.links[LinkIndex(native.Uint32(hop[hopLinkOffset:]))]
			if hop[hopFlagsOffset]&unix.RTNH_F_DEAD != 0 && len(link.addresses) == 0 {
				dead = append(dead, i)
			}
		}
	}
	return dead
}

// appendPathKey appends all by which the kernel tells routes of one prefix and rank apart, also what
// we do not parse, such as an MTU. It leaves out what can change while the route stays.
func appendPathKey(key, payload []byte, hasObject bool) []byte {
	key = append(key, payload[routeProtocolOffset], payload[routeScopeOffset], payload[routeKindOffset])
	if !hasObject {
		key = append(key, byte(native.Uint32(payload[routeFlagsOffset:])&unix.RTNH_F_ONLINK))
	}
	for kind, value := range attributes(payload[unix.SizeofRtMsg:]) {
		isOfPrefix := kind == unix.RTA_DST || kind == unix.RTA_TABLE || kind == unix.RTA_PRIORITY
		isOfRoute := kind == rtaNexthopID || kind == unix.RTA_PREFSRC || kind == unix.RTA_METRICS
		if isOfPrefix || (hasObject && !isOfRoute) {
			continue
		}
		key = appendAttributeHeader(key, kind, len(value))
		key = append(key, value...)
		if kind == unix.RTA_MULTIPATH {
			for _, hop := range multipathHops(key[len(key)-len(value):]) {
				hop[hopFlagsOffset] &= unix.RTNH_F_ONLINK
			}
		}
	}
	return key
}

// forwardingOf works out what the kernel does with a path's routes.
func (t *foreignTable) forwardingOf(path *foreignPath) pathForwarding {
	if path.object != 0 {
		// An object never lacks carrier, since the kernel then deletes it.
		return pathForwarding{hop: t.objects.firstHop(path.object)}
	}
	if len(path.hops) == 0 {
		return pathForwarding{}
	}
	if path.hostScope {
		return pathForwarding{hop: path.hops[0]}
	}
	best := pathForwarding{state: pathIgnored}
	for i, hop := range path.hops {
		state := t.stateOfLink(hop.link)
		if state < best.state && !slices.Contains(path.deadHops, i) {
			best = pathForwarding{state: state, hop: hop}
		}
	}
	return best
}

// refreshPath follows a change of something that a path depends on.
func (t *foreignTable) refreshPath(path *foreignPath) {
	if forwarding := t.forwardingOf(path); forwarding != path.forwarding {
		path.forwarding = forwarding
		path.changed = true
		t.pathsChanged = true
	}
}

// dropPath notes that the kernel has deleted a path's routes without a notification.
func (t *foreignTable) dropPath(path *foreignPath) {
	if t.overlap != nil {
		t.needsResync = true // the dump may have shown routes that came later
	}
	t.paths.remove(path)
	path.gone = true
	path.changed = true
	t.pathsChanged = true
}
