package frr

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
)

// runsTE reports whether FRR would advertise a TE link for an interface.
func (w *writer) runsTE(i *iface) bool {
	return i.linkParams.line != 0 && w.mplsTE.value && w.opaque.value
}

// defaultTEBandwidth returns what FRR advertises for each TE bandwidth that is not given, in bit/s.
func (i *iface) defaultTEBandwidth() float64 {
	return float64(cmp.Or(i.bandwidthMbit.value, assumedMbit)) * 1e6
}

// reservableBandwidth returns max-rsv-bw. Its default does not rise with max-bw.
func (i *iface) reservableBandwidth() float64 {
	params := &i.linkParams
	switch {
	case params.reservable.isSet():
		return params.reservable.value
	case params.maximum.isSet():
		return min(params.maximum.value, i.defaultTEBandwidth())
	default:
		return i.defaultTEBandwidth()
	}
}

// addTEKeys adds an interface's link-params to its section.
func (w *writer) addTEKeys(s settings, i *iface) {
	params := &i.linkParams
	maps.Copy(s, params.settings)
	if len(params.srlgs) > 0 {
		groups := slices.Sorted(maps.Keys(params.srlgs))
		s.set("srlgs", inlineList(groups), params.srlgs[groups[0]])
	}

	reservable := i.reservableBandwidth()
	hasUnreserved := slices.ContainsFunc(params.unreserved[:], sourced[float64].isSet)
	if params.reservable.isSet() || hasUnreserved || reservable < params.maximum.value {
		s.set("reservable-bandwidth", quoteBandwidth(reservable), params.reservable.line)
	}

	switch {
	case params.maximum.isSet():
		s.set("bandwidth", quoteBandwidth(params.maximum.value), params.maximum.line)
		w.preserveCost(s, i)
		if params.maximum.value < i.defaultTEBandwidth() {
			w.note("max-bw is carried over as written; FRR 8.4 refuses one that is not above max-rsv-bw and " +
				"all unrsv-bw at that point, so compare it with what FRR advertised")
		}
	case !i.bandwidthMbit.isSet():
		w.note("a TE link without max-bw now advertises its speed, where FRR 8.4 gave 10 Gbit/s; " +
			"set bandwidth and cost to choose")
	}
}

// preserveCost keeps max-bw from changing an interface's cost. FRR derives the cost from the
// interface's bandwidth and ignores max-bw, but ospfte has one key for both.
func (w *writer) preserveCost(s settings, i *iface) {
	switch {
	case s["cost"].isSet():
	case i.bandwidthMbit.isSet():
		s.set("cost", fmt.Sprint(w.autoCost(i.bandwidthMbit.value)), i.bandwidthMbit.line)
	default:
		w.warnAt(i.linkParams.maximum.line,
			"the cost now follows this bandwidth, not the link's speed; set cost if they differ")
	}
}

// reservationSections translates the unreserved bandwidths. FRR configures what is left at each
// priority and ospfte what is reserved there, so each drop from one priority to the next becomes
// a reservation.
func (w *writer) reservationSections(i *iface) []settings {
	params := &i.linkParams
	remaining := i.reservableBandwidth()

	var reservations []settings
	for priority, unreserved := range params.unreserved {
		if !unreserved.isSet() {
			continue
		}

		switch {
		case unreserved.value > remaining:
			w.warnAt(unreserved.line, "lowered to max-rsv-bw, or to what a better priority has; check the reservations")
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
