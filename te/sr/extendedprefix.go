package sr

import (
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
	"ospfte/te"
)

// The TLVs of an Extended Prefix LSA, and their sub-TLV.
const (
	tlvExtendedPrefix wire.TLVType = 1 // RFC 7684 2.1
	tlvPrefixRange    wire.TLVType = 2 // RFC 8665 section 4
	subPrefixSID      wire.TLVType = 2 // RFC 8665 section 5
)

// The lengths of their fixed fields. The address of a TLV follows those.
const (
	prefixFixedLen      = 4
	prefixRangeFixedLen = 8
	prefixSIDFixedLen   = 4
	addressLen          = 4
)

const (
	familyIPv4Unicast = 0
	hostPrefixLen     = 32
)

// routeType is the kind of route that an Extended Prefix TLV is about.
type routeType uint8

const (
	routeUnspecified routeType = 0
	routeIntraArea   routeType = 1
	routeInterArea   routeType = 3
	routeExternal    routeType = 5
	routeNSSA        routeType = 7
)

// prefixFlags are those of an Extended Prefix TLV or an Extended Prefix Range TLV.
type prefixFlags uint8

const (
	prefixAttached prefixFlags = 0x80 // A: the ABR has the prefix itself, in another area
	prefixNode     prefixFlags = 0x40 // N: the prefix identifies a router
	rangeInterArea prefixFlags = 0x80 // IA
)

// prefixSIDFlags are those of a Prefix-SID sub-TLV.
type prefixSIDFlags uint8

const (
	sidNoPHP        prefixSIDFlags = 0x40 // NP
	sidMapping      prefixSIDFlags = 0x20 // M: from a mapping server
	sidExplicitNull prefixSIDFlags = 0x10 // E
	sidIsValue      prefixSIDFlags = 0x08 // V
	sidIsLocal      prefixSIDFlags = 0x04 // L
)

// areValid reports whether the V-Flag and the L-Flag are equal, as they must be (RFC 8665 section 5).
func (f prefixSIDFlags) areValid() bool { return (f&sidIsValue != 0) == (f&sidIsLocal != 0) }

func (f prefixSIDFlags) lastHop() LastHop {
	switch {
	case f&sidNoPHP == 0: // the E-Flag is then ignored
		return PopLabel
	case f&sidExplicitNull == 0:
		return KeepLabel
	default:
		return SwapExplicitNull
	}
}

func (h LastHop) flags() prefixSIDFlags {
	switch h {
	case KeepLabel:
		return sidNoPHP
	case SwapExplicitNull:
		return sidNoPHP | sidExplicitNull
	default:
		return 0
	}
}

// prefixTLV is an Extended Prefix TLV or an Extended Prefix Range TLV.
type prefixTLV struct {
	prefix    te.Prefix // the first of a range
	rangeSize uint16    // zero unless it is a range
	routeType routeType
	flags     prefixFlags
	sids      []prefixSIDTLV
}

// prefixSIDTLV is a Prefix-SID sub-TLV.
type prefixSIDTLV struct {
	flags     prefixSIDFlags
	topology  topologyID
	algorithm algorithm
	value     sidValue
}

// parseExtendedPrefix decodes the body of the LSA. With an error, it still returns all that was well
// formed.
func parseExtendedPrefix(body []byte) ([]prefixTLV, error) {
	var d decoder
	var prefixes []prefixTLV
	for _, tlv := range d.split("LSA", body) {
		if prefix, ok := d.prefixOrRange(tlv); ok {
			prefixes = append(prefixes, prefix)
		}
	}
	return prefixes, d.err
}

func (d *decoder) prefixOrRange(tlv wire.TLV) (prefixTLV, bool) {
	switch tlv.Type {
	case tlvExtendedPrefix:
		return d.extendedPrefix(tlv.Value)
	case tlvPrefixRange:
		return d.prefixRange(tlv.Value)
	default:
		return prefixTLV{}, false
	}
}

func (d *decoder) extendedPrefix(value []byte) (prefixTLV, bool) {
	const name = "Extended Prefix TLV"
	if !d.hasFixedPart(name, value, prefixFixedLen) || value[2] != familyIPv4Unicast {
		return prefixTLV{}, false
	}
	tlv := prefixTLV{routeType: routeType(value[0]), flags: prefixFlags(value[3])}
	ok := d.prefixAndSIDs(name, &tlv, value[1], value[prefixFixedLen:])
	return tlv, ok
}

func (d *decoder) prefixRange(value []byte) (prefixTLV, bool) {
	const name = "Extended Prefix Range TLV"
	if !d.hasFixedPart(name, value, prefixRangeFixedLen) || value[1] != familyIPv4Unicast {
		return prefixTLV{}, false
	}
	tlv := prefixTLV{rangeSize: be.Uint16(value[2:]), flags: prefixFlags(value[4])}
	if !d.prefixAndSIDs(name, &tlv, value[0], value[prefixRangeFixedLen:]) {
		return prefixTLV{}, false
	}

	const firstMulticast = 224 << 24
	end := uint64(tlv.prefix.Addr()) + uint64(tlv.rangeSize)<<(hostPrefixLen-tlv.prefix.Bits())
	if tlv.rangeSize == 0 || end > firstMulticast {
		d.fail("the %s for %v cannot have %d prefixes", name, tlv.prefix, tlv.rangeSize)
		return prefixTLV{}, false
	}
	return tlv, true
}

// prefixAndSIDs decodes what follows the fixed fields of either TLV: the address and the sub-TLVs.
func (d *decoder) prefixAndSIDs(name string, tlv *prefixTLV, length byte, rest []byte) bool {
	switch {
	case length > hostPrefixLen:
		d.fail("the %s has a prefix length of %d", name, length)
		return false
	case length == 0:
		// RFC 7684 can be read as giving the default route no address. No sub-TLV begins with a zero word.
		if len(rest) >= addressLen && be.Uint32(rest) == 0 {
			rest = rest[addressLen:]
		}
	case len(rest) < addressLen:
		d.fail("the %s ends before its address", name)
		return false
	default:
		tlv.prefix = inet.PrefixFrom(te.Addr(be.Uint32(rest)), int(length))
		rest = rest[addressLen:]
	}

	for _, sub := range d.split(name, rest) {
		if sub.Type != subPrefixSID {
			continue
		}
		if sid, ok := d.prefixSID(sub.Value); ok {
			tlv.sids = append(tlv.sids, sid)
		}
	}
	return true
}

func (d *decoder) prefixSID(value []byte) (prefixSIDTLV, bool) {
	const name = "Prefix-SID sub-TLV"
	if !d.hasFixedPart(name, value, prefixSIDFixedLen) {
		return prefixSIDTLV{}, false
	}
	flags := prefixSIDFlags(value[0])
	field := value[prefixSIDFixedLen:]
	sid, ok := d.sidValue(name, field, flags&sidIsValue != 0, flags&sidIsLocal != 0)
	if !flags.areValid() { // it is kept, so that the operator learns why the prefix has no label
		isLabel := len(field) == labelLen
		sid, ok = d.sidValue(name, field, isLabel, isLabel)
	}
	return prefixSIDTLV{flags: flags, topology: topologyID(value[2]), algorithm: algorithm(value[3]), value: sid}, ok
}

// append encodes an Extended Prefix TLV onto b. We send no ranges.
func (p prefixTLV) append(b []byte) []byte {
	value := []byte{byte(p.routeType), byte(p.prefix.Bits()), familyIPv4Unicast, byte(p.flags)}
	value = be.AppendUint32(value, uint32(p.prefix.Addr()))
	for _, sid := range p.sids {
		fixed := []byte{byte(sid.flags), 0, byte(sid.topology), byte(sid.algorithm)}
		value = wire.TLV{Type: subPrefixSID, Value: sid.value.append(fixed)}.Append(value)
	}
	return wire.TLV{Type: tlvExtendedPrefix, Value: value}.Append(b)
}
