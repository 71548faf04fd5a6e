package kernel

import (
	"fmt"
	"net/netip"
	"slices"
)

// A router that advertises a class attracts packets that would not cross it otherwise. If it then
// forwards one by anything but the class route, the packet may go back where it came from. This file
// finds what on the host could make it do so.

// Obstacle says why a router cannot steer the QoS classes, and what the operator can do about it.
// The zero value means that nothing is in the way.
type Obstacle struct {
	Reason string
	Remedy string
}

func (o Obstacle) isZero() bool {
	return o == Obstacle{}
}

// transitCheck has what is needed to judge whether packets in transit are steered.
type transitCheck struct {
	options *Options
	survey  *ruleSurvey
	host    *hostFacts
	routes  *desired
	tables  *watchedTables
}

// strictReversePath finds a link to a neighbor that has rp_filter = 1.
//
// A class's packets need not come in by the way back to their source, and would be dropped. The
// check of the way back also goes through our rules, so they could even drop a packet that is not on
// a class route. With this obstacle there are no class rules at all.
func (c transitCheck) strictReversePath() Obstacle {
	for _, link := range c.host.links {
		if _, isStrict := c.host.strictLinks[link.index]; isStrict && c.routes.neighbors.hasLink(link.index) {
			return Obstacle{
				Reason: "rp_filter is strict on " + link.name + ", and drops packets that come by a class's path",
				Remedy: fmt.Sprintf("sysctl net/ipv4/conf/%s/rp_filter=2", link.name),
			}
		}
	}
	return Obstacle{}
}

// forwardingOff finds a link to a neighbor whose packets the kernel does not forward.
func (c transitCheck) forwardingOff() Obstacle {
	for _, link := range c.host.links {
		if !link.forwards && c.routes.neighbors.hasLink(link.index) {
			return Obstacle{
				Reason: "forwarding is off on " + link.name,
				Remedy: fmt.Sprintf("sysctl net/ipv4/conf/%s/forwarding=1", link.name),
			}
		}
	}
	return Obstacle{}
}

// throwRoute finds a route of type throw in the plain table, inside the prefix of a class route. Our
// rules cannot tell it from no route, and would steer its packets. So with this obstacle too there
// are no class rules.
func (c transitCheck) throwRoute() Obstacle {
	for _, thrown := range c.tables.throwsIn(c.options.Table) {
		if c.routes.isInsideClassRoute(thrown.std()) {
			return Obstacle{
				Reason: fmt.Sprintf("table %d has a throw route for %v, which a class route would hide",
					c.options.Table, thrown.std()),
				Remedy: "select those packets by a policy rule instead",
			}
		}
	}
	return Obstacle{}
}

// divertingRoute finds a static route to a neighbor that takes some packets off a class route. The
// neighbor may not know of that prefix, and its own class route may lead to us. Not so if the class
// goes there anyway.
func (c transitCheck) divertingRoute() Obstacle {
	for _, static := range c.tables.staticsByNeighbor(c.options.Table, &c.routes.neighbors) {
		if c.routes.leavesClassPath(static.prefix, static.hop) {
			return Obstacle{
				Reason: fmt.Sprintf("the static route to %v takes packets off a class route to an OSPF neighbor, "+
					"which may send them back", static.prefix.std()),
				Remedy: "have the router that delivers to that prefix advertise it, or remove the route",
			}
		}
	}
	return Obstacle{}
}

// divertingRule finds a rule that takes some packets in transit away before ours see them, and may
// send them back into the network.
func (c transitCheck) divertingRule() Obstacle {
	for _, rule := range c.survey.earlier {
		effect := c.diversion(rule)
		if effect != "" && c.selectsTransit(rule) && c.selectsClassRoute(rule) {
			return Obstacle{
				Reason: fmt.Sprintf("policy rule %d sends packets in transit to %s", rule.priority, effect),
				Remedy: `narrow that rule, as with "iif", or leave this router out of the classes' paths`,
			}
		}
	}
	return Obstacle{}
}

// diversion names where a rule sends packets, if they may go back into the network from there.
func (c transitCheck) diversion(rule policyRule) string {
	switch {
	case c.bypassesSites(rule):
		return "the IGP routes"
	case rule.action == actionLookup && c.tables.leadsToNeighbor(rule.table, &c.routes.neighbors):
		return fmt.Sprintf("table %d, which leads to an OSPF neighbor", rule.table)
	}
	return ""
}

// bypassesSites reports whether a rule takes packets to the plain table without ours seeing them.
func (c transitCheck) bypassesSites(rule policyRule) bool {
	if rule.action != actionGoto {
		return c.options.looksInPlainTable(rule) && rule.suppressLength < ipv4Bits
	}
	return slices.ContainsFunc(c.survey.sites, func(s site) bool {
		return rule.priority <= s.priority && s.priority < rule.target
	})
}

// selectsTransit reports whether a rule may select a packet that an OSPF neighbor has sent us.
func (c transitCheck) selectsTransit(rule policyRule) bool {
	inVRF := c.options.VRF.Name != ""
	switch {
	case rule.looksUpVRF && !inVRF:
		return false
	case rule.inverted:
		return true
	case rule.outgoing != "" || rule.excludesRoot:
		return false // only the router's own packets have an outgoing link or a user at this point
	case rule.isTailscaleBypass():
		return false
	case rule.incoming != "" && rule.incoming != c.options.VRF.Name && !c.hasNeighborOn(rule.incoming):
		return false
	}
	// Packets from a LAN of ours can be in transit too, if another router is on it.
	return !c.isOwnAddress(rule.source)
}

// isTailscaleBypass reports whether a rule is that for tailscaled's own packets, which an operator
// cannot narrow.
func (r *policyRule) isTailscaleBypass() bool {
	return r.priority == 5210 && r.mark == 0x80000 && r.mask == 0xff0000
}

func (c transitCheck) hasNeighborOn(name string) bool {
	return slices.ContainsFunc(c.host.links, func(link hostLink) bool {
		return link.name == name && c.routes.neighbors.hasLink(link.index)
	})
}

func (c transitCheck) isOwnAddress(source netip.Prefix) bool {
	for _, link := range c.host.links {
		for _, address := range link.addresses {
			if source == netip.PrefixFrom(address.Local, ipv4Bits) {
				return true
			}
		}
	}
	return false
}

// selectsClassRoute reports whether a rule may select a packet that would take a class route.
func (c transitCheck) selectsClassRoute(rule policyRule) bool {
	for _, s := range c.survey.sites {
		if s.anchor < rule.priority && !c.routes.hasClassRouteUpTo(s.shortest-1) {
			return false // that site has taken them all
		}
	}
	if rule.inverted {
		return true
	}
	if rule.dscp != Plain && !slices.Contains(c.options.Classes, rule.dscp) {
		return false
	}
	return !rule.destination.IsValid() || c.routes.isOnClassRoute(rule.destination)
}

// recursiveTunnel finds an encapsulating link whose outer packets may belong to a class and be on a
// class route. The next router could steer them back to us, to go through that very link.
func (c transitCheck) recursiveTunnel() Obstacle {
	for _, link := range c.host.links {
		outer := link.encapsulation
		hasClass := outer.inheritsDSCP || slices.Contains(c.options.Classes, outer.dscp)
		if hasClass && c.carriesNeighbor(link) && c.mayBeOnClassRoute(outer.remote) {
			return Obstacle{
				Reason: fmt.Sprintf("the outer packets of %s have a class's DSCP, and may be on a class route, "+
					"so they could be steered into it", link.name),
				Remedy: "give " + link.name + " a fixed tos that is no class's",
			}
		}
	}
	return Obstacle{}
}

// mayBeOnClassRoute takes the zero address for any.
func (c transitCheck) mayBeOnClassRoute(address netip.Addr) bool {
	if !address.IsValid() {
		return c.routes.hasClassRouteUpTo(ipv4Bits)
	}
	return c.routes.isOnClassRoute(netip.PrefixFrom(address, ipv4Bits))
}

// carriesNeighbor reports whether a neighbor is on a link, or on one that is stacked on it, such as
// its bridge or a VLAN.
func (c transitCheck) carriesNeighbor(link hostLink) bool {
	stack := []hostLink{link}
	seen := map[LinkIndex]bool{link.index: true}
	for i := 0; i < len(stack); i++ {
		lower := stack[i]
		if c.routes.neighbors.hasLink(lower.index) {
			return true
		}
		for _, upper := range c.host.links {
			if !seen[upper.index] && (upper.index == lower.master || upper.parent == lower.index) {
				seen[upper.index] = true
				stack = append(stack, upper)
			}
		}
	}
	return false
}

// recursiveHandshake is recursiveTunnel for WireGuard, whose handshakes always carry AF41.
func (c transitCheck) recursiveHandshake() Obstacle {
	if !slices.Contains(c.options.Classes, wireGuardHandshake) {
		return Obstacle{}
	}
	for _, link := range c.host.links {
		for _, peer := range link.wireGuard.peers {
			if c.mayBeOnClassRoute(peer) && c.carriesNeighbor(link) {
				return Obstacle{
					Reason: fmt.Sprintf("the handshakes of %s have DSCP %d, and its peer %v is on a class route, "+
						"so they could be steered into it", link.name, wireGuardHandshake, peer),
					Remedy: "give that class another DSCP",
				}
			}
		}
	}
	return Obstacle{}
}

// markConflict finds a rule that marking could make select other packets than its owner meant.
// Packets that a rule selects by their mark are left unmarked, so those of an inverted rule, as
// wg-quick's, are no concern: they are the VPN's own.
func (c transitCheck) markConflict(foreign []policyRule) (obstacle Obstacle, forbidsMarks bool) {
	ours := c.options.MarkMask
	for _, rule := range foreign {
		if rule.mask&ours == 0 {
			continue
		}
		if rule.mark == 0 || rule.mark&ours != 0 {
			return Obstacle{
				Reason: fmt.Sprintf("policy rule %d selects by the bits %#x of the mark, which we need on this kernel",
					rule.priority, rule.mask&ours),
				Remedy: "move kernel.mark-mask, narrow that rule's mask, or use Linux 6.12 or later",
			}, true
		}
		if obstacle.isZero() && !rule.inverted && c.selectsTransit(rule) {
			obstacle = Obstacle{
				Reason: fmt.Sprintf("policy rule %d compares the whole mark, so on this kernel we cannot steer "+
					"packets that have the mark %#x", rule.priority, rule.mark),
				Remedy: fmt.Sprintf("give that rule the mask %#x, or use Linux 6.12 or later", rule.mask&^ours),
			}
		}
	}
	return obstacle, false
}

// covers reports whether all of inner is in outer. Nothing covers the zero Prefix.
func covers(outer, inner netip.Prefix) bool {
	return inner.Bits() >= outer.Bits() && outer.Contains(inner.Addr())
}
