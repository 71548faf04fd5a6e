package sr

import (
	"bytes"
	"cmp"
	"slices"

	"ospfte/ospf/wire"
)

// The TLVs of a Router Information LSA.
const (
	tlvAlgorithms wire.TLVType = 8  // RFC 8665 3.1
	tlvLabelRange wire.TLVType = 9  // RFC 8665 3.2
	tlvNodeMSD    wire.TLVType = 12 // RFC 8476 section 2
	tlvLocalBlock wire.TLVType = 14 // RFC 8665 3.3
)

// subFirstLabel is the SID/Label sub-TLV of a range (RFC 8665 2.1).
const subFirstLabel wire.TLVType = 1

// rangeFixedLen is the length of a range's size, and of the reserved byte after it.
const rangeFixedLen = 4

// RouterInfo returns the TLVs of segment routing for our Router Information LSA, or nil if it is off.
//
// They must be in the only such LSA, since FRR forgets a router that has another without a global
// block. FRR also keeps only the last range, reads only the first MSD, and crashes on five algorithms.
func (s *Settings) RouterInfo() []byte {
	switch {
	case s.Enabled:
	case s.Withdrawing:
		return rangeTLV(tlvLabelRange, withdrawnRange).Append(nil)
	default:
		return nil
	}

	tlvs := wire.TLV{Type: tlvAlgorithms, Value: []byte{byte(shortestPathFirst)}}.Append(nil)
	tlvs = appendRange(tlvs, tlvLabelRange, s.Global)
	tlvs = appendRange(tlvs, tlvLocalBlock, s.Local)
	if s.MSD > 0 {
		tlvs = wire.TLV{Type: tlvNodeMSD, Value: []byte{byte(msdBaseImposition), byte(s.MSD)}}.Append(tlvs)
	}
	return tlvs
}

// appendRange appends the TLV of a range, unless the range is empty.
func appendRange(b []byte, kind wire.TLVType, r Range) []byte {
	if r.Size == 0 {
		return b
	}
	return rangeTLV(kind, r).Append(b)
}

func rangeTLV(kind wire.TLVType, r Range) wire.TLV {
	value := append(appendUint24(nil, r.Size), 0)
	value = wire.TLV{Type: subFirstLabel, Value: appendUint24(nil, uint32(r.First))}.Append(value)
	return wire.TLV{Type: kind, Value: value}
}

// routerInfo is what a Router Information LSA says about segment routing. A field is nil if its TLV
// is absent.
type routerInfo struct {
	algorithms []algorithm
	global     Block // empty but not nil if it is advertised and unusable
	local      Block // likewise
	msds       []msd
}

func (r routerInfo) isEmpty() bool {
	return r.algorithms == nil && r.global == nil && r.local == nil && r.msds == nil
}

// fillFrom takes from a less preferred LSA the TLVs that r lacks (RFC 8665 3.1 to 3.3).
func (r *routerInfo) fillFrom(other routerInfo) {
	if r.algorithms == nil {
		r.algorithms = other.algorithms
	}
	if r.global == nil {
		r.global = other.global
	}
	if r.local == nil {
		r.local = other.local
	}
	if r.msds == nil {
		r.msds = other.msds
	}
}

// parseRouterInfo decodes the body of the LSA. With an error, it still returns all that was well formed.
func parseRouterInfo(body []byte) (routerInfo, error) {
	var d decoder
	var info routerInfo
	tlvs := d.split("LSA", body)
	for _, tlv := range tlvs {
		// Of repeated TLVs, the first counts.
		switch {
		case tlv.Type == tlvAlgorithms && info.algorithms == nil:
			info.algorithms = d.algorithms(tlv.Value)
		case tlv.Type == tlvNodeMSD && info.msds == nil:
			info.msds = d.msds("Node MSD TLV", tlv.Value)
		}
	}
	info.global = d.block("global block", tlvLabelRange, tlvs)
	info.local = d.block("local block", tlvLocalBlock, tlvs)
	return info, d.err
}

func (d *decoder) algorithms(value []byte) []algorithm {
	if !d.hasFixedPart("SR-Algorithm TLV", value, 1) {
		return nil
	}
	algorithms := make([]algorithm, len(value))
	for i, number := range value {
		algorithms[i] = algorithm(number)
	}
	return algorithms
}

// block decodes the ranges of one type. It returns nil if there is none.
func (d *decoder) block(name string, kind wire.TLVType, tlvs []wire.TLV) Block {
	var block Block
	for _, tlv := range tlvs {
		if tlv.Type != kind {
			continue
		}
		if block == nil {
			block = Block{}
		}
		r, ok := d.labelRange(name, tlv.Value)
		if !ok {
			break // which indexes the later ranges have depends on this one
		}
		block = append(block, r)
	}

	if !d.isValidBlock(name, block) {
		return Block{}
	}
	return block
}

func (d *decoder) labelRange(name string, value []byte) (Range, bool) {
	if !d.hasFixedPart("range of the "+name, value, rangeFixedLen) {
		return Range{}, false
	}
	subs := d.split("range of the "+name, value[rangeFixedLen:])
	subs = slices.DeleteFunc(subs, func(sub wire.TLV) bool { return sub.Type != subFirstLabel })
	size := parseUint24(value)

	switch {
	case size == 0 && bytes.Equal(value, rangeTLV(tlvLabelRange, withdrawnRange).Value): // an agent means it so
	case size == 0:
		d.fail("a range of the %s is empty", name)
	case len(subs) != 1:
		d.fail("a range of the %s has %d SID/Label sub-TLVs, and needs one", name, len(subs))
	case len(subs[0].Value) == labelLen:
		return Range{First: parseLabel(subs[0].Value), Size: size}, true
	case len(subs[0].Value) == indexLen:
		return Range{First: Label(be.Uint32(subs[0].Value)), Size: size}, true
	default:
		d.fail("a range of the %s begins with a SID of %d bytes", name, len(subs[0].Value))
	}
	return Range{}, false
}

// isValidBlock applies RFC 8660 2.3, by which a block with overlapping ranges or reserved labels is
// ignored as a whole.
func (d *decoder) isValidBlock(name string, block Block) bool {
	ascending := slices.Clone(block)
	slices.SortFunc(ascending, func(a, b Range) int { return cmp.Compare(a.First, b.First) })
	for i, r := range ascending {
		if r.First < MinLabel || r.First > MaxLabel || r.End() > MaxLabel+1 {
			d.fail("the %s has labels outside %d to %d", name, MinLabel, MaxLabel)
			return false
		}
		if i > 0 && r.Overlaps(ascending[i-1]) {
			d.fail("two ranges of the %s have label %d", name, r.First)
			return false
		}
	}
	return true
}
