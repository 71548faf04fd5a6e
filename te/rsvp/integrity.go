package rsvp

import (
	"crypto/hmac"
	"crypto/md5"
	"slices"

	"ospfte/ospf/wire"
)

// Integrity signs the messages of a link with HMAC-MD5 (RFC 2747), if it has a secret.
type Integrity struct {
	KeyID  uint32
	Secret wire.Secret
}

const (
	digestAt     = headerLen + 4 + 16
	integrityEnd = digestAt + md5.Size
)

func (i Integrity) digest(data []byte) []byte {
	mac := hmac.New(md5.New, []byte(i.Secret))
	mac.Write(slices.Concat(data[:2], []byte{0, 0}, data[4:digestAt], make([]byte, md5.Size), data[integrityEnd:]))
	return mac.Sum(nil)
}

// seal completes an encoded message.
func (i Integrity) seal(data []byte, sequence uint64) []byte {
	if i.Secret != "" {
		data = slices.Insert(data, headerLen, appendWords(nil, kindIntegrity, 0, i.KeyID, uint32(sequence>>32), uint32(sequence), 0, 0, 0, 0)...)
	}
	if be.PutUint16(data[6:], uint16(len(data))); i.Secret != "" {
		copy(data[digestAt:], i.digest(data))
	} else {
		be.PutUint16(data[2:], checksum(data))
	}
	return data
}

// verify returns the sequence number of a message that is signed as the link's must be.
func (i Integrity) verify(data []byte) (sequence uint64, sound bool) {
	signed := len(data) >= integrityEnd && be.Uint32(data[headerLen:]) == (integrityEnd-headerLen)<<16|uint32(kindIntegrity)
	if !signed || i.Secret == "" {
		return 0, signed == (i.Secret != "")
	}
	return be.Uint64(data[digestAt-8:]), be.Uint32(data[digestAt-12:]) == i.KeyID && hmac.Equal(data[digestAt:integrityEnd], i.digest(data))
}
