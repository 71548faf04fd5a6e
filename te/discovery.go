package te

import "ospfte/ospf/wire"

// PCE is a path computation element, as its router advertises it for PCE discovery (RFC 5088).
type PCE struct {
	Address    Addr  // zero if there is none
	Preference uint8 // from 0 to 7; 7 is the most preferred
}

// The PCE Discovery (PCED) TLV of the Router Information LSA, and its sub-TLVs.
const (
	tlvPCED wire.TLVType = 6

	subPCEAddress      wire.TLVType = 1
	subPathScope       wire.TLVType = 2
	subPCECapabilities wire.TLVType = 5
)

// PCE-ADDRESS has the address type in the upper half of its first word, and then the address.
const (
	addressTypeIPv4  = 1
	addressTypeShift = 16
)

// PATH-SCOPE has the L bit for intra-area paths, and the PCE's preference for them in the PrefL field.
const (
	scopeIntraArea  uint32 = 1 << 31
	preferenceShift        = 13
	preferenceMask         = 7
)

// The bits of PCE-CAP-FLAGS that we set. The RFC numbers them from the most significant.
const (
	capableOfDiversePaths        uint32 = 1 << (31 - 2)
	capableOfSynchronisedPaths   uint32 = 1 << (31 - 4)
	capableOfMultipleObjectives  uint32 = 1 << (31 - 5)
	capableOfAdditiveConstraints uint32 = 1 << (31 - 6)
	capableOfMultipleRequests    uint32 = 1 << (31 - 8) // in one message

	pceCapabilities = capableOfDiversePaths | capableOfSynchronisedPaths | capableOfMultipleObjectives |
		capableOfAdditiveConstraints | capableOfMultipleRequests
)

// appendTLV appends the PCED TLV, unless there is no PCE.
func (p PCE) appendTLV(b []byte) []byte {
	if p.Address == 0 {
		return b
	}
	value := appendWords(nil, subPCEAddress, addressTypeIPv4<<addressTypeShift, uint32(p.Address))
	value = appendWords(value, subPathScope, scopeIntraArea|uint32(p.Preference)<<preferenceShift)
	value = appendWords(value, subPCECapabilities, pceCapabilities)
	return wire.TLV{Type: tlvPCED, Value: value}.Append(b)
}

// parsePCE returns the first PCE in the TLVs of a Router Information LSA that computes intra-area
// paths, or the zero PCE.
func parsePCE(tlvs []wire.TLV) PCE {
	for _, tlv := range tlvs {
		if tlv.Type != tlvPCED {
			continue
		}
		if pce, intraArea := parsePCED(tlv.Value); intraArea {
			return pce
		}
	}
	return PCE{}
}

// parsePCED decodes the value of a PCED TLV. It returns false if that is malformed, or if the PCE
// does not compute intra-area paths.
func parsePCED(value []byte) (PCE, bool) {
	subs, err := wire.ParseTLVs(value)
	if err != nil {
		return PCE{}, false
	}

	// If a sub-TLV is repeated, the first counts.
	var (
		address Addr
		scope   Optional[uint32]
	)
	for _, sub := range subs {
		words := parseWords[uint32](sub.Value)
		switch {
		case sub.Type == subPCEAddress && len(words) == 2 && address == 0:
			if words[0]>>addressTypeShift == addressTypeIPv4 {
				address = Addr(words[1])
			}
		case sub.Type == subPathScope && len(words) == 1 && !scope.Known:
			scope = Some(words[0])
		}
	}

	preference := uint8((scope.Value >> preferenceShift) & preferenceMask)
	return PCE{Address: address, Preference: preference}, scope.Value&scopeIntraArea != 0
}
