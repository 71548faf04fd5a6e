package wire

import "math"

// Sizes that decide how much of a database exchange fits in a packet.
const (
	DescriptionFixedLen = 8  // a Database Description body without LSA headers
	RequestEntryLen     = 12 // one entry of a Link State Request
)

// DescriptionFlags are the flags of a Database Description packet.
type DescriptionFlags uint8

// The flags of RFC 2328 A.3.3.
const (
	FlagMaster DescriptionFlags = 1 << iota // MS: the sender is the master
	FlagMore                                // M: more packets follow
	FlagInit                                // I: this is the first packet
)

// Description is the body of a Database Description packet (RFC 2328 A.3.3).
type Description struct {
	MTU      uint16
	Options  Options
	Flags    DescriptionFlags
	Sequence uint32
	Headers  []LSAHeader
}

// ParseDescription decodes the body of a Database Description packet.
func ParseDescription(body []byte) (Description, error) {
	if len(body) < DescriptionFixedLen {
		return Description{}, ErrLength
	}

	headers, err := parseList(body[DescriptionFixedLen:], LSAHeaderLen, parseLSAHeader)
	return Description{
		MTU:      be.Uint16(body),
		Options:  Options(body[2]),
		Flags:    DescriptionFlags(body[3]) & (FlagMaster | FlagMore | FlagInit),
		Sequence: be.Uint32(body[4:]),
		Headers:  headers,
	}, err
}

// Append encodes d onto b.
func (d Description) Append(b []byte) []byte {
	b = be.AppendUint16(b, d.MTU)
	b = append(b, byte(d.Options), byte(d.Flags))
	b = be.AppendUint32(b, d.Sequence)
	return appendLSAHeaders(b, d.Headers)
}

// Request is the body of a Link State Request packet (RFC 2328 A.3.4).
type Request []LSAKey

// ParseRequest decodes the body of a Link State Request packet.
func ParseRequest(body []byte) (Request, error) {
	return parseList(body, RequestEntryLen, parseRequestEntry)
}

// parseRequestEntry decodes one requested LSA. The LS type has 32 bits here but only 8 in an LSA. A
// larger value becomes type 0, which is in no database either, so the request still fails.
func parseRequestEntry(b []byte) LSAKey {
	key := LSAKey{ID: addrAt(b[4:]), Router: RouterID(be.Uint32(b[8:]))}
	if lsaType := be.Uint32(b); lsaType <= math.MaxUint8 {
		key.Type = LSAType(lsaType)
	}
	return key
}

// Append encodes r onto b.
func (r Request) Append(b []byte) []byte {
	for _, key := range r {
		b = be.AppendUint32(b, uint32(key.Type))
		b = be.AppendUint32(b, uint32(key.ID))
		b = be.AppendUint32(b, uint32(key.Router))
	}
	return b
}
