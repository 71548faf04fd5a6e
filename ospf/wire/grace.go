package wire

import "ospfte/ospf/inet"

// OpaqueGrace is the opaque type of Grace-LSAs.
const OpaqueGrace OpaqueType = 3

// RestartReason says why a router restarts gracefully (RFC 3623 appendix A).
type RestartReason uint8

// The restart reasons that we send.
const (
	RestartUnknown RestartReason = iota
	RestartSoftware
)

// GraceLSA is the body of a Grace-LSA (RFC 3623 appendix A).
type GraceLSA struct {
	Period  Seconds // the grace period, counted from the LSA's origination
	Reason  RestartReason
	Address inet.Addr // of the restarting router on the link
}

// The TLVs of a Grace-LSA.
const (
	tlvGracePeriod TLVType = iota + 1
	tlvRestartReason
	tlvGraceAddress
)

// ParseGraceLSA decodes the body of a Grace-LSA. It skips a TLV of unknown type or of the wrong
// length. With an error, it also returns the fields that came before the malformed TLV.
func ParseGraceLSA(body []byte) (GraceLSA, error) {
	var lsa GraceLSA
	tlvs, err := ParseTLVs(body)
	for _, tlv := range tlvs {
		switch {
		case tlv.Type == tlvGracePeriod && len(tlv.Value) == 4:
			lsa.Period = Seconds(be.Uint32(tlv.Value))
		case tlv.Type == tlvRestartReason && len(tlv.Value) == 1:
			lsa.Reason = RestartReason(tlv.Value[0])
		case tlv.Type == tlvGraceAddress && len(tlv.Value) == 4:
			lsa.Address = addrAt(tlv.Value)
		}
	}
	return lsa, err
}

// Append encodes l onto b.
func (l GraceLSA) Append(b []byte) []byte {
	b = TLV{Type: tlvGracePeriod, Value: be.AppendUint32(nil, uint32(l.Period))}.Append(b)
	b = TLV{Type: tlvRestartReason, Value: []byte{byte(l.Reason)}}.Append(b)
	return TLV{Type: tlvGraceAddress, Value: be.AppendUint32(nil, uint32(l.Address))}.Append(b)
}
