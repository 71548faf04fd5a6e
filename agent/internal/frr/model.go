package frr

import (
	"maps"
	"net/netip"
)

// defaultReferenceMbit is FRR's default for "auto-cost reference-bandwidth".
const defaultReferenceMbit = 100_000

// model is the OSPF configuration that FRR's file describes.
type model struct {
	hasOSPF bool // the file has a "router ospf" block

	// Statements that map directly to keys at the top level, in [restart] and in [kernel].
	top     settings
	restart settings
	kernel  settings

	zebraRouterID   sourced[string] // in TOML; applies if "router ospf" has no router ID
	teRouterAddress sourced[string] // in TOML
	defaultMetric   sourced[string] // of redistributed routes
	referenceMbit   float64

	// The line of each of these statements, or zero if the file lacks it.
	mplsTELine         LineNumber // mpls-te on
	opaqueLine         LineNumber // capability opaque
	noStrictHelperLine LineNumber // no graceful-restart helper strict-lsa-checking
	passiveDefaultLine LineNumber // passive-interface default

	interfaces      orderedMap[string, iface] // by name
	areas           orderedMap[string, area]  // by ID, in dotted decimal
	virtualLinks    orderedMap[virtualLinkID, virtualLink]
	networks        orderedMap[netip.Prefix, sourced[string]] // the area of each network statement
	neighbors       orderedMap[netip.Addr, sourced[uint64]]   // the poll interval of each, in seconds
	redistributions orderedMap[string, redistribution]        // by route source, or defaultRouteSource
	prefixLists     map[string]prefixList                     // by name
	routeMaps       map[string]routeMap                       // by name

	used     map[LineNumber]bool   // lines that reached the output, or that need no translation
	warnings map[LineNumber]string // why a line was not translated in full
}

func newModel() *model {
	return &model{
		referenceMbit: defaultReferenceMbit,
		prefixLists:   make(map[string]prefixList),
		routeMaps:     make(map[string]routeMap),
		used:          make(map[LineNumber]bool),
		warnings:      make(map[LineNumber]string),
	}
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

// settings are the keys of one ospfte section, with their values in TOML syntax.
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

// iface is an "interface" block.
type iface struct {
	settings      settings
	auth          authentication
	area          sourced[string] // from "ip ospf area"
	passive       sourced[bool]
	subnets       []netip.Prefix   // from "ip address"
	bandwidthMbit sourced[float64] // from "bandwidth"
	linkParams    linkParams
}

// linkParams is the "link-params" block of an interface, which has its TE attributes.
type linkParams struct {
	enabled  bool
	settings settings

	// Bandwidths, in bit/s.
	maximum    sourced[float64]
	reservable sourced[float64]
	unreserved [8]sourced[float64] // by priority
}

// area is what the "area" statements say about one area.
type area struct {
	settings settings
	authType sourced[authType]
	filters  orderedMap[string, sourced[string]] // the prefix list's name, for "import" and "export"
	ranges   orderedMap[netip.Prefix, settings]
}

type virtualLinkID struct {
	transitArea string
	peer        string
}

type virtualLink struct {
	settings settings
	auth     authentication
}

// authType is the word after FRR's "authentication".
type authType string

const (
	authSimple authType = ""
	authNull   authType = "null"
	authMD5    authType = "message-digest"
)

// authentication is the authentication type and the secrets of an interface or a virtual link.
type authentication struct {
	authType sourced[authType] // if it is not set, the area's applies
	password sourced[string]
	md5Keys  orderedMap[uint64, sourced[string]] // by key ID
}

// defaultRouteSource is the key of "default-information originate" among the redistributions.
const defaultRouteSource = "default"

// redistribution is a "redistribute" or a "default-information originate" statement.
type redistribution struct {
	line              LineNumber // zero if only a distribute-list names the route source
	settings          settings
	routeMap          string
	hasDistributeList bool
}

// prefixList is the "ip prefix-list" statements of one name.
type prefixList struct {
	entries         map[uint64]sourced[string] // in ospfte's syntax, by sequence number
	highestSequence uint64
}

// routeMap holds the clauses of a route map by sequence number.
type routeMap map[uint64]*clause

// clause is one "route-map NAME permit|deny SEQUENCE" block.
type clause struct {
	line        LineNumber
	deny        bool
	prefixList  sourced[string] // from "match ip address prefix-list"
	settings    settings        // from the "set" statements
	unsupported bool            // it has a match or a jump that cannot be translated
}
