package te

import (
	"fmt"
	"strconv"
	"strings"
)

// Class is a hop-by-hop QoS class. Two routers run the same class only if both fields are equal.
type Class struct {
	DSCP      DSCP
	Bandwidth Bandwidth
}

// DSCP is a Differentiated Services code point, 0 to 63.
type DSCP uint8

const (
	dscpBits = 6
	maxDSCP  = 1<<dscpBits - 1
)

// dscpNames has the standard names of the code points, in lower case.
var dscpNames = map[string]DSCP{
	// Class selectors (RFC 2474).
	"cs1": 8, "cs2": 16, "cs3": 24, "cs4": 32, "cs5": 40, "cs6": 48, "cs7": 56,

	// Assured forwarding (RFC 2597).
	"af11": 10, "af12": 12, "af13": 14,
	"af21": 18, "af22": 20, "af23": 22,
	"af31": 26, "af32": 28, "af33": 30,
	"af41": 34, "af42": 36, "af43": 38,

	"ef": 46, // expedited forwarding (RFC 3246)
	"va": 44, // voice admit
	"le": 1,  // lower effort
}

// ParseDSCP reads a name such as "AF41", a decimal number, or a hexadecimal one after "0x". It
// refuses zero, which is the code point of unmarked traffic.
func ParseDSCP(text string) (DSCP, error) {
	if dscp, isName := dscpNames[strings.ToLower(text)]; isName {
		return dscp, nil
	}

	base := 10
	digits, isHexadecimal := strings.CutPrefix(text, "0x")
	if isHexadecimal {
		base = 16
	}
	number, err := strconv.ParseUint(digits, base, dscpBits)
	if err != nil || number == 0 {
		return 0, fmt.Errorf(`%q is not allowed; write a whole number from 1 to 63, or a name like "EF" or "AF41"`,
			text)
	}
	return DSCP(number), nil
}
