package wire

import "ospfte/ospf/inet"

// OpaqueType names the application that an opaque LSA belongs to.
type OpaqueType uint8

// OpaqueInstance tells apart one router's LSAs of one OpaqueType. It has 24 bits.
type OpaqueInstance uint32

// OpaqueID builds the Link State ID of an opaque LSA (RFC 5250 section 3).
func OpaqueID(kind OpaqueType, instance OpaqueInstance) inet.Addr {
	return inet.Addr(kind)<<24 | inet.Addr(instance&0xffffff)
}

// SplitOpaqueID is the inverse of OpaqueID.
func SplitOpaqueID(id inet.Addr) (OpaqueType, OpaqueInstance) {
	return OpaqueType(id >> 24), OpaqueInstance(id & 0xffffff)
}

// TLVType is the type field of a TLV. Its meaning depends on the container.
type TLVType uint16

// TLV is the element that opaque LSAs are made of (RFC 3630 2.3.2).
type TLV struct {
	Type  TLVType
	Value []byte
}

// ParseTLVs decodes a run of TLVs. The last may lack its padding. On an error
// it also returns the TLVs that came before the broken one.
func ParseTLVs(b []byte) ([]TLV, error) {
	var tlvs []TLV
	for len(b) > 0 {
		if len(b) < 4 || int(be.Uint16(b[2:])) > len(b)-4 {
			return tlvs, ErrLength
		}
		end := 4 + int(be.Uint16(b[2:]))
		tlvs = append(tlvs, TLV{TLVType(be.Uint16(b)), b[4:end]})
		b = b[min(end+padding(end), len(b)):]
	}
	return tlvs, nil
}

// Append encodes t onto b, with padding.
func (t TLV) Append(b []byte) []byte {
	b = be.AppendUint16(be.AppendUint16(b, uint16(t.Type)), uint16(len(t.Value)))
	return append(append(b, t.Value...), make([]byte, padding(len(t.Value)))...)
}

func padding(length int) int { return -length & 3 }
