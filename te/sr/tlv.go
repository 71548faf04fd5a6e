package sr

import (
	"cmp"
	"encoding/binary"
	"fmt"

	"ospfte/ospf/wire"
)

var be = binary.BigEndian

// The opaque types of the LSAs that segment routing uses.
const (
	opaqueRouterInfo     wire.OpaqueType = 4 // RFC 7770
	opaqueExtendedPrefix wire.OpaqueType = 7 // RFC 7684 section 2
	opaqueExtendedLink   wire.OpaqueType = 8 // RFC 7684 section 3
)

// The lengths of a SID on the wire (RFC 8665 2.1).
const (
	labelLen = 3
	indexLen = 4
)

// algorithm is an IGP algorithm type (RFC 8665 8.5).
type algorithm uint8

const shortestPathFirst algorithm = 0

// topologyID is an MT-ID (RFC 4915).
type topologyID uint8

const defaultTopology topologyID = 0

// decoder reads the TLVs of one LSA. It skips those that are malformed, and keeps the first error.
// What it returns has no reference to the LSA's bytes.
type decoder struct {
	err error
}

// fail records why something is skipped.
func (d *decoder) fail(format string, args ...any) {
	if d.err == nil {
		d.err = fmt.Errorf(format, args...)
	}
}

// split returns the TLVs in a container, up to one that overruns it. Nothing after that can be found.
func (d *decoder) split(container string, b []byte) []wire.TLV {
	tlvs, err := wire.ParseTLVs(b)
	if err != nil {
		d.err = cmp.Or(d.err, fmt.Errorf("a TLV overruns the %s: %w", container, err))
	}
	return tlvs
}

// hasFixedPart reports whether a TLV is long enough for its fixed fields.
func (d *decoder) hasFixedPart(name string, value []byte, length int) bool {
	if len(value) < length {
		d.fail("the %s has %d bytes, and needs at least %d", name, len(value), length)
		return false
	}
	return true
}

// sidValue is the SID/Index/Label field of a Prefix-SID or an Adj-SID.
type sidValue struct {
	number  uint32
	isLabel bool // a label of local significance, and not an index
}

func (v sidValue) String() string {
	if v.isLabel {
		return fmt.Sprintf("label %d", v.number)
	}
	return fmt.Sprintf("index %d", v.number)
}

// sidValue decodes the field as its V-Flag and L-Flag say, which must be equal (RFC 8665 section 5).
func (d *decoder) sidValue(name string, field []byte, vFlag, lFlag bool) (sidValue, bool) {
	switch {
	case vFlag != lFlag:
		d.fail("the %s has only one of the V-Flag and the L-Flag", name)
	case vFlag && len(field) == labelLen:
		return sidValue{number: uint32(parseLabel(field)), isLabel: true}, true
	case !vFlag && len(field) == indexLen:
		return sidValue{number: be.Uint32(field)}, true
	default:
		d.fail("the %s has a SID of %d bytes, which does not match its V-Flag", name, len(field))
	}
	return sidValue{}, false
}

func (v sidValue) append(b []byte) []byte {
	if v.isLabel {
		return appendUint24(b, v.number)
	}
	return be.AppendUint32(b, v.number)
}

// parseLabel decodes a label, which is the 20 rightmost bits of three bytes.
func parseLabel(b []byte) Label { return Label(parseUint24(b)) & MaxLabel }

func parseUint24(b []byte) uint32 { return uint32(b[0])<<16 | uint32(be.Uint16(b[1:])) }

func appendUint24(b []byte, n uint32) []byte {
	return be.AppendUint16(append(b, byte(n>>16)), uint16(n))
}
