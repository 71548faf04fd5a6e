package wire

import "iter"

// UpdateFixedLen is the size of an Update that holds no LSA.
const UpdateFixedLen = 4

// Update is the body of a Link State Update packet (RFC 2328 A.3.5), kept as
// wire bytes so that flooding decodes and allocates nothing.
type Update []byte

// ParseUpdate checks that body holds as many whole LSAs as its count says. It leaves their contents
// to LSA.Validate, because one invalid LSA must not cause the others to be dropped.
func ParseUpdate(body []byte) (Update, error) {
	if len(body) < UpdateFixedLen {
		return nil, ErrLength
	}

	count := be.Uint32(body)
	end := UpdateFixedLen
	for range count {
		remaining := len(body) - end
		if remaining < LSAHeaderLen {
			return nil, ErrLength
		}
		length := LSA(body[end:]).Len()
		if length < LSAHeaderLen || length > remaining {
			return nil, ErrLength
		}
		end += length
	}
	return Update(body[:end]), nil
}

// NewUpdate starts an empty Update in the memory of buffer.
func NewUpdate(buffer []byte) Update { return be.AppendUint32(buffer[:0], 0) }

// Count returns the number of LSAs in u.
func (u Update) Count() int { return int(be.Uint32(u)) }

// Add appends a copy of lsa with the given age, and increments the count. The LSA's checksum stays
// valid, since it does not cover the age.
func (u Update) Add(lsa LSA, age Age) Update {
	count := be.Uint32(u)
	be.PutUint32(u, count+1)

	u = be.AppendUint16(u, uint16(age))
	return append(u, lsa[lsaAgeLen:]...)
}

// All yields the LSAs of u. They point into u.
func (u Update) All() iter.Seq[LSA] {
	return func(yield func(LSA) bool) {
		rest := LSA(u[UpdateFixedLen:])
		for len(rest) > 0 {
			if !yield(rest[:rest.Len()]) {
				return
			}
			rest = rest[rest.Len():]
		}
	}
}

// Ack is the body of a Link State Acknowledgment packet (RFC 2328 A.3.6).
type Ack []LSAHeader

// ParseAck decodes the body of a Link State Acknowledgment packet.
func ParseAck(body []byte) (Ack, error) { return parseList(body, LSAHeaderLen, parseLSAHeader) }

// Append encodes a onto b.
func (a Ack) Append(b []byte) []byte { return appendLSAHeaders(b, a) }
