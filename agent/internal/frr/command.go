package frr

import (
	"encoding/binary"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
	"sync"
)

// command is one form of FRR statement, and the action that reads it.
type command struct {
	// pattern compiles on first use. At start-up the patterns would cost every agent 1.5 MB.
	pattern func() *regexp.Regexp
	action  func(*reader, arguments)
}

// arguments are the named parts of a statement. An optional part that is absent is "".
type arguments map[string]string

// on defines a command. The pattern is a regular expression for the whole statement. It names an
// argument either with a group, as in (?<action>permit|deny), or with one of argumentTypes, as in
// {cost:NUMBER}.
func on(pattern string, action func(*reader, arguments)) command {
	compile := func() *regexp.Regexp {
		return regexp.MustCompile("^(?:" + expandTypedArguments(pattern) + ")$")
	}
	return command{pattern: sync.OnceValue(compile), action: action}
}

const (
	octetPattern   = `(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)`
	addressPattern = octetPattern + `(?:\.` + octetPattern + `){3}`
)

// argumentTypes has the regular expression of each type. NAME stands for the argument's name.
var argumentTypes = map[string]string{
	"NUMBER":    `0*(?<NAME>\d{1,10})`, // TOML allows no leading zeros
	"REAL":      `(?<NAME>\d{1,14}(?:\.\d+)?(?:[eE]\+?(?:0?\d|1[0-3]))?)`,
	"WORD":      `(?<NAME>[^ ]+)`,
	"INTERFACE": `(?<NAME>[\w.:@+=-]+)`,
	"ADDRESS":   `(?<NAME>` + addressPattern + `)`,
	"AREA":      `(?<NAME>` + addressPattern + `|\d{1,10})`,
	"PREFIX":    `(?<NAME>` + addressPattern + `/(?:3[0-2]|[12]?\d))`,
}

var typedArgument = regexp.MustCompile(`\{[a-z]+:[A-Z]+\}`)

// expandTypedArguments replaces each {name:TYPE} with the type's regular expression.
func expandTypedArguments(pattern string) string {
	return typedArgument.ReplaceAllStringFunc(pattern, func(argument string) string {
		name, typeName, _ := strings.Cut(strings.Trim(argument, "{}"), ":")
		return strings.Replace(argumentTypes[typeName], "NAME", name, 1)
	})
}

// match reports whether a statement has the command's form, and returns its arguments.
func (c command) match(text string) (arguments, bool) {
	pattern := c.pattern()
	groups := pattern.FindStringSubmatch(text)
	if groups == nil {
		return nil, false
	}

	args := make(arguments)
	for i, name := range pattern.SubexpNames() {
		if name != "" {
			args[name] = groups[i]
		}
	}
	return args, true
}

func (a arguments) has(name string) bool {
	return a[name] != ""
}

// The methods below return no errors, because the pattern has checked the syntax.

// integer returns a NUMBER argument, or 0 if it is absent.
func (a arguments) integer(name string) uint64 {
	value, _ := strconv.ParseUint(a[name], 10, 64)
	return value
}

// float returns a NUMBER or REAL argument.
func (a arguments) float(name string) float64 {
	value, _ := strconv.ParseFloat(a[name], 64)
	return value
}

// prefix returns a PREFIX argument with its host bits cleared.
func (a arguments) prefix(name string) netip.Prefix {
	return netip.MustParsePrefix(a[name]).Masked()
}

// areaID returns the argument "area" in dotted decimal. A number of more than 32 bits is returned
// unchanged, for package config to reject.
func (a arguments) areaID() string {
	id, err := strconv.ParseUint(a["area"], 10, 32)
	if err != nil {
		return a["area"]
	}
	var octets [4]byte
	binary.BigEndian.PutUint32(octets[:], uint32(id))
	return netip.AddrFrom4(octets).String()
}
