package te

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"ospfte/ospf"
	"ospfte/ospf/wire"
)

// advertisedAfter measures a load on a link of 1000 bit/s each second, and
// lists what is advertised as available after each.
func advertisedAfter(trigger Trigger, usages ...Usage) (available []Bandwidth) {
	var advertiser Advertiser
	settings := Settings{Trigger: trigger, Links: map[ospf.LinkID]LinkSettings{4: {Maximum: 1000, Reservable: 1000, Measured: true}}}
	attachments, now := []ospf.Attachment{{RouterLink: pointToPoint, Link: 4}}, time.Unix(1e6, 0)
	advertiser.Update(settings, attachments, now)
	last := Bandwidth(1000)
	for _, usage := range usages {
		now = now.Add(time.Second)
		advertiser.Measure(4, usage)
		if at, due := advertiser.Deadline(); due && !at.After(now) {
			lsa, _ := ParseLSA(advertiser.Update(settings, attachments, now)[0].Body)
			last = lsa.Links[0].Available()
		}
		available = append(available, last)
	}
	return available
}

func TestTriggers(t *testing.T) {
	for name, c := range map[string]struct {
		Trigger
		loads, want []Bandwidth
	}{
		"threshold, against the last value": {Trigger{Threshold: 0.1}, []Bandwidth{100, 200, 264, 296, 2000, 992}, []Bandwidth{1000, 800, 800, 704, 0, 8}},
		"hold-down":                         {Trigger{HoldDown: 3 * time.Second}, []Bandwidth{200, 400, 600, 800}, []Bandwidth{800, 800, 800, 200}},
		"periodic": {
			Trigger{Policy: OnPeriod, Period: 2 * time.Second}, []Bandwidth{8, 400, 16, 16, 16}, []Bandwidth{992, 992, 984, 984, 984},
		},
		"idle at a boundary": {Trigger{Policy: OnClass, Boundaries: []Bandwidth{1000}, Hysteresis: 0.1}, []Bandwidth{800, 8}, []Bandwidth{200, 992}},
		"classes with hysteresis": {
			Trigger{Policy: OnClass, Boundaries: []Bandwidth{100, 500}, Hysteresis: 0.1},
			[]Bandwidth{400, 520, 560, 480, 800, 440}, []Bandwidth{1000, 1000, 440, 440, 440, 560},
		},
	} {
		var usages []Usage
		for _, load := range c.loads {
			usages = append(usages, Usage{Total: load, Unsteered: load})
		}
		if got := advertisedAfter(c.Trigger, usages...); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
	}
	if got := advertisedAfter(Trigger{Threshold: 0.1}, Usage{Total: 800}, Usage{Total: 960, Unsteered: 160}); !slices.Equal(got, []Bandwidth{1000, 840}) {
		t.Errorf("the classes' own traffic counts: %d", got)
	}
}

func TestAPriorityTakesBackReservationsButNotLoad(t *testing.T) {
	settings := LinkSettings{Maximum: 1000, Reservable: 2000, Reserved: [Priorities]Bandwidth{2: 100, 5: 300}}
	if got := settings.Resources(Usage{}); got.Unreserved != [Priorities]Bandwidth{2000, 2000, 1900, 1900, 1900, 1600, 1600, 1600} ||
		got.Available() != 1600 || got.Residual != Some[Bandwidth](600) {
		t.Errorf("oversubscribed: %+v", got)
	}
	settings.Measured = true
	if got := settings.Resources(Usage{Total: 500, Unsteered: 500}); got.Available() != 100 || got.AvailableAt(4) != 400 || got.AvailableAt(0) != 500 {
		t.Errorf("measured: %+v", got)
	}
}

func TestExtensionsSurviveTheWire(t *testing.T) {
	want := LSA{Links: []LinkTLV{{Type: wire.LinkPointToPoint, ID: 2, LocalNumber: 3, RemoteNumber: 4, Resources: Resources{
		RiskGroups: []RiskGroup{7, math.MaxUint32}, Delay: Some(MaxDelay), Loss: Some(LossOfPercent(0.5)),
		Residual: Some(Gbit), Idle: Some(Mbit), Utilised: Some(Bandwidth(0)),
	}}}}
	got, err := ParseLSA(want.Append(nil))
	if diff := cmp.Diff(want, got); diff != "" || err != nil {
		t.Error(diff, err)
	}
}

func TestBadValuesOfferNoBandwidth(t *testing.T) {
	link := LinkTLV{Type: wire.LinkPointToPoint, ID: 2, Local: []Addr{pointToPoint.Data}, Resources: Resources{Unreserved: atEveryPriority(Gbit)}}
	sound := link.encodeValue()
	unreserved := func(value float64) []byte {
		return appendWords(nil, subUnreservedBandwidth, slices.Repeat([]uint32{math.Float32bits(float32(value))}, Priorities)...)
	}
	for name, c := range map[string]struct {
		subTLVs []byte
		want    Bandwidth
	}{
		"NaN":              {slices.Concat(unreserved(math.NaN()), sound), 0},
		"negative":         {slices.Concat(unreserved(-1e9), sound), 0},
		"infinite":         {slices.Concat(unreserved(math.Inf(1)), sound), 0},
		"NaN as available": {appendWords(slices.Clone(sound), subAvailableBandwidth, math.Float32bits(float32(math.NaN()))), 0},
		"repeated":         {slices.Concat(sound, unreserved(1e12)), Gbit},
		"unknown":          {slices.Concat(appendWords(nil, 32770, uint32(1)), appendWords(nil, 20, uint32(1)), sound), Gbit},
		"too short":        {slices.Concat(appendWords(nil, subUnreservedBandwidth, uint32(1)), sound), Gbit},
	} {
		routers, _ := sample()
		lsa := change(wire.LSAOpaqueArea, wire.OpaqueID(OpaqueTE, 1), 1, wire.TLV{Type: tlvLink, Value: c.subTLVs}.Append(nil))
		if ted := build(append(routers, lsa)...); len(ted.Links) != 1 || ted.Links[0].Available() != c.want {
			t.Errorf("%s: %+v", name, ted.Links)
		}
	}
}
