package config

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"ospfte/agent/pce"
	"ospfte/ospf/wire"
	"ospfte/pcc/pcep"
	"ospfte/te"
)

// PCE is the [pce] section, which configures the path computation element.
type PCE struct {
	Listen         netip.AddrPort // invalid if the PCE is off
	Allow          []netip.Prefix // the addresses that clients may connect from
	Policy         pce.Policy
	Clients        []Client
	MD5Secret      wire.Secret
	ListObjectives bool          // list the objective functions in the Open message
	SyncTimeout    time.Duration // how long to wait for the remaining requests of a synchronised set
	Advertise      bool          // advertise the PCE in OSPF, for clients to discover
	Preference     uint8         // advertised with it; 7 is the most preferred
	Session
}

// Client is a [[pce.client]] section. It overrides the PCE's settings for some addresses.
type Client struct {
	Addresses netip.Prefix
	Policy    pce.Policy
	MD5Secret wire.Secret
}

func defaultPCE() PCE {
	return PCE{
		Policy:         pce.DefaultPolicy(),
		ListObjectives: true,
		SyncTimeout:    time.Minute,
		Session:        defaultSession(),
	}
}

func (c *Config) readPCE(s *section) {
	p := &c.PCE
	s.require("listen", `"10.255.0.1:4189"`)
	read(s, "listen", &p.Listen, pcepEndpoint)

	if s.listLen("allow") == 0 {
		s.report("allow", `lets no client in; add a line like allow = ["10.255.0.0/24"]`)
	}
	readList(s, "allow", &p.Allow, stdPrefix)

	readPolicy(s, &p.Policy)
	read(s, "objective-list", &p.ListObjectives, boolean)
	read(s, "sync-timeout", &p.SyncTimeout, duration(10*time.Millisecond, 10*time.Minute))

	// The advertisement of RFC 5088 has an address, but no port.
	read(s, "advertise", &p.Advertise, boolean)
	usesOtherPort := p.Listen.IsValid() && p.Listen.Port() != pcep.Port
	if p.Advertise && usesOtherPort {
		s.report("advertise", fmt.Sprintf("OSPF cannot tell of a port; listen on %d", pcep.Port))
	}
	read(s, "preference", &p.Preference, number[uint8](0, 7))

	readMD5Secret(s, &p.MD5Secret)
	readSession(s, &p.Session)
	s.readEachSection("client", p.readClient)
}

func (p *PCE) readClient(s *section) {
	client := Client{Policy: p.Policy, MD5Secret: p.MD5Secret}

	s.require("addresses", `"10.255.0.0/28"`)
	hasAddresses := read(s, "addresses", &client.Addresses, stdPrefix)
	if hasAddresses && !slices.ContainsFunc(p.Allow, client.Addresses.Overlaps) {
		s.report("addresses", "none of these may connect; add them to allow")
	}

	readPolicy(s, &client.Policy)
	readMD5Secret(s, &client.MD5Secret)
	p.Clients = append(p.Clients, client)
}

// readPolicy reads which objective functions (RFC 5541) clients may use, and the default ones.
func readPolicy(s *section, policy *pce.Policy) {
	var allowed []te.Objective
	readList(s, "objectives", &allowed, objective)
	if s.has("objectives") {
		if s.listLen("objectives") == 0 {
			s.report("objectives", `allows nothing; list some, like ["mcp", "mcc"]`)
		}
		slices.Sort(allowed)
		policy.Allowed = slices.Compact(allowed)
	}

	const badDefault = "cannot be %v; use one of %s that is among the objectives"

	hasDefault := read(s, "default-objective", &policy.Default, objective)
	fitsOnePath := !policy.Default.IsForSets() && slices.Contains(policy.Allowed, policy.Default)
	if hasDefault && !fitsOnePath {
		s.report("default-objective", fmt.Sprintf(badDefault, policy.Default, "mcp, mlp and mbp"))
	}

	hasSetDefault := read(s, "default-set-objective", &policy.SetDefault, objective)
	fitsSets := policy.SetDefault.IsForSets() && slices.Contains(policy.Allowed, policy.SetDefault)
	if hasSetDefault && !fitsSets {
		s.report("default-set-objective", fmt.Sprintf(badDefault, policy.SetDefault, "mbc, mll and mcc"))
	}

	readNegated(s, "supply-objective", &policy.Secretive)
}

func objective(n *node) (te.Objective, error) {
	return te.ParseObjective(n.trimmed())
}
