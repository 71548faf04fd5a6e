package frr

import (
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strconv"
	"strings"
)

var allAddresses = netip.MustParsePrefix("0.0.0.0/0")

// maxPollInterval is the highest value of ospfte's poll-interval, in seconds.
const maxPollInterval = 3600

// writeInterfaces writes the interfaces that have OSPF settings of their own, and then a wildcard
// section for each network statement, which covers all others.
func (w *writer) writeInterfaces() {
	for name, i := range w.interfaces.all() {
		switch {
		case i.area.isSet():
			w.writeInterface(name, i, allAddresses, i.area)
		case i.hasOwnSettings():
			w.writeInterfaceForEachNetwork(name, i)
		}
	}
	w.writeInterfaceForEachNetwork("*", new(iface))
}

// hasOwnSettings reports whether the wildcard sections would be wrong for the interface.
func (i *iface) hasOwnSettings() bool {
	hasAuthentication := i.auth.authType.isSet() || i.auth.password.isSet() || i.auth.md5Keys.len() > 0
	hasBandwidthOrTE := i.bandwidthMbit.isSet() || i.linkParams.enabled
	return len(i.settings) > 0 || i.passive.isSet() || hasAuthentication || hasBandwidthOrTE
}

// writeInterfaceForEachNetwork repeats an interface for each network statement. FRR's file need not
// say which addresses the interface has, and ospfte does not merge sections.
func (w *writer) writeInterfaceForEachNetwork(name string, i *iface) {
	for prefix, area := range w.networks.all() {
		if w.isFull() {
			return
		}
		w.writeInterface(name, i, prefix, *area)
	}
}

// writeInterface writes one [[interface]] section with its reservations and keys.
func (w *writer) writeInterface(name string, i *iface, addresses netip.Prefix, area sourced[string]) {
	s := merge(i.settings)
	s.set("name", quote(name), area.line)
	s.set("area", quote(area.value), area.line)
	if addresses != allAddresses {
		s.set("addresses", quote(addresses.String()), area.line)
	}

	authType := w.effectiveAuthType(&i.auth, area.value)
	w.used[authType.line] = true
	keys := i.auth.keySections(authType)
	lacksKey := requiresKey(authType) && len(keys) == 0

	w.used[i.passive.line] = true
	switch {
	case w.isPassive(i):
		s.set("passive", "true", i.passive.line)
	case lacksKey && name != "lo":
		// With no key, ospfte would run without authentication. The loopback has no neighbors.
		s.set("passive", "true", authType.line)
		w.warnings[authType.line] = "interfaces without a key were made passive, lest they accept anyone"
	}

	if i.bandwidthMbit.isSet() {
		s.set("bandwidth", quoteBandwidth(i.bandwidthMbit.value*1e6), i.bandwidthMbit.line)
	}
	var reservations []settings
	if w.runsTE(i) {
		w.addTEKeys(s, i)
		reservations = w.reservationSections(&i.linkParams)
	} else {
		s.set("te", "false", 0)
	}

	neighbors, pollInterval := w.staticNeighbors(i, addresses)
	if len(neighbors) > 0 {
		s.set("poll-interval", quoteSeconds(fmt.Sprint(pollInterval)), neighbors[0].line)
	}

	w.writeSection("[[interface]]", area.line, s)
	w.writeList("neighbors", area.line, neighbors)
	for _, reservation := range reservations {
		w.writeSection("[[interface.reservation]]", reservation["bandwidth"].line, reservation)
	}
	for _, key := range keys {
		w.writeSection("[[interface.key]]", key["secret"].line, key)
	}
}

// isPassive reports whether an interface is passive, by its own statement or by default.
func (m *model) isPassive(i *iface) bool {
	if i.passive.isSet() {
		return i.passive.value
	}
	return m.passiveDefaultLine != 0
}

// runsTE reports whether FRR would advertise a TE link for an interface.
func (m *model) runsTE(i *iface) bool {
	return i.linkParams.enabled && m.mplsTELine != 0 && m.opaqueLine != 0
}

// addTEKeys adds an interface's link-params to its section.
func (w *writer) addTEKeys(s settings, i *iface) {
	params := &i.linkParams
	for key, setting := range params.settings {
		s[key] = setting
	}
	if params.reservable.isSet() {
		s.set("reservable-bandwidth", quoteBandwidth(params.reservable.value), params.reservable.line)
	}
	if params.maximum.isSet() {
		s.set("bandwidth", quoteBandwidth(params.maximum.value), params.maximum.line)
		w.preserveCost(s, i)
	}
}

// preserveCost keeps max-bw from changing an interface's cost. FRR derives the cost from the
// interface's bandwidth and ignores max-bw, but ospfte has one key for both.
func (w *writer) preserveCost(s settings, i *iface) {
	if _, hasCost := s["cost"]; hasCost {
		return
	}
	if i.bandwidthMbit.value == 0 {
		w.warnings[i.linkParams.maximum.line] =
			"the cost now follows this bandwidth, not the link's speed; set cost if they differ"
		return
	}

	cost := math.Round(w.referenceMbit / i.bandwidthMbit.value)
	cost = min(max(cost, 1), math.MaxUint16)
	s.set("cost", fmt.Sprint(cost), i.bandwidthMbit.line)
}

// reservationSections translates the unreserved bandwidths. FRR configures what is left at each
// priority and ospfte what is reserved there, so each drop from one priority to the next becomes
// a reservation.
func (w *writer) reservationSections(params *linkParams) []settings {
	remaining := params.maximum.value
	if params.reservable.isSet() {
		remaining = params.reservable.value
	}

	var reservations []settings
	for priority, unreserved := range params.unreserved {
		if !unreserved.isSet() {
			continue
		}
		w.used[unreserved.line] = true

		switch {
		case unreserved.value > remaining:
			w.warnings[unreserved.line] = "it needs a max-rsv-bw, and cannot exceed that or what a better priority has"
		case unreserved.value < remaining:
			reservations = append(reservations, settings{
				"bandwidth": fromLine(quoteBandwidth(remaining-unreserved.value), unreserved.line),
				"priority":  fromLine(fmt.Sprint(priority), unreserved.line),
			})
			remaining = unreserved.value
		}
	}
	return reservations
}

// staticNeighbors returns the addresses of the "neighbor" statements that may be on an interface,
// and their poll interval in seconds. FRR has an interval for each neighbor and ospfte one for the
// interface, so it is the shortest of them, within ospfte's limits.
func (m *model) staticNeighbors(i *iface, addresses netip.Prefix) ([]sourced[string], uint64) {
	networkType := i.settings["network"].value
	if networkType != quote("non-broadcast") && networkType != quote("point-to-multipoint") {
		return nil, 0
	}

	var neighbors []sourced[string]
	shortest := uint64(maxPollInterval)
	for address, pollInterval := range m.neighbors.all() {
		if i.mayReach(address, addresses) {
			neighbors = append(neighbors, fromLine(address.String(), pollInterval.line))
			shortest = min(shortest, pollInterval.value)
		}
	}
	return neighbors, max(shortest, i.helloSeconds(), 1)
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

// helloSeconds returns the interface's Hello interval, or 0 if it is less than a second.
func (i *iface) helloSeconds() uint64 {
	hello, isSet := i.settings["hello-interval"]
	if !isSet {
		return defaultHelloInterval
	}
	seconds, err := strconv.ParseUint(strings.Trim(hello.value, `"s`), 10, 64)
	if err != nil { // it is in milliseconds
		return 0
	}
	return seconds
}
