package rsvp

import (
	"crypto/hmac"
	"crypto/md5"
	"maps"
	"slices"

	"ospfte/ospf/wire"
)

// Integrity is the key that authenticates the messages of a link with HMAC-MD5 (RFC 2747). Without a
// Secret, the link has no authentication.
type Integrity struct {
	KeyID  uint32
	Secret wire.Secret
}

// The INTEGRITY object comes directly after the common header, so its fields are at fixed offsets in
// the message. Its first word has the flags and the upper 16 bits of the key identifier, all zero.
const (
	keyIDOffset    = headerLen + objectHeaderLen + wordLen
	sequenceOffset = keyIDOffset + 4
	digestOffset   = sequenceOffset + 8
	integrityEnd   = digestOffset + md5.Size
	integrityLen   = integrityEnd - headerLen
)

func (i Integrity) isEnabled() bool { return i.Secret != "" }

// digest returns the HMAC of a message that has an INTEGRITY object. It is computed as if the
// checksum and the digest were zero.
func (i Integrity) digest(data []byte) []byte {
	zeroed := slices.Clone(data)
	be.PutUint16(zeroed[checksumOffset:], 0)
	clear(zeroed[digestOffset:integrityEnd])

	mac := hmac.New(md5.New, []byte(i.Secret))
	mac.Write(zeroed)
	return mac.Sum(nil)
}

// seal completes an encoded message: with its length, and either an INTEGRITY object or a checksum.
func (i Integrity) seal(data []byte, sequence uint64) []byte {
	if !i.isEnabled() {
		be.PutUint16(data[lengthOffset:], uint16(len(data)))
		be.PutUint16(data[checksumOffset:], checksum(data))
		return data
	}

	// The last four words are room for the digest.
	object := appendWords(nil, objectIntegrity, 0, i.KeyID, uint32(sequence>>32), uint32(sequence), 0, 0, 0, 0)
	data = slices.Insert(data, headerLen, object...)
	be.PutUint16(data[lengthOffset:], uint16(len(data)))
	copy(data[digestOffset:], i.digest(data))
	return data
}

// hasIntegrityObject reports whether a message begins with an INTEGRITY object of the size for MD5.
func hasIntegrityObject(data []byte) bool {
	const objectHeader = integrityLen<<16 | uint32(objectIntegrity)
	return len(data) >= integrityEnd && be.Uint32(data[headerLen:]) == objectHeader
}

// verify reports whether a message is signed with this key or, if there is no key, is not signed.
func (i Integrity) verify(data []byte) bool {
	if !i.isEnabled() {
		return !hasIntegrityObject(data)
	}
	if !hasIntegrityObject(data) || be.Uint32(data[keyIDOffset:]) != i.KeyID {
		return false
	}
	return hmac.Equal(data[digestOffset:integrityEnd], i.digest(data))
}

// authenticate checks that a message is from a neighbor, has the link's key, and is not a replay.
func (r *Router) authenticate(from Peer, data []byte) DropCause {
	if !r.isNeighbor(from) {
		return DropStranger
	}
	integrity := r.config.Links[from.Link].Integrity
	if !integrity.verify(data) {
		return DropIntegrity
	}
	if !integrity.isEnabled() {
		return notDropped
	}

	sequence := be.Uint64(data[sequenceOffset:])
	if sequence <= r.receivedSequence[from] {
		return DropReplay
	}
	r.receivedSequence[from] = sequence
	return notDropped
}

// nextSequence returns the sequence number for a message. It follows the clock, so that it keeps
// rising across a restart.
func (r *Router) nextSequence() uint64 {
	r.sentSequence = max(r.sentSequence+1, uint64(r.now.UnixNano()))
	return r.sentSequence
}

// forgetStaleSequences forgets the sequence number of each neighbor that has gone, or whose link has
// a new key. A neighbor that comes back may have a clock that is behind its old one.
func (r *Router) forgetStaleSequences(old Config) {
	maps.DeleteFunc(r.receivedSequence, func(peer Peer, _ uint64) bool {
		keyChanged := r.config.Links[peer.Link].Integrity != old.Links[peer.Link].Integrity
		return keyChanged || !r.isNeighbor(peer)
	})
}
