package frr

import "strings"

// Other daemons' commands are known as far as they decide where a block ends, and what an
// abbreviation means.

// owner says what a line that is not OSPF's is about. It is shown in the summary of such lines.
type owner string

const (
	addressOwner  owner = "interface addresses"
	staticOwner   owner = "static routes"
	zebraOwner    owner = "zebra"
	vrfOwner      owner = "VRFs"
	policyOwner   owner = "route maps and lists that OSPF does not use"
	keyChainOwner owner = "key chains"
	bfdOwner      owner = "BFD"
	bgpOwner      owner = "BGP"
	isisOwner     owner = "IS-IS"
	ripOwner      owner = "RIP"
	ipv6Owner     owner = "IPv6"
	mplsOwner     owner = "MPLS and segment routing"
	pimOwner      owner = "multicast"
	protocolOwner owner = "other protocols"
	shellOwner    owner = "logging and access"
)

// opens returns the action of a command that starts a block.
func opens(node nodeID) action {
	return func(r *reader, args arguments) {
		if !args.negated() {
			r.enter(node)
			r.blockVRF = r.vrfOf(args)
		}
	}
}

func otherConfigCommands() []command {
	return []command{
		on(`[no] router bgp [as:WORD [view view:WORD|vrf vrf:WORD]]`, (*reader).enterBGP).
			of(bgpOwner).needsZebra("BGP"),
		on(`[no] router bgp as:WORD [vrf vrf:WORD] as-notation style:WORD`, (*reader).enterBGP).
			of(bgpOwner).needsZebra("BGP").later(),
		on(`[no] router <isis name:WORD [vrf vrf:WORD]|openfabric name:WORD>`, opens(isisNode)).
			of(isisOwner).needsZebra("IS-IS"),
		on(`[no] router rip [vrf vrf:WORD]`, opens(otherRouterNode)).of(ripOwner).needsZebra("RIP"),
		on(`[no] router <ripng|ospf6> [vrf vrf:WORD]`, opens(otherNode)).of(ipv6Owner).needsZebra("IPv6 routing"),
		on(`[no] router babel`, opens(otherRouterNode)).of(protocolOwner).needsZebra("Babel"),
		on(`[no] router eigrp as:1-65535 [vrf vrf:WORD]`, opens(otherRouterNode)).of(protocolOwner).needsZebra("EIGRP"),
		on(`[no] router <pim|pim6> [vrf vrf:WORD]`, opens(otherNode)).of(pimOwner).needsZebra("multicast").later(),
		on(`[no] vrf vrf:WORD`, (*reader).enterVRF).of(vrfOwner),
		on(`exit-vrf`, ignore).later(), // after "vrf default"
		on(`[no] bfd`, opens(bfdNode)).of(bfdOwner),
		on(`[no] mpls ldp`, (*reader).enterLDP).of(mplsOwner).needsZebra("MPLS"),
		on(`[no] segment-routing`, opens(pathdNode)).of(mplsOwner).needsZebra("MPLS"),
		on(`[no] <l2vpn name:WORD type vpls|pseudowire name:WORD>`, opens(otherNode)).
			of(mplsOwner).needsZebra("MPLS"),
		on(`[no] rpki`, opens(otherNode)).of(bgpOwner),
		on(`[no] pbr-map name:WORD seq sequence:1-700`, opens(otherNode)).of(zebraOwner).needsZebra("policy routing"),
		on(`[no] nexthop-group name:WORD`, opens(otherNode)).of(zebraOwner),
		on(`line vty`, opens(otherNode)).of(shellOwner),

		// These could be taken for abbreviations of commands that we read.
		on(`[no] route-map name:WORD optimization`, ignore).of(policyOwner),
		on(`[no] ipv6 prefix-list name:WORD <[seq n:1-4294967295] <permit|deny> any|description rest:TEXT>`, ignore).
			or(`no ipv6 prefix-list name:WORD [seq n:1-4294967295|description]`).
			or(`[no] ipv6 protocol <kernel|connected|static|ospf6|isis|bgp|any> ~<route-map map:WORD>`).of(ipv6Owner),

		on(`[no] <ip|ipv6> forwarding`, ignore).of(zebraOwner),
		on(`[no] ipv6 route rest:TEXT`, ignore).of(ipv6Owner).needsZebra("static routes").later(),

		outline(shellOwner, `<log|debug|service|password|enable password|username|banner|terminal|domainname|agentx>`),
		outline(shellOwner, `<XFRR_start_configuration|XFRR_end_configuration|clear|do|mgmt>`),
		outline(zebraOwner, `<zebra|fpm|vni|evpn|pbr|mac|allow-external-route-update|allow-reserved-ranges>`),
		outline(zebraOwner, `<ip <nht|table>|affinity-map>`),
		outline(pimOwner, `ip <igmp|mroute|msdp|multicast|pim|ssmpingd>`),
		outline(ipv6Owner, `ipv6`),
		outline(bgpOwner, `<bgp|dump>`),
		outline(mplsOwner, `mpls <label|lsp>`).needsZebra("MPLS"),
		outline(protocolOwner, `<nhrp|vrrp>`),
	}
}

func otherInterfaceCommands() []command {
	return []command{
		on(`[no] description ~rest:TEXT`, ignore).or(`no shutdown`),
		on(`<shutdown|[no] link-detect|[no] multicast>`, ignore).of(zebraOwner),
		on(`[no] ipv6 ospf6 <area area:AREA|cost ~n:1-65535|priority ~n:0-255|passive|mtu-ignore|`+
			`bfd [profile name:WORD]|`+
			`<hello-interval|dead-interval|retransmit-interval> ~n:1-65535|transmit-delay ~n:1-3600|`+
			`network ~<broadcast|point-to-point>>`, ignore).of(ipv6Owner),
		on(`[no] ipv6 pim [rest:TEXT]`, ignore).of(pimOwner).needsZebra("multicast").later(),
		on(`no ipv6 nd suppress-ra`, func(r *reader, _ arguments) {
			r.zebraUses["suppress-ra"] = "router advertisements"
		}).of(ipv6Owner).later(),
		outline(ipv6Owner, `ipv6`),
		on(`[no] <ip|ipv6> router <isis|openfabric> ~name:WORD [vrf vrf:WORD]`, ignore).of(isisOwner),
		on(`[no] openfabric <hello-interval ~n:1-600|psnp-interval ~n:1-120>`, ignore).of(isisOwner),
		outline(isisOwner, `<isis|openfabric>`),
		outline(ripOwner, `ip rip`),
		outline(pimOwner, `ip <igmp|pim|mroute|multicast>`).needsZebra("multicast"),
		outline(mplsOwner, `mpls`),
		outline(zebraOwner, `<evpn|pbr-policy|ptm-enable|multicast|ip irdp>`),
		outline(protocolOwner, `vrrp`).needsZebra("VRRP"),
		outline(protocolOwner, `ip nhrp`).needsZebra("NHRP"),
		outline(protocolOwner, `<babel|eigrp|delay|tunnel|ip <authentication|hello-interval|hold-time>>`),
		outline(protocolOwner, `ip summary-address`),
	}
}

func otherRouterCommands() []command {
	return []command{
		redistributesFromZebra(`redistribute [ipv4]`),
		on(`address-family family:WORD [rest:TEXT]`, func(r *reader, args arguments) {
			r.enter(addressFamilyNode)
			r.inIPv6Family = strings.HasPrefix(args["family"], "ipv6")
		}),
		on(`[no] route prefix:PREFIX`, ignore),
		on(`[no] segment-routing srv6`, ignore),
		outline("", `<bgp|mpls|ipv6|debug|vni>`),
	}
}

func isisCommands() []command {
	return []command{
		redistributesFromZebra(`redistribute ipv4`),
		on(`[no] <hostname dynamic|segment-routing <on|srv6|global-block|node-msd|prefix> [rest:TEXT]>`, ignore),
		outline("", `<mpls|debug>`),
	}
}

func addressFamilyCommands() []command {
	return []command{redistributesFromZebra(`redistribute`), on(`exit-address-family`, (*reader).exit)}
}

func pathdCommands() []command {
	return []command{
		on(`traffic-eng`, func(r *reader, _ arguments) {
			r.enter(otherNode)
			r.warn("pathd's policies are not carried over, and get no TED from ospfte; " +
				"steer packets by a [[qos-class]], or keep ospfd")
		}),
	}
}

func ldpCommands() []command {
	return []command{
		on(`[no] router-id ~id:ADDRESS`, ignore),
		on(`[no] address-family <ipv4|ipv6>`, opens(ldpFamilyNode)),
	}
}

func ldpFamilyCommands() []command {
	return []command{
		on(`[no] interface name:WORD`, opens(ldpInterfaceNode)),
		on(`exit-address-family`, (*reader).exit),
	}
}

func bfdCommands() []command {
	return []command{
		on(`[no] peer rest:TEXT`, opens(bfdPeerNode)),
		on(`[no] profile name:WORD`, func(r *reader, args arguments) {
			if args.negated() {
				delete(r.bfdProfiles, args["name"])
				return
			}
			r.enter(bfdProfileNode)
			r.profile = getOrAdd(&r.bfdProfiles, args["name"])
		}),
	}
}

// lostInProfile returns the action of a BFD profile's option that has no equivalent.
func lostInProfile(why string) action {
	return func(r *reader, args arguments) { r.store(&r.profile.lost, args, args["option"], why) }
}

func bfdProfileCommands() []command {
	return []command{
		on(`<timer:<detect-multiplier> value:2-255|timer:<receive-interval|transmit-interval> value:10-60000>`,
			func(r *reader, args arguments) {
				r.profile.timers.set(args["timer"], args["value"], r.line)
			}),
		on(`[no] option:<shutdown>`, lostInProfile("BFD will run; remove bfd = true to keep it off")),
		on(`[no] option:<echo-mode>`,
			lostInProfile("ospfte sends no echo packets; set bfd-interval to detect a failure as fast")),
		on(`[no] option:<passive-mode>`, lostInProfile("ospfte starts BFD sessions itself; nothing needs to be done")),
	}
}
