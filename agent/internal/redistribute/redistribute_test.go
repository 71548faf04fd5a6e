package redistribute

import (
	"fmt"
	"net/netip"
	"testing"

	"github.com/google/go-cmp/cmp"

	"ospfte/agent/internal/config"
	"ospfte/kernel"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
)

const (
	static kernel.Protocol = 4
	bgp    kernel.Protocol = 186
)

// advertised has each route's metric and gateway, by prefix.
type advertised map[string]string

func (a advertised) Redistribute(prefix inet.Prefix, external *route.External) {
	if external == nil {
		delete(a, prefix.String())
		return
	}
	a[prefix.String()] = fmt.Sprint(external.Metric, " via ", external.Gateway)
}

func (a advertised) want(t *testing.T, want advertised) {
	t.Helper()
	if diff := cmp.Diff(want, a); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

// newRedistributor does not watch the kernel: the test gives it the routes.
func newRedistributor(t *testing.T, sections string) (*Redistributor, advertised) {
	t.Helper()
	file, err := config.Parse("test.toml", []byte("[[interface]]\nname = 'eth0'\n"+sections))
	if err != nil {
		t.Fatal(err)
	}
	planner := make(advertised)
	r := New(planner, nil)
	r.policy = new(PolicyOf(file))
	return r, planner
}

func foreign(prefix string, protocol kernel.Protocol) kernel.ForeignRoute {
	return kernel.ForeignRoute{Prefix: netip.MustParsePrefix(prefix), Protocol: protocol, Gateway: netip.MustParseAddr("10.0.0.9")}
}

func TestFirstMatchingRuleDecidesAndMartiansAreLeftOut(t *testing.T) {
	r, planner := newRedistributor(t, "[[redistribute]]\nfrom = 'static'\nmetric = 1\n[[redistribute]]\nfrom = 'kernel'\nmetric = 2")
	r.Apply(Batch{complete: true, routes: []kernel.ForeignRoute{
		foreign("10.1.0.0/16", static), foreign("10.2.0.0/16", bgp),
		foreign("0.0.0.0/0", static), foreign("127.0.0.0/8", static), foreign("169.254.0.0/16", static), foreign("224.0.0.0/4", static),
	}})
	planner.want(t, advertised{"10.1.0.0/16": "1 via 10.0.0.9", "10.2.0.0/16": "2 via 10.0.0.9"})

	r.Apply(Batch{complete: true, routes: []kernel.ForeignRoute{foreign("10.2.0.0/16", bgp)}})
	planner.want(t, advertised{"10.2.0.0/16": "2 via 10.0.0.9"})
}

func TestConnectedNetworkHidesAKernelRouteWhileItExists(t *testing.T) {
	r, planner := newRedistributor(t, "[[redistribute]]\nfrom = 'static'\nmetric = 1\n[[redistribute]]\nfrom = 'connected'\nmetric = 2")
	lan := foreign("10.1.0.0/16", static)
	r.Apply(Batch{routes: []kernel.ForeignRoute{lan}})
	r.SetConnected([]inet.Prefix{inet.PrefixFromStd(lan.Prefix)})
	planner.want(t, advertised{"10.1.0.0/16": "2 via 0.0.0.0"})

	r.SetConnected(nil)
	planner.want(t, advertised{"10.1.0.0/16": "1 via 10.0.0.9"})

	lan.Withdrawn = true
	r.Apply(Batch{routes: []kernel.ForeignRoute{lan}})
	planner.want(t, advertised{})
}

func TestDefaultRouteNeedsAKernelRouteUnlessAlways(t *testing.T) {
	r, planner := newRedistributor(t, "[default-route]\nmetric = 5")
	r.Apply(Batch{complete: true})
	planner.want(t, advertised{})
	r.Apply(Batch{routes: []kernel.ForeignRoute{foreign("0.0.0.0/0", bgp)}})
	planner.want(t, advertised{"0.0.0.0/0": "5 via 10.0.0.9"})

	r, planner = newRedistributor(t, "[default-route]\nmetric = 5\nalways = true")
	r.Apply(Batch{complete: true})
	planner.want(t, advertised{"0.0.0.0/0": "5 via 0.0.0.0"})
}
