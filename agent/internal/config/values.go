package config

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
	"ospfte/te"
)

// parser converts a scalar to a value. Its error says what to write instead. A parser is named for
// what it accepts, so that a call of read looks like a declaration of the key.
type parser[T any] func(*node) (T, error)

// parseScalar applies a parser, unless the node is a list or a table.
func parseScalar[T any](n *node, parse parser[T]) (T, error) {
	if n.isTable() || n.isList() {
		var zero T
		return zero, errors.New("takes a single value; remove the brackets")
	}
	return parse(n)
}

// text accepts a string that is not blank and has no control characters.
func text(n *node) (string, error) {
	if n.trimmed() == "" || strings.ContainsFunc(n.text, unicode.IsControl) {
		return "", fmt.Errorf("%q is empty or has control characters; write plain text", n.text)
	}
	return n.trimmed(), nil
}

var boolean = choice(map[string]bool{
	"true": true, "yes": true, "on": true,
	"false": false, "no": false, "off": false,
})

// choice accepts the names in a map. It ignores letter case, and takes "_" and " " for "-".
func choice[T any](choices map[string]T) parser[T] {
	return func(n *node) (T, error) {
		name := strings.NewReplacer("_", "-", " ", "-").Replace(strings.ToLower(n.trimmed()))
		value, known := choices[name]
		if !known {
			names := slices.Sorted(maps.Keys(choices))
			return value, fmt.Errorf("%q is not a choice; use one of: %s", n.text, strings.Join(names, ", "))
		}
		return value, nil
	}
}

type integer interface {
	~int | ~uint8 | ~uint16 | ~uint32
}

// number accepts an integer from lowest to highest, with or without quotes.
func number[T integer](lowest, highest int64) parser[T] {
	return func(n *node) (T, error) {
		base := 10 // so that a quoted "010" is not octal
		if n.isInteger() || strings.HasPrefix(n.trimmed(), "0x") {
			base = 0 // the prefix decides, and underscores are allowed
		}
		value, err := strconv.ParseInt(n.trimmed(), base, 64)
		if err != nil || value < lowest || value > highest {
			return 0, fmt.Errorf("%q is not allowed; write a whole number from %d to %d", n.text, lowest, highest)
		}
		return T(value), nil
	}
}

// maxLSAMetric is the highest metric of a reachable summary or external route.
const maxLSAMetric = int64(wire.Infinity - 1)

// lsaMetric accepts the 24-bit metric of a summary or an external route.
var lsaMetric = number[wire.Metric](0, maxLSAMetric)

// percentage accepts "0%" up to a limit, and returns a fraction of 1. The sign is required except on
// zero, because 0.5 could mean a half or half a percent.
func percentage(highest float64) parser[float64] {
	return func(n *node) (float64, error) {
		digits, hasSign := strings.CutSuffix(n.trimmed(), "%")
		percent, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
		isAmbiguous := !hasSign && percent != 0
		inRange := percent >= 0 && percent <= highest // false for NaN
		if err != nil || isAmbiguous || !inRange {
			return 0, fmt.Errorf(`%q is not allowed; write a percentage from "0%%" to "%v%%", with its sign`,
				n.text, highest)
		}
		return percent / 100, nil
	}
}

// isBareNumber reports whether a word is a number without a unit.
func isBareNumber(word string) bool {
	_, err := strconv.ParseFloat(word, 64)
	return err == nil
}

// duration accepts a duration from shortest to longest. A number without a unit is in seconds.
func duration(shortest, longest time.Duration) parser[time.Duration] {
	return func(n *node) (time.Duration, error) {
		word := strings.ToLower(strings.ReplaceAll(n.trimmed(), " ", ""))
		if isBareNumber(word) {
			word += "s"
		}

		value, err := time.ParseDuration(word)
		if err != nil {
			return 0, fmt.Errorf(`%q is not a duration; write it like "4s", "250ms" or "2m"`, n.text)
		}
		if value < shortest || value > longest {
			return 0, fmt.Errorf("%v is out of range; use %v to %v", value, shortest, longest)
		}
		return value, nil
	}
}

// wholeSeconds is duration for a timer that a protocol sends in seconds. A fraction is accepted only
// below one second, for sub-second Hellos.
func wholeSeconds(shortest, longest time.Duration) parser[time.Duration] {
	parseDuration := duration(shortest, longest)
	return func(n *node) (time.Duration, error) {
		value, err := parseDuration(n)
		if err != nil {
			return 0, err
		}
		if value > time.Second && value%time.Second != 0 {
			return 0, fmt.Errorf("%v cannot be sent, as the protocol counts whole seconds; use %v",
				value, value.Round(time.Second))
		}
		return value, nil
	}
}

// timestamp accepts a date and time with a zone. As in TOML, a space may stand for the "T".
func timestamp(n *node) (time.Time, error) {
	normalised := strings.Replace(strings.ToUpper(n.trimmed()), " ", "T", 1)
	value, err := time.Parse(time.RFC3339, normalised)
	if err != nil {
		return time.Time{}, fmt.Errorf("%q is not a time with a zone; write it like 2030-01-31T00:00:00Z", n.text)
	}
	return value, nil
}

// bandwidth accepts a bit rate with a unit, or zero.
func bandwidth(n *node) (te.Bandwidth, error) {
	word := n.trimmed()
	if n.isInteger() {
		word = strings.ReplaceAll(word, "_", "")
	}
	value, err := te.ParseBandwidth(word)
	if err != nil {
		return 0, err
	}

	// Other routers take a bare number as kbit/s, Mbit/s or bytes/s, so it is ambiguous.
	if value > 0 && isBareNumber(word) {
		return 0, fmt.Errorf(`%s has no unit; write it like "%sMbit" or "%sbit"`, word, word, word)
	}
	return value, nil
}

func positiveBandwidth(n *node) (te.Bandwidth, error) {
	value, err := bandwidth(n)
	if err != nil {
		return 0, err
	}
	if value == 0 {
		return 0, errors.New(`must be more than zero; write it like "500Mbit"`)
	}
	return value, nil
}

// address accepts an IPv4 address other than 0.0.0.0.
func address(n *node) (inet.Addr, error) {
	value, err := inet.ParseAddr(n.trimmed())
	if err != nil || value == 0 {
		return 0, fmt.Errorf(`%q is not a usable IPv4 address; write it like "10.0.0.1"`, n.text)
	}
	return value, nil
}

func routerID(n *node) (wire.RouterID, error) {
	value, err := address(n)
	return wire.RouterID(value), err
}

// areaID accepts dotted decimal or a number.
func areaID(n *node) (wire.AreaID, error) {
	if value, err := inet.ParseAddr(n.trimmed()); err == nil {
		return wire.AreaID(value), nil
	}
	if value, err := number[wire.AreaID](0, math.MaxUint32)(n); err == nil {
		return value, nil
	}
	return 0, fmt.Errorf(`%q is not an area; write it like "0.0.0.1" or 1`, n.text)
}

func prefix(n *node) (inet.Prefix, error) {
	return inet.ParsePrefix(n.trimmed())
}

// stdPrefix is prefix for a field of the standard library's type.
func stdPrefix(n *node) (netip.Prefix, error) {
	value, err := prefix(n)
	return value.Std(), err
}

// endpoint accepts an IPv4 address with an optional port.
func endpoint(defaultPort uint16) parser[netip.AddrPort] {
	return func(n *node) (netip.AddrPort, error) {
		if addr, err := inet.ParseAddr(n.trimmed()); err == nil {
			return netip.AddrPortFrom(addr.Std(), defaultPort), nil
		}
		value, err := netip.ParseAddrPort(n.trimmed())
		if err != nil || !value.Addr().Is4() || value.Port() == 0 {
			return netip.AddrPort{}, fmt.Errorf(
				`%q is not an IPv4 address with an optional port; write it like "10.0.0.1" or "10.0.0.1:%d"`,
				n.text, defaultPort)
		}
		return value, nil
	}
}

func dscp(n *node) (te.DSCP, error) {
	return te.ParseDSCP(n.trimmed())
}
