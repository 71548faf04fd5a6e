package config

import "ospfte/ospf/route"

// DefaultRoute is the [default-route] section, which advertises 0.0.0.0/0.
type DefaultRoute struct {
	Originate bool // the section is present
	Always    bool // originate even while the kernel has no default route
	route.External
}

func defaultDefaultRoute() DefaultRoute {
	return DefaultRoute{External: route.External{Metric: 1, Type2: true}}
}

func (c *Config) readDefaultRoute(s *section) {
	c.DefaultRoute.Originate = true
	read(s, "always", &c.DefaultRoute.Always, boolean)
	readExternal(s, &c.DefaultRoute.External)
}
