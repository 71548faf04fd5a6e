package pathquery

import (
	"slices"
	"strings"
	"testing"

	"ospfte/agent/api"
	"ospfte/te"
)

func TestTunnelRouteComesInListsAndBetweenCommas(t *testing.T) {
	got, err := ParseTunnel("a", api.TunnelSettings{"to": {"0.0.0.3"}, "route": {"0.0.0.1, 0.0.0.2", "0.0.0.3"}}, nil)
	if err != nil || !slices.Equal(got.Route, []te.Hop{{Address: 1}, {Address: 2}, {Address: 3}}) {
		t.Errorf("got %v, %v", got.Route, err)
	}
}

func TestTunnelErrorsBeginWithTheKey(t *testing.T) {
	for want, settings := range map[string]api.TunnelSettings{
		`route: "x" is not an IPv4 address`:                            {"route": {"10.0.0.1,x"}},
		`route: has more than 64 hops`:                                 {"route": slices.Repeat([]string{"10.0.0.1"}, 65)},
		`route: an explicit route takes no objective`:                  {"route": {"10.0.0.1"}, "pce": {"true"}},
		`metric: "miles" is none of`:                                   {"metric": {"miles"}},
		`source: "10.0.0.1/24" has host bits set; write "10.0.0.0/24"`: {"source": {"10.0.0.1/24"}},
		`destination: "::/0" is not an IPv4 prefix; write it like "10`: {"destination": {"::/0"}},
	} {
		settings["to"] = []string{"10.0.0.9"}
		if _, err := ParseTunnel("a", settings, nil); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
