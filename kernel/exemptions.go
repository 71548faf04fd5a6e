package kernel

import (
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"
)

// Some of the router's own packets are never steered, whatever their DSCP and destination. A routing
// protocol's packet must reach the neighbor that it is for. An outer packet must not go back into
// the link that made it. Such a packet goes as it would without us; a later router may steer it.

// The IP protocol numbers that x/sys/unix lacks.
const (
	ipProtocolOSPF = 89
	ipProtocolVRRP = 112
)

// The ports of routing protocols.
const (
	portBGP          = 179
	portRIP          = 520
	portLDP          = 646
	portBFD          = 3784
	portBFDEcho      = 3785
	portNATTraversal = 4500 // of IPsec, RFC 3948
)

// overlayPorts are those of VXLAN, of Geneve, and Linux's default for VXLAN. They are exempt even if no
// link has them: a link that is moved to another namespace still sends its outer packets here.
var overlayPorts = []uint16{4789, 6081, 8472}

// multicastAndBroadcast is 224.0.0.0/3.
var multicastAndBroadcast = netip.PrefixFrom(netip.AddrFrom4([4]byte{224, 0, 0, 0}), 3)

// exemptPackets returns the selectors of the router's own packets that are not steered.
func exemptPackets(host *hostFacts) []ruleSelector {
	exempt := []ruleSelector{
		{destination: multicastAndBroadcast},

		// Routing protocols.
		{ipProtocol: ipProtocolOSPF},
		{ipProtocol: unix.IPPROTO_RSVP},
		{ipProtocol: ipProtocolVRRP},
		{ipProtocol: unix.IPPROTO_TCP, sourcePorts: onePort(portBGP)},
		{ipProtocol: unix.IPPROTO_TCP, destinationPorts: onePort(portBGP)},
		{ipProtocol: unix.IPPROTO_UDP, destinationPorts: onePort(portRIP)},
		{ipProtocol: unix.IPPROTO_UDP, destinationPorts: onePort(portLDP)},
		{ipProtocol: unix.IPPROTO_UDP, destinationPorts: portRange{first: portBFD, last: portBFDEcho}},

		// Outer packets.
		{ipProtocol: unix.IPPROTO_GRE},
		{ipProtocol: unix.IPPROTO_IPIP},
		{ipProtocol: unix.IPPROTO_ESP},
		{ipProtocol: unix.IPPROTO_UDP, destinationPorts: onePort(portNATTraversal)},
	}
	for _, port := range overlayPorts {
		exempt = append(exempt, ruleSelector{ipProtocol: unix.IPPROTO_UDP, destinationPorts: onePort(port)})
	}
	for _, link := range host.links {
		outer := ruleSelector{
			ipProtocol:       unix.IPPROTO_UDP,
			sourcePorts:      onePort(link.wireGuard.port),
			destinationPorts: onePort(link.encapsulation.udpPort),
		}
		sendsUDP := link.wireGuard.port != 0 || link.encapsulation.udpPort != 0
		if sendsUDP && !slices.Contains(exempt, outer) {
			exempt = append(exempt, outer)
		}
	}
	return exempt
}

// exemptionRules returns the rules by which exempt packets skip the rest of ours at a site.
func (o *Options) exemptionRules(host *hostFacts, at site) []policyRule {
	var rules []policyRule
	for _, selector := range exemptPackets(host) {
		selector.incoming = loopbackName
		selector.outgoing = o.VRF.Name
		rules = append(rules, gotoRule(selector, at.anchor))
	}

	// When a firewall changes the mark or the DSCP of a local packet, as our own may, the kernel routes
	// it again. It then knows the packet's protocol and ports only if some rule without "iif lo" asks
	// for them. This rule does that and nothing else.
	dissect := gotoRule(ruleSelector{ipProtocol: unix.IPPROTO_GRE, outgoing: o.VRF.Name}, 0)
	dissect.action = actionNop
	return append(rules, dissect)
}

// isExemption reports whether a rule of protocol ospf is one of ours that keeps packets from the others.
func (o *Options) isExemption(rule policyRule) bool {
	if rule.priority > slotRecordPriority {
		return false // it records the slot of a VRF
	}
	if rule.action == actionLookup {
		return rule.table == o.Table && rule.destination.IsValid() // see protectOwnAddresses and protectSubnets
	}
	if vrf := o.VRF.Name; vrf != "" {
		return rule.incoming == vrf || rule.outgoing == vrf
	}
	if rule.outgoing != "" {
		return false
	}
	isSkip := rule.action == actionGoto && rule.incoming == loopbackName
	return isSkip || (rule.action == actionNop && rule.ipProtocol == unix.IPPROTO_GRE)
}
