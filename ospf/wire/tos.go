package wire

// The TOS values under which RFC 2676 section 3.2 puts a link's QoS metrics.
const (
	tosBandwidth = 40
	tosDelay     = 48
)

// LinkQoS is what RFC 2676 adds to a link of a Router-LSA. Values are rounded
// on the wire to 13 bits and an exponent.
type LinkQoS struct {
	BytesPerSecond, Microseconds uint64
	HasBandwidth, HasDelay       bool
}

const (
	mantissaBits = 13
	maxMantissa  = 1<<mantissaBits - 1
	maxExponent  = 7

	bandwidthBase = 3 // in bits: 8
	delayBase     = 2 // 4
)

// compress rounds down, and saturates.
func compress(value uint64, base int) uint16 {
	exponent := 0
	for ; value > maxMantissa && exponent < maxExponent; exponent++ {
		value >>= base
	}
	return uint16(exponent<<mantissaBits) | uint16(min(value, maxMantissa))
}

func expand(code uint16, base int) uint64 {
	return uint64(code&maxMantissa) << (base * int(code>>mantissaBits))
}

func parseLinkQoS(metrics []byte) (qos LinkQoS) {
	for ; len(metrics) > 0; metrics = metrics[4:] {
		switch code := be.Uint16(metrics[2:]); {
		case metrics[0] == tosBandwidth && !qos.HasBandwidth:
			// Complemented, so that to a router that routes by TOS, wide is cheap.
			qos.BytesPerSecond, qos.HasBandwidth = expand(^code, bandwidthBase), true
		case metrics[0] == tosDelay && !qos.HasDelay:
			qos.Microseconds, qos.HasDelay = expand(code, delayBase), true
		}
	}
	return qos
}

func (q LinkQoS) append(b []byte) []byte {
	if q.HasBandwidth {
		b = be.AppendUint16(append(b, tosBandwidth, 0), ^compress(q.BytesPerSecond, bandwidthBase))
	}
	if q.HasDelay {
		b = be.AppendUint16(append(b, tosDelay, 0), compress(q.Microseconds, delayBase))
	}
	return b
}
