package effective

import (
	"testing"

	"ospfte/agent/internal/config"
	"ospfte/kernel"
	"ospfte/ospf/wire"
	"ospfte/te"
)

func TestUnknownSpeedSetsOnlyTheCostOfALinkWithoutSpeed(t *testing.T) {
	for _, c := range []struct {
		key   string
		speed kernel.Megabits
		want  wire.Metric
	}{
		{"", 0, 10},
		{"unknown-speed = '1Gbit'", 0, 400},
		{"unknown-speed = '1Gbit'", 25_000, 16},
		{"unknown-speed = 'frr-8'", 0, 40},
		{"unknown-speed = 'frr-8'", 25_000, 16},
	} {
		parsed, err := config.Parse("test.toml", []byte(c.key+"\nreference-bandwidth = '400Gbit'\n[[interface]]\nname = '*'"))
		if err != nil {
			t.Fatal(err)
		}
		out := From(Inputs{
			Config: parsed,
			ID:     1,
			Links:  []kernel.Link{link("absent0", "10.0.0.1/24")},
			Speed:  func(string) kernel.Megabits { return c.speed },

			SaysSpeedUnknown: func(string) bool { return false },
		})
		got := out.Router.Interfaces[0]
		wantEqual(t, c.key+": cost", got.Cost, c.want)
		wantEqual(t, c.key+": TE bandwidth", out.Plan.TE.Links[got.Link].Maximum, te.Bandwidth(c.speed)*te.Mbit)
	}
}
