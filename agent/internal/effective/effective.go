// Package effective works out the effective configuration: what each part of the
// agent should be doing, given the configuration file and the links that the machine
// has now. It is a pure function, which the agent calls again whenever an input changes.
package effective

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"ospfte/agent/internal/bfdmonitor"
	"ospfte/agent/internal/config"
	"ospfte/agent/internal/policy"
	"ospfte/agent/internal/signaller"
	"ospfte/agent/internal/speaker"
	"ospfte/agent/plan"
	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
)

// Inputs are all that the effective configuration depends on.
type Inputs struct {
	Config      *config.Config
	ID          wire.RouterID
	Links       []kernel.Link // of the agent's VRF; see SplitByVRF
	OtherLinks  []kernel.Link
	Speed       func(name string) kernel.Megabits
	Drained     bool
	Unsteered   bool  // QoS packets are not being directed to their class tables
	NoMPLS      error // why the kernel cannot forward by labels; it matters only to segment routing
	CryptoEpoch wire.CryptoSequence
	// SaysSpeedUnknown tells a driver that reports its speed as unknown from one that has no speed at all.
	SaysSpeedUnknown func(name string) bool
}

// Config is the effective configuration. Once it is shared, it never changes.
type Config struct {
	Router  ospf.Config
	Sockets speaker.Sockets
	BFD     bfdmonitor.Timers
	Plan    plan.Config
	Kernel  kernel.Options
	Tunnels signaller.Setup
	SR      SR

	LinkNames      map[ospf.LinkID]string
	Idle           []IdleInterface
	NonOSPFSubnets []inet.Prefix // connected networks that no interface section covers
	IDIsLocal      bool          // the router ID is an address of this machine
	SampleInterval time.Duration // zero if no link's load is measured
	Warnings       []string
}

// IdleInterface is a configured interface that does not run OSPF, and why not.
type IdleInterface struct {
	ospf.Interface
	Name string // of the link or, if there is none, the section's glob
	Why  string
}

// builder fills in a Config.
type builder struct {
	in  Inputs
	out *Config
}

// From works out the effective configuration.
func From(in Inputs) *Config {
	b := builder{in: in, out: &Config{
		Router:    routerConfig(in),
		Sockets:   socketConfig(in.Config),
		BFD:       make(bfdmonitor.Timers),
		Plan:      plannerConfig(in),
		Kernel:    in.Config.Kernel.Options,
		Tunnels:   tunnelConfig(in),
		Warnings:  slices.Clone(in.Config.Warnings),
		LinkNames: make(map[ospf.LinkID]string),
		IDIsLocal: isLocal(in.Links, inet.Addr(in.ID).Std()),
	}}
	b.checkPreferredSource()
	for _, link := range in.Links {
		b.addLink(link)
	}
	b.addSegmentRouting()
	b.addImportPolicy()
	b.addVirtualLinks()
	b.noteSectionsWithoutLink()
	return b.out
}

// routerConfig has no interfaces yet.
func routerConfig(in Inputs) ospf.Config {
	file := in.Config
	router := ospf.Config{
		ID:          in.ID,
		Tuning:      file.Tuning,
		Drained:     in.Drained,
		CryptoEpoch: in.CryptoEpoch,
		Helper:      file.Restart.Helper,
		QoSMetrics:  file.TE.RFC2676,
		Boundary:    len(file.Redistribute) > 0 || file.DefaultRoute.Originate,
	}
	for _, area := range file.Areas {
		router.Areas = append(router.Areas, area.Area)
	}
	mayTranslate := func(area route.Area) bool { return area.Type == ospf.NSSA && !area.NeverTranslates }
	router.NeverTranslates = !slices.ContainsFunc(file.Areas, mayTranslate)
	return router
}

func socketConfig(file *config.Config) speaker.Sockets {
	return speaker.Sockets{
		Incarnations: make(map[ospf.LinkID]uint32),
		Prioritisation: speaker.Prioritisation{
			// RFC 4222 section 2 offers restarting the inactivity timer on any packet
			// as the alternative to prioritising.
			OneQueue: file.Tuning.AnyPacketIsAlive,
			HighDSCP: uint8(file.HighDSCP),
			LowDSCP:  uint8(file.LowDSCP),
		},
	}
}

// plannerConfig has no links yet.
func plannerConfig(in Inputs) plan.Config {
	file := in.Config
	planner := plan.Config{
		Routing: route.Config{
			ID:         in.ID,
			Areas:      file.Areas,
			Backoff:    file.SPF,
			Alternates: file.Alternates,
			RFC1583:    file.RFC1583,
			Drained:    in.Drained,
		},
		TE: te.Settings{
			RouterAddress: inet.Addr(in.ID),
			Links:         make(map[ospf.LinkID]te.LinkSettings),
			Trigger:       file.TE.Trigger,
			RSVP:          file.RSVP.Enabled,
		},
		Import:       file.Kernel.Import,
		MaxPaths:     file.Kernel.MaxPaths,
		Table:        file.QoS,
		KernelMetric: file.Kernel.Metric,
		OtherMetrics: file.Kernel.OtherMetrics,
		Summaries:    file.Summaries,
		LocalDelay:   file.LocalDelay,
	}
	for _, class := range file.Classes {
		planner.Classes = append(planner.Classes, class.Class)
	}
	// Advertising a class attracts its packets. A router that then lacks the class
	// route forwards them by the IGP route, which may send them back.
	installsAllClassRoutes := !in.Unsteered && len(file.Kernel.Import) == 0 && file.Kernel.ImportRules.PermitsAll()
	if installsAllClassRoutes {
		planner.TE.Classes = planner.Classes
	}
	if file.PCE.Advertise {
		listen := inet.AddrFrom(file.PCE.Listen.Addr()) // zero if it listens on all addresses
		planner.TE.PCE = te.PCE{Address: cmp.Or(listen, inet.Addr(in.ID)), Preference: file.PCE.Preference}
	}
	return planner
}

// checkPreferredSource drops a source address that would make the kernel refuse every route.
func (b builder) checkPreferredSource() {
	source := b.out.Kernel.Source
	if !source.IsValid() || isLocal(b.in.Links, source) {
		return
	}
	b.out.Kernel.Source = netip.Addr{}
	b.out.warn(fmt.Sprintf(
		"kernel.preferred-source %v is no address of this machine; routes go without it until it is", source))
}

// addImportPolicy leaves the links' names out if it can, since each new link would then count as a new policy.
func (b builder) addImportPolicy() {
	rules := b.in.Config.Kernel.ImportRules
	if len(rules) == 0 {
		return
	}
	imports := &policy.Import{Rules: rules}
	if rules.MatchInterfaces() {
		imports.LinkNames = b.out.LinkNames
	}
	b.out.Plan.ImportPolicy = imports
}

func (b builder) addVirtualLinks() {
	for _, link := range b.in.Config.VirtualLinks {
		b.out.Router.Interfaces = append(b.out.Router.Interfaces, link)
		b.out.Plan.Routing.VirtualLinks = append(b.out.Plan.Routing.VirtualLinks, link.Virtual)
	}
}

func (b builder) noteSectionsWithoutLink() {
	for i := range b.in.Config.Interfaces {
		section := &b.in.Config.Interfaces[i]
		matched := func(link kernel.Link) bool { return matchesName(section, link.Name) }
		if !slices.ContainsFunc(b.in.Links, matched) {
			b.out.noteIdle(section.Interface, section.Name, b.explainMissingLink(section))
		}
	}
}

// NoteFailures records the links whose sockets could not be opened.
func (c *Config) NoteFailures(failed map[ospf.LinkID]error) {
	for _, i := range c.Router.Interfaces {
		if err := failed[i.Link]; err != nil && !i.Passive {
			c.noteIdle(i, i.Name, err.Error())
			c.warn(err.Error())
		}
	}
}

// Authenticates reports whether any interface has a key.
func (c *Config) Authenticates() bool {
	return slices.ContainsFunc(c.Router.Interfaces, func(i ospf.Interface) bool { return len(i.Keys) > 0 })
}

func (c *Config) noteIdle(i ospf.Interface, name, why string) {
	c.Idle = append(c.Idle, IdleInterface{Interface: i, Name: name, Why: why})
}

func (c *Config) warn(warning string) { c.Warnings = append(c.Warnings, warning) }
