package wire

import (
	"crypto/hmac"
	"crypto/subtle"
	"errors"
	"fmt"

	"ospfte/ospf/inet"
)

// ErrAuth means that a packet does not authenticate with the key that it was checked against.
var ErrAuth = errors.New("authentication failed")

// AuthType is the AuType field of a packet.
type AuthType uint16

// The authentication types.
const (
	AuthNone     AuthType = iota
	AuthSimple            // RFC 2328 D.2
	AuthCrypto            // RFC 2328 D.3 and RFC 5709
	AuthExtended          // RFC 7474
)

var authTypeNames = [...]string{
	AuthNone:     "none",
	AuthSimple:   "simple",
	AuthCrypto:   "cryptographic",
	AuthExtended: "extended cryptographic",
}

func (t AuthType) String() string {
	if t > AuthExtended {
		return fmt.Sprintf("type %d", uint16(t))
	}
	return authTypeNames[t]
}

// Cryptographic reports whether packets of this type carry a digest and a sequence number.
func (t AuthType) Cryptographic() bool { return t == AuthCrypto || t == AuthExtended }

// CryptoSequence is the cryptographic sequence number, which protects against replay. It has 32
// bits, or 64 with RFC 7474.
type CryptoSequence uint64

// The layout of the header's 8-byte authentication field depends on the type:
//
//	AuthSimple    password (8)
//	AuthCrypto    zero (2), key ID (1), data length (1), sequence number (4)
//	AuthExtended  zero (3), data length (1), key ID (4)
//
// The data length counts the bytes that follow the packet. With AuthCrypto they are the digest.
// With AuthExtended they are the sequence number and then the digest.
const (
	cryptoKeyIDAt    = authFieldAt + 2
	authDataLengthAt = authFieldAt + 3
	cryptoSequenceAt = authFieldAt + 4
	extendedKeyIDAt  = authFieldAt + 4

	passwordLen         = 8
	extendedSequenceLen = 8
)

// Seal holds the parameters with which Encode authenticates a packet. With the zero Seal, the
// packet gets only a checksum.
type Seal struct {
	Key      Key
	Sequence CryptoSequence
	Source   inet.Addr // the IP source address, which the digest of RFC 7474 also covers
}

// authenticate fills in the checksum and authentication fields of a packet, which must be zero, and
// appends the digest if there is one (RFC 2328 D.4). A packet with a digest has no checksum.
func (s Seal) authenticate(packet []byte) []byte {
	authType := s.Key.AuthType()
	be.PutUint16(packet[authTypeAt:], uint16(authType))

	switch authType {
	case AuthNone, AuthSimple:
		copy(packet[authFieldAt:HeaderLen], s.Key.Secret)
		be.PutUint16(packet[checksumAt:], ^packetSum(packet))
		return packet
	case AuthCrypto:
		packet[cryptoKeyIDAt] = byte(s.Key.ID)
		packet[authDataLengthAt] = byte(s.Key.Overhead())
		be.PutUint32(packet[cryptoSequenceAt:], uint32(s.Sequence))
	case AuthExtended:
		packet[authDataLengthAt] = byte(s.Key.Overhead())
		be.PutUint32(packet[extendedKeyIDAt:], uint32(s.Key.ID))
		packet = be.AppendUint64(packet, uint64(s.Sequence))
	}
	return append(packet, s.Key.digest(packet, s.Source)...)
}

// KeyID returns the key ID of a packet with cryptographic authentication.
func (p Packet) KeyID() KeyID {
	if p.Auth == AuthExtended {
		return KeyID(be.Uint32(p.covered[extendedKeyIDAt:]))
	}
	return KeyID(p.covered[cryptoKeyIDAt])
}

// Sequence returns the packet's cryptographic sequence number, or 0 if it has none.
func (p Packet) Sequence() CryptoSequence {
	switch {
	case p.Auth == AuthCrypto:
		return CryptoSequence(be.Uint32(p.covered[cryptoSequenceAt:]))
	case p.Auth == AuthExtended && len(p.trailer) >= extendedSequenceLen:
		return CryptoSequence(be.Uint64(p.trailer))
	}
	return 0
}

// Verify checks the packet's checksum, password or digest (RFC 2328 D.5). Passwords and digests are
// compared in constant time. Whatever follows the digest, such as an LLS block, is ignored. The
// caller must check the sequence number.
func (p Packet) Verify(key Key, source inet.Addr) error {
	if p.Auth != key.AuthType() {
		return ErrAuth
	}
	if p.Auth.Cryptographic() {
		return p.verifyDigest(key, source)
	}

	if packetSum(p.covered) != validPacketSum {
		return ErrChecksum
	}
	if p.Auth == AuthSimple {
		password := p.covered[authFieldAt:HeaderLen]
		if subtle.ConstantTimeCompare(password, key.paddedSecret(passwordLen)) != 1 {
			return ErrAuth
		}
	}
	return nil
}

// verifyDigest checks the key ID, data length and digest of a packet with cryptographic authentication.
func (p Packet) verifyDigest(key Key, source inet.Addr) error {
	if p.KeyID() != key.ID {
		return ErrAuth
	}
	dataLen := key.Overhead()
	if int(p.covered[authDataLengthAt]) != dataLen || len(p.trailer) < dataLen {
		return ErrAuth
	}

	// With RFC 7474 the digest also covers the sequence number at the start of the trailer. The
	// trailer follows p.covered in the same array, so the slice can be extended over it.
	sequenceLen := dataLen - key.digestLen()
	message := p.covered[:len(p.covered)+sequenceLen]
	received := p.trailer[sequenceLen:dataLen]
	if !hmac.Equal(received, key.digest(message, source)) {
		return ErrAuth
	}
	return nil
}
