package effective

import (
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"ospfte/agent/internal/config"
	"ospfte/agent/plan"
	"ospfte/agent/tunnel"
	"ospfte/te"
)

func inputsOf(t *testing.T, sections string) Inputs {
	t.Helper()
	parsed, err := config.Parse("test.toml", []byte("[[interface]]\nname = 'eth0'\n"+sections))
	if err != nil {
		t.Fatal(err)
	}
	return Inputs{Config: parsed, ID: 1}
}

func wantEqual[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func TestProtectedBandwidthsReachTheHeadEnd(t *testing.T) {
	head := From(inputsOf(t, `[rsvp]
learn-period = "24h"
[[rsvp.protect]]
to = "0.0.0.4"
bandwidth = "500Mbit"
[[rsvp.protect]]
to = "0.0.0.4"
class-type = 4
bandwidth = 0`)).Tunnels.Head
	wantEqual(t, "protected", head.Protected, map[tunnel.Pair]te.Bandwidth{{To: 4, Class: 2}: 500 * te.Mbit, {To: 4, Class: 4}: 0})
	wantEqual(t, "learn-period", head.LearnPeriod, 24*time.Hour)
}

func TestClassTypesReachTheHeadEndAndAdmission(t *testing.T) {
	tunnels := From(inputsOf(t, `[rsvp]
idle-reserve = "20%"
class-type = [
  {id = 0, admission = "none"},
  {id = 1, share = "25%"},
  {id = 7, admission = "control", share = "50%", backups = 3},
]`)).Tunnels
	want := te.DefaultAdmission()
	want.IdleReserve = 0.2
	want.Classes[0].Admission = te.Unsupported
	want.Classes[1].Share = 0.25
	want.Classes[7] = te.ClassPolicy{Admission: te.Control, Share: 0.5, Backups: 3}
	wantEqual(t, "at the head end", tunnels.Head.Admission, want)
	wantEqual(t, "in RSVP", tunnels.RSVP.Admission, want)
}

func TestEventDependentRoutingFloodsNoReservationsUnlessTold(t *testing.T) {
	type routing struct{ EventDependent, Floods bool }
	for keys, want := range map[string]routing{
		"":                            {false, true},
		"routing = 'state-dependent'": {false, true},
		"routing = 'event-dependent'": {true, false},
		"flood-reservations = false":  {false, false},
		"flood-reservations = true\nrouting = 'event-dependent'": {true, true},
	} {
		in := inputsOf(t, "[rsvp]\n"+keys)
		wantEqual(t, keys, routing{From(in).Tunnels.Head.EventDependent, in.Config.RSVP.FloodReservations}, want)
	}
}

func TestTriggersDecideAsConfigured(t *testing.T) {
	const (
		classes  = "trigger = 'classes'\nboundaries = ['500Mbit', '100Mbit']\nhysteresis = '10%'\nhold-down = '2s'"
		periodic = "trigger = 'periodic'\nperiod = '1m'"
		never    = time.Duration(-1)
	)
	for _, c := range []struct {
		keys                string
		advertised, current te.Bandwidth // in Mbit/s
		after               time.Duration
	}{
		{classes, 490, 110, never}, {classes, 600, 460, never}, {classes, 600, 440, 2 * time.Second},
		{classes, 50, 108, never}, {classes, 50, 112, 2 * time.Second},
		{periodic, 600, 600, never}, {periodic, 600, 599, time.Minute}, {periodic + "\nhold-down = '2m'", 600, 599, 2 * time.Minute},
	} {
		trigger, last := From(inputsOf(t, "[te]\n"+c.keys)).Plan.TE.Trigger, te.Advertised{Value: c.advertised * te.Mbit}
		after := never
		if at, due := trigger.Due(last, c.current*te.Mbit); due {
			after = at.Sub(last.At)
		}
		if after != c.after {
			t.Errorf("%+v: due after %v", c, after)
		}
	}
}

func TestQoSKeysShapeTheTable(t *testing.T) {
	for keys, want := range map[string]plan.TableConfig{
		"max-hops = 6\nperiod = '10s'":       {MaxHops: 6, Period: 10 * time.Second, Levels: plan.DefaultTable().Levels},
		"levels = ['1G', '10M', '1000Mbit']": {Levels: []te.Bandwidth{10 * te.Mbit, te.Gbit}},
	} {
		wantEqual(t, keys, From(inputsOf(t, "[qos]\n"+keys)).Plan.Table, want)
	}
}

func TestFastRerouteIsOnUnlessTurnedOff(t *testing.T) {
	on, off := From(inputsOf(t, "")), From(inputsOf(t, "[spf]\nloop-free-alternates = false\n[kernel]\nnexthop-group-from = 0"))
	wantEqual(t, "alternates", []bool{on.Plan.Routing.Alternates, off.Plan.Routing.Alternates}, []bool{true, false})
	wantEqual(t, "nexthop groups from", []int{on.Kernel.ShareFrom, off.Kernel.ShareFrom}, []int{256, 0})
}
