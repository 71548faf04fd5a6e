package frr

import (
	"encoding/binary"
	"net/netip"
	"strconv"
)

// command is an FRR command in one or more forms, and the action that reads it.
type command struct {
	forms    []string
	patterns []pattern // the forms, once newGrammar has parsed them
	action   action
	tier     tier
	owner    owner
	zebraUse zebraUse // if the command needs zebra
}

type action func(*reader, arguments)

// tier ranks commands. A tier is tried only if no command of those before it matches, so that it
// cannot spoil an abbreviation that FRR 8.4 takes.
type tier int

const (
	frr8Tier    tier = iota
	laterTier        // added by a later release
	outlineTier      // of another daemon, and known only by its first words
	tiers
)

// on defines a command of FRR 8.4.
func on(form string, action action) command {
	return command{forms: []string{form}, action: action}
}

// or adds another form.
func (c command) or(form string) command {
	c.forms = append(c.forms, form)
	return c
}

// later marks a command that FRR 8.4 lacks.
func (c command) later() command {
	c.tier = laterTier
	return c
}

// of marks a command that is not OSPF's.
func (c command) of(o owner) command {
	c.owner = o
	return c
}

// outline defines another daemon's commands by their first words.
func outline(o owner, start string) command {
	c := on("[no] "+start+" [rest:TEXT]", ignore).of(o)
	c.tier = outlineTier
	return c
}

// arguments are the named parts of a statement. An optional part that is absent is "".
type arguments map[string]string

func (a arguments) has(name string) bool {
	return a[name] != ""
}

// negated reports whether the statement begins with "no".
func (a arguments) negated() bool {
	return a.has("no")
}

// The methods below return no errors, because the pattern has checked the syntax.

// integer returns a number, or 0 if it is absent.
func (a arguments) integer(name string) uint64 {
	value, _ := strconv.ParseUint(a[name], 10, 64)
	return value
}

// address returns an ADDRESS or an AREA, or the zero value if it is absent.
func (a arguments) address(name string) netip.Addr {
	address, _ := netip.ParseAddr(a[name])
	return address
}

// prefix returns a PREFIX with its host bits cleared.
func (a arguments) prefix(name string) netip.Prefix {
	return netip.MustParsePrefix(a[name]).Masked()
}

func addressOf(bits uint32) netip.Addr {
	var octets [4]byte
	binary.BigEndian.PutUint32(octets[:], bits)
	return netip.AddrFrom4(octets)
}

func bitsOf(address netip.Addr) uint32 {
	return binary.BigEndian.Uint32(address.AsSlice())
}
