package config

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"ospfte/te"
)

// TE says when and how the state of our links is advertised.
type TE struct {
	Trigger        te.Trigger
	SampleInterval time.Duration
	RFC2676        bool
}

// maxRiskGroups keeps a TE LSA within a packet.
const maxRiskGroups = 256

func (c *Config) readGroups(s *section) {
	c.Groups = make(map[string]uint8)
	for _, name := range slices.Sorted(maps.Keys(s.node.fields)) {
		var bit uint8
		if !read(s, name, &bit, number[uint8](0, 31)) {
			continue
		}
		_, taken := c.Groups[strings.ToLower(name)]
		if _, err := strconv.Atoi(name); err == nil || taken || !isBareKey(name) {
			s.complain(name, "cannot name a group; use a word of its own, like gold or long-haul")
		}
		c.Groups[strings.ToLower(name)] = bit
	}
}

func (c *Config) group(n *node) (uint8, error) {
	if bit, named := c.Groups[strings.ToLower(n.word())]; named {
		return bit, nil
	}
	bit, err := number[uint8](0, 31)(n)
	if err != nil {
		return 0, fmt.Errorf("%w, or a name from [admin-groups]", err)
	}
	return bit, nil
}

func (c *Config) readLinkTE(s *section, i *Interface) {
	link := &i.Resources
	read(s, "te", &i.TE, boolean)
	read(s, "bandwidth", &link.Maximum, positiveBandwidth)
	read(s, "reservable-bandwidth", &link.Reservable, positiveBandwidth)
	read(s, "reserved-bandwidth", &link.Reserved[0], bandwidth)
	total := link.Reserved[0]
	s.each("reservation", func(s *section) {
		priority, amount := te.LowestPriority, te.Bandwidth(0)
		s.require("bandwidth", `"100Mbit"`)
		read(s, "bandwidth", &amount, bandwidth)
		read(s, "priority", &priority, number[te.Priority](0, int64(te.LowestPriority)))
		link.Reserved[priority], total = link.Reserved[priority]+amount, total+amount
	})
	if limit := cmp.Or(link.Reservable, link.Maximum); limit > 0 && total > limit {
		s.complain("reserved-bandwidth", fmt.Sprintf("is more than the link has; use at most %v, reservations included", limit))
	}
	read(s, "queueing", &i.Queueing, boolean)
	read(s, "rsvp-key-id", &i.Integrity.KeyID, number[uint32](0, math.MaxUint32))
	i.Integrity.Secret, _ = readSecret(s, "rsvp-secret", 4096, "")
	read(s, "measure-load", &link.Measured, boolean)
	read(s, "te-metric", &link.Metric, number[te.Metric](1, math.MaxUint32))
	var groups []uint8
	readList(s, "admin-groups", &groups, c.group)
	for _, group := range groups {
		link.Groups |= 1 << group
	}
	if readList(s, "srlgs", &link.RiskGroups, number[te.RiskGroup](0, math.MaxUint32)); len(link.RiskGroups) > maxRiskGroups {
		s.complain("srlgs", fmt.Sprintf("has too many; list at most %d", maxRiskGroups))
	}
	var delay time.Duration
	if read(s, "delay", &delay, duration(time.Microsecond, time.Duration(te.MaxDelay)*time.Microsecond)) {
		link.Delay = te.Some(te.Microseconds(delay.Microseconds()))
	}
	var loss float64
	if read(s, "loss", &loss, share(50)) {
		link.Loss = te.Some(te.LossOfPercent(100 * loss))
	}
}

func (c *Config) readTE(s *section) {
	t := &c.TE.Trigger
	read(s, "trigger", &t.Policy, choice(map[string]te.TriggerPolicy{"threshold": te.OnThreshold, "classes": te.OnClass, "periodic": te.OnPeriod}))
	read(s, "threshold", &t.Threshold, share(100))
	if t.Boundaries = readLevels(s, "boundaries"); t.Policy == te.OnClass && len(t.Boundaries) == 0 {
		s.complain("boundaries", `the classes trigger needs them; add a line like boundaries = ["100Mbit", "500Mbit"]`)
	}
	read(s, "hysteresis", &t.Hysteresis, share(50))
	read(s, "period", &t.Period, duration(100*time.Millisecond, 30*time.Minute))
	read(s, "hold-down", &t.HoldDown, duration(0, 30*time.Minute))
	read(s, "sample-interval", &c.TE.SampleInterval, duration(100*time.Millisecond, time.Hour))
	read(s, "rfc2676", &c.TE.RFC2676, boolean)
}

func (c *Config) readQoS(s *section) {
	read(s, "max-hops", &c.QoS.MaxHops, number[int](0, math.MaxUint16))
	read(s, "period", &c.QoS.Period, duration(0, time.Hour))
	if levels := readLevels(s, "levels"); len(levels) > 0 {
		c.QoS.Levels = levels
	}
}

func readLevels(s *section, key string) (levels []te.Bandwidth) {
	const most = 256
	if readList(s, key, &levels, positiveBandwidth); len(levels) > most {
		s.complain(key, fmt.Sprintf("has too many; list at most %d", most))
	}
	slices.Sort(levels)
	return slices.Compact(levels)
}

// share reads a percentage. Without the sign, 0.5 could be half or half a percent.
func share(mostPercent float64) parser[float64] {
	return func(n *node) (float64, error) {
		digits, signed := strings.CutSuffix(n.word(), "%")
		percent, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
		if err != nil || !signed && percent != 0 || !(percent >= 0 && percent <= mostPercent) {
			return 0, fmt.Errorf(`%q is not allowed; write a percentage from "0%%" to "%v%%", with its sign`, n.text, mostPercent)
		}
		return percent / 100, nil
	}
}
