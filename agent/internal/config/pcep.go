package config

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"ospfte/agent/pce"
	"ospfte/kernel"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
	"ospfte/pcc/pcep"
	"ospfte/te"
)

// Session is what both PCEP roles have.
type Session struct {
	Keepalive, DeadTimer time.Duration
	Terms                pcep.Terms
	TLS                  *TLS // nil for none
}

// TLS is the contents of PEM files.
type TLS struct {
	Certificate, Authorities string
	Key                      wire.Secret
}

// PCC configures the path computation client.
type PCC struct {
	PCEs      []RemotePCE
	Discover  []netip.Prefix // in which an advertised PCE is used
	MD5Secret wire.Secret    // for PCEs that have none of their own
	Source    inet.Addr      // zero: the router ID, if that is an address of ours
	Timeout   time.Duration
	Session

	Fallback, SupplyObjective                          bool
	DiscardUnstated, DiscardUnknown, DiscardUnverified bool
}

// RemotePCE is one that the PCC asks.
type RemotePCE struct {
	Address   netip.AddrPort
	MD5Secret wire.Secret
	TLSName   string // in its certificate; its address if empty
}

// PCE configures the path computation element. It is off unless Listen is valid.
type PCE struct {
	Listen         netip.AddrPort
	Allow          []netip.Prefix
	Policy         pce.Policy
	Clients        []Client
	MD5Secret      wire.Secret
	ListObjectives bool
	SyncTimeout    time.Duration
	Advertise      bool
	Preference     uint8
	Session
}

// Client overrides the PCE's settings for some addresses.
type Client struct {
	Addresses netip.Prefix
	Policy    pce.Policy
	MD5Secret wire.Secret
}

func (t *Session) read(s *section) {
	const most = 255 * time.Second
	if read(s, "keepalive", &t.Keepalive, wholeSeconds(time.Second, most-time.Second)) {
		t.DeadTimer = min(4*t.Keepalive, most)
	}
	if read(s, "dead-timer", &t.DeadTimer, wholeSeconds(time.Second, most)) && t.DeadTimer <= t.Keepalive {
		s.complain("dead-timer", fmt.Sprintf("is %v; make it longer than keepalive, which is %v", t.DeadTimer, t.Keepalive))
	}
	read(s, "min-peer-keepalive", &t.Terms.MinKeepalive, wholeSeconds(time.Second, most-time.Second))
	read(s, "max-peer-dead-timer", &t.Terms.MaxDeadTimer, wholeSeconds(max(t.Terms.MinKeepalive, time.Second)+time.Second, most))
	s.one("tls", func(s *section) {
		t.TLS = &TLS{}
		before := len(s.problems)
		for _, key := range []string{"certificate", "key", "ca"} {
			s.require(key, `"/etc/ospfte/`+key+`.pem"`)
		}
		read(s, "certificate", &t.TLS.Certificate, fileContents[string](s))
		read(s, "key", &t.TLS.Key, fileContents[wire.Secret](s))
		read(s, "ca", &t.TLS.Authorities, fileContents[string](s))
		if _, err := t.TLS.Config(); err != nil && len(s.problems) == before {
			s.complain("certificate", fmt.Sprintf("%v; name PEM files of a certificate, its key, and the authorities of peers", err))
		}
	})
}

// Config has both ends prove who they are, as RFC 8253 3.4 requires. It is nil if t is.
func (t *TLS) Config() (*tls.Config, error) {
	if t == nil {
		return nil, nil
	}
	certificate, err := tls.X509KeyPair([]byte(t.Certificate), []byte(t.Key))
	if err != nil {
		return nil, err
	}
	authorities := x509.NewCertPool()
	if !authorities.AppendCertsFromPEM([]byte(t.Authorities)) {
		return nil, errors.New("ca holds no certificate")
	}
	return &tls.Config{
		Certificates: []tls.Certificate{certificate}, RootCAs: authorities, ClientCAs: authorities,
		ClientAuth: tls.RequireAndVerifyClientCert, MinVersion: tls.VersionTLS12,
	}, nil
}

func readMD5(s *section, into *wire.Secret) {
	*into, _ = readSecret(s, "md5-secret", kernel.MaxSegmentKeyLen, *into)
}

func (c *Config) readPCC(s *section) {
	p, discards := &c.PCC, choice(map[string]bool{"accept": false, "discard": true})
	read(s, "source", &p.Source, address)
	read(s, "timeout", &p.Timeout, duration(10*time.Millisecond, 10*time.Minute))
	readList(s, "discover", &p.Discover, stdPrefix)
	read(s, "fallback", &p.Fallback, boolean)
	read(s, "supply-objective", &p.SupplyObjective, boolean)
	read(s, "unstated-objective", &p.DiscardUnstated, discards)
	read(s, "unknown-objective", &p.DiscardUnknown, discards)
	read(s, "unverified-path", &p.DiscardUnverified, discards)
	readMD5(s, &p.MD5Secret)
	p.read(s)
	s.each("pce", func(s *section) {
		remote := RemotePCE{MD5Secret: p.MD5Secret}
		s.require("address", `"10.255.0.9"`)
		if read(s, "address", &remote.Address, pcepEndpoint) && slices.ContainsFunc(p.PCEs, func(o RemotePCE) bool { return o.Address == remote.Address }) {
			s.complain("address", "this PCE is listed twice; remove one")
		}
		if read(s, "tls-name", &remote.TLSName, text) && p.TLS == nil {
			s.complain("tls-name", "has no effect; add a [pcc.tls] section")
		}
		readMD5(s, &remote.MD5Secret)
		p.PCEs = append(p.PCEs, remote)
	})
}

func (c *Config) readPCE(s *section) {
	p := &c.PCE
	s.require("listen", `"10.255.0.1:4189"`)
	read(s, "listen", &p.Listen, pcepEndpoint)
	if len(itemsOf(s.node.fields["allow"])) == 0 {
		s.complain("allow", `lets no client in; add a line like allow = ["10.255.0.0/24"]`)
	}
	readList(s, "allow", &p.Allow, stdPrefix)
	readPolicy(s, &p.Policy)
	read(s, "objective-list", &p.ListObjectives, boolean)
	read(s, "sync-timeout", &p.SyncTimeout, duration(10*time.Millisecond, 10*time.Minute))
	if read(s, "advertise", &p.Advertise, boolean) && p.Advertise && p.Listen.IsValid() && p.Listen.Port() != pcep.Port {
		s.complain("advertise", fmt.Sprintf("OSPF cannot tell of a port; listen on %d", pcep.Port))
	}
	read(s, "preference", &p.Preference, number[uint8](0, 7))
	readMD5(s, &p.MD5Secret)
	p.read(s)
	s.each("client", func(s *section) {
		client := Client{Policy: p.Policy, MD5Secret: p.MD5Secret}
		s.require("addresses", `"10.255.0.0/28"`)
		if read(s, "addresses", &client.Addresses, stdPrefix) && !slices.ContainsFunc(p.Allow, client.Addresses.Overlaps) {
			s.complain("addresses", "none of these may connect; add them to allow")
		}
		readPolicy(s, &client.Policy)
		readMD5(s, &client.MD5Secret)
		p.Clients = append(p.Clients, client)
	})
}

func readPolicy(s *section, policy *pce.Policy) {
	var allowed []te.Objective
	if readList(s, "objectives", &allowed, objective); s.has("objectives") {
		if slices.Sort(allowed); len(itemsOf(s.node.fields["objectives"])) == 0 {
			s.complain("objectives", `allows nothing; list some, like ["mcp", "mcc"]`)
		}
		policy.Allowed = slices.Compact(allowed)
	}
	readDefault := func(key string, into *te.Objective, forSets bool, choices string) {
		if read(s, key, into, objective) && (into.IsForSets() != forSets || !slices.Contains(policy.Allowed, *into)) {
			s.complain(key, fmt.Sprintf("cannot be %v; use one of %s that is among the objectives", *into, choices))
		}
	}
	readDefault("default-objective", &policy.Default, false, "mcp, mlp and mbp")
	readDefault("default-set-objective", &policy.SetDefault, true, "mbc, mll and mcc")
	supplies := !policy.Secretive
	read(s, "supply-objective", &supplies, boolean)
	policy.Secretive = !supplies
}
