package config

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"ospfte/agent/internal/policy"
	"ospfte/kernel"
	"ospfte/ospf/route"
)

// Redistribution is a [[redistribute]] section, which advertises routes from outside OSPF.
type Redistribution struct {
	Connected bool              // take the subnets of links that do not run OSPF, instead of kernel routes
	Protocols []kernel.Protocol // take the kernel routes of these protocols; nil for all
	Prefixes  route.Filter
	Rules     policy.Rules // [[redistribute.rule]]; they see the routes that the fields above let through
	route.External
}

func defaultRedistribution() Redistribution {
	return Redistribution{External: route.External{Metric: 20, Type2: true}}
}

// routeSource is the value of the key "from".
type routeSource int

const (
	fromConnected routeSource = iota + 1
	fromStatic
	fromKernel
)

func (c *Config) readRedistribution(s *section) {
	r := defaultRedistribution()

	s.require("from", `"static"`)
	var source routeSource
	read(s, "from", &source, choice(map[string]routeSource{
		"connected": fromConnected,
		"static":    fromStatic,
		"kernel":    fromKernel,
	}))
	r.Connected = source == fromConnected

	readList(s, "protocols", &r.Protocols, c.foreignProtocol)
	if s.has("protocols") && source != fromKernel {
		s.report("protocols", `chooses among kernel routes; set from = "kernel"`)
	}
	if source == fromStatic {
		// "ip route add" gives a route the protocol boot, unless told otherwise.
		r.Protocols = []kernel.Protocol{kernel.ProtocolBoot, kernel.ProtocolStatic}
	}

	readList(s, "prefixes", &r.Prefixes, prefixListEntry)
	readExternal(s, &r.External)
	if r.Connected {
		r.Rules = readRules(s, "rule", readConnectedMatch, readAdvertisedSet)
	} else {
		r.Rules = c.readKernelRouteRules(s)
	}
	warnOfUnreachableMatches(s, &r)
	c.Redistribute = append(c.Redistribute, r)
}

// warnOfUnreachableMatches points out rules for routes that the section never sees.
func warnOfUnreachableMatches(s *section, r *Redistribution) {
	onlyDefaultRoute := route.Filter{{}}
	seen := func(protocol kernel.Protocol) bool {
		return r.Protocols == nil || slices.Contains(r.Protocols, protocol)
	}
	for _, rule := range r.Rules {
		if !rule.Deny && slices.Equal(rule.Match.Prefixes, onlyDefaultRoute) {
			s.warn(`a rule matches only 0.0.0.0/0, which is never redistributed; use [default-route], or "any" for all`)
		}
		if len(rule.Match.Protocols) > 0 && !slices.ContainsFunc(rule.Match.Protocols, seen) {
			s.warn(`a rule matches only protocols that the section leaves out; set from = "kernel", without protocols`)
		}
	}
}

// readExternal reads the attributes with which a route is advertised in an AS-external-LSA.
func readExternal(s *section, external *route.External) {
	read(s, "metric", &external.Metric, lsaMetric)
	read(s, "metric-type", &external.Type2, isMetricType2)
	read(s, "tag", &external.Tag, routeTag)
}

// protocolNames are the names that iproute2 uses.
var protocolNames = map[string]kernel.Protocol{
	"boot":       kernel.ProtocolBoot,
	"static":     kernel.ProtocolStatic,
	"ra":         9,
	"zebra":      11,
	"bird":       12,
	"dhcp":       16,
	"keepalived": 18,
	"babel":      42,
	"bgp":        186,
	"isis":       187,
	"ospf":       kernel.ProtocolOSPF,
	"rip":        189,
	"eigrp":      192,
}

// routeProtocol accepts the protocol of a kernel route, by name or by number.
func routeProtocol(n *node) (kernel.Protocol, error) {
	protocol, err := number[kernel.Protocol](1, math.MaxUint8)(n)
	if err == nil {
		return protocol, nil
	}

	protocol, err = choice(protocolNames)(n)
	if err != nil {
		return 0, fmt.Errorf("%w, or a number from 1 to 255", err)
	}
	return protocol, nil
}

// foreignProtocol is routeProtocol for other owners' routes. [kernel] must have been read.
func (c *Config) foreignProtocol(n *node) (kernel.Protocol, error) {
	protocol, err := routeProtocol(n)
	if err == nil && protocol == cmp.Or(c.Kernel.Protocol, kernel.ProtocolOSPF) {
		return 0, fmt.Errorf("%d is the protocol of our own routes; name another, or change kernel.protocol", protocol)
	}
	return protocol, err
}
