package frr

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"net/netip"
	"slices"
	"strconv"
	"strings"
)

// maxPollInterval is the highest value of ospfte's poll-interval, in seconds.
const maxPollInterval = 3600

// assumedMbit is FRR's bandwidth of a link whose driver reports no speed, and its default in TE.
const assumedMbit = 10_000

const noEffect = "it has no effect in FRR, and is left out"

// interfaceSection is what one [[interface]] section is made from.
type interfaceSection struct {
	*iface
	parameters parameters // the interface's, or those of one of its addresses
	name       string     // in TOML
	addresses  netip.Prefix
	area       sourced[netip.Addr]
}

// writeInterfaces writes the interfaces that have OSPF settings of their own, and then a wildcard
// section for each network statement, which covers all others.
func (w *writer) writeInterfaces() {
	for _, name := range slices.Sorted(maps.Keys(w.interfaces)) {
		i := w.interfaces[name]
		if w.isOfAnotherOSPF(i) {
			w.warnAt(i.area.line, "this VRF has network statements, which FRR does not mix with this; "+
				"so the link is taken to be in another VRF, and is left out")
			continue
		}
		sectionsBefore := w.interfaceSections
		section := interfaceSection{iface: i, parameters: i.parameters, name: quoteLinkName(name)}
		written := w.writeAddressSections(section)
		switch {
		case i.area.isSet():
			section.addresses = allAddresses
			section.area = i.area
			w.writeInterface(section)
		case w.hasOwnSettings(i):
			w.writeForEachNetwork(section, written)
		}
		if i.mayBeForeign && w.interfaceSections > sectionsBefore {
			w.note("the file does not say which VRF each link is in; ospfte uses only the links of its own, " +
				"so delete the sections of the others")
		}
		w.warnOf(i.lost)
		w.warnOfUnused(i)
	}
	w.writeForEachNetwork(interfaceSection{iface: new(iface), name: quote("*")}, nil)

	w.warnOfShadowedNetworks()
	for _, neighbor := range w.neighbors {
		w.warnUnlessUsed(neighbor.line, "it is on no non-broadcast interface, so FRR does not use it either")
	}
}

// isOfAnotherOSPF reports whether a link's "ip ospf area" can only be meant for another VRF.
func (w *writer) isOfAnotherOSPF(i *iface) bool {
	return i.mayBeForeign && i.area.isSet() && len(w.networks) > 0
}

// hasOwnSettings reports whether the wildcard sections would be wrong for an interface.
func (w *writer) hasOwnSettings(i *iface) bool {
	hasAuthentication := i.auth.authType.isSet() || i.auth.password.isSet() || len(i.auth.md5Keys) > 0
	hasBandwidthOrTE := i.bandwidthMbit.isSet() || w.runsTE(i)
	differsInPassive := w.isPassive(&i.parameters) != w.passiveDefault.value
	return len(i.settings) > 0 || differsInPassive || hasAuthentication || hasBandwidthOrTE
}

// writeAddressSections writes a section for each address of an interface that has parameters of its
// own, and returns their prefixes.
func (w *writer) writeAddressSections(section interfaceSection) []netip.Prefix {
	common := section.parameters
	var written []netip.Prefix
	for _, address := range sortedAddresses(section.byAddress) {
		own := section.byAddress[address]
		if len(own.lines()) == 0 {
			continue
		}
		section.parameters = common.overriddenBy(own)
		section.addresses = netip.PrefixFrom(address, addressBits)
		section.area = cmp.Or(section.parameters.area, w.networkArea(address))
		if section.area.isSet() {
			w.writeInterface(section)
			written = append(written, section.addresses)
		}
	}
	return written
}

// overriddenBy returns an interface's parameters as they apply to an address with some of its own.
func (p parameters) overriddenBy(own *parameters) parameters {
	p.settings = merge(p.settings, own.settings)
	p.area = cmp.Or(own.area, p.area)
	p.passive = cmp.Or(own.passive, p.passive)
	p.hellosPerSecond = cmp.Or(own.hellosPerSecond, p.hellosPerSecond)
	p.auth.password = cmp.Or(own.auth.password, p.auth.password)
	if own.auth.authType.isSet() {
		p.auth.authType = own.auth.authType
		p.auth.keyChain = own.auth.keyChain
	}
	if len(own.auth.md5Keys) > 0 {
		p.auth.md5Keys = own.auth.md5Keys
	}
	return p
}

// lines returns the lines of the statements that are in force.
func (p *parameters) lines() []LineNumber {
	lines := []LineNumber{p.area.line, p.passive.line, p.auth.authType.line, p.auth.password.line}
	for _, setting := range p.settings {
		lines = append(lines, setting.line)
	}
	for _, key := range p.auth.md5Keys {
		lines = append(lines, key.secret.line)
	}
	return slices.DeleteFunc(lines, func(line LineNumber) bool { return line == 0 })
}

// networkArea returns the area of the longest network statement that covers an address.
func (i *instance) networkArea(address netip.Addr) sourced[netip.Addr] {
	for length := addressBits; length >= 0; length-- {
		if area, exists := i.networks[netip.PrefixFrom(address, length).Masked()]; exists {
			return area
		}
	}
	return sourced[netip.Addr]{}
}

// warnOfShadowedNetworks finds a network statement within a later one of another area. FRR applies
// the later one at first, and the longer one whenever the link comes up again.
func (w *writer) warnOfShadowedNetworks() {
	for prefix, area := range w.networks {
		for length := range prefix.Bits() {
			wider := w.networks[netip.PrefixFrom(prefix.Addr(), length).Masked()]
			if wider.line > area.line && wider.value != area.value {
				w.warnAt(area.line, fmt.Sprintf("it now goes before the wider line %d, "+
					"which FRR applied until the link next came up; check the interfaces' areas", wider.line))
			}
		}
	}
}

func (w *writer) warnUnlessUsed(line LineNumber, why string) {
	if !w.used[line] {
		w.warnAt(line, why)
	}
}

// warnOfUnused lists the statements of an interface that did not reach the output.
func (w *writer) warnOfUnused(i *iface) {
	w.used[i.passive.line] = true
	lines := i.lines()
	for _, own := range i.byAddress {
		lines = append(lines, own.lines()...)
	}
	for _, line := range lines {
		w.warnUnlessUsed(line, noEffect)
	}
	if !w.runsTE(i) {
		w.warnAt(i.linkParams.line, "link-params need mpls-te on and capability opaque, and so are left out")
	}
}

// writeForEachNetwork repeats an interface for each network statement, unless its prefix has a
// section already. FRR's file need not say which addresses the interface has, and ospfte does not
// merge sections.
func (w *writer) writeForEachNetwork(section interfaceSection, written []netip.Prefix) {
	for _, prefix := range sortedPrefixes(w.networks) {
		if w.isFull() {
			return
		}
		section.addresses = prefix
		section.area = w.networks[prefix]
		if !slices.Contains(written, prefix) {
			w.writeInterface(section)
		}
	}
}

// writeInterface writes one [[interface]] section with its reservations and keys.
func (w *writer) writeInterface(section interfaceSection) {
	i, p, origin := section.iface, &section.parameters, section.area.line
	s := merge(p.settings, w.bfdTimers(i))
	s.set("name", section.name, origin)
	s.set("area", quote(section.area.value.String()), origin)
	if section.addresses != allAddresses {
		s.set("addresses", quote(section.addresses.String()), origin)
	}
	if hellos := p.hellosPerSecond; hellos.isSet() { // the dead interval is one second
		s.set("hello-interval", quoteMilliseconds(1000/hellos.value), hellos.line)
	}

	isLoopback := w.isLoopback(section.name)
	if isLoopback && s["network"].value == quote("point-to-point") {
		w.warnAt(s["network"].line, "the loopback's subnets are advertised, as by later releases of FRR; "+
			"vtysh 8.4 refuses this, so remove the key if there were only host routes")
	}

	authType := w.effectiveAuthType(&p.auth, section.area.value)
	keys := w.keySections(&p.auth, authType)
	w.used[p.passive.line] = true
	switch {
	case w.isPassive(p):
		s.set("passive", "true", p.passive.line)
	case requiresKey(authType) && len(keys) == 0 && !isLoopback:
		// With no key, ospfte would run without authentication. The loopback has no neighbors.
		s.set("passive", "true", authType.line)
		w.warnAt(authType.line, "interfaces without a key were made passive, lest they accept anyone; give them one")
	}

	if i.bandwidthMbit.isSet() {
		s.set("bandwidth", quoteBandwidth(float64(i.bandwidthMbit.value)*1e6), i.bandwidthMbit.line)
	}
	var reservations []settings
	if w.runsTE(i) {
		w.addTEKeys(s, i)
		reservations = w.reservationSections(i)
	} else {
		s.set("te", "false", 0)
	}
	if !isLoopback && !s["cost"].isSet() && !s["bandwidth"].isSet() {
		w.noteUnknownSpeed()
	}

	if s["bfd"].isSet() {
		w.note("ospfte runs BFD itself, so stop bfdd; BGP and FRR's other daemons then have no BFD, " +
			"and the timers of a bfd peer are lost, so check bfd-interval")
	}

	neighbors, pollInterval := w.staticNeighbors(section)
	if len(neighbors) > 0 {
		s.set("poll-interval", quoteSeconds(fmt.Sprint(pollInterval)), neighbors[0].line)
	}

	w.interfaceSections++
	w.writeSection("[[interface]]", origin, s)
	w.writeList("neighbors", origin, neighbors)
	for _, reservation := range reservations {
		w.writeSection("[[interface.reservation]]", reservation["bandwidth"].line, reservation)
	}
	for _, key := range keys {
		w.writeSection("[[interface.key]]", key["secret"].line, key)
	}
}

// noteUnknownSpeed says which release's costs were taken, if the file names none.
func (w *writer) noteUnknownSpeed() {
	if w.release == 0 {
		w.note(`the file has no "frr version", so links of unknown speed cost what they did before FRR 10; ` +
			`if you come from a later release, set unknown-speed = "10Gbit"`)
	}
}

// unknownSpeed returns the value that keeps the costs of the file's release of FRR.
func (m *model) unknownSpeed() string {
	const firstToAssumeForAll = 10 // earlier releases take a driver's "unknown" for the highest speed
	if m.release < firstToAssumeForAll {
		return quote("frr-8")
	}
	return quoteBandwidth(assumedMbit * 1e6)
}

// autoCost returns FRR's cost for a bandwidth.
func (i *instance) autoCost(mbit uint64) uint64 {
	return min(max((i.reference()+mbit/2)/mbit, 1), math.MaxUint16)
}

// bfdTimers returns the keys for an interface's BFD profile.
func (w *writer) bfdTimers(i *iface) settings {
	const defaultMilliseconds = "300"
	profile := w.bfdProfiles[i.bfdProfile.value]
	if profile == nil {
		w.warnAt(i.bfdProfile.line, "the file has no such profile; set bfd-interval and bfd-multiplier")
		return nil
	}

	w.warnOf(profile.lost)

	// ospfte has one interval for both directions.
	receive, _ := strconv.ParseUint(cmp.Or(profile.timers["receive-interval"].value, defaultMilliseconds), 10, 64)
	transmit, _ := strconv.ParseUint(cmp.Or(profile.timers["transmit-interval"].value, defaultMilliseconds), 10, 64)
	if receive != transmit {
		w.warnAt(i.bfdProfile.line, "the longer of its intervals serves for both directions; check bfd-interval")
	}
	var s settings
	s.set("bfd-interval", quoteMilliseconds(max(receive, transmit)), i.bfdProfile.line)
	if multiplier := profile.timers["detect-multiplier"]; multiplier.isSet() {
		s["bfd-multiplier"] = multiplier
	}
	return s
}

// isPassive reports whether an interface is passive, by its own statement or by default.
func (i *instance) isPassive(p *parameters) bool {
	return cmp.Or(p.passive, i.passiveDefault).value
}

// staticNeighbors returns the addresses of the "neighbor" statements that may be on an interface,
// and their poll interval in seconds. FRR has an interval for each neighbor and ospfte one for the
// interface, so it is the shortest of them, within ospfte's limits.
func (w *writer) staticNeighbors(section interfaceSection) ([]sourced[string], uint64) {
	if section.iface.settings["network"].value != quote("non-broadcast") && !section.unicastOnly.value {
		return nil, 0
	}

	w.steps += len(w.neighbors)
	var neighbors []sourced[string]
	shortest := uint64(maxPollInterval)
	for _, address := range sortedAddresses(w.neighbors) {
		if section.mayReach(address, section.addresses) {
			pollInterval := w.neighbors[address]
			neighbors = append(neighbors, fromLine(address.String(), pollInterval.line))
			shortest = min(shortest, pollInterval.value)
		}
	}
	if len(w.neighbors) == 0 && section.iface.settings["network"].value == quote("point-to-multipoint") {
		w.warnAt(section.unicastOnly.line, "without neighbors, ospfte sends its Hellos by multicast; list them")
	}
	return neighbors, max(shortest, section.parameters.helloSeconds(), 1)
}

// mayReach reports whether a neighbor may be on the interface. If the file does not give the
// interface's subnets, the prefix of the network statement has to serve.
func (i *iface) mayReach(neighbor netip.Addr, network netip.Prefix) bool {
	if len(i.subnets) > 0 {
		return slices.ContainsFunc(i.subnets, func(subnet netip.Prefix) bool { return subnet.Contains(neighbor) })
	}
	// A /32 network statement covers only our own address, and says nothing about the subnet.
	return network.Contains(neighbor) || network.IsSingleIP()
}

// helloSeconds returns the interface's Hello interval.
func (p *parameters) helloSeconds() uint64 {
	hello, isSet := p.settings["hello-interval"]
	if !isSet {
		return defaultHelloInterval
	}
	seconds, _ := strconv.ParseUint(strings.Trim(hello.value, `"s`), 10, 64)
	return seconds
}
