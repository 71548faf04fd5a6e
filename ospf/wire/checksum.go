package wire

// packetSum is the one's complement sum of a packet without its authentication
// field (RFC 2328 D.4.1). A sound packet sums to 0xffff.
func packetSum(packet []byte) uint16 {
	var sum uint32
	for _, part := range [][]byte{packet[:authFieldAt], packet[HeaderLen:]} {
		for ; len(part) >= 2; part = part[2:] {
			sum += uint32(be.Uint16(part))
		}
		if len(part) == 1 {
			sum += uint32(part[0]) << 8
		}
	}
	for sum > 0xffff {
		sum = sum>>16 + sum&0xffff
	}
	return uint16(sum)
}

const lsaChecksumAt = 16

// fletcher runs the sums of RFC 905 annex B over an LSA, less its age. 64 bits
// hold them for the longest LSA, so one reduction at the end is enough.
func fletcher(lsa []byte) (c0, c1 int) {
	var sum0, sum1 uint64
	for _, octet := range lsa[2:] {
		sum0 += uint64(octet)
		sum1 += sum0
	}
	return int(sum0 % 255), int(sum1 % 255)
}

// fletcherHolds verifies by running the sums. Recomputing and comparing would
// refuse senders who write 0x00 where we write 0xff, which are equal mod 255.
func fletcherHolds(lsa []byte) bool {
	c0, c1 := fletcher(lsa)
	return c0 == 0 && c1 == 0
}

// setFletcher fills in the checksum of an LSA whose checksum field is zero.
func setFletcher(lsa []byte) {
	c0, c1 := fletcher(lsa)
	x := ((len(lsa)-lsaChecksumAt-1)*c0 - c1) % 255
	if x <= 0 {
		x += 255
	}
	y := 510 - c0 - x
	if y > 255 {
		y -= 255
	}
	lsa[lsaChecksumAt], lsa[lsaChecksumAt+1] = byte(x), byte(y)
}
