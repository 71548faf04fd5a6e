package paths

import (
	"net/netip"
	"net/url"
	"reflect"
	"strings"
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

func FuzzSavedTED(f *testing.F) {
	f.Add(`[{"self":"1.1.1.1","routers":[{"id":"1.1.1.1"},{"id":"2.2.2.2"}],"stubs":[{"prefix":"10.0.0.0/8","router":"2.2.2.2"}],
		"networks":[{"id":"10.0.0.1","members":[{"router":"2.2.2.2","address":"10.0.0.2"}]}],
		"links":[{"from":"1.1.1.1","to":"10.0.0.1","multi_access":true,"unreserved_bps":[9,9,9,9,9,9,9,9],"delay_s":0.1}]}]`,
		"to=10.1.1.1&bandwidth=5&max-delay=1s")
	f.Add(`[{"self":"1.1.1.1","routers":[{"id":"1.1.1.1"}],"links":[{"from":"1.1.1.1","to":"1.1.1.1"}]}]`, "to=1.1.1.1&spread=1&fail=1.1.1.1")
	f.Fuzz(func(t *testing.T, saved, parameters string) {
		_, _ = ParseDemands(strings.NewReader(parameters))
		values, _ := url.ParseQuery(parameters)
		request, requestErr := ParseRequest(values)
		network, err := Import(strings.NewReader(saved))
		if err != nil || requestErr != nil {
			return
		}
		query, _ := Check(request)
		if path, err := network.Find(query); err == nil && path.Hops > 0 && path.Bottleneck < request.Bandwidth {
			t.Errorf("too narrow: %+v", path)
		}
	})
}
