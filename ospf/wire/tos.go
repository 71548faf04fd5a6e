package wire

// The TOS values under which RFC 2676 section 3.2 puts a link's QoS metrics.
const (
	tosBandwidth = 40
	tosDelay     = 48
)

// tosMetricLen is the size of a TOS metric in a Router-LSA: the TOS, a zero byte and a 16-bit metric.
const tosMetricLen = 4

// LinkQoS is the available bandwidth and the delay that RFC 2676 adds to a link of a Router-LSA.
// The encoding rounds them down to a 13-bit mantissa.
type LinkQoS struct {
	BytesPerSecond, Microseconds uint64
	HasBandwidth, HasDelay       bool
}

// A QoS metric has a 3-bit exponent and then a 13-bit mantissa, and stands for mantissa * base^exponent.
const (
	mantissaBits = 13
	maxMantissa  = 1<<mantissaBits - 1
	maxExponent  = 7

	bandwidthBaseBits = 3 // the base is 8
	delayBaseBits     = 2 // the base is 4
)

// encodeExponential encodes a value as a QoS metric whose base is 1<<baseBits. It rounds down, and
// a value that is too large becomes the largest that fits.
func encodeExponential(value uint64, baseBits int) uint16 {
	exponent := 0
	for value > maxMantissa && exponent < maxExponent {
		value >>= baseBits
		exponent++
	}
	mantissa := min(value, maxMantissa)
	return uint16(exponent<<mantissaBits) | uint16(mantissa)
}

// decodeExponential is the inverse of encodeExponential.
func decodeExponential(metric uint16, baseBits int) uint64 {
	return uint64(metric&maxMantissa) << (baseBits * int(metric>>mantissaBits))
}

// parseLinkQoS reads the bandwidth and delay from a link's TOS metrics. If a TOS is repeated, the
// first counts.
func parseLinkQoS(tosMetrics []byte) LinkQoS {
	var qos LinkQoS
	for ; len(tosMetrics) > 0; tosMetrics = tosMetrics[tosMetricLen:] {
		tos := tosMetrics[0]
		metric := be.Uint16(tosMetrics[2:])
		switch {
		case tos == tosBandwidth && !qos.HasBandwidth:
			// Bandwidth is sent complemented, so that more bandwidth is a lower cost to a router
			// that does plain TOS routing.
			qos.BytesPerSecond = decodeExponential(^metric, bandwidthBaseBits)
			qos.HasBandwidth = true
		case tos == tosDelay && !qos.HasDelay:
			qos.Microseconds = decodeExponential(metric, delayBaseBits)
			qos.HasDelay = true
		}
	}
	return qos
}

// append encodes q onto b as TOS metrics. The bandwidth is complemented; see parseLinkQoS.
func (q LinkQoS) append(b []byte) []byte {
	if q.HasBandwidth {
		b = append(b, tosBandwidth, 0)
		b = be.AppendUint16(b, ^encodeExponential(q.BytesPerSecond, bandwidthBaseBits))
	}
	if q.HasDelay {
		b = append(b, tosDelay, 0)
		b = be.AppendUint16(b, encodeExponential(q.Microseconds, delayBaseBits))
	}
	return b
}
