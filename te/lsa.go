package te

import (
	"encoding/binary"

	"ospfte/ospf/wire"
)

var be = binary.BigEndian

// wordLen is the length of the 32-bit words that most values of TLVs consist of.
const wordLen = 4

// OpaqueTE is the opaque type of TE LSAs.
const OpaqueTE wire.OpaqueType = 1

// The top-level TLVs of a TE LSA.
const (
	tlvRouterAddress wire.TLVType = 1 // RFC 3630 2.4.1
	tlvLink          wire.TLVType = 2 // RFC 3630 2.4.2
	tlvLinkLocal     wire.TLVType = 4 // RFC 4203 section 3
)

// subLinkLocalIdentifier is the sub-TLV of tlvLinkLocal.
const subLinkLocalIdentifier wire.TLVType = 1

// LSA is the body of a TE LSA. The RFC allows one top-level TLV in it, but FRR sends a Router Address
// along with each Link.
type LSA struct {
	RouterAddress Addr
	Links         []LinkTLV
}

// ParseLSA decodes the body of a TE LSA. It skips unknown TLVs. With an error, it still returns all
// that was well formed.
func ParseLSA(body []byte) (LSA, error) {
	var lsa LSA
	tlvs, lastErr := wire.ParseTLVs(body)
	for _, tlv := range tlvs {
		switch {
		case tlv.Type == tlvRouterAddress && len(tlv.Value) == wordLen:
			lsa.RouterAddress = Addr(be.Uint32(tlv.Value))
		case tlv.Type == tlvLink:
			link, err := parseLinkTLV(tlv.Value)
			if err != nil {
				lastErr = err
				continue
			}
			lsa.Links = append(lsa.Links, link)
		}
	}
	return lsa, lastErr
}

// Append encodes l onto b.
func (l LSA) Append(b []byte) []byte {
	if l.RouterAddress != 0 {
		b = appendWords(b, tlvRouterAddress, l.RouterAddress)
	}
	for _, link := range l.Links {
		b = wire.TLV{Type: tlvLink, Value: link.encodeValue()}.Append(b)
	}
	return b
}

// linkLocalBody encodes the TE link-local LSA, which tells a neighbor our identifier for an
// unnumbered link (RFC 4203 section 3).
func linkLocalBody(number LinkNumber) []byte {
	value := appendWords(nil, subLinkLocalIdentifier, number)
	return wire.TLV{Type: tlvLinkLocal, Value: value}.Append(nil)
}

// parseLinkLocal returns the identifier in a TE link-local LSA, or zero if it has none.
func parseLinkLocal(body []byte) LinkNumber {
	tlvs, _ := wire.ParseTLVs(body) // those before a malformed one are still valid
	for _, tlv := range tlvs {
		if tlv.Type != tlvLinkLocal {
			continue
		}
		subs, _ := wire.ParseTLVs(tlv.Value)
		if len(subs) > 0 && subs[0].Type == subLinkLocalIdentifier && len(subs[0].Value) == wordLen {
			return LinkNumber(be.Uint32(subs[0].Value))
		}
	}
	return 0
}

// parseWords decodes the whole words of a value.
func parseWords[W ~uint32](value []byte) []W {
	var words []W
	for ; len(value) >= wordLen; value = value[wordLen:] {
		words = append(words, W(be.Uint32(value)))
	}
	return words
}

// appendWords appends a TLV whose value is some words. Without any words it appends nothing.
func appendWords[W ~uint32](b []byte, tlvType wire.TLVType, words ...W) []byte {
	if len(words) == 0 {
		return b
	}
	var value []byte
	for _, word := range words {
		value = be.AppendUint32(value, uint32(word))
	}
	return wire.TLV{Type: tlvType, Value: value}.Append(b)
}
