package wire

import "ospfte/ospf/inet"

// OpaqueType identifies the application that an opaque LSA belongs to.
type OpaqueType uint8

// OpaqueInstance is the 24-bit Opaque ID, which distinguishes one router's LSAs of one OpaqueType.
type OpaqueInstance uint32

const (
	opaqueInstanceBits = 24
	opaqueInstanceMask = 1<<opaqueInstanceBits - 1
)

// OpaqueID builds the Link State ID of an opaque LSA (RFC 5250 section 3).
func OpaqueID(kind OpaqueType, instance OpaqueInstance) inet.Addr {
	return inet.Addr(kind)<<opaqueInstanceBits | inet.Addr(instance&opaqueInstanceMask)
}

// SplitOpaqueID is the inverse of OpaqueID.
func SplitOpaqueID(id inet.Addr) (OpaqueType, OpaqueInstance) {
	return OpaqueType(id >> opaqueInstanceBits), OpaqueInstance(id & opaqueInstanceMask)
}

// TLVType is the type field of a TLV. Its meaning depends on the container.
type TLVType uint16

// TLV is a type-length-value element of an opaque LSA (RFC 3630 2.3.2).
type TLV struct {
	Type  TLVType
	Value []byte
}

// tlvHeaderLen is the size of the type and length fields. The length counts only the value.
const tlvHeaderLen = 4

// ParseTLVs decodes a sequence of TLVs. The last may lack its padding. With an error, it also
// returns the TLVs that came before the malformed one.
func ParseTLVs(b []byte) ([]TLV, error) {
	var tlvs []TLV
	for len(b) > 0 {
		if len(b) < tlvHeaderLen {
			return tlvs, ErrLength
		}
		end := tlvHeaderLen + int(be.Uint16(b[2:]))
		if end > len(b) {
			return tlvs, ErrLength
		}
		tlvs = append(tlvs, TLV{Type: TLVType(be.Uint16(b)), Value: b[tlvHeaderLen:end]})

		next := min(end+padding(end), len(b))
		b = b[next:]
	}
	return tlvs, nil
}

// Append encodes t onto b, with padding.
func (t TLV) Append(b []byte) []byte {
	b = be.AppendUint16(b, uint16(t.Type))
	b = be.AppendUint16(b, uint16(len(t.Value)))
	b = append(b, t.Value...)
	return append(b, make([]byte, padding(len(t.Value)))...)
}

// padding returns how many bytes, from 0 to 3, bring a length up to a multiple of four.
func padding(length int) int { return -length & (wordLen - 1) }
