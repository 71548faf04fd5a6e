package config

import (
	"fmt"
	"slices"
	"strings"

	"ospfte/agent/api"
	"ospfte/agent/internal/pathquery"
	"ospfte/agent/tunnel"
	"ospfte/te"
)

// MaxTunnels is how many tunnels may start at one router.
const MaxTunnels = 10_000

// Tunnel is a [[tunnel]] section, both parsed and as text.
type Tunnel struct {
	tunnel.Tunnel
	Settings api.TunnelSettings
}

// readTunnel reads a [[tunnel]] section. Its keys other than the name are pathquery.TunnelOptions,
// which "ospfte tunnel add" and the API take too, so a new key is added there.
func (c *Config) readTunnel(s *section) {
	problemsBefore := len(s.problems)
	s.require("name", `"backup"`)
	s.require("to", `"10.255.0.4"`)

	var name string
	hasName := read(s, "name", &name, text)
	sameName := func(other Tunnel) bool { return other.Name == name }
	if hasName && slices.ContainsFunc(c.Tunnels, sameName) {
		s.report("name", fmt.Sprintf("another tunnel is called %q; give each its own name", name))
	}
	settings := readTunnelSettings(s)

	// After a problem above, ParseTunnel would probably report the same one again.
	keysAreValid := len(s.problems) == problemsBefore
	parsed, err := c.ParseTunnel(name, settings)
	switch {
	case err != nil && keysAreValid:
		reportTunnelError(s, err)
	case len(c.Tunnels) == MaxTunnels:
		s.report("name", fmt.Sprintf("is one too many; a router starts at most %d tunnels", MaxTunnels))
	}
	c.Tunnels = append(c.Tunnels, Tunnel{Tunnel: parsed, Settings: settings})
}

// readTunnelSettings collects the values of a tunnel's keys as text.
func readTunnelSettings(s *section) api.TunnelSettings {
	// This only checks for a unit, which the file requires and the command line does not.
	var checked te.Bandwidth
	read(s, "bandwidth", &checked, bandwidth)

	settings := make(api.TunnelSettings)
	for _, option := range pathquery.TunnelOptions {
		var values []string
		readList(s, option.Name, &values, text)
		if len(values) > 0 {
			settings[option.Name] = values
		}
	}
	return settings
}

// reportTunnelError reports an error of the form "KEY: MESSAGE" at the line of that key. If the
// section lacks the key, it reports the whole error at the tunnel's name.
func reportTunnelError(s *section, err error) {
	key, message, _ := strings.Cut(err.Error(), ": ")
	if !s.has(key) {
		s.report("name", err.Error())
		return
	}
	s.report(key, message)
}

// ParseTunnel parses a tunnel's settings, and checks them against the rest of the configuration.
// An error starts with the key that is at fault.
func (c *Config) ParseTunnel(name string, settings api.TunnelSettings) (tunnel.Tunnel, error) {
	t, err := pathquery.ParseTunnel(name, settings, c.Groups)
	if err != nil {
		return t, err
	}
	if !c.RSVP.Enabled {
		return t, fmt.Errorf("name: %s needs RSVP; set rsvp.enabled", name)
	}
	if c.RSVP.Head.Admission.Classes[t.Class].Admission == te.Unsupported {
		return t, fmt.Errorf("class-type: %d is not in use; give it an admission in [[rsvp.class-type]]", t.Class)
	}
	return t, nil
}
