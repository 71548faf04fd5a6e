package frr

import "slices"

func interfaceCommands() []command {
	return slices.Concat(ospfInterfaceCommands(), timerCommands(), interfaceAuthCommands(), bfdInterfaceCommands(),
		zebraInterfaceCommands(), otherInterfaceCommands())
}

// parametersOf returns the parameters of the address that a statement ends in, or else the interface's.
func (r *reader) parametersOf(args arguments) *parameters {
	if args.has("address") {
		return getOrAdd(&r.iface.byAddress, args.address("address"))
	}
	return &r.iface.parameters
}

// lostOnInterface returns the action of an interface's command that has no equivalent.
func lostOnInterface(why string) action {
	return func(r *reader, args arguments) { r.store(&r.iface.lost, args, why+args["subject"]+args["rest"], why) }
}

func zebraInterfaceCommands() []command {
	return []command{
		on(`[no] ip address <subnet:PREFIX [label label:WORD]|local:ADDRESS peer subnet:PREFIX>`,
			(*reader).readAddress).of(addressOwner),
		on(`[no] bandwidth ~mbit:1-100000`, (*reader).readBandwidth),
		on(`[no] bandwidth mbit:100001-1000000`, (*reader).readBandwidth).later(),
		on(`link-params`, opens(linkParamsNode)),
		on(`no link-params`, func(r *reader, _ arguments) { r.iface.linkParams = linkParams{} }).later(),
	}
}

func (r *reader) readAddress(args arguments) {
	subnet := args.prefix("subnet")
	if !args.negated() {
		r.iface.subnets = append(r.iface.subnets, subnet)
	} else if i := slices.Index(r.iface.subnets, subnet); i >= 0 {
		r.iface.subnets = slices.Delete(r.iface.subnets, i, i+1)
	}
}

func (r *reader) readBandwidth(args arguments) {
	r.iface.bandwidthMbit = unlessNegated(r, args, args.integer("mbit"))
}

func ospfInterfaceCommands() []command {
	setNumber := func(r *reader, args arguments) {
		r.store(&r.parametersOf(args).settings, args, args["key"], args["value"])
	}
	setFlag := func(r *reader, args arguments) {
		r.store(&r.parametersOf(args).settings, args, args["key"], "true")
	}
	return []command{
		on(`[no] ip ospf [instance:1-65535] area ~<id:AREA [address:ADDRESS]>`, (*reader).readInterfaceArea),
		on(`[no] [ip] ospf key:<cost> ~value:1-65535 [address:ADDRESS]`, setNumber),
		on(`[no] [ip] ospf key:<priority> ~<value:0-255 [address:ADDRESS]>`, setNumber),
		on(`[no] ip ospf key:<mtu-ignore> [address:ADDRESS]`, setFlag),
		on(`[no] ip ospf key:<prefix-suppression> [address:ADDRESS]`, setFlag).later(),
		on(`[no] ip ospf passive [address:ADDRESS]`, func(r *reader, args arguments) {
			r.readPassive(r.parametersOf(args), args)
		}),
		on(`[no] [ip] ospf network ~type:<broadcast|non-broadcast|point-to-multipoint|point-to-point>`,
			(*reader).readNetworkType).or(`ip ospf network type:<point-to-point> dmvpn`),
		on(`ip ospf network type:<point-to-multipoint> <non-broadcast|delay-reflood>`,
			(*reader).readNetworkType).later(),

		on(`[no] ip ospf mpls ldp-sync`, lostOnInterface(noLDPSync)),
		on(`[no] ip ospf mpls ldp-sync holddown ~seconds:0-10000`, ignore),
		on(`[no] ip ospf graceful-restart hello-delay ~seconds:1-1800`, lostOnInterface(nothingToDo)).later(),
		on(`[no] ip ospf capability opaque [address:ADDRESS]`, func(r *reader, args arguments) {
			r.setFlag(&r.iface.lost, "opaque",
				"ospfte floods opaque LSAs to every neighbor that takes them; turn them off there", args.negated())
		}).later(),
		on(`[no] ip ospf neighbor-filter ~<list:WORD [address:ADDRESS]>`,
			lostOnInterface("ospfte accepts every neighbor; keep the others out with a key or a firewall")).later(),
		on(`[no] ip ospf subject:<retransmit-window|lsa-pacing|adjacency-pacing|dead-timer-reset|dscp> [rest:TEXT]`,
			lostOnInterface("ospfte tunes this for the whole router; see [flooding] and [congestion]")).later(),
	}
}

// readInterfaceArea reads "ip ospf area". FRR takes either these or network statements, whichever
// come first.
func (r *reader) readInterfaceArea(args arguments) {
	p := r.parametersOf(args)
	id := args.address("id")
	switch {
	case args.has("instance"):
		r.warn(otherInstance)
	case args.negated():
		p.area = unlessNegated(r, args, id)
	case r.ospf != nil && len(r.ospf.networks) > 0 && !r.iface.mayBeForeign:
		r.refuse("after a network statement; use only one of the two")
	case r.iface.area.isSet() && r.iface.area.value != id, p.area.isSet() && p.area.value != id:
		r.refuse(`while the interface is in another area; put "no ip ospf area" before it`)
	default:
		p.area = fromLine(id, r.line)
	}
}

// readPassive follows FRR, where a statement that contradicts an earlier one only cancels it. What
// then holds is "passive-interface default", or its absence.
func (r *reader) readPassive(p *parameters, args arguments) {
	passive := !args.negated()
	if p.passive.isSet() && p.passive.value != passive {
		p.passive = sourced[bool]{}
		return
	}
	p.passive = fromLine(passive, r.line)
}

func (r *reader) readNetworkType(args arguments) {
	r.store(&r.iface.settings, args, "network", quote(args["type"]))
	r.iface.unicastOnly = fromLine(args.has("non-broadcast"), r.line)

	delete(r.iface.lost, "network")
	if args.has("dmvpn") || args.has("delay-reflood") {
		r.iface.lost.set("network", "the network type is kept, but not its option; check the neighbors' routes", r.line)
	}
}

func timerCommands() []command {
	setTimer := func(r *reader, args arguments) {
		p := r.parametersOf(args)
		r.store(&p.settings, args, args["key"], quoteSeconds(args["seconds"]))
		if args["key"] == "dead-interval" {
			p.hellosPerSecond = sourced[uint64]{}
		}
	}
	setMinimal := func(r *reader, args arguments) {
		p := r.parametersOf(args)
		r.store(&p.settings, args, "dead-interval", quoteSeconds("1"))
		p.hellosPerSecond = unlessNegated(r, args, args.integer("hellos"))
	}
	return []command{
		on(`[no] [ip] ospf key:<hello-interval|dead-interval> ~<seconds:1-65535 [address:ADDRESS]>`, setTimer),
		on(`[no] [ip] ospf key:<retransmit-interval|transmit-delay> ~seconds:1-65535 [address:ADDRESS]`, setTimer),
		on(`[no] ip ospf dead-interval minimal hello-multiplier hellos:1-10 [address:ADDRESS]`, setMinimal).
			or(`no ospf dead-interval minimal hello-multiplier hellos:1-10 [address:ADDRESS]`),
		on(`[no] ip ospf dead-interval minimal hello-multiplier hellos:11-20 [address:ADDRESS]`, setMinimal).later(),
	}
}

func interfaceAuthCommands() []command {
	setType := func(r *reader, args arguments) {
		auth := &r.parametersOf(args).auth
		namesAnotherType := args.has("type") && authType(args["type"]) != auth.authType.value
		if !args.negated() || !namesAnotherType {
			r.readAuthType(auth, args)
		}
	}
	return []command{
		on(`[no] ip ospf authentication [type:<null|message-digest>] [address:ADDRESS]`, setType),
		on(`[no] ip ospf authentication type:<key-chain> ~chain:WORD [address:ADDRESS]`, setType).later(),
		on(`[no] [ip] ospf authentication-key ~<secret:SECRET [address:ADDRESS]>`, func(r *reader, args arguments) {
			r.parametersOf(args).auth.password = r.readSecret(args, maxPasswordLen)
		}),
		on(`[no] [ip] ospf message-digest-key id:1-255 ~<md5 secret:SECRET> [address:ADDRESS]`,
			func(r *reader, args arguments) {
				r.readMD5Key(&r.parametersOf(args).auth, args)
			}),
	}
}

func bfdInterfaceCommands() []command {
	return []command{
		on(`[no] ip ospf bfd`, (*reader).readBFD).
			or(`ip ospf bfd multiplier:2-255 receive:50-60000 transmit:50-60000`),
		on(`[no] ip ospf bfd profile ~name:WORD`, func(r *reader, args arguments) {
			if !args.negated() && !r.iface.settings["bfd"].isSet() {
				r.refuse(`without "ip ospf bfd"; put that before it to have BFD`)
				return
			}
			r.iface.bfdProfile = unlessNegated(r, args, args["name"])
		}),
		on(`ip ospf bfd quick`, func(r *reader, args arguments) {
			r.readBFD(args)
			r.warn("BFD is on, but only Hellos bring a neighbor back; lower hello-interval if that is too slow")
		}).later(),
	}
}

func (r *reader) readBFD(args arguments) {
	s := &r.iface.settings
	r.store(s, args, "bfd", "true")
	if args.negated() {
		r.iface.bfdProfile = sourced[string]{}
	}
	if args.negated() || args.has("multiplier") {
		// ospfte has one interval for both directions.
		interval := max(args.integer("receive"), args.integer("transmit"))
		r.store(s, args, "bfd-multiplier", args["multiplier"])
		r.store(s, args, "bfd-interval", quoteMilliseconds(interval))
	}
}
