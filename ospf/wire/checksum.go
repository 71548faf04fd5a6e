package wire

// validPacketSum is the packetSum of a packet whose checksum is correct.
const validPacketSum = 0xffff

// packetSum returns the 16-bit one's complement sum of a packet without its authentication field.
// The checksum is the complement of this sum (RFC 2328 D.4.1).
func packetSum(packet []byte) uint16 {
	sum := sumWords(packet[:authFieldAt]) + sumWords(packet[HeaderLen:])

	// Add the carries back in.
	for sum > 0xffff {
		sum = sum>>16 + sum&0xffff
	}
	return uint16(sum)
}

// sumWords adds up the 16-bit words of b. An odd last byte is padded with zero.
func sumWords(b []byte) uint32 {
	var sum uint32
	for ; len(b) >= 2; b = b[2:] {
		sum += uint32(be.Uint16(b))
	}
	if len(b) == 1 {
		sum += uint32(b[0]) << 8
	}
	return sum
}

// fletcherModulus is the modulus of the Fletcher checksum, which LSAs use (RFC 2328 12.1.7).
const fletcherModulus = 255

// fletcherSums returns the sums C0 and C1 of RFC 905 annex B over an LSA without its age field.
// They do not overflow 64 bits even for the longest LSA, so they are reduced only once, at the end.
func fletcherSums(lsa []byte) (c0, c1 int) {
	var sum0, sum1 uint64
	for _, octet := range lsa[lsaAgeLen:] {
		sum0 += uint64(octet)
		sum1 += sum0
	}
	return int(sum0 % fletcherModulus), int(sum1 % fletcherModulus)
}

// lsaChecksumValid reports whether both Fletcher sums of an LSA are zero. Recalculating the
// checksum and comparing it would reject a sender that writes 0x00 where we write 0xff, which is
// the same modulo 255.
func lsaChecksumValid(lsa []byte) bool {
	c0, c1 := fletcherSums(lsa)
	return c0 == 0 && c1 == 0
}

// setLSAChecksum fills in the checksum field of an LSA, which must be zero. Its two bytes, X and Y
// in RFC 905 annex B, are the values from 1 to 255 that make both sums zero.
func setLSAChecksum(lsa []byte) {
	c0, c1 := fletcherSums(lsa)

	bytesAfterX := len(lsa) - lsaChecksumAt - 1
	x := (bytesAfterX*c0 - c1) % fletcherModulus
	if x <= 0 {
		x += fletcherModulus
	}

	// C0 + X + Y must be a multiple of the modulus.
	y := 2*fletcherModulus - c0 - x
	if y > fletcherModulus {
		y -= fletcherModulus
	}

	lsa[lsaChecksumAt] = byte(x)
	lsa[lsaChecksumAt+1] = byte(y)
}
