package frr

import "fmt"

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
		}
	}
}

// opensRival is like opens, for a protocol with routes that lose to OSPF's at the default distances.
func opensRival(node nodeID, routes string) action {
	return func(r *reader, args arguments) {
		opens(node)(r, args)
		if !args.negated() && isDefaultVRF(args) && !args.has("view") {
			r.warn(fmt.Sprintf("zebra installs %s routes with kernel metric %d, whatever their distance; "+
				"if OSPF's are to beat them, set kernel.metric below that", routes, zebraMetric))
		}
	}
}

func otherConfigCommands() []command {
	return []command{
		on(`[no] router bgp [as:WORD [view view:WORD|vrf vrf:WORD]]`, opensRival(otherRouterNode, "even iBGP")).
			of(bgpOwner),
		on(`[no] router bgp as:WORD [vrf vrf:WORD] as-notation style:WORD`, opensRival(otherRouterNode, "even iBGP")).
			of(bgpOwner).later(),
		on(`[no] router <isis name:WORD [vrf vrf:WORD]|openfabric name:WORD>`, opensRival(isisNode, "IS-IS")).
			of(isisOwner),
		on(`[no] router rip [vrf vrf:WORD]`, opensRival(otherRouterNode, "RIP")).of(ripOwner),
		on(`[no] router <ripng|ospf6> [vrf vrf:WORD]`, opens(otherNode)).of(ipv6Owner),
		on(`[no] router <babel|eigrp as:1-65535 [vrf vrf:WORD]>`, opens(otherRouterNode)).of(protocolOwner),
		on(`[no] router <pim|pim6> [vrf vrf:WORD]`, opens(otherNode)).of(pimOwner).later(),
		on(`[no] vrf vrf:WORD`, (*reader).enterVRF).of(vrfOwner),
		on(`exit-vrf`, ignore).later(), // after "vrf default"
		on(`[no] bfd`, opens(bfdNode)).of(bfdOwner),
		on(`[no] mpls ldp`, opens(ldpNode)).of(mplsOwner),
		on(`[no] <segment-routing|l2vpn name:WORD type vpls|pseudowire name:WORD>`, opens(otherNode)).of(mplsOwner),
		on(`[no] rpki`, opens(otherNode)).of(bgpOwner),
		on(`[no] <pbr-map name:WORD seq sequence:1-700|nexthop-group name:WORD>`, opens(otherNode)).of(zebraOwner),
		on(`line vty`, opens(otherNode)).of(shellOwner),

		// These could be taken for abbreviations of commands that we read.
		on(`[no] route-map name:WORD optimization`, ignore).of(policyOwner),
		on(`[no] ipv6 prefix-list name:WORD <[seq n:1-4294967295] <permit|deny> any|description rest:TEXT>`, ignore).
			or(`no ipv6 prefix-list name:WORD [seq n:1-4294967295|description]`).
			or(`[no] ipv6 protocol <kernel|connected|static|ospf6|isis|bgp|any> ~<route-map map:WORD>`).of(ipv6Owner),

		on(`[no] <ip|ipv6> forwarding`, ignore).of(zebraOwner),

		outline(shellOwner, `<log|debug|service|password|enable password|username|banner|terminal|domainname|agentx>`),
		outline(shellOwner, `<XFRR_start_configuration|XFRR_end_configuration|clear|do|mgmt>`),
		outline(zebraOwner, `<zebra|fpm|vni|evpn|pbr|mac|allow-external-route-update|allow-reserved-ranges>`),
		outline(zebraOwner, `<ip <nht|table>|affinity-map>`),
		outline(pimOwner, `ip <igmp|mroute|msdp|multicast|pim|ssmpingd>`),
		outline(ipv6Owner, `ipv6`),
		outline(bgpOwner, `<bgp|dump>`),
		outline(mplsOwner, `mpls <label|lsp>`),
		outline(protocolOwner, `<nhrp|vrrp>`),
	}
}

// enterVRF stays at the top level for the default VRF, whose block takes the same commands.
func (r *reader) enterVRF(args arguments) {
	if isDefaultVRF(args) {
		r.mayBeNested = true
		return
	}
	opens(vrfNode)(r, args)
}

func vrfCommands() []command {
	return []command{
		on(`exit-vrf`, (*reader).exit),
		on(`[no] ip <route rest:TEXT|protocol `+zebraProtocols+` [rest:TEXT]>`, ignore),
		on(`[no] [ip] router-id ~id:ADDRESS`, ignore),
		on(`[no] ipv6 <route|router-id|protocol> rest:TEXT`, ignore),
		outline(vrfOwner, `<ip|ipv6|vni|netns>`),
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
		outline(ipv6Owner, `ipv6`),
		on(`[no] <ip|ipv6> router <isis|openfabric> ~name:WORD [vrf vrf:WORD]`, ignore).of(isisOwner),
		on(`[no] openfabric <hello-interval ~n:1-600|psnp-interval ~n:1-120>`, ignore).of(isisOwner),
		outline(isisOwner, `<isis|openfabric>`),
		outline(ripOwner, `ip rip`),
		outline(pimOwner, `ip <igmp|pim|mroute|multicast>`),
		outline(mplsOwner, `mpls`),
		outline(zebraOwner, `<evpn|pbr-policy|ptm-enable|multicast|ip irdp>`),
		outline(protocolOwner, `<babel|eigrp|delay|vrrp|tunnel|ip <nhrp|authentication|hello-interval|hold-time>>`),
		outline(protocolOwner, `ip summary-address`),
	}
}

// redistributesOSPF is another protocol's command that takes OSPF's routes from zebra.
func redistributesOSPF(start string) command {
	return on(start+` ospf [rest:TEXT]`, func(r *reader, _ arguments) {
		r.warn("zebra does not see ospfte's routes, so this takes none; advertise them in another way")
	})
}

func otherRouterCommands() []command {
	return []command{
		redistributesOSPF(`redistribute`),
		on(`address-family rest:TEXT`, opens(addressFamilyNode)),
		on(`[no] route prefix:PREFIX`, ignore),
		on(`[no] segment-routing srv6`, ignore),
		outline("", `<bgp|mpls|ipv6|debug|vni>`),
	}
}

func isisCommands() []command {
	return []command{
		redistributesOSPF(`redistribute ipv4`),
		on(`[no] <hostname dynamic|segment-routing <on|srv6|global-block|node-msd|prefix> [rest:TEXT]>`, ignore),
		outline("", `<mpls|debug>`),
	}
}

func addressFamilyCommands() []command {
	return []command{redistributesOSPF(`redistribute`), on(`exit-address-family`, (*reader).exit)}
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
