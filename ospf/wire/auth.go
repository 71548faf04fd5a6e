package wire

import (
	"crypto/hmac"
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"crypto/subtle"
	"errors"
	"fmt"
	"hash"
	"slices"

	"ospfte/ospf/inet"
)

// ErrAuth means that a packet was not made with the key it was checked against.
var ErrAuth = errors.New("authentication failed")

// AuthType is the AuType field of a packet.
type AuthType uint16

// The kinds of authentication.
const (
	AuthNone     AuthType = iota
	AuthSimple            // RFC 2328 D.2
	AuthCrypto            // RFC 2328 D.3 and RFC 5709
	AuthExtended          // RFC 7474
)

func (t AuthType) String() string {
	if t > AuthExtended {
		return fmt.Sprintf("type %d", uint16(t))
	}
	return [...]string{"none", "simple", "cryptographic", "extended cryptographic"}[t]
}

// Cryptographic reports whether packets of this kind carry a sequence number.
func (t AuthType) Cryptographic() bool { return t == AuthCrypto || t == AuthExtended }

// Algorithm is the way in which a Key protects packets.
type Algorithm uint8

// The algorithms. The zero value protects nothing.
const (
	NoAlgorithm Algorithm = iota
	SimplePassword
	KeyedMD5
	HMACSHA1
	HMACSHA256
	HMACSHA384
	HMACSHA512
)

var digests = [...]struct {
	size int
	new  func() hash.Hash
}{
	KeyedMD5:   {md5.Size, md5.New},
	HMACSHA1:   {sha1.Size, sha1.New},
	HMACSHA256: {sha256.Size, sha256.New},
	HMACSHA384: {sha512.Size384, sha512.New384},
	HMACSHA512: {sha512.Size, sha512.New},
}

// Secret is key material. It prints and marshals as a placeholder, so that no
// log line or API answer can give it away.
type Secret string

const hiddenSecret = "(hidden)"

// Format implements fmt.Formatter for every verb.
func (Secret) Format(state fmt.State, _ rune) { _, _ = state.Write([]byte(hiddenSecret)) }

// MarshalText implements encoding.TextMarshaler.
func (Secret) MarshalText() ([]byte, error) { return []byte(hiddenSecret), nil }

// KeyID names a key on a link: 8 bits, or 32 with RFC 7474.
type KeyID uint32

// CryptoSequence protects against replay: 32 bits, or 64 with RFC 7474.
type CryptoSequence uint64

// Key authenticates packets. The zero Key stands for no authentication.
type Key struct {
	ID        KeyID
	Algorithm Algorithm
	Extended  bool // RFC 7474; needs an HMAC algorithm
	// HashLong hashes a secret that is longer than the digest, as RFC 5709
	// 3.3 (1) says. BIRD and others use plain HMAC, which hashes one only if it
	// is longer than a block. Extended implies it.
	HashLong bool
	Secret   Secret
}

const (
	authFieldAt         = 16
	passwordLen         = 8
	extendedSequenceLen = 8
	apadWord            = 0x878fe1f3 // RFC 5709 3.3
	cryptoProtocolID    = "\x00\x03" // RFC 7474 section 6
)

// AuthType returns the kind of authentication that k makes and accepts.
func (k Key) AuthType() AuthType {
	switch {
	case k.Algorithm == NoAlgorithm:
		return AuthNone
	case k.Algorithm == SimplePassword:
		return AuthSimple
	case k.Extended:
		return AuthExtended
	}
	return AuthCrypto
}

// Overhead returns how many bytes k adds behind a packet.
func (k Key) Overhead() int {
	if k.AuthType() == AuthExtended {
		return extendedSequenceLen + digests[k.Algorithm].size
	}
	return digests[k.Algorithm].size
}

func (k Key) padded(length int) []byte {
	secret := make([]byte, length)
	copy(secret, k.Secret)
	return secret
}

// digest signs message: a packet and, with RFC 7474, its sequence number.
func (k Key) digest(message []byte, source inet.Addr) []byte {
	algorithm := digests[k.Algorithm]
	if k.Algorithm == KeyedMD5 {
		sum := algorithm.new()
		sum.Write(message)
		sum.Write(k.padded(md5.Size))
		return sum.Sum(nil)
	}
	secret := []byte(k.Secret)
	apad := slices.Repeat(be.AppendUint32(nil, apadWord), algorithm.size/4)
	if k.Extended {
		secret = append(secret, cryptoProtocolID...)
		be.PutUint32(apad, uint32(source))
	}
	if len(secret) > algorithm.size && (k.HashLong || k.Extended) {
		sum := algorithm.new()
		sum.Write(secret)
		secret = sum.Sum(nil)
	}
	mac := hmac.New(algorithm.new, secret)
	mac.Write(message)
	mac.Write(apad)
	return mac.Sum(nil)
}

// Seal is what Encode needs to authenticate a packet. The zero Seal only
// checksums it.
type Seal struct {
	Key      Key
	Sequence CryptoSequence
	Source   inet.Addr // the IP source, which RFC 7474 signs too
}

func (s Seal) apply(packet []byte) []byte {
	kind, field := s.Key.AuthType(), packet[authFieldAt:HeaderLen]
	be.PutUint16(packet[14:], uint16(kind))
	switch kind {
	case AuthNone, AuthSimple:
		copy(field, s.Key.Secret)
		be.PutUint16(packet[12:], ^packetSum(packet))
		return packet
	case AuthCrypto:
		field[2], field[3] = byte(s.Key.ID), byte(s.Key.Overhead())
		be.PutUint32(field[4:], uint32(s.Sequence))
	case AuthExtended:
		field[3] = byte(s.Key.Overhead())
		be.PutUint32(field[4:], uint32(s.Key.ID))
		packet = be.AppendUint64(packet, uint64(s.Sequence))
	}
	return append(packet, s.Key.digest(packet, s.Source)...)
}

// KeyID returns the key that a cryptographically authenticated packet names.
func (p Packet) KeyID() KeyID {
	if p.Auth == AuthExtended {
		return KeyID(be.Uint32(p.covered[authFieldAt+4:]))
	}
	return KeyID(p.covered[authFieldAt+2])
}

// Sequence returns the packet's cryptographic sequence number, or 0.
func (p Packet) Sequence() CryptoSequence {
	switch {
	case p.Auth == AuthCrypto:
		return CryptoSequence(be.Uint32(p.covered[authFieldAt+4:]))
	case p.Auth == AuthExtended && len(p.trailer) >= extendedSequenceLen:
		return CryptoSequence(be.Uint64(p.trailer))
	}
	return 0
}

// Verify checks the packet's checksum, password or digest, in constant time.
// Whatever follows the digest, such as an LLS block, is ignored.
func (p Packet) Verify(key Key, source inet.Addr) error {
	if p.Auth != key.AuthType() {
		return ErrAuth
	}
	field := p.covered[authFieldAt:HeaderLen]
	if !p.Auth.Cryptographic() {
		if packetSum(p.covered) != 0xffff {
			return ErrChecksum
		}
		if p.Auth == AuthSimple && subtle.ConstantTimeCompare(field, key.padded(passwordLen)) != 1 {
			return ErrAuth
		}
		return nil
	}
	if p.KeyID() != key.ID || int(field[3]) != key.Overhead() || len(p.trailer) < key.Overhead() {
		return ErrAuth
	}
	digestAt := key.Overhead() - digests[key.Algorithm].size
	message := p.covered[:len(p.covered)+digestAt]
	if !hmac.Equal(p.trailer[digestAt:key.Overhead()], key.digest(message, source)) {
		return ErrAuth
	}
	return nil
}
