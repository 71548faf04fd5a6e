package config

import (
	"ospfte/agent/internal/policy"
	"ospfte/ospf/route"
)

// DefaultRoute is the [default-route] section, which advertises 0.0.0.0/0.
type DefaultRoute struct {
	Originate bool // the section is present
	Always    bool // originate even while the kernel has no default route
	// Rules, from [[default-route.rule]], choose the kernel routes that the default route depends on.
	// Without any, that is a default route in the main table.
	Rules policy.Rules
	route.External
}

func defaultDefaultRoute() DefaultRoute {
	return DefaultRoute{External: route.External{Metric: 1, Type2: true}}
}

func (c *Config) readDefaultRoute(s *section) {
	c.DefaultRoute.Originate = true
	read(s, "always", &c.DefaultRoute.Always, boolean)
	readExternal(s, &c.DefaultRoute.External)

	c.DefaultRoute.Rules = c.readKernelRouteRules(s)
	for i := range c.DefaultRoute.Rules {
		if match := &c.DefaultRoute.Rules[i].Match; match.Prefixes == nil {
			match.Prefixes = route.Filter{{}} // exactly 0.0.0.0/0
		}
	}
}
