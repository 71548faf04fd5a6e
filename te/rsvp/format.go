package rsvp

import (
	"encoding/binary"
	"slices"
)

var be = binary.BigEndian

// wordLen is the length of a word. The length of every message and object is a multiple of it.
const wordLen = 4

// The common header (RFC 2205 3.1.1).
const (
	headerLen = 8
	version   = 1 // in the upper half of the first byte

	typeOffset     = 1
	checksumOffset = 2
	lengthOffset   = 6
)

// objectHeaderLen is the length of an object's header: its length, and then its objectType.
const objectHeaderLen = 4

// objectType is an object's Class-Num in the upper byte, and its C-Type in the lower.
type objectType uint16

const (
	// RFC 2205.
	objectHop         objectType = 3<<8 | 1
	objectIntegrity   objectType = 4<<8 | 1
	objectTimeValues  objectType = 5<<8 | 1
	objectErrorSpec   objectType = 6<<8 | 1
	objectStyle       objectType = 8<<8 | 1
	objectFlowspec    objectType = 9<<8 | 2
	objectSenderTspec objectType = 12<<8 | 2
	objectAdspec      objectType = 13<<8 | 2

	// RFC 3209.
	objectSession                    objectType = 1<<8 | 7
	objectFilterSpec                 objectType = 10<<8 | 7
	objectSenderTemplate             objectType = 11<<8 | 7
	objectLabel                      objectType = 16<<8 | 1
	objectLabelRequest               objectType = 19<<8 | 1
	objectExplicitRoute              objectType = 20<<8 | 1
	objectRecordRoute                objectType = 21<<8 | 1
	objectHelloRequest               objectType = 22<<8 | 1
	objectHelloAck                   objectType = 22<<8 | 2
	objectSessionAttribute           objectType = 207<<8 | 7
	objectSessionAttributeAffinities objectType = 207<<8 | 1

	// Later extensions.
	objectInterfaceErrorSpec objectType = 6<<8 | 3   // IF_ID ERROR_SPEC, RFC 3473 8.2
	objectMessageID          objectType = 23<<8 | 1  // RFC 2961 4.2
	objectMessageIDAck       objectType = 24<<8 | 1  // RFC 2961 4.3
	objectClassType          objectType = 66<<8 | 1  // RFC 4124
	objectLSPAttributes      objectType = 197<<8 | 1 // RFC 5420

	// objectSelector is our own. Its class is for private use (RFC 3936), and one that a router
	// forwards if it does not know it.
	objectSelector objectType = 252<<8 | 1
)

func (t objectType) class() uint8 { return uint8(t >> 8) }

// The first word of MESSAGE_ID and of MESSAGE_ID_ACK has flags, and then the epoch.
const (
	flagAckDesired = 1 << 24
	maxEpoch       = 1<<24 - 1
)

// flagPathStateRemoved is in the flags of an ERROR_SPEC (RFC 3473).
const flagPathStateRemoved = 0x04

// The TLVs by which an IF_ID ERROR_SPEC names a link. Each header is the type, and then the length.
const (
	ipv4TLVLen    = 8
	ipv4TLVHeader = 1<<16 | ipv4TLVLen

	ifIndexTLVLen    = 12
	ifIndexTLVHeader = 3<<16 | ifIndexTLVLen
)

// The subobjects of EXPLICIT_ROUTE and RECORD_ROUTE (RFC 3209 4.3.3, 4.4.1). Each begins with a byte
// for its type, and one for its length.
const (
	subobjectIPv4    = 1
	subobjectIPv4Len = 8

	subobjectLabel    = 3
	subobjectLabelLen = 8

	subobjectUnnumbered    = 4 // RFC 3477
	subobjectUnnumberedLen = 12

	flagLoose = 0x80 // the L bit, in the byte of the type
)

// objectSelector has four words: the enterprise number, the source address, the destination address,
// and one with these fields:
//
//	bits 31-24  the length of the source prefix
//	bits 23-16  the length of the destination prefix
//	bit  9      the sender has no MPLS
//	bit  8      the DSCP is part of the selector
//	bits 5-0    the DSCP
const (
	selectorLen = 4 * wordLen
	// selectorEnterprise is the enterprise number that RFC 5612 reserves for documentation.
	selectorEnterprise = 32473

	selectorSourceShift      = 24
	selectorDestinationShift = 16
	selectorFlagNoMPLS       = 1 << 9
	selectorFlagHasDSCP      = 1 << 8
	selectorDSCPMask         = 1<<6 - 1
)

// checksum is the Internet checksum. Over a message that has the right one, it gives zero.
func checksum(b []byte) uint16 {
	var sum uint32
	for pair := range slices.Chunk(b, 2) {
		sum += uint32(be.Uint16(pair)) // a message has whole words, so no byte is left over
	}
	for sum > 0xffff {
		sum = sum&0xffff + sum>>16
	}
	return ^uint16(sum)
}
