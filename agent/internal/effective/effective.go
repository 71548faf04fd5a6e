// Package effective works out what the protocol cores should be doing from the
// configuration and the links that the machine has now.
package effective

import (
	"cmp"
	"fmt"
	"math"
	"net/netip"
	"path"
	"slices"
	"time"

	"ospfte/agent/internal/config"
	"ospfte/agent/internal/signaller"
	"ospfte/agent/internal/speaker"
	"ospfte/agent/plan"
	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/bfd"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
)

// Inputs are all that the outcome depends on.
type Inputs struct {
	Config      *config.Config
	ID          wire.RouterID
	Links       []kernel.Link
	Speed       func(name string) kernel.Megabits
	Drained     bool
	Unsteered   bool // the kernel does not steer the classes
	CryptoEpoch wire.CryptoSequence
}

// End is our end of a link: an address on it.
type End struct {
	Link    ospf.LinkID
	Address inet.Addr
}

// Idle is a configured interface that does not run OSPF, and why not.
type Idle struct {
	ospf.Interface
	Name, Why string
}

// Setup is the outcome. Once it is shared, it never changes.
type Setup struct {
	Router   ospf.Config
	Plan     plan.Config
	Kernel   kernel.Options
	Tunnels  signaller.Setup
	Sockets  speaker.Sockets
	Warnings []string
	BFD      map[End]bfd.Timers
	Idle     []Idle
	Outside  []inet.Prefix // connected networks that OSPF does not cover
	Names    map[ospf.LinkID]string
	IDIsOurs bool // the router ID is an address of this machine

	SampleInterval time.Duration // zero if no link's load is measured
}

// defaultCost is for links whose speed is unknown, as in FRR and BIRD.
const defaultCost = 10

// From works out the Setup.
func From(in Inputs) *Setup {
	c := in.Config
	s := &Setup{
		Router: ospf.Config{
			ID: in.ID, Tuning: c.Tuning, Drained: in.Drained, CryptoEpoch: in.CryptoEpoch, Helper: c.Restart.Helper, QoSMetrics: c.TE.RFC2676,
			Boundary: len(c.Redistribute) > 0 || c.DefaultRoute.Originate,
		},
		Plan: plan.Config{
			Routing: route.Config{ID: in.ID, Areas: c.Areas, Backoff: c.SPF, Alternates: c.Alternates, RFC1583: c.RFC1583, Drained: in.Drained},
			TE:      te.Settings{RouterAddress: inet.Addr(in.ID), Links: make(map[ospf.LinkID]te.LinkSettings), Trigger: c.TE.Trigger},
			Import:  c.Kernel.Import, MaxPaths: c.Kernel.MaxPaths, Table: c.QoS,
		},
		Kernel: c.Kernel.Options,
		Sockets: speaker.Sockets{Incarnations: make(map[ospf.LinkID]uint32), Style: speaker.Style{
			OneQueue: c.Tuning.AnyPacketIsAlive, HighDSCP: uint8(c.HighDSCP), LowDSCP: uint8(c.LowDSCP),
		}},
		BFD: make(map[End]bfd.Timers), Names: make(map[ospf.LinkID]string),
	}
	s.deriveTunnels(in)
	for _, area := range c.Areas {
		s.Router.Areas = append(s.Router.Areas, area.Area)
	}
	for _, class := range c.Classes {
		s.Plan.Classes = append(s.Plan.Classes, class.Class)
	}
	// A router that draws a class's packets and lacks a class route may send them back.
	if !in.Unsteered && len(c.Kernel.Import) == 0 {
		s.Plan.TE.Classes = s.Plan.Classes
	}
	if listen := c.PCE.Listen.Addr(); c.PCE.Advertise {
		s.Plan.TE.PCE = te.PCE{Address: cmp.Or(inet.AddrFrom(listen), inet.Addr(in.ID)), Preference: c.PCE.Preference}
	}
	s.IDIsOurs = isLocal(in.Links, inet.Addr(in.ID).Std())
	if source := s.Kernel.Source; source.IsValid() && !isLocal(in.Links, source) {
		s.Kernel.Source = netip.Addr{}
		s.Warnings = append(s.Warnings, fmt.Sprintf("kernel.preferred-source %v is no address of this machine; routes go without it until it is", source))
	}
	for _, link := range in.Links {
		s.addLink(in, link)
	}
	for _, link := range c.VirtualLinks {
		s.Router.Interfaces = append(s.Router.Interfaces, link)
		s.Plan.Routing.VirtualLinks = append(s.Plan.Routing.VirtualLinks, link.Virtual)
	}
	for i := range c.Interfaces {
		if section := &c.Interfaces[i]; !slices.ContainsFunc(in.Links, func(l kernel.Link) bool { return matches(section, l.Name) }) {
			s.Idle = append(s.Idle, Idle{section.Interface, section.Name, "no such link"})
		}
	}
	return s
}

// NoteFailures records the links whose sockets could not be opened.
func (s *Setup) NoteFailures(failed map[ospf.LinkID]error) {
	for _, i := range s.Router.Interfaces {
		if err := failed[i.Link]; err != nil && !i.Passive {
			s.Idle, s.Warnings = append(s.Idle, Idle{i, i.Name, err.Error()}), append(s.Warnings, err.Error())
		}
	}
}

func isLocal(links []kernel.Link, address netip.Addr) bool {
	return slices.ContainsFunc(links, func(link kernel.Link) bool {
		return slices.ContainsFunc(link.Addresses, func(a kernel.Address) bool { return a.Local == address })
	})
}

func matches(section *config.Interface, name string) bool {
	matched, _ := path.Match(section.Name, name)
	return matched || section.Name == name
}

// sectionFor picks among the sections that apply: an exact name before a glob,
// then the narrowest addresses, then the first in the file.
func sectionFor(c *config.Config, name string, applies func(*config.Interface) bool) *config.Interface {
	var best *config.Interface
	rank := func(section *config.Interface) int {
		if section.Name == name {
			return 64 + section.Addresses.Bits()
		}
		return section.Addresses.Bits()
	}
	for i := range c.Interfaces {
		if section := &c.Interfaces[i]; matches(section, name) && applies(section) && (best == nil || rank(section) > rank(best)) {
			best = section
		}
	}
	return best
}

func usable(a kernel.Address) bool { return !a.HostScope && !a.Local.IsLoopback() }

func (s *Setup) addLink(in Inputs, link kernel.Link) {
	s.Names[ospf.LinkID(link.Index)] = link.Name
	named := sectionFor(in.Config, link.Name, func(*config.Interface) bool { return true })
	// Also while the link is down, so that a flap does not start the others' counters over.
	if sectionFor(in.Config, link.Name, func(i *config.Interface) bool { return i.Resources.Measured }) != nil {
		s.Kernel.Metered, s.SampleInterval = append(s.Kernel.Metered, link.Index), in.Config.TE.SampleInterval
	}
	if !link.Up {
		if named != nil {
			s.Idle = append(s.Idle, Idle{named.Interface, link.Name, "the link is down"})
		}
		return
	}
	addresses := slices.DeleteFunc(slices.Clone(link.Addresses), func(a kernel.Address) bool { return !usable(a) })
	before := len(s.Router.Interfaces)
	for _, address := range addresses {
		local, subnet := inet.AddrFrom(address.Local), inet.PrefixFromStd(address.Subnet)
		s.Plan.Connected = append(s.Plan.Connected, subnet, inet.Host(local))
		section := sectionFor(in.Config, link.Name, func(i *config.Interface) bool { return i.Addresses.Contains(local) })
		if section == nil {
			s.Outside = append(s.Outside, subnet)
		} else if !address.Secondary || link.Loopback {
			s.addAddress(in, link, section, local, subnet, hasSubnet(addresses) || len(s.Router.Interfaces) > before)
		}
	}
	switch {
	case named == nil || len(s.Router.Interfaces) > before:
	case len(addresses) == 0 && named.Network == ospf.PointToPoint && !named.Passive && !link.Loopback && s.IDIsOurs:
		i := s.describe(in, link, named, inet.Addr(in.ID))
		i.Unnumbered, i.Subnet = true, inet.Host(i.Address)
		s.add(named, i)
	default:
		s.Idle = append(s.Idle, Idle{named.Interface, link.Name, "the link has no IPv4 address to use"})
	}
}

func hasSubnet(addresses []kernel.Address) bool {
	return slices.ContainsFunc(addresses, func(a kernel.Address) bool { return !a.Subnet.IsSingleIP() || a.Subnet.Addr() != a.Local })
}

// addAddress runs OSPF on one address. served says that the link has another
// address for its adjacencies.
func (s *Setup) addAddress(in Inputs, link kernel.Link, section *config.Interface, local inet.Addr, subnet inet.Prefix, served bool) {
	i := s.describe(in, link, section, local)
	i.Subnet = subnet
	switch {
	case link.Loopback: // RFC 2328 12.4.1: a host route, at no cost
		if i.Passive, i.Cost = true, section.Cost; i.Network != ospf.PointToPoint {
			i.Subnet = inet.Host(local)
		}
	case subnet == inet.Host(local) && !i.Passive: // a lone /32 is a host, and may lend its address to the link
		if i.Network == ospf.PointToPoint && !served {
			borrower := i
			borrower.Unnumbered = true
			s.add(section, borrower)
		}
		i.Passive = true
	case subnet.Bits() == 32 && i.Network == ospf.Broadcast: // an address with a peer
		i.Network = ospf.PointToPoint
	}
	s.add(section, i)
}

// describe fills in what depends on the link, and notes its TE settings.
func (s *Setup) describe(in Inputs, link kernel.Link, section *config.Interface, local inet.Addr) ospf.Interface {
	i := section.Interface
	i.Name, i.Link, i.MTU, i.Address = link.Name, ospf.LinkID(link.Index), link.MTU, local
	s.Sockets.Incarnations[i.Link] = link.Incarnation
	bandwidth := section.Resources.Maximum
	if bandwidth == 0 {
		bandwidth = te.Bandwidth(in.Speed(link.Name)) * te.Mbit
	}
	if i.Cost == 0 && bandwidth == 0 {
		i.Cost = defaultCost
	} else if i.Cost == 0 {
		i.Cost = wire.Metric(min(max((in.Config.ReferenceBandwidth+bandwidth/2)/bandwidth, 1), math.MaxUint16))
	}
	if _, set := s.Plan.TE.Links[i.Link]; section.TE && !link.Loopback && !set {
		settings := section.Resources
		settings.Maximum, settings.Reservable = bandwidth, cmp.Or(settings.Reservable, bandwidth)
		if settings.Reservable == 0 && !section.Passive {
			s.Warnings = append(s.Warnings, link.Name+" does not tell its speed, so no QoS path will use it; set its bandwidth")
		}
		if settings.Reservable > 0 || !section.Passive { // a stub of unknown speed limits no path
			s.Plan.TE.Links[i.Link] = settings
		}
		if in.Config.RSVP.Enabled && !section.Passive {
			s.addTunnelLink(link, section, settings)
		}
	}
	return i
}

func (s *Setup) add(section *config.Interface, i ospf.Interface) {
	s.Router.Interfaces = append(s.Router.Interfaces, i)
	if section.BFD != nil && !i.Passive {
		s.BFD[End{i.Link, i.Address}] = *section.BFD
	}
}

// RouterID picks the highest address of a loopback or, failing that, of any
// link. It returns zero if there is none.
func RouterID(links []kernel.Link) wire.RouterID {
	var onLoopback, elsewhere inet.Addr
	for _, link := range links {
		for _, address := range link.Addresses {
			switch local := inet.AddrFrom(address.Local); {
			case !usable(address) || address.Local.IsLinkLocalUnicast():
			case link.Loopback:
				onLoopback = max(onLoopback, local)
			default:
				elsewhere = max(elsewhere, local)
			}
		}
	}
	return wire.RouterID(cmp.Or(onLoopback, elsewhere))
}
