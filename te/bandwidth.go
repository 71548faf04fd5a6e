package te

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Bandwidth is a rate in bit/s. Protocols carry bytes/s, as a WireRate.
type Bandwidth uint64

// The units, and the bandwidth of something that has no limit.
const (
	Kbit      Bandwidth = 1000
	Mbit                = 1000 * Kbit
	Gbit                = 1000 * Mbit
	Tbit                = 1000 * Gbit
	Unlimited Bandwidth = math.MaxUint64

	// maxBandwidth is the most that is accepted. It leaves room to add up many links without overflow.
	maxBandwidth = 10_000 * Tbit
)

const bitsPerByte = 8

// subtractOrZero returns a-b, or zero if b is the greater.
func subtractOrZero(a, b Bandwidth) Bandwidth { return a - min(a, b) }

// WireRate is a bandwidth as OSPF-TE, PCEP and RSVP encode it: bytes per second, as the bits of a
// 32-bit IEEE float.
type WireRate uint32

// Wire converts b for sending.
func (b Bandwidth) Wire() WireRate {
	bytesPerSecond := float32(float64(b) / bitsPerByte)
	return WireRate(math.Float32bits(bytesPerSecond))
}

// Bandwidth converts a received rate. NaN, infinite and negative rates give zero, so that no path is
// chosen because of them.
func (r WireRate) Bandwidth() Bandwidth {
	// maxExactInteger is the limit up to which a 32-bit float holds every whole number.
	const maxExactInteger = 1 << 24

	bytesPerSecond := float64(math.Float32frombits(uint32(r)))
	if math.IsNaN(bytesPerSecond) || math.IsInf(bytesPerSecond, 0) || bytesPerSecond <= 0 {
		return 0
	}

	// A 32-bit float cannot hold 100 Gbit/s exactly. If it came out slightly lower, the link would
	// not admit a request for its own speed.
	if bytesPerSecond > maxExactInteger {
		bytesPerSecond = shortestDecimal(bytesPerSecond)
	}
	return Bandwidth(math.Round(min(bytesPerSecond*bitsPerByte, float64(maxBandwidth))))
}

// shortestDecimal returns the number with the fewest digits that rounds to the same 32-bit float as
// a value. That is the likeliest to be what the sender had configured.
func shortestDecimal(value float64) float64 {
	var buffer [32]byte
	digits := strconv.AppendFloat(buffer[:0], value, 'e', -1, 32)
	shortest, _ := strconv.ParseFloat(string(digits), 64) // cannot fail on what AppendFloat wrote
	return shortest
}

// bandwidthUnit is an SI prefix of bit/s.
type bandwidthUnit struct {
	prefix string
	size   Bandwidth
}

// bandwidthUnits is in order of falling size.
var bandwidthUnits = []bandwidthUnit{
	{prefix: "T", size: Tbit},
	{prefix: "G", size: Gbit},
	{prefix: "M", size: Mbit},
	{prefix: "k", size: Kbit},
	{prefix: "", size: 1},
}

// String formats b in the largest unit that it fills, with up to three decimals, as in "2.5Gbit".
func (b Bandwidth) String() string {
	if b == Unlimited {
		return "unlimited"
	}

	for _, unit := range bandwidthUnits {
		if b >= unit.size {
			rounded := math.Round(float64(b)/float64(unit.size)*1000) / 1000
			return strconv.FormatFloat(rounded, 'f', -1, 64) + unit.prefix + "bit"
		}
	}
	return "0bit"
}

var (
	// bandwidthSyntax matches a number, an optional SI prefix, and a suffix.
	bandwidthSyntax = regexp.MustCompile(`^(\d+(?:\.\d+)?)\s*([kKmMgGtT]?)(.*)$`)

	// ambiguousSuffixes could mean bytes. Their case matters.
	ambiguousSuffixes = []string{"B", "B/s", "Bps", "BPS"}
	// bitSuffixes are accepted in any other case.
	bitSuffixes = []string{"", "b", "b/s", "bps", "bit", "bits", "bit/s", "bits/s"}
)

// ParseBandwidth reads rates such as "1Gbit", "10G", "2.5 Gbps" and "100 Mbit/s". It refuses those
// that might mean bytes.
func ParseBandwidth(text string) (Bandwidth, error) {
	parts := bandwidthSyntax.FindStringSubmatch(strings.TrimSpace(text))
	if parts == nil {
		return 0, fmt.Errorf("%q is not a bandwidth; write it like 500Mbit or 10G", text)
	}
	number := parts[1]
	prefix := parts[2]
	suffix := parts[3]

	if slices.Contains(ambiguousSuffixes, suffix) {
		return 0, fmt.Errorf("%q might mean bytes or bits; write bits per second, like 500Mbit", text)
	}
	if !slices.Contains(bitSuffixes, strings.ToLower(suffix)) {
		return 0, fmt.Errorf("%q has an unknown unit; write it like 500Mbit or 10G", text)
	}

	value, _ := strconv.ParseFloat(number, 64) // an overflow gives infinity, which is refused below
	for _, unit := range bandwidthUnits {
		if strings.EqualFold(unit.prefix, prefix) {
			value *= float64(unit.size)
		}
	}
	if value > float64(maxBandwidth) {
		return 0, fmt.Errorf("%q is more than the limit of %v", text, maxBandwidth)
	}
	return Bandwidth(math.Round(value)), nil
}
