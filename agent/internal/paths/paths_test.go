package paths

import (
	"net/url"
	"strings"
	"testing"

	"ospfte/agent/internal/pathquery"
)

func FuzzSavedTED(f *testing.F) {
	f.Add(`[{"self":"1.1.1.1","routers":[{"id":"1.1.1.1"},{"id":"2.2.2.2"}],"stubs":[{"prefix":"10.0.0.0/8","router":"2.2.2.2"}],
		"networks":[{"id":"10.0.0.1","members":[{"router":"2.2.2.2","address":"10.0.0.2"}]}],
		"links":[{"from":"1.1.1.1","to":"10.0.0.1","multi_access":true,"unreserved_bps":[9,9,9,9,9,9,9,9],"delay_s":0.1}]}]`,
		"to=10.1.1.1&bandwidth=5&max-delay=1s")
	f.Add(`[{"self":"1.1.1.1","routers":[{"id":"1.1.1.1"}],"links":[{"from":"1.1.1.1","to":"1.1.1.1"}]}]`, "to=1.1.1.1&spread=1&fail=1.1.1.1")
	f.Fuzz(func(t *testing.T, saved, parameters string) {
		_, _ = pathquery.ParseDemands(strings.NewReader(parameters))
		values, _ := url.ParseQuery(parameters)
		request, requestErr := pathquery.ParseRequest(values)
		network, err := Import(strings.NewReader(saved))
		if err != nil || requestErr != nil {
			return
		}
		query, _ := pathquery.Check(request)
		if path, err := network.Find(query); err == nil && path.Hops > 0 && path.Bottleneck < request.Bandwidth {
			t.Errorf("too narrow: %+v", path)
		}
	})
}
