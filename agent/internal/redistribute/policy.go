package redistribute

import (
	"slices"

	"ospfte/agent/internal/config"
	"ospfte/kernel"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
)

// Policy says which routes from outside OSPF are advertised, and how.
type Policy struct {
	Rules        []config.Redistribution // the first that matches a route decides
	DefaultRoute config.DefaultRoute
}

// PolicyOf returns the Policy of a configuration.
func PolicyOf(c *config.Config) Policy {
	return Policy{Rules: c.Redistribute, DefaultRoute: c.DefaultRoute}
}

// decide returns how a route is advertised, and whether it is. Connected networks
// have the protocol "kernel".
func (p *Policy) decide(prefix inet.Prefix, protocol kernel.Protocol) (route.External, bool) {
	if prefix.Bits() == 0 {
		return p.DefaultRoute.External, p.DefaultRoute.Originate
	}
	if isMartian(prefix) {
		return route.External{}, false
	}
	for _, rule := range p.Rules {
		if matches(rule, prefix, protocol) {
			return rule.External, true
		}
	}
	return route.External{}, false
}

func matches(rule config.Redistribution, prefix inet.Prefix, protocol kernel.Protocol) bool {
	connected := protocol == kernel.ProtocolKernel
	if rule.Connected != connected {
		return false
	}
	if rule.Protocols != nil && !slices.Contains(rule.Protocols, protocol) {
		return false
	}
	return rule.Prefixes.Permits(prefix)
}

// isMartian reports whether a prefix is one that no router forwards unicast packets to.
func isMartian(prefix inet.Prefix) bool {
	const firstMulticastOctet = 224 // class E follows it
	first := prefix.Addr().Std()
	return first.IsLoopback() || first.IsLinkLocalUnicast() || first.As4()[0] >= firstMulticastOctet
}

// needsKernelRoutes is false if the interfaces' addresses are all that the Policy looks at.
func (p *Policy) needsKernelRoutes() bool {
	fromKernel := func(rule config.Redistribution) bool { return !rule.Connected }
	return p.DefaultRoute.Originate || slices.ContainsFunc(p.Rules, fromKernel)
}
