package pathquery

import (
	"net/netip"
	"net/url"
	"reflect"
	"testing"

	"ospfte/agent/api"
)

func TestEveryOptionSurvivesTheQuery(t *testing.T) {
	addr := netip.MustParseAddr("10.0.0.1")
	sent := make(url.Values)
	for _, want := range []api.PathRequest{
		{To: addr, From: addr.Next(), Bandwidth: 1500, Algorithm: "quantised", Spread: true, Fail: []string{"10.0.0.1-10.0.0.2", "10.0.0.3"}},
		{To: addr, PCE: true, Desired: true, Objective: "mlp"},
		{To: addr, Metric: "delay", Constraints: api.Constraints{
			Priority: new(uint8(0)), IncludeAny: []string{"a", "b"}, IncludeAll: []string{"c"}, ExcludeAny: []string{"4"}, ExcludeNodes: []netip.Addr{addr},
			ExcludeLinks: []string{"10.0.0.5"}, ExcludeSRLGs: []uint32{0}, MaxHops: 3, MaxCost: 1 << 40, MaxDelay: 0.000025,
			Via: []netip.Addr{addr}, Current: []netip.Addr{addr, addr.Next()}, CurrentBandwidth: 7,
		}},
	} {
		if got, err := ParseRequest(want.Query()); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%+v came back as %+v, %v", want, got, err)
		}
		for name := range want.Query() {
			sent.Set(name, "")
		}
	}
	if len(sent) != len(Options) {
		t.Errorf("%d parameters for %d options", len(sent), len(Options))
	}
	if _, err := ParseRequest(url.Values{"to": {"10.0.0.1"}, "exclude-nodes": {"10.0.0.2"}}); err == nil {
		t.Error("a misspelt constraint is ignored")
	}
}
