package pce

import (
	"crypto/tls"
	"net/netip"
	"slices"
	"time"

	"ospfte/pcc/pcep"
)

// Config says which clients a Server answers, and how.
type Config struct {
	Allow                []netip.Prefix // the addresses from which clients may connect
	Policy               Policy
	Clients              []Client      // the longest match overrides Policy
	HideObjectives       bool          // send no OF-List in the Open
	Keepalive, DeadTimer time.Duration // the timers in the local Open
	Terms                pcep.Terms    // the limits on a client's timers
	SyncTimeout          time.Duration // the SyncTimer: how long an SVEC waits for its requests
	TLS                  *tls.Config   // nil for none
}

// Client is the settings for the clients in one prefix.
type Client struct {
	Addresses netip.Prefix
	Policy    Policy
	Signed    bool // the listener checks TCP-MD5 for these addresses; used only in the status
}

// allows reports whether a client may connect from an address.
func (c *Config) allows(address netip.Addr) bool {
	return slices.ContainsFunc(c.Allow, func(prefix netip.Prefix) bool { return prefix.Contains(address) })
}

// clientAt returns the settings for an address. The policy is that of the longest match, and
// TCP-MD5 is in use if any match has it.
func (c *Config) clientAt(address netip.Addr) Client {
	best := Client{Policy: c.Policy} // its prefix length is -1, so any match is longer
	for _, client := range c.Clients {
		if !client.Addresses.Contains(address) {
			continue
		}
		if client.Signed {
			best.Signed = true
		}
		if client.Addresses.Bits() > best.Addresses.Bits() {
			best.Addresses = client.Addresses
			best.Policy = client.Policy
		}
	}
	return best
}
