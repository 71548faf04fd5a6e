package config

import "net/netip"

const defaultWebPort = 9189

// readWeb reads [web]. The section turns the web UI on, even if it has no keys.
func (c *Config) readWeb(s *section) {
	c.Web = netip.AddrPortFrom(netip.MustParseAddr("127.0.0.1"), defaultWebPort)
	read(s, "listen", &c.Web, endpoint(defaultWebPort))
}
