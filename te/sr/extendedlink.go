package sr

import (
	"ospfte/ospf/wire"
	"ospfte/te"
)

// The TLV of an Extended Link LSA, and its sub-TLVs.
const (
	tlvExtendedLink    wire.TLVType = 1 // RFC 7684 3.1
	subAdjacencySID    wire.TLVType = 2 // RFC 8665 6.1
	subLANAdjacencySID wire.TLVType = 3 // RFC 8665 6.2
	subLinkMSD         wire.TLVType = 6 // RFC 8476 section 3
)

// The lengths of their fixed fields.
const (
	linkFixedLen            = 12
	adjacencySIDFixedLen    = 4
	lanAdjacencySIDFixedLen = 8
)

// adjacencyFlags are those of an Adj-SID or a LAN Adj-SID.
type adjacencyFlags uint8

const (
	adjacencyBackup     adjacencyFlags = 0x80 // B: it is protected
	adjacencyIsValue    adjacencyFlags = 0x40 // V
	adjacencyIsLocal    adjacencyFlags = 0x20 // L
	adjacencyGroup      adjacencyFlags = 0x10 // G: other adjacencies may have the same SID
	adjacencyPersistent adjacencyFlags = 0x08 // P: it stays the same over flaps and restarts
)

// linkTLV is an Extended Link TLV. Its type, ID and data are those of a link in the Router-LSA.
type linkTLV struct {
	kind     wire.LinkType
	id, data te.Addr
	sids     []adjacencySIDTLV
	msds     []msd
}

// adjacencySIDTLV is an Adj-SID sub-TLV or a LAN Adj-SID sub-TLV.
type adjacencySIDTLV struct {
	value    sidValue
	neighbor te.RouterID // zero unless it is a LAN Adj-SID
	flags    adjacencyFlags
	topology topologyID
	weight   uint8
}

// parseExtendedLink decodes the body of the LSA, and reports whether it has a link. With an error, it
// still returns all that was well formed.
func parseExtendedLink(body []byte) (link linkTLV, found bool, err error) {
	var d decoder
	for _, tlv := range d.split("LSA", body) {
		switch {
		case tlv.Type != tlvExtendedLink:
		case found:
			d.fail("the LSA has several Extended Link TLVs, and only the first counts") // RFC 7684 3.1
		default:
			link, found = d.extendedLink(tlv.Value)
		}
	}
	return link, found, d.err
}

func (d *decoder) extendedLink(value []byte) (linkTLV, bool) {
	const name = "Extended Link TLV"
	if !d.hasFixedPart(name, value, linkFixedLen) {
		return linkTLV{}, false
	}

	link := linkTLV{
		kind: wire.LinkType(value[0]),
		id:   te.Addr(be.Uint32(value[4:])),
		data: te.Addr(be.Uint32(value[8:])),
	}
	for _, sub := range d.split(name, value[linkFixedLen:]) {
		switch {
		case sub.Type == subAdjacencySID || sub.Type == subLANAdjacencySID:
			if sid, ok := d.adjacencySID(sub); ok {
				link.sids = append(link.sids, sid)
			}
		case sub.Type == subLinkMSD && link.msds == nil:
			link.msds = d.msds("Link MSD sub-TLV", sub.Value)
		}
	}
	return link, true
}

func (d *decoder) adjacencySID(sub wire.TLV) (adjacencySIDTLV, bool) {
	name := "Adj-SID sub-TLV"
	fixedLen := adjacencySIDFixedLen
	if sub.Type == subLANAdjacencySID {
		name = "LAN Adj-SID sub-TLV"
		fixedLen = lanAdjacencySIDFixedLen
	}
	if !d.hasFixedPart(name, sub.Value, fixedLen) {
		return adjacencySIDTLV{}, false
	}

	flags := adjacencyFlags(sub.Value[0])
	value, ok := d.sidValue(name, sub.Value[fixedLen:], flags&adjacencyIsValue != 0, flags&adjacencyIsLocal != 0)
	sid := adjacencySIDTLV{value: value, flags: flags, topology: topologyID(sub.Value[2]), weight: sub.Value[3]}
	if sub.Type == subLANAdjacencySID {
		sid.neighbor = te.RouterID(be.Uint32(sub.Value[adjacencySIDFixedLen:]))
		if sid.neighbor == 0 {
			d.fail("the %s names no neighbor", name)
			return adjacencySIDTLV{}, false
		}
	}
	return sid, ok
}

// append encodes the TLV onto b. We send no Link MSD, since ours is the same on every link.
func (l linkTLV) append(b []byte) []byte {
	value := []byte{byte(l.kind), 0, 0, 0}
	value = be.AppendUint32(value, uint32(l.id))
	value = be.AppendUint32(value, uint32(l.data))
	for _, sid := range l.sids {
		value = sid.append(value)
	}
	return wire.TLV{Type: tlvExtendedLink, Value: value}.Append(b)
}

func (s adjacencySIDTLV) append(b []byte) []byte {
	sub := wire.TLV{Type: subAdjacencySID, Value: []byte{byte(s.flags), 0, byte(s.topology), s.weight}}
	if s.neighbor != 0 {
		sub.Type = subLANAdjacencySID
		sub.Value = be.AppendUint32(sub.Value, uint32(s.neighbor))
	}
	sub.Value = s.value.append(sub.Value)
	return sub.Append(b)
}
