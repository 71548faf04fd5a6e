package kernel

import (
	"fmt"
	"maps"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"
)

func TestDetailedRoutesHaveTheirLinkAndRealmInEveryForm(t *testing.T) {
	r := newRig(t)
	const compatMode = "/proc/sys/net/ipv4/nexthop_compat_mode"
	must(t, os.WriteFile(compatMode, []byte("0"), 0))
	t.Cleanup(func() { must(t, os.WriteFile(compatMode, []byte("1"), 0)) })
	ip := func(command string) {
		t.Helper()
		names := strings.NewReplacer("FIRST", r.links[0].Attrs().Name, "SECOND", r.links[1].Attrs().Name)
		if output, err := exec.Command("ip", strings.Fields(names.Replace(command))...).CombinedOutput(); err != nil {
			t.Fatalf("%s: %s", command, output)
		}
	}
	ip("nexthop add id 1 dev FIRST")
	ip("nexthop add id 2 dev SECOND")
	ip("nexthop add id 3 group 2/1")
	ip("route add 20.0.1.0/24 nhid 1")
	ip("route add 20.0.2.0/24 table 100 metric 5 nexthop dev FIRST realm 7 nexthop dev SECOND realm 7")

	var mutex sync.Mutex
	seen := make(map[string]string)
	go func() {
		selector := RouteSelector{Wanted: func(route DetailedRoute) bool { return route.Protocol == ProtocolBoot }}
		_ = WatchDetailedRoutes(t.Context(), selector, func(routes []DetailedRoute) {
			mutex.Lock()
			defer mutex.Unlock()
			for _, route := range routes {
				first := int(route.Link) == r.links[0].Attrs().Index
				seen[route.Prefix.String()] = fmt.Sprint(route.Table, route.Metric, route.Realm, route.Link != 0, first)
				if route.Withdrawn {
					delete(seen, route.Prefix.String())
				}
			}
		})
	}()
	want := func(routes map[string]string) {
		t.Helper()
		await(t, func() error {
			mutex.Lock()
			defer mutex.Unlock()
			if !maps.Equal(seen, routes) {
				return fmt.Errorf("seen %v, want %v", seen, routes)
			}
			return nil
		})
	}
	const overFirst, overSecond = "254 0 0 true true", "254 0 0 true false"
	want(map[string]string{"20.0.1.0/24": overFirst, "20.0.2.0/24": "100 5 7 true true"})

	ip("route flush table 100")
	ip("route add 20.0.3.0/24 nhid 3")
	want(map[string]string{"20.0.1.0/24": overFirst, "20.0.3.0/24": overSecond})
	ip("nexthop replace id 3 group 1/2")
	want(map[string]string{"20.0.1.0/24": overFirst, "20.0.3.0/24": overFirst})
	ip("route del 20.0.3.0/24")
	want(map[string]string{"20.0.1.0/24": overFirst})
	ip("nexthop flush")
	want(map[string]string{})
}
