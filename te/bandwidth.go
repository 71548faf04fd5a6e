package te

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Bandwidth is a rate in bit/s. Protocols carry bytes/s, as WireRate.
type Bandwidth uint64

// The units, and the bandwidth of what limits nothing.
const (
	Kbit      Bandwidth = 1000
	Mbit                = 1000 * Kbit
	Gbit                = 1000 * Mbit
	Tbit                = 1000 * Gbit
	Unlimited Bandwidth = math.MaxUint64

	// maxBandwidth leaves room to add up many links without overflow.
	maxBandwidth = 10_000 * Tbit
)

// WireRate is a bandwidth as OSPF-TE, PCEP and RSVP encode it: the bits of an
// IEEE single that counts bytes per second.
type WireRate uint32

// Wire converts b for sending.
func (b Bandwidth) Wire() WireRate { return WireRate(math.Float32bits(float32(float64(b) / 8))) }

// Bandwidth converts a received rate. NaN, infinite and negative rates give
// zero, so that no path is chosen for them.
func (r WireRate) Bandwidth() Bandwidth {
	bytes := float64(math.Float32frombits(uint32(r)))
	if math.IsNaN(bytes) || math.IsInf(bytes, 0) || bytes <= 0 {
		return 0
	}
	// A single cannot hold 100 Gbit/s exactly, and a link must not come out a
	// hair too narrow for its own speed. The shortest decimal that rounds to
	// the same single is what the sender meant.
	if bytes > 1<<24 {
		var buffer [32]byte
		bytes, _ = strconv.ParseFloat(string(strconv.AppendFloat(buffer[:0], bytes, 'e', -1, 32)), 64)
	}
	return Bandwidth(math.Round(min(bytes*8, float64(maxBandwidth))))
}

var units = []struct {
	prefix string
	size   Bandwidth
}{{"T", Tbit}, {"G", Gbit}, {"M", Mbit}, {"k", Kbit}, {"", 1}}

func (b Bandwidth) String() string {
	if b == Unlimited {
		return "unlimited"
	}
	unit := units[len(units)-1]
	for _, unit = range units {
		if b >= unit.size {
			break
		}
	}
	return strconv.FormatFloat(math.Round(float64(b)/float64(unit.size)*1000)/1000, 'f', -1, 64) + unit.prefix + "bit"
}

var bandwidthSyntax = regexp.MustCompile(`^(\d+(?:\.\d+)?)\s*([kKmMgGtT]?)(.*)$`)

// ParseBandwidth reads rates such as "1Gbit", "10G", "2.5 Gbps" and "100 Mbit/s".
// It refuses those that might mean bytes.
func ParseBandwidth(text string) (Bandwidth, error) {
	parts := bandwidthSyntax.FindStringSubmatch(strings.TrimSpace(text))
	if parts == nil {
		return 0, fmt.Errorf("%q is not a bandwidth; write it like 500Mbit or 10G", text)
	}
	switch suffix := parts[3]; {
	case slices.Contains([]string{"B", "B/s", "Bps", "BPS"}, suffix):
		return 0, fmt.Errorf("%q might mean bytes or bits; write bits per second, like 500Mbit", text)
	case !slices.Contains([]string{"", "b", "b/s", "bps", "bit", "bits", "bit/s", "bits/s"}, strings.ToLower(suffix)):
		return 0, fmt.Errorf("%q has an unknown unit; write it like 500Mbit or 10G", text)
	}
	value, _ := strconv.ParseFloat(parts[1], 64)
	for _, unit := range units {
		if strings.EqualFold(unit.prefix, parts[2]) {
			value *= float64(unit.size)
		}
	}
	if value > float64(maxBandwidth) {
		return 0, fmt.Errorf("%q is more than the limit of %v", text, maxBandwidth)
	}
	return Bandwidth(math.Round(value)), nil
}
