package config

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/pelletier/go-toml/v2/unstable"

	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/pcc/pcep"
	"ospfte/te"
)

// word is a value as a person means it: without the spaces around it.
func (n *node) word() string { return strings.TrimSpace(n.text) }

func text(n *node) (string, error) {
	if n.word() == "" || strings.ContainsFunc(n.text, unicode.IsControl) {
		return "", fmt.Errorf("%q is empty or has control characters; write plain text", n.text)
	}
	return n.word(), nil
}

var boolean = choice(map[string]bool{"true": true, "false": false, "yes": true, "no": false, "on": true, "off": false})

// choice ignores letter case, and takes "_" and " " for "-".
func choice[T any](choices map[string]T) parser[T] {
	return func(n *node) (T, error) {
		value, known := choices[strings.NewReplacer("_", "-", " ", "-").Replace(strings.ToLower(n.word()))]
		if !known {
			return value, fmt.Errorf("%q is not a choice; use one of: %s", n.text, strings.Join(slices.Sorted(maps.Keys(choices)), ", "))
		}
		return value, nil
	}
}

type integer interface {
	~int | ~uint8 | ~uint16 | ~uint32
}

func number[T integer](least, most int64) parser[T] {
	return func(n *node) (T, error) {
		base := 10 // so that a quoted "010" is not octal
		if n.kind == unstable.Integer || strings.HasPrefix(n.word(), "0x") {
			base = 0
		}
		value, err := strconv.ParseInt(n.word(), base, 64)
		if err != nil || value < least || value > most {
			return 0, fmt.Errorf("%q is not allowed; write a whole number from %d to %d", n.text, least, most)
		}
		return T(value), nil
	}
}

func factor(n *node) (float64, error) {
	value, err := strconv.ParseFloat(n.word(), 64)
	if err != nil || value != 1 && !(value >= 1.25 && value <= 100) {
		return 0, fmt.Errorf("%q is not allowed; write 1, or a factor from 1.25 to 100", n.text)
	}
	return value, nil
}

// duration takes a bare number for seconds.
func duration(least, most time.Duration) parser[time.Duration] {
	return func(n *node) (time.Duration, error) {
		word := strings.ToLower(strings.ReplaceAll(n.word(), " ", ""))
		if _, err := strconv.ParseFloat(word, 64); err == nil {
			word += "s"
		}
		value, err := time.ParseDuration(word)
		if err != nil {
			return 0, fmt.Errorf(`%q is not a duration; write it like "4s", "250ms" or "2m"`, n.text)
		}
		if value < least || value > most {
			return 0, fmt.Errorf("%v is out of range; use %v to %v", value, least, most)
		}
		return value, nil
	}
}

func wholeSeconds(least, most time.Duration) parser[time.Duration] {
	return func(n *node) (time.Duration, error) {
		value, err := duration(least, most)(n)
		if err == nil && value > time.Second && value%time.Second != 0 {
			return 0, fmt.Errorf("%v cannot be sent, as the protocol counts whole seconds; use %v", value, value.Round(time.Second))
		}
		return value, err
	}
}

func instant(n *node) (time.Time, error) {
	value, err := time.Parse(time.RFC3339, strings.Replace(strings.ToUpper(n.word()), " ", "T", 1))
	if err != nil {
		return value, fmt.Errorf("%q is not a time with a zone; write it like 2030-01-31T00:00:00Z", n.text)
	}
	return value, nil
}

func bandwidth(n *node) (te.Bandwidth, error) {
	word := n.word()
	if n.kind == unstable.Integer {
		word = strings.ReplaceAll(word, "_", "")
	}
	value, err := te.ParseBandwidth(word)
	// Other routers' configurations count bare numbers in kbit/s, Mbit/s or bytes/s.
	if _, bareErr := strconv.ParseFloat(word, 64); err == nil && bareErr == nil && value > 0 {
		return 0, fmt.Errorf(`%s has no unit; write it like "%sMbit" or "%sbit"`, word, word, word)
	}
	return value, err
}

func positiveBandwidth(n *node) (te.Bandwidth, error) {
	value, err := bandwidth(n)
	if err == nil && value == 0 {
		return 0, errors.New(`must be more than zero; write it like "500Mbit"`)
	}
	return value, err
}

func address(n *node) (inet.Addr, error) {
	value, err := inet.ParseAddr(n.word())
	if err != nil || value == 0 {
		return 0, fmt.Errorf(`%q is not a usable IPv4 address; write it like "10.0.0.1"`, n.text)
	}
	return value, nil
}

func routerID(n *node) (wire.RouterID, error) {
	value, err := address(n)
	return wire.RouterID(value), err
}

func areaID(n *node) (wire.AreaID, error) {
	if value, err := inet.ParseAddr(n.word()); err == nil {
		return wire.AreaID(value), nil
	}
	if value, err := number[wire.AreaID](0, 1<<32-1)(n); err == nil {
		return value, nil
	}
	return 0, fmt.Errorf(`%q is not an area; write it like "0.0.0.1" or 1`, n.text)
}

func prefix(n *node) (inet.Prefix, error) { return inet.ParsePrefix(n.word()) }

func stdPrefix(n *node) (netip.Prefix, error) {
	value, err := prefix(n)
	return value.Std(), err
}

var pcepEndpoint = endpoint(pcep.Port)

// endpoint fills in a port if none is given.
func endpoint(port uint16) parser[netip.AddrPort] {
	return func(n *node) (netip.AddrPort, error) {
		if addr, err := inet.ParseAddr(n.word()); err == nil {
			return netip.AddrPortFrom(addr.Std(), port), nil
		}
		value, err := netip.ParseAddrPort(n.word())
		if err != nil || !value.Addr().Is4() || value.Port() == 0 {
			return value, fmt.Errorf(`%q is not an IPv4 address with an optional port; write it like "10.0.0.1" or "10.0.0.1:%d"`, n.text, port)
		}
		return value, nil
	}
}

func objective(n *node) (te.Objective, error) { return te.ParseObjective(n.word()) }

func dscp(n *node) (te.DSCP, error) { return te.ParseDSCP(n.word()) }

// filterRule reads "[permit|deny] PREFIX|any [ge N] [le N]", with FRR's meaning.
func filterRule(n *node) (route.Rule, error) {
	malformed := fmt.Errorf(`%q is not a prefix list entry; write it like "permit 10.0.0.0/8 le 24" or "deny any"`, n.text)
	words := strings.Fields(strings.ToLower(n.text))
	var rule route.Rule
	if len(words) > 0 && (words[0] == "permit" || words[0] == "deny") {
		rule.Deny, words = words[0] == "deny", words[1:]
	}
	if len(words)%2 != 1 {
		return rule, malformed
	}
	if rule.MaxBits = 32; words[0] != "any" {
		var err error
		if rule.Prefix, err = inet.ParsePrefix(words[0]); err != nil {
			return rule, err
		}
		if rule.MinBits = rule.Prefix.Bits(); len(words) == 1 {
			rule.MaxBits = rule.MinBits
		}
	}
	for bound := range slices.Chunk(words[1:], 2) {
		limit := map[string]*int{"ge": &rule.MinBits, "le": &rule.MaxBits}[bound[0]]
		length, err := strconv.Atoi(bound[1])
		if limit == nil || err != nil {
			return rule, malformed
		}
		*limit = length
	}
	if rule.MinBits < rule.Prefix.Bits() || rule.MinBits > rule.MaxBits || rule.MaxBits > 32 {
		return rule, fmt.Errorf("%q matches nothing; keep the prefix's length <= ge <= le <= 32", n.text)
	}
	return rule, nil
}
