package sr

import (
	"fmt"
	"strings"

	"ospfte/ospf/wire"
)

// Describe puts the body of a Router Information, Extended Prefix or Extended Link LSA in one line, for
// people. It returns false for any other opaque type.
func Describe(kind wire.OpaqueType, body []byte) (string, bool) {
	var parts []string
	var err error
	switch kind {
	case opaqueRouterInfo:
		parts, err = describeRouterInfo(body)
	case opaqueExtendedPrefix:
		parts, err = describeExtendedPrefix(body)
	case opaqueExtendedLink:
		parts, err = describeExtendedLink(body)
	default:
		return "", false
	}

	if err != nil {
		parts = append(parts, "malformed: "+err.Error())
	}
	return strings.Join(parts, ", "), true
}

func describeRouterInfo(body []byte) ([]string, error) {
	info, err := parseRouterInfo(body)
	parts := []string{"router information"}
	if len(info.global) > 0 {
		parts = append(parts, "SRGB "+describeBlock(info.global))
	}
	if info.global != nil && len(info.global) == 0 && err == nil {
		parts = append(parts, "SRGB withdrawn")
	}
	if len(info.local) > 0 {
		parts = append(parts, "SRLB "+describeBlock(info.local))
	}
	for _, number := range info.algorithms {
		parts = append(parts, fmt.Sprintf("algorithm %d", number))
	}
	return append(parts, describeMSDs(info.msds)...), err
}

func describeBlock(block Block) string {
	ranges := make([]string, len(block))
	for i, r := range block {
		ranges[i] = fmt.Sprintf("%d-%d", r.First, r.End()-1)
	}
	return strings.Join(ranges, " and ")
}

func describeMSDs(msds []msd) []string {
	var parts []string
	for _, pair := range msds {
		switch {
		case pair == msd{}: // FRR counts its padding
		case pair.kind == msdBaseImposition:
			parts = append(parts, fmt.Sprintf("MSD %d", pair.depth))
		default:
			parts = append(parts, fmt.Sprintf("MSD %d of type %d", pair.depth, pair.kind))
		}
	}
	return parts
}

// flagName is the word for one bit of a flags field.
type flagName[F ~uint8] struct {
	flag F
	name string
}

// describeFlags returns the names of the flags that are set, each after a space.
func describeFlags[F ~uint8](flags F, names []flagName[F]) string {
	var words strings.Builder
	for _, named := range names {
		if flags&named.flag != 0 {
			words.WriteString(" " + named.name)
		}
	}
	return words.String()
}

// describeNumber returns a field's name and value after a space, or nothing if it has the usual zero.
func describeNumber[N ~uint8](name string, value N) string {
	if value == 0 {
		return ""
	}
	return fmt.Sprintf(" %s %d", name, value)
}

var (
	routeTypeNames = map[routeType]string{
		routeUnspecified: "",
		routeIntraArea:   " intra-area",
		routeInterArea:   " inter-area",
		routeExternal:    " external",
		routeNSSA:        " NSSA",
	}
	prefixFlagNames = []flagName[prefixFlags]{{prefixNode, "node"}, {prefixAttached, "attached"}}
	rangeFlagNames  = []flagName[prefixFlags]{{rangeInterArea, "inter-area"}}
	sidFlagNames    = []flagName[prefixSIDFlags]{
		{sidNoPHP, "no-PHP"}, {sidExplicitNull, "explicit-null"}, {sidMapping, "mapping-server"},
	}
	adjacencyFlagNames = []flagName[adjacencyFlags]{
		{adjacencyBackup, "protected"}, {adjacencyGroup, "group"}, {adjacencyPersistent, "persistent"},
	}
	linkTypeNames = map[wire.LinkType]string{
		wire.LinkPointToPoint: "link to",
		wire.LinkTransit:      "link to the LAN of",
		wire.LinkStub:         "stub link to",
		wire.LinkVirtual:      "virtual link to",
	}
)

func describeExtendedPrefix(body []byte) ([]string, error) {
	prefixes, err := parseExtendedPrefix(body)
	if len(prefixes) == 0 {
		return []string{"extended prefix"}, err
	}

	var parts []string
	for _, tlv := range prefixes {
		parts = append(parts, tlv.describe())
		for _, sid := range tlv.sids {
			if !sid.flags.areValid() {
				continue // the error describes it
			}
			details := describeNumber("algorithm", sid.algorithm) + describeNumber("topology", sid.topology)
			parts = append(parts, "SID "+sid.value.String()+describeFlags(sid.flags, sidFlagNames)+details)
		}
	}
	return parts, err
}

func (p prefixTLV) describe() string {
	if p.rangeSize > 0 {
		return fmt.Sprintf("range of %d from %v%s", p.rangeSize, p.prefix, describeFlags(p.flags, rangeFlagNames))
	}
	kind, known := routeTypeNames[p.routeType]
	if !known {
		kind = describeNumber("route type", p.routeType)
	}
	return fmt.Sprintf("prefix %v%s%s", p.prefix, kind, describeFlags(p.flags, prefixFlagNames))
}

func describeExtendedLink(body []byte) ([]string, error) {
	link, found, err := parseExtendedLink(body)
	if !found {
		return []string{"extended link"}, err
	}

	kind, known := linkTypeNames[link.kind]
	if !known {
		kind = fmt.Sprintf("link of type %d to", link.kind)
	}
	parts := []string{fmt.Sprintf("%s %v from %v", kind, link.id, link.data)}
	for _, sid := range link.sids {
		parts = append(parts, sid.describe())
	}
	return append(parts, describeMSDs(link.msds)...), err
}

func (s adjacencySIDTLV) describe() string {
	words := "Adj-SID " + s.value.String()
	if s.neighbor != 0 {
		words = fmt.Sprintf("LAN %s to %v", words, s.neighbor)
	}
	words += describeFlags(s.flags, adjacencyFlagNames)
	return words + describeNumber("weight", s.weight) + describeNumber("topology", s.topology)
}
