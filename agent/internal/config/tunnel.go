package config

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"ospfte/agent/api"
	"ospfte/agent/internal/pathquery"
	"ospfte/agent/tunnel"
	"ospfte/te"
	"ospfte/te/rsvp"
)

// MaxTunnels may start at one router.
const MaxTunnels = 10_000

// Tunnel is a tunnel with the settings that it was made from.
type Tunnel struct {
	tunnel.Tunnel
	Settings api.TunnelSettings
}

// RSVP configures signalling, and the head end.
type RSVP struct {
	Enabled, MPLS     bool
	Refresh           time.Duration
	MaxLSPs           int
	FirstLabel        rsvp.Label
	FloodReservations bool
	Head              tunnel.Config
}

func defaultRSVP() RSVP {
	return RSVP{
		Enabled: true, MPLS: true, Refresh: 30 * time.Second, MaxLSPs: 20_000, FirstLabel: 100_000, FloodReservations: true,
		Head: tunnel.Config{Admission: te.DefaultAdmission(), Reoptimise: time.Minute},
	}
}

func (c *Config) readRSVP(s *section) {
	r := &c.RSVP
	read(s, "enabled", &r.Enabled, boolean)
	read(s, "mpls", &r.MPLS, boolean)
	read(s, "refresh-interval", &r.Refresh, duration(100*time.Millisecond, time.Hour))
	read(s, "max-lsps", &r.MaxLSPs, number[int](1, 60_000))
	read(s, "first-label", &r.FirstLabel, number[rsvp.Label](16, int64(1<<20-1-r.MaxLSPs)))
	read(s, "routing", &r.Head.EventDependent, choice(map[string]bool{"state-dependent": false, "event-dependent": true}))
	r.FloodReservations = !r.Head.EventDependent
	read(s, "flood-reservations", &r.FloodReservations, boolean)
	read(s, "reoptimise-interval", &r.Head.Reoptimise, duration(0, 24*time.Hour))
	read(s, "idle-reserve", &r.Head.Admission.IdleReserve, share(100))
	read(s, "learn-period", &r.Head.LearnPeriod, duration(0, 365*24*time.Hour))
	s.each("class-type", func(s *section) {
		var id te.ClassType
		s.require("id", "1")
		read(s, "id", &id, number[te.ClassType](0, 7))
		class := &r.Head.Admission.Classes[id]
		read(s, "admission", &class.Admission, choice(map[string]te.Admission{
			"control": te.Control, "key": te.Key, "normal": te.Normal, "best-effort": te.BestEffort, "none": te.Unsupported,
		}))
		read(s, "share", &class.Share, share(100))
		read(s, "backups", &class.Backups, number[int](0, 16))
	})
	s.each("protect", func(s *section) {
		pair, amount := tunnel.Pair{Class: 2}, te.Bandwidth(0)
		s.require("to", `"10.255.0.4"`)
		s.require("bandwidth", `"500Mbit"`)
		read(s, "to", &pair.To, address)
		read(s, "class-type", &pair.Class, number[te.ClassType](0, 7))
		if read(s, "bandwidth", &amount, bandwidth); r.Head.Protected == nil {
			r.Head.Protected = make(map[tunnel.Pair]te.Bandwidth)
		}
		r.Head.Protected[pair] = amount
	})
}

func (c *Config) readTunnel(s *section) {
	var name string
	t, before := Tunnel{Settings: make(api.TunnelSettings)}, len(s.problems)
	s.require("name", `"backup"`)
	s.require("to", `"10.255.0.4"`)
	if read(s, "name", &name, text) && slices.ContainsFunc(c.Tunnels, func(o Tunnel) bool { return o.Name == name }) {
		s.complain("name", fmt.Sprintf("another tunnel is called %q; give each its own name", name))
	}
	read(s, "bandwidth", new(te.Bandwidth), bandwidth) // which is stricter than a flag about units
	for _, option := range pathquery.TunnelOptions {
		var values []string
		if readList(s, option.Name, &values, text); values != nil {
			t.Settings[option.Name] = values
		}
	}
	var err error
	if t.Tunnel, err = c.ParseTunnel(name, t.Settings); err != nil && len(s.problems) == before {
		key, message, _ := strings.Cut(err.Error(), ": ")
		if !s.has(key) {
			key, message = "name", err.Error()
		}
		s.complain(key, message)
	} else if len(c.Tunnels) == MaxTunnels {
		s.complain("name", fmt.Sprintf("is one too many; a router starts at most %d tunnels", MaxTunnels))
	}
	c.Tunnels = append(c.Tunnels, t)
}

// ParseTunnel checks a tunnel against the rest of the configuration.
func (c *Config) ParseTunnel(name string, settings api.TunnelSettings) (tunnel.Tunnel, error) {
	t, err := pathquery.ParseTunnel(name, settings, c.Groups)
	switch {
	case err != nil:
	case !c.RSVP.Enabled:
		err = fmt.Errorf("name: %s needs RSVP; set rsvp.enabled", name)
	case c.RSVP.Head.Admission.Classes[t.Class].Admission == te.Unsupported:
		err = fmt.Errorf("class-type: %d is not in use; give it an admission in [[rsvp.class-type]]", t.Class)
	}
	return t, err
}
