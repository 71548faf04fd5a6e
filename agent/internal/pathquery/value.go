package pathquery

import (
	"fmt"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"ospfte/agent/api"
	"ospfte/te"
)

// maxDelaySeconds is above any useful bound on delay, and keeps one in microseconds from overflowing.
const maxDelaySeconds = 1e6

// parser converts the text of one value.
type parser[T any] func(text string) (T, error)

// parseList parses values that are separated by commas.
func parseList[T any](text string, parse parser[T]) ([]T, error) {
	var values []T
	for item := range strings.SplitSeq(text, ",") {
		value, err := parse(strings.TrimSpace(item))
		if err != nil {
			return nil, err
		}
		values = append(values, value)
	}
	return values, nil
}

// parseKeyword accepts any text, and puts it in lower case. Its meaning is checked later.
func parseKeyword(text string) (string, error) {
	return strings.ToLower(text), nil
}

func parseAddr(text string) (netip.Addr, error) {
	addr, err := netip.ParseAddr(text)
	if err != nil || !addr.Is4() {
		return netip.Addr{}, fmt.Errorf("%q is not an IPv4 address", text)
	}
	return addr, nil
}

func parseRate(text string) (api.BitRate, error) {
	rate, err := te.ParseBandwidth(text)
	return api.BitRate(rate), err
}

// numberParser returns a parser for decimal numbers that are at least minimum, and fit in a T.
func numberParser[T uint8 | uint32 | uint64](minimum T) parser[T] {
	return func(text string) (T, error) {
		wide, err := strconv.ParseUint(text, 10, 63)
		value := T(wide)
		overflows := uint64(value) != wide
		if err != nil || overflows || value < minimum {
			return 0, fmt.Errorf("%q is not a whole number in range, from %d", text, minimum)
		}
		return value, nil
	}
}

// parsePriority returns a pointer, since priority 0 differs from no priority. Check tests the range.
func parsePriority(text string) (*uint8, error) {
	parse := numberParser[uint8](0)
	priority, err := parse(text)
	return &priority, err
}

// parseDelay accepts a number of seconds, or a duration with a unit.
func parseDelay(text string) (api.Seconds, error) {
	seconds, err := strconv.ParseFloat(text, 64)
	if err != nil {
		var duration time.Duration
		duration, err = time.ParseDuration(text)
		seconds = duration.Seconds()
	}

	inRange := seconds > 0 && seconds < maxDelaySeconds // false for NaN
	if err != nil || !inRange {
		return 0, fmt.Errorf("%q is not a delay; write it like 20ms", text)
	}
	return api.Seconds(seconds), nil
}
