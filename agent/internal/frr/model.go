package frr

import (
	"maps"
	"net/netip"
	"slices"
)

// model is the state that FRR is in after it has read the file.
type model struct {
	vrf    VRF // the one that is imported; the fields below leave out what is only for others
	layout *vrfLayout

	release    int       // the major number in "frr version"; 0 if unknown
	ospf       *instance // nil without "router ospf"
	interfaces map[string]*iface

	prefixLists map[string]*numberedList
	accessLists map[string]*numberedList
	routeMaps   map[string]routeMap
	keyChains   map[string]keyChain
	bfdProfiles map[string]*bfdProfile

	zebraRouterID  sourced[string]            // in TOML; applies if "router ospf" has no router ID
	installFilters map[string]sourced[string] // the route map of each "ip protocol"
	importedTables map[string]sourced[string] // the route map of each "ip import-table", or ""
	staticRoutes   map[staticRouteID]staticRoute
	zebraUses      map[string]zebraUse // by statement; of all VRFs, since one zebra serves them

	readings map[LineNumber]reading // of the statements that matched a command
	owners   map[LineNumber]owner   // of the statements that are not OSPF's own
	used     map[LineNumber]bool    // lines that the output depends on
	warnings map[LineNumber]string  // why a line was not translated in full
}

func newModel(vrf VRF, layout *vrfLayout) *model {
	return &model{
		vrf:            vrf,
		layout:         layout,
		zebraUses:      make(map[string]zebraUse),
		interfaces:     make(map[string]*iface),
		prefixLists:    make(map[string]*numberedList),
		accessLists:    make(map[string]*numberedList),
		routeMaps:      make(map[string]routeMap),
		keyChains:      make(map[string]keyChain),
		bfdProfiles:    make(map[string]*bfdProfile),
		installFilters: make(map[string]sourced[string]),
		importedTables: make(map[string]sourced[string]),
		staticRoutes:   make(map[staticRouteID]staticRoute),
		readings:       make(map[LineNumber]reading),
		owners:         make(map[LineNumber]owner),
		used:           make(map[LineNumber]bool),
		warnings:       make(map[LineNumber]string),
	}
}

// getOrAdd returns the value of a key. A new key is added with the zero value. It also works on a
// nil map.
func getOrAdd[K comparable, V any](m *map[K]*V, key K) *V {
	if *m == nil {
		*m = make(map[K]*V)
	}
	if (*m)[key] == nil {
		(*m)[key] = new(V)
	}
	return (*m)[key]
}

// The output is sorted, so that it does not depend on the order of FRR's file.

func sortedAddresses[V any](m map[netip.Addr]V) []netip.Addr {
	return slices.SortedFunc(maps.Keys(m), netip.Addr.Compare)
}

func sortedPrefixes[V any](m map[netip.Prefix]V) []netip.Prefix {
	return slices.SortedFunc(maps.Keys(m), comparePrefixes)
}

// sourced is a value with the FRR line that set it.
type sourced[T any] struct {
	value T
	line  LineNumber
}

func fromLine[T any](value T, line LineNumber) sourced[T] {
	return sourced[T]{value: value, line: line}
}

// isSet reports whether the value comes from the file, and is not a default.
func (s sourced[T]) isSet() bool {
	return s.line != 0
}

// settings are named values. Mostly they are the keys of an ospfte section, in TOML syntax.
type settings map[string]sourced[string]

// set stores a value. It also works on nil settings.
func (s *settings) set(key, value string, line LineNumber) {
	if *s == nil {
		*s = make(settings)
	}
	(*s)[key] = fromLine(value, line)
}

// merge returns the union of several settings. For a key that repeats, the last value wins.
func merge(all ...settings) settings {
	merged := make(settings)
	for _, s := range all {
		maps.Copy(merged, s)
	}
	return merged
}

// instance is a "router ospf" block.
type instance struct {
	line LineNumber

	// Statements that map directly to keys at the top level and in the sections of these names.
	top      settings
	restart  settings
	kernel   settings
	spf      settings
	flooding settings

	teRouterAddress sourced[string] // in TOML
	defaultMetric   sourced[string] // of redistributed routes
	referenceMbit   sourced[uint64]
	abrType         string
	distance        sourced[uint64]
	distances       map[string]sourced[uint64] // from "distance ospf", by its keyword

	mplsTE              sourced[bool]
	opaque              sourced[bool]
	laxHelper           sourced[bool] // no graceful-restart helper strict-lsa-checking
	passiveDefault      sourced[bool]
	noForwardingAddress sourced[bool] // forwarding-address-self

	sr    segmentRouting
	tiLFA sourced[bool] // true with node-protection

	areas           map[netip.Addr]*area
	networks        map[netip.Prefix]sourced[netip.Addr] // the area of each network statement
	neighbors       map[netip.Addr]*sourced[uint64]      // the poll interval of each, in seconds
	redistributions map[routeSource]redistribution
	distributeLists settings // the access list's name, by protocol
	summaries       map[netip.Prefix]settings

	lost settings // the warning for each statement without an equivalent
}

func newInstance(line LineNumber) *instance {
	return &instance{
		line:            line,
		networks:        make(map[netip.Prefix]sourced[netip.Addr]),
		redistributions: make(map[routeSource]redistribution),
		summaries:       make(map[netip.Prefix]settings),
	}
}

// iface is an "interface" block.
type iface struct {
	parameters
	// mayBeForeign says that the file does not tell which VRF's OSPF the settings are for.
	mayBeForeign bool
	byAddress    map[netip.Addr]*parameters // from statements that end in one of its addresses

	unicastOnly   sourced[bool] // point-to-multipoint non-broadcast
	bfdProfile    sourced[string]
	subnets       []netip.Prefix // from "ip address"
	bandwidthMbit sourced[uint64]
	linkParams    linkParams
	lost          settings // the warning for each statement without an equivalent
}

// parameters are what FRR lets an interface, or one of its addresses, set.
type parameters struct {
	settings        settings
	auth            authentication
	area            sourced[netip.Addr] // from "ip ospf area"
	passive         sourced[bool]
	hellosPerSecond sourced[uint64] // from "dead-interval minimal"
}

// linkParams is the "link-params" block of an interface, which has its TE attributes.
type linkParams struct {
	line     LineNumber // of the statement that enabled it, or zero
	settings settings
	srlgs    map[uint64]LineNumber

	// Bandwidths, in bit/s.
	maximum    sourced[float64]
	reservable sourced[float64]
	unreserved [8]sourced[float64] // by priority
}

// area is what the "area" statements say about one area.
type area struct {
	settings       settings
	authType       sourced[authType]
	filters        settings // a list's name, by "in", "out", "import-list" and "export-list"
	ranges         map[netip.Prefix]*settings
	externalRanges map[netip.Prefix]*settings
	nssaDefault    settings                    // from "default-information-originate"
	virtualLinks   map[netip.Addr]*virtualLink // by peer
}

type virtualLink struct {
	line     LineNumber
	settings settings
	auth     authentication
}

// authType is the word after FRR's "authentication".
type authType string

const (
	authSimple   authType = ""
	authNull     authType = "null"
	authMD5      authType = "message-digest"
	authKeyChain authType = "key-chain"
)

// authentication is the authentication type and the secrets of an interface or a virtual link.
type authentication struct {
	authType sourced[authType] // if it is not set, the area's applies
	password sourced[string]
	md5Keys  []md5Key // the last one signs
	keyChain string
}

type md5Key struct {
	id     uint64
	secret sourced[string]
}

// keyChain holds the keys of a "key chain" block by their IDs.
type keyChain map[uint64]*chainKey

type chainKey struct {
	line      LineNumber
	secret    sourced[string]
	algorithm sourced[string]
	lifetimes settings
}

// bfdProfile is a "profile" block of bfdd.
type bfdProfile struct {
	timers settings // by their FRR names
	lost   settings // the warning for each option without an equivalent
}

// routeSource is what a "redistribute" statement takes routes from.
type routeSource struct {
	protocol string // in FRR's spelling
	table    string // the number after "table"
}

// defaultRouteSource is the key of "default-information originate" among the redistributions.
var defaultRouteSource = routeSource{protocol: "default"}

// redistribution is a "redistribute" or a "default-information originate" statement.
type redistribution struct {
	line     LineNumber
	settings settings
	routeMap string
	always   bool
}

// staticRouteID tells "ip route" statements apart. One with the same ID replaces an earlier one.
type staticRouteID struct {
	prefix  netip.Prefix
	nextHop string
}

type staticRoute struct {
	line     LineNumber
	distance uint64
	tag      uint64
}

// numberedList is a prefix list or an access list.
type numberedList struct {
	entries     map[uint64]listEntry // by sequence number
	sequences   map[string]uint64    // by an entry's text
	highest     uint64               // of the sequence numbers
	description sourced[bool]        // keeps a list without entries in existence
}

type listEntry struct {
	line      LineNumber
	text      string     // the same for two entries that FRR takes for duplicates
	meaning   prefixList // for an irregular entry, that of the prefix that encloses what it matches
	irregular bool       // its wildcard has gaps
}

// routeMap holds the clauses of a route map by sequence number.
type routeMap map[uint64]*clause

// clause is one "route-map NAME permit|deny SEQUENCE" block.
type clause struct {
	sequence uint64
	deny     bool
	lines    []LineNumber
	matches  settings // the arguments of the "match" statements, by kind
	sets     settings // those of the "set" statements
	refused  settings // the warning for each statement that FRR refuses
	call     sourced[string]
	goOnAt   sourced[uint64] // after a match, go on at the first clause with this number or a higher one
}
