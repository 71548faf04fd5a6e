package frr

import (
	"fmt"
	"net/netip"
	"strconv"
	"strings"
)

// sourced is a value with the line that gave it.
type sourced[T any] struct {
	value T
	line  LineNumber
}

// settings are keys of ospfte with their values in TOML.
type settings map[string]sourced[string]

// model is what FRR's file says.
type model struct {
	hasOSPF                           bool
	top, restart, kernel              settings
	zebraID, teAddress, defaultMetric sourced[string]
	referenceMbit                     float64
	te, opaque, laxHelper, silent     LineNumber // silent: passive-interface default

	links        ordered[string, link]
	areas        ordered[string, area]
	virtualLinks ordered[[2]string, virtualLink]
	networks     ordered[netip.Prefix, sourced[string]] // their areas
	neighbors    ordered[netip.Addr, sourced[string]]   // their poll intervals
	sources      ordered[string, source]
	prefixLists  map[string]prefixList
	routeMaps    map[string]map[uint64]*clause

	carried map[LineNumber]bool
	remarks map[LineNumber]string // why a line was not carried over in full
}

type link struct {
	settings, te settings
	credentials
	area       sourced[string]
	passive    sourced[bool]
	subnets    []netip.Prefix
	mbit       sourced[float64]
	linkParams bool
	maximum    sourced[float64] // these three in bit/s
	reservable sourced[float64]
	unreserved [8]sourced[float64]
}

type area struct {
	settings settings
	mode     sourced[authMode]
	filters  ordered[string, sourced[string]] // prefix lists by ospfte's key
	ranges   ordered[netip.Prefix, settings]
}

type virtualLink struct {
	settings settings
	credentials
}

// authMode is the word after FRR's "authentication".
type authMode string

const (
	authSimple authMode = ""
	authNone   authMode = "null"
	authMD5    authMode = "message-digest"
)

type credentials struct {
	mode     sourced[authMode]
	password sourced[string]
	keys     ordered[uint64, sourced[string]]
}

// source is a redistribution, or the default route.
type source struct {
	line     LineNumber
	settings settings
	routeMap string
	filtered bool // by a distribute-list
}

// prefixList holds entries in ospfte's words, by sequence number.
type prefixList struct {
	entries map[uint64]sourced[string]
	last    uint64
}

type clause struct {
	line       LineNumber
	deny       bool
	match      sourced[string] // a prefix list
	settings   settings
	unreadable bool
}

// ordered is a map that keeps the file's order.
type ordered[K comparable, V any] struct {
	keys   []K
	values map[K]*V
}

// at adds the key if it is new.
func (o *ordered[K, V]) at(key K) *V {
	if o.values == nil {
		o.values = make(map[K]*V)
	}
	if o.values[key] == nil {
		o.keys, o.values[key] = append(o.keys, key), new(V)
	}
	return o.values[key]
}

func (s *settings) set(key, value string, line LineNumber) {
	if *s == nil {
		*s = make(settings)
	}
	(*s)[key] = sourced[string]{value, line}
}

// quote makes a TOML string. Go's own escapes are not all TOML's.
func quote(text string) string {
	var quoted strings.Builder
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			quoted.WriteString(`\` + string(r))
		case !strconv.IsPrint(r):
			fmt.Fprintf(&quoted, `\U%08X`, r)
		default:
			quoted.WriteRune(r)
		}
	}
	return `"` + quoted.String() + `"`
}

// bitRate writes a bandwidth without rounding it.
func bitRate(bits float64) string {
	units, whole := []string{"", "k", "M", "G"}, uint64(bits)
	for len(units) > 1 && whole >= 1000 && whole%1000 == 0 {
		units, whole = units[1:], whole/1000
	}
	return quote(fmt.Sprintf("%d%sbit", whole, units[0]))
}
