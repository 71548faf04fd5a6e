package te

import "ospfte/ospf/wire"

// PCE is a path computation element as its router advertises it (RFC 5088).
type PCE struct {
	Address    Addr  // zero if there is none
	Preference uint8 // from 0 to 7, the most preferred
}

const (
	tlvPCE         wire.TLVType = 6
	subPCEAddress  wire.TLVType = 1
	subPathScope   wire.TLVType = 2
	subPCEFeatures wire.TLVType = 5

	addressIsIPv4   uint32 = 1 << 16
	scopeIntraArea  uint32 = 1 << 31
	preferenceShift        = 13
	// pceFeatures are diverse paths, synchronised sets, several objectives,
	// additive constraints, and several requests in a message.
	pceFeatures uint32 = 1<<(31-2) | 1<<(31-4) | 1<<(31-5) | 1<<(31-6) | 1<<(31-8)
)

func (p PCE) append(b []byte) []byte {
	if p.Address == 0 {
		return b
	}
	value := appendWords(nil, subPCEAddress, addressIsIPv4, uint32(p.Address))
	value = appendWords(value, subPathScope, scopeIntraArea|uint32(p.Preference)<<preferenceShift)
	return wire.TLV{Type: tlvPCE, Value: appendWords(value, subPCEFeatures, pceFeatures)}.Append(b)
}

// parsePCE finds a PCE that computes paths within the area, in a Router Information LSA.
func parsePCE(body []byte) PCE {
	tlvs, _ := wire.ParseTLVs(body)
	for _, tlv := range tlvs {
		subs, err := wire.ParseTLVs(tlv.Value)
		if tlv.Type != tlvPCE || err != nil {
			continue
		}
		var (
			address Addr
			scope   Optional[uint32]
		)
		for _, sub := range subs { // of a repeated one, the first counts
			switch words := parseWords[uint32](sub.Value); {
			case sub.Type == subPCEAddress && len(words) == 2 && words[0]>>16 == addressIsIPv4>>16 && address == 0:
				address = Addr(words[1])
			case sub.Type == subPathScope && len(words) == 1 && !scope.Known:
				scope = Some(words[0])
			}
		}
		if scope.Value&scopeIntraArea != 0 {
			return PCE{address, uint8(scope.Value >> preferenceShift & 7)}
		}
	}
	return PCE{}
}
