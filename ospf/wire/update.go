package wire

import "iter"

// UpdateFixedLen is the size of an Update that holds no LSA.
const UpdateFixedLen = 4

// Update is the body of a Link State Update packet (RFC 2328 A.3.5), kept as
// wire bytes so that flooding decodes and allocates nothing.
type Update []byte

// ParseUpdate checks that body holds as many whole LSAs as it says. The LSAs
// themselves are for LSA.Validate: one bad LSA does not spoil the others.
func ParseUpdate(body []byte) (Update, error) {
	if len(body) < UpdateFixedLen {
		return nil, ErrLength
	}
	end := UpdateFixedLen
	for range be.Uint32(body) {
		if len(body)-end < LSAHeaderLen {
			return nil, ErrLength
		}
		length := LSA(body[end:]).Len()
		if length < LSAHeaderLen || length > len(body)-end {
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

// Add appends a copy of lsa that has the given age.
func (u Update) Add(lsa LSA, age Age) Update {
	be.PutUint32(u, be.Uint32(u)+1)
	return append(be.AppendUint16(u, uint16(age)), lsa[2:]...)
}

// All yields the LSAs of u.
func (u Update) All() iter.Seq[LSA] {
	return func(yield func(LSA) bool) {
		for rest := LSA(u[UpdateFixedLen:]); len(rest) > 0; rest = rest[rest.Len():] {
			if !yield(rest[:rest.Len()]) {
				return
			}
		}
	}
}

// Ack is the body of a Link State Acknowledgment packet (RFC 2328 A.3.6).
type Ack []LSAHeader

// ParseAck decodes the body of a Link State Acknowledgment packet.
func ParseAck(body []byte) (Ack, error) { return parseList(body, LSAHeaderLen, parseLSAHeader) }

// Append encodes a onto b.
func (a Ack) Append(b []byte) []byte {
	for _, header := range a {
		b = header.append(b)
	}
	return b
}
