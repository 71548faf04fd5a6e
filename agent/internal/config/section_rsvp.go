package config

import (
	"time"

	"ospfte/agent/tunnel"
	"ospfte/te"
	"ospfte/te/rsvp"
	"ospfte/te/sr"
)

// RSVP is the [rsvp] section, which configures RSVP-TE signalling and the head end.
type RSVP struct {
	Enabled           bool
	MPLS              bool          // forward by labels if the kernel can
	Refresh           time.Duration // the refresh interval of soft state
	MaxLSPs           int           // that start at, cross or end at this router
	FirstLabel        rsvp.Label    // we assign MaxLSPs labels, starting with this one
	FloodReservations bool          // include reservations in the advertised bandwidth
	Head              tunnel.Config
}

func defaultRSVP() RSVP {
	return RSVP{
		Enabled:           true,
		MPLS:              true,
		Refresh:           30 * time.Second,
		MaxLSPs:           20_000,
		FirstLabel:        100_000,
		FloodReservations: true,
		Head: tunnel.Config{
			Admission:  te.DefaultAdmission(),
			Reoptimise: time.Minute,
		},
	}
}

// Labels returns those that RSVP allocates from. The range is empty if it uses none.
func (r *RSVP) Labels() sr.Range {
	if !r.Enabled || !r.MPLS {
		return sr.Range{}
	}
	return sr.Range{First: sr.Label(r.FirstLabel), Size: uint32(r.MaxLSPs)}
}

// The MPLS labels that are not reserved.
const (
	minLabel = 16
	maxLabel = 1<<20 - 1
)

// defaultProtectedClassType is the class type of a tunnel that names none.
const defaultProtectedClassType te.ClassType = 2

var classType = number[te.ClassType](0, 7)

func (c *Config) readRSVP(s *section) {
	r := &c.RSVP
	read(s, "enabled", &r.Enabled, boolean)
	read(s, "mpls", &r.MPLS, boolean)
	read(s, "refresh-interval", &r.Refresh, duration(100*time.Millisecond, time.Hour))
	read(s, "max-lsps", &r.MaxLSPs, number[int](1, 60_000))
	if read(s, "first-label", &r.FirstLabel, number[rsvp.Label](minLabel, int64(maxLabel-r.MaxLSPs))) {
		c.Automatic.FirstLabel = false
	}

	read(s, "routing", &r.Head.EventDependent, choice(map[string]bool{
		"state-dependent": false,
		"event-dependent": true,
	}))
	// Event-dependent routing learns from failed setups, so by default it does without the flooding.
	r.FloodReservations = !r.Head.EventDependent
	read(s, "flood-reservations", &r.FloodReservations, boolean)

	read(s, "reoptimise-interval", &r.Head.Reoptimise, duration(0, 24*time.Hour))
	read(s, "idle-reserve", &r.Head.Admission.IdleReserve, percentage(100))
	read(s, "learn-period", &r.Head.LearnPeriod, duration(0, 365*24*time.Hour))
	s.readEachSection("class-type", r.readClassType)
	s.readEachSection("protect", r.readProtectedBandwidth)
}

// readClassType reads an [[rsvp.class-type]] section, which changes the defaults of one class type.
func (r *RSVP) readClassType(s *section) {
	s.require("id", "1")
	var id te.ClassType
	read(s, "id", &id, classType)

	class := &r.Head.Admission.Classes[id]
	read(s, "admission", &class.Admission, choice(map[string]te.Admission{
		"control":     te.Control,
		"key":         te.Key,
		"normal":      te.Normal,
		"best-effort": te.BestEffort,
		"none":        te.Unsupported,
	}))
	read(s, "share", &class.Share, percentage(100))
	read(s, "backups", &class.Backups, number[int](0, 16))
}

// readProtectedBandwidth reads an [[rsvp.protect]] section: the protected bandwidth for one
// destination and class type.
func (r *RSVP) readProtectedBandwidth(s *section) {
	s.require("to", `"10.255.0.4"`)
	s.require("bandwidth", `"500Mbit"`)

	pair := tunnel.Pair{Class: defaultProtectedClassType}
	var protected te.Bandwidth
	read(s, "to", &pair.To, address)
	read(s, "class-type", &pair.Class, classType)
	read(s, "bandwidth", &protected, bandwidth)

	if r.Head.Protected == nil {
		r.Head.Protected = make(map[tunnel.Pair]te.Bandwidth)
	}
	r.Head.Protected[pair] = protected
}
