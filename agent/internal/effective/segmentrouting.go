package effective

import (
	"fmt"
	"slices"

	"ospfte/agent/internal/config"
	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
	"ospfte/te/sr"
)

// SR is what the operator should know of the [segment-routing] section.
type SR struct {
	Settings sr.Settings // also while it is Idle, when the planner gets none
	Idle     string      // why it does not run although it is configured, and the remedy
	Problems []string    // of single SIDs and links, each with its remedy
}

// addSegmentRouting follows addLink for all links.
func (b builder) addSegmentRouting() {
	file := &b.in.Config.SR
	if !file.Enabled {
		return
	}
	settings := file.Settings
	settings.SIDs = b.poppedIfInVRF(b.ownSIDs())
	b.out.Plan.IPOnlyLinks = b.ipOnlyLinks()
	settings.Links = b.segmentRoutingLinks()
	b.out.SR.Settings = settings

	// The host routes do not wait for MPLS, so that what can be reached does not depend on a module.
	for _, sid := range settings.SIDs {
		b.advertiseIfLocal(sid.Prefix)
	}

	if b.in.NoMPLS != nil && !settings.DryRun {
		b.out.SR.Idle = b.in.NoMPLS.Error()
		b.out.warn("segment routing is not advertised, since " + b.out.SR.Idle)
		return
	}
	b.out.Plan.SR = settings
}

// ownSIDs returns the SID of the router ID, if it can have one, and then those of the other prefixes.
func (b builder) ownSIDs() []sr.OwnSID {
	file := &b.in.Config.SR
	if !file.HasIndex {
		return file.SIDs
	}

	node := sr.OwnSID{Prefix: inet.Host(inet.Addr(b.in.ID)), Index: file.Index, LastHop: file.LastHop}
	switch {
	case slices.ContainsFunc(file.SIDs, func(sid sr.OwnSID) bool { return sid.Prefix == node.Prefix }):
		b.noteUnusedIndex("has a [[segment-routing.prefix]] section; set router-id to another address and " +
			"stop and start the agent, or remove one of the two")
	case !b.hasRoutableAddress(node.Prefix.Addr()):
		b.noteUnusedIndex(fmt.Sprintf("is no address that this router can advertise; run: ip address add %v dev %s",
			node.Prefix, b.loopbackName()))
	default:
		return append([]sr.OwnSID{node}, file.SIDs...)
	}
	return file.SIDs
}

// poppedIfInVRF has the neighbors pop the labels of a VRF's SIDs. Linux hands what is under explicit null to
// the default VRF, and a VRF's device drops a packet that has more labels under ours.
func (b builder) poppedIfInVRF(sids []sr.OwnSID) []sr.OwnSID {
	arrivesLabelled := func(sid sr.OwnSID) bool { return sid.LastHop != sr.PopLabel }
	if b.in.Config.VRF == "" || !slices.ContainsFunc(sids, arrivesLabelled) {
		return sids
	}
	b.noteSRProblem(`last-hop counts as "pop", since Linux would lose the packets of a VRF otherwise; remove the key`)
	sids = slices.Clone(sids)
	for i := range sids {
		sids[i].LastHop = sr.PopLabel
	}
	return sids
}

func (b builder) noteUnusedIndex(reason string) {
	b.noteSRProblem(fmt.Sprintf("segment-routing.index is unused, since the router ID %v %s", b.in.ID, reason))
}

func (b builder) noteSRProblem(problem string) {
	b.out.SR.Problems = append(b.out.SR.Problems, problem)
	b.out.warn(problem)
}

func (b builder) loopbackName() string {
	if vrf := b.in.Config.VRF; vrf != "" {
		return vrf
	}
	return "lo"
}

// hasRoutableAddress also counts a link that is down, since Linux goes on accepting packets to its addresses.
func (b builder) hasRoutableAddress(wanted inet.Addr) bool {
	isWanted := func(address kernel.Address) bool { return address.Local == wanted.Std() }
	return slices.ContainsFunc(b.in.Links, func(link kernel.Link) bool {
		return slices.ContainsFunc(routableAddresses(link), isWanted)
	})
}

// advertiseIfLocal adds the host route that a SID needs, if that is to an address of ours and no
// section has given it one. It is put on the loopback, so that it outlives the address's own link.
func (b builder) advertiseIfLocal(prefix inet.Prefix) {
	address := prefix.Addr()
	isAdvertised := slices.ContainsFunc(b.out.Router.Interfaces, func(i ospf.Interface) bool {
		return i.Passive && i.Subnet == prefix
	})
	loopback := slices.IndexFunc(b.in.Links, func(link kernel.Link) bool { return link.Loopback })
	if prefix != inet.Host(address) || isAdvertised || !b.hasRoutableAddress(address) || loopback < 0 {
		return
	}

	section := config.DefaultInterface()
	section.Area = b.areaFor(address)
	host := b.newInterface(b.in.Links[loopback], &section, address)
	b.addLoopback(&section, host)
	if !slices.Contains(b.out.Plan.Connected, prefix) {
		b.out.Plan.Connected = append(b.out.Plan.Connected, prefix)
	}
}

// areaFor returns the area of the section that covers an address of ours, or else the lowest area that
// may have neighbors. It does not depend on which links are up, so the host route never moves.
func (b builder) areaFor(wanted inet.Addr) wire.AreaID {
	for _, link := range b.in.Links {
		for _, address := range link.Addresses {
			if address.Local != wanted.Std() {
				continue
			}
			if section := b.sectionOfAddress(link, address); section != nil {
				return section.Area
			}
		}
	}

	var areas []wire.AreaID
	for i := range b.in.Config.Interfaces {
		if section := &b.in.Config.Interfaces[i]; !section.Passive && section.Name != b.loopbackName() {
			areas = append(areas, section.Area)
		}
	}
	if len(areas) == 0 {
		return wire.Backbone
	}
	return slices.Min(areas)
}

// ipOnlyLinks returns the links that may have neighbors, and cannot carry labels. It includes those that
// are down, since the planner starts segment routing afresh when the set changes.
func (b builder) ipOnlyLinks() map[ospf.LinkID]bool {
	isActive := func(section *config.Interface) bool { return !section.Passive }
	links := make(map[ospf.LinkID]bool)
	for _, link := range b.in.Links {
		if link.IPOnly && sectionFor(b.in.Config, link.Name, isActive) != nil {
			links[ospf.LinkID(link.Index)] = true
		}
	}
	return links
}

// segmentRoutingLinks returns the links on which OSPF looks for neighbors, and that can carry labels.
func (b builder) segmentRoutingLinks() map[ospf.LinkID]sr.LinkSettings {
	hasAdjacencySID := func(section *config.Interface) bool { return section.AdjacencySID != 0 }
	links := make(map[ospf.LinkID]sr.LinkSettings)
	for _, i := range b.out.Router.Interfaces {
		if i.Passive || b.out.Plan.IPOnlyLinks[i.Link] {
			continue
		}
		settings := sr.LinkSettings{Name: i.Name}
		if section := sectionFor(b.in.Config, i.Name, hasAdjacencySID); section != nil {
			settings.AdjacencySID = section.AdjacencySID
		}
		links[i.Link] = settings
	}
	return links
}
