package wire

import (
	"crypto/hmac"
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"fmt"
	"hash"
	"slices"

	"ospfte/ospf/inet"
)

// Algorithm is the authentication algorithm of a Key.
type Algorithm uint8

// The algorithms. The zero value means no authentication.
const (
	NoAlgorithm Algorithm = iota
	SimplePassword
	KeyedMD5
	HMACSHA1
	HMACSHA256
	HMACSHA384
	HMACSHA512
)

// hashes has the hash function of each cryptographic Algorithm, and zero values for the others.
var hashes = [...]struct {
	size int
	new  func() hash.Hash
}{
	KeyedMD5:   {size: md5.Size, new: md5.New},
	HMACSHA1:   {size: sha1.Size, new: sha1.New},
	HMACSHA256: {size: sha256.Size, new: sha256.New},
	HMACSHA384: {size: sha512.Size384, new: sha512.New384},
	HMACSHA512: {size: sha512.Size, new: sha512.New},
}

// Secret is key material. It prints and marshals as a placeholder, so that no
// log line or API response can reveal it.
type Secret string

const hiddenSecret = "(hidden)"

// Format implements fmt.Formatter for every verb.
func (Secret) Format(state fmt.State, _ rune) {
	_, _ = state.Write([]byte(hiddenSecret))
}

// MarshalText implements encoding.TextMarshaler.
func (Secret) MarshalText() ([]byte, error) { return []byte(hiddenSecret), nil }

// KeyID identifies a key on a link. It has 8 bits, or 32 with RFC 7474.
type KeyID uint32

// Key authenticates packets. The zero Key stands for no authentication.
type Key struct {
	ID        KeyID
	Algorithm Algorithm
	Extended  bool // use RFC 7474, which needs an HMAC algorithm
	// HashLong hashes a secret that is longer than the digest, as RFC 5709
	// 3.3 (1) says. BIRD and others use plain HMAC, which hashes one only if it
	// is longer than a block. Extended implies it.
	HashLong bool
	Secret   Secret
}

// AuthType returns the authentication type of the packets that k sends and accepts.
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

// Overhead returns how many bytes k appends to a packet: the digest and, with RFC 7474, the
// sequence number before it.
func (k Key) Overhead() int {
	if k.AuthType() == AuthExtended {
		return extendedSequenceLen + k.digestLen()
	}
	return k.digestLen()
}

// digestLen returns the size of k's digest, or zero if it is not a cryptographic key.
func (k Key) digestLen() int { return hashes[k.Algorithm].size }

// paddedSecret returns the secret, truncated or padded with zeros to the given length.
func (k Key) paddedSecret(length int) []byte {
	secret := make([]byte, length)
	copy(secret, k.Secret)
	return secret
}

// digest returns the digest of a message, which is a packet and, with RFC 7474, its sequence
// number. source is the packet's IP source address.
func (k Key) digest(message []byte, source inet.Addr) []byte {
	if k.Algorithm == KeyedMD5 {
		return k.keyedMD5Digest(message)
	}
	return k.hmacDigest(message, source)
}

// keyedMD5Digest hashes the packet followed by the 16-byte key (RFC 2328 D.4.3).
func (k Key) keyedMD5Digest(message []byte) []byte {
	sum := hashes[KeyedMD5].new()
	sum.Write(message)
	sum.Write(k.paddedSecret(md5.Size))
	return sum.Sum(nil)
}

const (
	// apadWord is repeated to form Apad, which stands in for the digest while it is calculated
	// (RFC 5709 3.3).
	apadWord    = 0x878fe1f3
	apadWordLen = 4

	// cryptoProtocolID is appended to the key, so that a digest made for another protocol with the
	// same key is not valid for OSPFv2 (RFC 7474 section 6).
	cryptoProtocolID = "\x00\x03"
)

// hmacDigest calculates the digest of RFC 5709 3.3, with the changes of RFC 7474 for an Extended key.
func (k Key) hmacDigest(message []byte, source inet.Addr) []byte {
	algorithm := hashes[k.Algorithm]

	// Prepare the key.
	secret := []byte(k.Secret)
	if k.Extended {
		secret = append(secret, cryptoProtocolID...)
	}
	if len(secret) > algorithm.size && (k.HashLong || k.Extended) {
		sum := algorithm.new()
		sum.Write(secret)
		secret = sum.Sum(nil)
	}

	// Apad is as long as the digest. RFC 7474 section 5 starts it with the source address, so that
	// a packet cannot be replayed from another address.
	apad := slices.Repeat(be.AppendUint32(nil, apadWord), algorithm.size/apadWordLen)
	if k.Extended {
		be.PutUint32(apad, uint32(source))
	}

	mac := hmac.New(algorithm.new, secret)
	mac.Write(message)
	mac.Write(apad)
	return mac.Sum(nil)
}
