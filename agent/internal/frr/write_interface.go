package frr

import (
	"cmp"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strings"
)

var everywhere = netip.MustParsePrefix("0.0.0.0/0")

func (w *writer) writeInterfaces() {
	for _, name := range w.links.keys {
		l := w.links.at(name)
		if l.area.line != 0 {
			w.writeInterface(name, l, everywhere, l.area)
		} else if l.differs() {
			w.writeNetworks(name, l)
		}
	}
	w.writeNetworks("*", new(link))
}

// differs reports whether the link needs sections of its own.
func (l *link) differs() bool {
	return len(l.settings)+len(l.keys.keys) > 0 || l.linkParams || l.passive.line+l.mbit.line+l.mode.line+l.password.line > 0
}

// writeNetworks repeats a link for each network statement: the file need not
// say which addresses it has, and ospfte does not merge sections.
func (w *writer) writeNetworks(name string, l *link) {
	for _, prefix := range w.networks.keys {
		if !w.full() {
			w.writeInterface(name, l, prefix, *w.networks.at(prefix))
		}
	}
}

func (w *writer) writeInterface(name string, l *link, addresses netip.Prefix, area sourced[string]) {
	s := merged(l.settings, settings{"name": {quote(name), area.line}, "area": {quote(area.value), area.line}})
	if addresses != everywhere {
		s.set("addresses", quote(addresses.String()), area.line)
	}
	keys, missing := w.keys(&l.credentials, area.value)
	if w.carried[l.passive.line] = true; l.passive.value || l.passive.line == 0 && w.silent != 0 {
		s.set("passive", "true", l.passive.line)
	} else if missing != 0 && name != "lo" {
		s.set("passive", "true", missing)
		w.remarks[missing] = "interfaces without a key were made passive, lest they accept anyone"
	}
	reservations := w.addBandwidths(s, l)
	neighbors := w.addNeighbors(s, l, addresses)
	w.section("[[interface]]", area.line, s)
	w.list("neighbors", area.line, neighbors)
	for _, reservation := range reservations {
		w.section("[[interface.reservation]]", reservation["bandwidth"].line, reservation)
	}
	for _, key := range keys {
		w.section("[[interface.key]]", key["secret"].line, key)
	}
}

// addBandwidths sets the TE keys, and keeps them from changing the cost. It returns the reservations.
func (w *writer) addBandwidths(s settings, l *link) []settings {
	if l.mbit.line != 0 {
		s.set("bandwidth", bitRate(l.mbit.value*1e6), l.mbit.line)
	}
	if !l.linkParams || w.te == 0 || w.opaque == 0 {
		s.set("te", "false", 0)
		return nil
	}
	for key, setting := range l.te {
		s.set(key, setting.value, setting.line)
	}
	if l.maximum.line != 0 {
		s.set("bandwidth", bitRate(l.maximum.value), l.maximum.line)
		if _, fixed := s["cost"]; !fixed && l.mbit.value > 0 {
			s.set("cost", fmt.Sprint(min(max(math.Round(w.referenceMbit/l.mbit.value), 1), math.MaxUint16)), l.mbit.line)
		} else if !fixed {
			w.remarks[l.maximum.line] = "the cost now follows this bandwidth, not the link's speed; set cost if they differ"
		}
	}
	if l.reservable.line != 0 {
		s.set("reservable-bandwidth", bitRate(l.reservable.value), l.reservable.line)
	}
	return w.reservations(l)
}

// reservations turns what is left at each priority into what is taken there.
func (w *writer) reservations(l *link) (all []settings) {
	left := cmp.Or(l.reservable, l.maximum).value
	for priority, unreserved := range l.unreserved {
		switch w.carried[unreserved.line] = true; {
		case unreserved.line == 0:
		case unreserved.value > left:
			w.remarks[unreserved.line] = "it needs a max-rsv-bw, and cannot exceed that or what a better priority has"
		case unreserved.value < left:
			all = append(all, settings{
				"bandwidth": {bitRate(left - unreserved.value), unreserved.line}, "priority": {fmt.Sprint(priority), unreserved.line},
			})
			left = unreserved.value
		}
	}
	return all
}

// addNeighbors returns the neighbors that may be on a link, and sets how often they are polled.
func (w *writer) addNeighbors(s settings, l *link, addresses netip.Prefix) (neighbors []sourced[string]) {
	if kind := s["network"].value; kind != quote("non-broadcast") && kind != quote("point-to-multipoint") {
		return nil
	}
	poll := uint64(math.MaxUint16)
	for _, address := range w.neighbors.keys {
		near := slices.ContainsFunc(l.subnets, func(subnet netip.Prefix) bool { return subnet.Contains(address) })
		// A network statement may cover our own address alone.
		if near || len(l.subnets) == 0 && (addresses.Contains(address) || addresses.IsSingleIP()) {
			neighbor := w.neighbors.at(address)
			neighbors, poll = append(neighbors, sourced[string]{address.String(), neighbor.line}), min(poll, integer(neighbor.value))
		}
	}
	if len(neighbors) > 0 {
		hello := integer(strings.Trim(cmp.Or(s["hello-interval"].value, "10"), `"s`))
		s.set("poll-interval", seconds(fmt.Sprint(max(min(poll, 3600), hello, 1))), neighbors[0].line)
	}
	return neighbors
}
