package config

import (
	"net/netip"
	"slices"
	"time"

	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// PCC is the [pcc] section, which configures the path computation client.
type PCC struct {
	PCEs      []RemotePCE    // in order of preference
	Discover  []netip.Prefix // a PCE that OSPF advertises is used if it is in one of these
	MD5Secret wire.Secret    // for PCEs that have none of their own
	Source    inet.Addr      // zero: the router ID, if that is a local address
	Timeout   time.Duration  // for the reply of one PCE
	Session

	Fallback        bool // compute a path locally if no PCE replies
	SupplyObjective bool // ask the PCE which objective function it applied

	// A discarded reply is ignored, and the next PCE is asked.
	DiscardUnstated   bool // discard a reply that does not state its objective function
	DiscardUnknown    bool // discard a reply with an unknown objective function
	DiscardUnverified bool // discard a path with a link that is not in our TED
}

// RemotePCE is a [[pcc.pce]] section: a PCE that the PCC sends requests to.
type RemotePCE struct {
	Address   netip.AddrPort
	MD5Secret wire.Secret
	TLSName   string // the name in its certificate; if empty, its address
}

func defaultPCC() PCC {
	return PCC{
		Timeout:         5 * time.Second,
		Session:         defaultSession(),
		SupplyObjective: true,
	}
}

func (c *Config) readPCC(s *section) {
	p := &c.PCC
	read(s, "source", &p.Source, address)
	read(s, "timeout", &p.Timeout, duration(10*time.Millisecond, 10*time.Minute))
	readList(s, "discover", &p.Discover, stdPrefix)
	read(s, "fallback", &p.Fallback, boolean)
	read(s, "supply-objective", &p.SupplyObjective, boolean)

	acceptOrDiscard := choice(map[string]bool{"accept": false, "discard": true})
	read(s, "unstated-objective", &p.DiscardUnstated, acceptOrDiscard)
	read(s, "unknown-objective", &p.DiscardUnknown, acceptOrDiscard)
	read(s, "unverified-path", &p.DiscardUnverified, acceptOrDiscard)

	readMD5Secret(s, &p.MD5Secret)
	readSession(s, &p.Session)
	s.readEachSection("pce", p.readRemotePCE)
}

func (p *PCC) readRemotePCE(s *section) {
	remote := RemotePCE{MD5Secret: p.MD5Secret}

	s.require("address", `"10.255.0.9"`)
	hasAddress := read(s, "address", &remote.Address, pcepEndpoint)
	sameAddress := func(other RemotePCE) bool { return other.Address == remote.Address }
	if hasAddress && slices.ContainsFunc(p.PCEs, sameAddress) {
		s.report("address", "this PCE is listed twice; remove one")
	}

	hasTLSName := read(s, "tls-name", &remote.TLSName, text)
	if hasTLSName && p.TLS == nil {
		s.report("tls-name", "has no effect; add a [pcc.tls] section")
	}

	readMD5Secret(s, &remote.MD5Secret)
	p.PCEs = append(p.PCEs, remote)
}
