package sr

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
)

// The tests feed hand-built LSAs to a Calculator and a Database. Router N has ID and loopback
// 10.255.0.N, and address 10.0.L.N on link L.

// number is the N of a router.
type number = int

const us number = 1

func routerID(n number) te.RouterID { return 0x0aff0000 + te.RouterID(n) }

func loopback(n number) te.Prefix { return inet.Host(te.Addr(routerID(n))) }

func address(link ospf.LinkID, n number) te.Addr { return 10<<24 | te.Addr(link)<<8 | te.Addr(n) }

func prefix(text string) te.Prefix {
	parsed, err := inet.ParsePrefix(text)
	if err != nil {
		panic(err)
	}
	return parsed
}

type areaLSA struct {
	area wire.AreaID
	key  wire.LSAKey
}

type areaRouter struct {
	area   wire.AreaID
	router number
}

// network is what router 1 knows and advertises.
type network struct {
	testing.TB
	database   Database
	routes     *route.Calculator
	advertiser Advertiser
	settings   Settings
	now        time.Time

	local     ospf.Local
	links     map[areaRouter][]wire.RouterLink
	lsas      map[areaLSA]wire.LSA
	malformed []wire.LSAKey
}

// newNetwork returns a backbone in which router 1 has link N to each neighbor N. They all run segment
// routing, and have no SID yet.
func newNetwork(t testing.TB, neighbors ...number) *network {
	t.Helper()
	n := &network{
		TB:       t,
		settings: DefaultSettings(),
		now:      time.Unix(1e9, 0),
		links:    make(map[areaRouter][]wire.RouterLink),
		lsas:     make(map[areaLSA]wire.LSA),
	}
	n.settings.Links = make(map[ospf.LinkID]LinkSettings)
	n.routes = route.New(route.Config{ID: routerID(us)}, n.now)
	n.addStub(0, us, loopback(us))
	n.runSR(0, us)
	for _, neighbor := range neighbors {
		n.addNeighbor(0, neighbor)
	}
	return n
}

func (n *network) addNeighbor(area wire.AreaID, neighbor number) {
	n.connect(area, ospf.LinkID(neighbor), us, neighbor)
	n.addStub(area, neighbor, loopback(neighbor))
	n.runSR(area, us)
	n.runSR(area, neighbor)
}

// install replaces an LSA. A nil body flushes it.
func (n *network) install(area wire.AreaID, kind wire.LSAType, id te.Addr, router te.RouterID, body []byte) {
	key := areaLSA{area: area, key: wire.LSAKey{Type: kind, ID: id, Router: router}}
	change := ospf.Change{Area: area, Old: n.lsas[key]}
	delete(n.lsas, key)
	if body != nil {
		change.New = wire.NewLSA(wire.LSAHeader{LSAKey: key.key}, body)
		n.lsas[key] = change.New
	}
	changes := []ospf.Change{change}
	n.routes.Apply(ospf.Changes{LSAs: changes}, n.now)
	n.database.Apply(changes, func(key wire.LSAKey, _ error) { n.malformed = append(n.malformed, key) })
}

// addLink adds a link to a Router-LSA. For router 1, the attachment has the rest.
func (n *network) addLink(router number, attachment ospf.Attachment) {
	if router == us {
		n.setAttachments(append(slices.Clone(n.local.Attachments), attachment))
		return
	}
	key := areaRouter{area: attachment.Area, router: router}
	n.links[key] = append(n.links[key], attachment.RouterLink)
	body := wire.RouterLSA{Flags: wire.RouterBorder | wire.RouterBoundary, Links: n.links[key]}.Append(nil)
	n.install(key.area, wire.LSARouter, te.Addr(routerID(router)), routerID(router), body)
}

func (n *network) setAttachments(attachments []ospf.Attachment) {
	isABR := slices.ContainsFunc(attachments, func(a ospf.Attachment) bool { return a.Area != wire.Backbone })
	n.local = ospf.Local{Attachments: attachments, Border: isABR}
	n.routes.Apply(ospf.Changes{Local: new(n.local)}, n.now)
	for _, attachment := range attachments {
		if _, known := n.settings.Links[attachment.Link]; !known {
			n.settings.Links[attachment.Link] = LinkSettings{Name: fmt.Sprint("eth", attachment.Link)}
		}
	}
}

// cut takes an interface of router 1 down, and returns a function that brings it up.
func (n *network) cut(link ospf.LinkID) (restore func()) {
	isOnLink := func(a ospf.Attachment) bool { return a.Link == link }
	removed := slices.DeleteFunc(slices.Clone(n.local.Attachments), func(a ospf.Attachment) bool { return !isOnLink(a) })
	n.setAttachments(slices.DeleteFunc(slices.Clone(n.local.Attachments), isOnLink))
	return func() { n.setAttachments(slices.Concat(n.local.Attachments, removed)) }
}

func (n *network) addStub(area wire.AreaID, router number, stub te.Prefix) {
	n.addLink(router, ospf.Attachment{RouterLink: wire.StubLink(stub, 0), Area: area, Link: 99, Subnet: stub})
}

func attachment(area wire.AreaID, link ospf.LinkID, router number) ospf.Attachment {
	local := address(link, router)
	return ospf.Attachment{
		RouterLink: wire.RouterLink{Data: local, Metric: 10},
		Area:       area,
		Link:       link,
		Local:      local,
		Subnet:     inet.PrefixFrom(local, 24),
	}
}

func pointToPoint(area wire.AreaID, link ospf.LinkID, from, to number) ospf.Attachment {
	a := attachment(area, link, from)
	a.Type = wire.LinkPointToPoint
	a.ID = te.Addr(routerID(to))
	a.Remote = address(link, to)
	return a
}

func (n *network) connect(area wire.AreaID, link ospf.LinkID, a, b number) {
	n.addLink(a, pointToPoint(area, link, a, b))
	n.addLink(b, pointToPoint(area, link, b, a))
}

func (n *network) connectUnnumbered(link ospf.LinkID, a, b number) {
	for _, ends := range [][2]number{{a, b}, {b, a}} {
		end := pointToPoint(0, link, ends[0], ends[1])
		end.Data = te.Addr(link)
		end.Unnumbered = true
		n.addLink(ends[0], end)
	}
}

// addLAN adds a network to the backbone. The first router is its DR.
func (n *network) addLAN(link ospf.LinkID, routers ...number) {
	dr := address(link, routers[0])
	body := wire.NetworkLSA{Mask: 0xffffff00}
	for _, router := range routers {
		a := attachment(0, link, router)
		a.Type = wire.LinkTransit
		a.ID = dr
		n.addLink(router, a)
		body.Routers = append(body.Routers, routerID(router))
	}
	n.install(0, wire.LSANetwork, dr, routerID(routers[0]), body.Append(nil))
}

func (n *network) summarise(area wire.AreaID, abr number, network te.Prefix) {
	body := wire.SummaryLSA{Mask: network.Mask(), Metric: 10}.Append(nil)
	n.install(area, wire.LSASummary, network.Addr(), routerID(abr), body)
}

func (n *network) opaque(area wire.AreaID, router number, kind wire.OpaqueType, id wire.OpaqueInstance, body []byte) {
	n.install(area, wire.LSAOpaqueArea, wire.OpaqueID(kind, id), routerID(router), body)
}

func (n *network) runSR(area wire.AreaID, router number) {
	n.opaque(area, router, opaqueRouterInfo, 0, fromHex(frrRouterInfo))
}

// nodeSID returns the TLV of an ordinary node SID.
func nodeSID(host te.Prefix, index Index) prefixTLV {
	sid := prefixSIDTLV{value: sidValue{number: uint32(index)}}
	return prefixTLV{prefix: host, routeType: routeIntraArea, flags: prefixNode, sids: []prefixSIDTLV{sid}}
}

// interAreaSID returns the TLV by which an ABR propagates a node SID.
func interAreaSID(host te.Prefix, index Index) prefixTLV {
	tlv := nodeSID(host, index)
	tlv.routeType = routeInterArea
	tlv.sids[0].flags = sidNoPHP
	return tlv
}

// advertise installs an Extended Prefix LSA. Without TLVs it flushes it.
func (n *network) advertise(area wire.AreaID, router number, id wire.OpaqueInstance, tlvs ...prefixTLV) {
	var body []byte
	for _, tlv := range tlvs {
		body = tlv.append(body)
	}
	n.opaque(area, router, opaqueExtendedPrefix, id, body)
}

func (n *network) build() *Domain {
	n.now = n.now.Add(time.Minute)
	n.routes.Advance(n.now)
	return n.database.Build(n.routes.Graphs())
}

// update runs the Advertiser, and puts its LSAs into the database, until nothing changes any more.
func (n *network) update() []ospf.Origination {
	n.Helper()
	var all []ospf.Origination
	for range 5 {
		originations := n.advertiser.Update(&n.settings, n.local.Attachments, n.build(), n.routes)
		if len(originations) == 0 {
			return all
		}
		for _, o := range originations {
			n.install(o.Area, o.Type, o.ID, routerID(us), o.Body)
		}
		all = append(all, originations...)
	}
	n.Fatalf("our LSAs do not settle: %+v", all)
	return nil
}

const placeholder = "prefix 0.0.0.0/32, SID index 1048576 topology 127"

// own is ownWithPlaceholders without those.
func (n *network) own(kind wire.OpaqueType) []string {
	var lines []string
	for _, line := range n.ownWithPlaceholders(kind) {
		if !strings.HasSuffix(line, placeholder) {
			lines = append(lines, line)
		}
	}
	return lines
}

// ownWithPlaceholders describes our LSAs of one type in the database, sorted.
func (n *network) ownWithPlaceholders(kind wire.OpaqueType) []string {
	var lines []string
	for key, lsa := range n.lsas {
		if got, _ := wire.SplitOpaqueID(key.key.ID); got == kind && key.key.Router == routerID(us) {
			words, _ := Describe(kind, lsa.Body())
			lines = append(lines, fmt.Sprintf("%d: %s", key.area, words))
		}
	}
	slices.Sort(lines)
	return lines
}

func (n *network) router(area *Area, router number) *Router {
	n.Helper()
	vertex, found := area.Router(routerID(router))
	if !found {
		n.Fatalf("router %d is not in area %v", router, area.Area)
	}
	return &area.Routers[vertex]
}

// sidsOf describes an area's SIDs as "prefix=index", each followed by its advertisers. Rejected ones
// come last, with "!" in place of "=".
func sidsOf(area *Area) []string {
	var lines []string
	for _, key := range slices.SortedFunc(maps.Keys(area.SIDs), te.Prefix.Compare) {
		sid := area.SIDs[key]
		line := fmt.Sprintf("%v=%d", sid.Prefix, sid.Index)
		for _, advertisement := range sid.Advertisements {
			line += fmt.Sprintf(" %d", uint8(area.Vertices[advertisement.Router].ID))
		}
		lines = append(lines, line)
	}
	for _, rejected := range area.Rejected {
		lines = append(lines, fmt.Sprintf("%v!%d %d", rejected.Prefix, rejected.Index, uint8(rejected.Router)))
	}
	return lines
}

func (n *network) expect(what string, got []string, want ...string) {
	n.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		n.Errorf("%s (-want +got):\n%s", what, diff)
	}
}
