package wire

import (
	"cmp"
	"fmt"
	"math"

	"ospfte/ospf/inet"
)

// LSAHeaderLen is the size of the header that starts every LSA.
const LSAHeaderLen = 20

// The layout of the LSA header (RFC 2328 A.4.1), which starts with the age.
const (
	lsaAgeLen = 2

	lsaOptionsAt  = 2
	lsaTypeAt     = 3
	lsaIDAt       = 4
	lsaRouterAt   = 8
	lsaSequenceAt = 12
	lsaChecksumAt = 16
	lsaLengthAt   = 18
)

// LSAType is the LS type. It determines the format of an LSA and its flooding scope.
type LSAType uint8

// The LSA types of RFC 2328, RFC 3101 and RFC 5250.
const (
	LSARouter      LSAType = 1
	LSANetwork     LSAType = 2
	LSASummary     LSAType = 3
	LSAASBRSummary LSAType = 4
	LSAExternal    LSAType = 5
	LSANSSA        LSAType = 7
	LSAOpaqueLink  LSAType = 9
	LSAOpaqueArea  LSAType = 10
	LSAOpaqueAS    LSAType = 11
)

var lsaTypeNames = [...]string{
	LSARouter:      "router",
	LSANetwork:     "network",
	LSASummary:     "summary",
	LSAASBRSummary: "asbr-summary",
	LSAExternal:    "external",
	LSANSSA:        "nssa",
	LSAOpaqueLink:  "opaque-link",
	LSAOpaqueArea:  "opaque-area",
	LSAOpaqueAS:    "opaque-as",
}

// Known reports whether t is one of the LSA types that this package defines.
func (t LSAType) Known() bool { return int(t) < len(lsaTypeNames) && lsaTypeNames[t] != "" }

// Opaque reports whether t is an opaque type of any scope.
func (t LSAType) Opaque() bool { return t >= LSAOpaqueLink && t <= LSAOpaqueAS }

// ASWide reports whether LSAs of type t have AS flooding scope.
func (t LSAType) ASWide() bool { return t == LSAExternal || t == LSAOpaqueAS }

func (t LSAType) String() string {
	if !t.Known() {
		return fmt.Sprintf("type-%d", uint8(t))
	}
	return lsaTypeNames[t]
}

// Age is the time since an LSA was originated, in seconds.
type Age uint16

// The architectural constants of RFC 2328 appendix B.
const (
	RefreshAge Age = 1800 // LSRefreshTime
	MaxAge     Age = 3600
	maxAgeDiff Age = 900
)

// doNotAge is the demand-circuit bit of RFC 1793. We do not support that
// extension, so the bit is ignored and the LSA ages like any other.
const doNotAge = 0x8000

// Sequence is the LS sequence number, which orders the instances of an LSA. It is signed.
type Sequence int32

// The ends of the sequence space (RFC 2328 12.1.6).
const (
	InitialSequence Sequence = math.MinInt32 + 1
	MaxSequence     Sequence = math.MaxInt32
)

func (s Sequence) String() string { return fmt.Sprintf("0x%08x", uint32(s)) }

// LSAKey identifies an LSA within its flooding scope.
type LSAKey struct {
	ID     inet.Addr // the Link State ID
	Router RouterID  // the advertising router
	Type   LSAType
}

func (k LSAKey) String() string { return fmt.Sprintf("%v %v from %v", k.Type, k.ID, k.Router) }

// LSAHeader identifies one instance of an LSA (RFC 2328 A.4.1).
type LSAHeader struct {
	LSAKey
	Sequence Sequence
	Age      Age
	Checksum uint16
	Length   uint16
	Options  Options
}

// parseLSAHeader decodes the header at the start of b. An age above MaxAge is read as MaxAge.
func parseLSAHeader(b []byte) LSAHeader {
	return LSAHeader{
		LSAKey:   LSA(b).Key(),
		Age:      min(Age(be.Uint16(b)&^doNotAge), MaxAge),
		Options:  Options(b[lsaOptionsAt]),
		Sequence: Sequence(be.Uint32(b[lsaSequenceAt:])),
		Checksum: be.Uint16(b[lsaChecksumAt:]),
		Length:   be.Uint16(b[lsaLengthAt:]),
	}
}

func (h LSAHeader) append(b []byte) []byte {
	b = be.AppendUint16(b, uint16(h.Age))
	b = append(b, byte(h.Options), byte(h.Type))
	b = be.AppendUint32(b, uint32(h.ID))
	b = be.AppendUint32(b, uint32(h.Router))
	b = be.AppendUint32(b, uint32(h.Sequence))
	b = be.AppendUint16(b, h.Checksum)
	return be.AppendUint16(b, h.Length)
}

func appendLSAHeaders(b []byte, headers []LSAHeader) []byte {
	for _, header := range headers {
		b = header.append(b)
	}
	return b
}

// Compare is positive if h is the more recent of two instances of one LSA,
// negative if other is, and zero if they count as the same (RFC 2328 13.1).
func (h LSAHeader) Compare(other LSAHeader) int {
	switch {
	case h.Sequence != other.Sequence:
		return cmp.Compare(h.Sequence, other.Sequence)
	case h.Checksum != other.Checksum:
		return cmp.Compare(h.Checksum, other.Checksum)
	case h.Age == MaxAge || other.Age == MaxAge:
		// An instance that is being flushed is the more recent.
		return cmp.Compare(h.Age, other.Age)
	case max(h.Age, other.Age)-min(h.Age, other.Age) > maxAgeDiff:
		// The ages differ by more than flooding delay explains, so the younger is the more recent.
		return cmp.Compare(other.Age, h.Age)
	}
	return 0
}

// LSA is a whole LSA as wire bytes, at least LSAHeaderLen long.
type LSA []byte

// NewLSA encodes an LSA. It calculates the length and checksum, and ignores those in header.
func NewLSA(header LSAHeader, body []byte) LSA {
	header.Length = uint16(LSAHeaderLen + len(body))
	header.Checksum = 0

	lsa := make([]byte, 0, header.Length)
	lsa = header.append(lsa)
	lsa = append(lsa, body...)
	setLSAChecksum(lsa)
	return lsa
}

// Header decodes the LSA's header.
func (l LSA) Header() LSAHeader { return parseLSAHeader(l) }

// Key decodes only the fields that identify the LSA.
func (l LSA) Key() LSAKey {
	return LSAKey{
		Type:   LSAType(l[lsaTypeAt]),
		ID:     addrAt(l[lsaIDAt:]),
		Router: RouterID(be.Uint32(l[lsaRouterAt:])),
	}
}

// Len returns the length that the header states.
func (l LSA) Len() int { return int(be.Uint16(l[lsaLengthAt:])) }

// Body returns what follows the header.
func (l LSA) Body() []byte { return l[LSAHeaderLen:] }

// Validate checks checksum, type and layout. Once it has passed, the Parse
// function for the LSA's type cannot fail.
func (l LSA) Validate() error {
	if len(l) < LSAHeaderLen || l.Len() != len(l) {
		return ErrLength
	}
	if !lsaChecksumValid(l) {
		return ErrChecksum
	}

	header := l.Header()
	var err error
	switch header.Type {
	case LSARouter:
		// A Router-LSA's Link State ID is its originator's router ID (RFC 2328 12.1.4).
		if header.ID != inet.Addr(header.Router) {
			return ErrValue
		}
		_, err = ParseRouterLSA(l.Body())
	case LSANetwork:
		_, err = ParseNetworkLSA(l.Body())
	case LSASummary, LSAASBRSummary:
		_, err = ParseSummaryLSA(l.Body())
	case LSAExternal, LSANSSA:
		_, err = ParseExternalLSA(l.Body())
	case LSAOpaqueLink, LSAOpaqueArea, LSAOpaqueAS:
		// The body is checked by the application that uses it.
	default:
		err = ErrType
	}
	return err
}
