package redistribute

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/rs/zerolog"

	"ospfte/agent/internal/config"
	"ospfte/agent/plan"
	"ospfte/kernel"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
)

const (
	static kernel.Protocol = 4
	bgp    kernel.Protocol = 186
)

// advertised has what the Planner was told of each prefix, in words.
type advertised map[string]string

func (a advertised) Redistribute(prefix inet.Prefix, external *route.External) {
	if external == nil {
		delete(a, prefix.String())
	} else {
		a.RedistributeKernelRoute(prefix, plan.KernelRoute{External: *external})
	}
}

func (a advertised) RedistributeKernelRoute(prefix inet.Prefix, r plan.KernelRoute) {
	words := fmt.Sprint(r.Metric)
	add := func(is bool, word string) {
		if is {
			words += " " + word
		}
	}
	add(!r.Type2, "E1")
	add(r.Tag != 0, fmt.Sprint("tag ", r.Tag))
	add(r.Gateway != 0, "via")
	add(r.KernelMetric != 0, fmt.Sprint("at ", r.KernelMetric))
	add(r.Unbacked, "unbacked")
	add(r.Always, "always")
	add(r.NotInTable, "not in table")
	a[prefix.String()] = words
}

// SetUnrouted records the prefixes under the key "unrouted".
func (a advertised) SetUnrouted(prefixes []inet.Prefix) {
	delete(a, "unrouted")
	if len(prefixes) > 0 {
		a["unrouted"] = fmt.Sprint(slices.SortedFunc(slices.Values(prefixes), inet.Prefix.Compare))
	}
}

// InstalledMetric has OSPF reach only the subnet of eth0.
func (a advertised) InstalledMetric(prefix inet.Prefix) (kernel.Metric, bool) {
	return 110, prefix.String() == "10.1.0.0/16"
}

var links = []kernel.Link{
	{Name: "eth0", Index: 1, Up: true, Addresses: []kernel.Address{{Subnet: netip.MustParsePrefix("10.1.0.0/16")}}},
	{Name: "wg0", Index: 2, Up: true, Addresses: []kernel.Address{{Subnet: netip.MustParsePrefix("10.2.0.0/16")}}},
}

// fixture is a Redistributor that does not watch the kernel: the test gives it the routes.
type fixture struct {
	*testing.T
	*Redistributor
	advertised advertised
}

func newFixture(t *testing.T, sections string, changes ...func(*config.Config)) fixture {
	t.Helper()
	file, err := config.Parse("test.toml", []byte("[[interface]]\nname = 'eth9'\n"+sections))
	if err != nil {
		t.Fatal(err)
	}
	for _, change := range changes {
		change(file)
	}
	planner := make(advertised)
	r := New(planner, nil)
	r.selection = newSelection(file, links, nil)
	r.subnets.links = links
	r.redistributed.take = r.selection.takeKernelRoute
	r.conditions.take = r.selection.takeForDefault
	return fixture{T: t, Redistributor: r, advertised: planner}
}

// kernelHas replaces all kernel routes.
func (f fixture) kernelHas(routes ...kernel.DetailedRoute) {
	f.Apply(Batch{source: &f.redistributed, routes: routes, complete: true})
	f.Apply(Batch{source: &f.conditions, routes: routes, complete: true})
}

func (f fixture) kernelLoses(r kernel.DetailedRoute) {
	r.Withdrawn = true
	f.Apply(Batch{source: &f.redistributed, routes: []kernel.DetailedRoute{r}})
	f.Apply(Batch{source: &f.conditions, routes: []kernel.DetailedRoute{r}})
}

func (f fixture) want(want advertised) {
	f.Helper()
	if diff := cmp.Diff(want, f.advertised); diff != "" {
		f.Errorf("-want +got:\n%s", diff)
	}
}

// foreign is a unicast route of the main table over eth0, with any changes.
func foreign(prefix string, protocol kernel.Protocol, changes ...func(*kernel.DetailedRoute)) kernel.DetailedRoute {
	r := kernel.DetailedRoute{
		ForeignRoute: kernel.ForeignRoute{Prefix: netip.MustParsePrefix(prefix), Protocol: protocol, Gateway: netip.MustParseAddr("10.0.0.9")},
		Table:        kernel.MainTable,
		Type:         kernel.RouteUnicast,
		Link:         1,
	}
	for _, change := range changes {
		change(&r)
	}
	return r
}

func inTable100(r *kernel.DetailedRoute)  { r.Table = 100 }
func overVPN(r *kernel.DetailedRoute)     { r.Link = 2 }
func atMetric250(r *kernel.DetailedRoute) { r.Metric = 250 }

func TestFirstSectionDecidesAndMartiansAreLeftOut(t *testing.T) {
	f := newFixture(t, "[[redistribute]]\nfrom = 'static'\nmetric = 1\n[[redistribute]]\nfrom = 'kernel'\nmetric = 2")
	f.kernelHas(foreign("10.1.0.0/16", static, atMetric250), foreign("10.2.0.0/16", bgp), foreign("10.3.0.0/16", bgp, inTable100),
		foreign("10.4.0.0/16", kernel.ProtocolKernel), foreign("127.0.0.0/8", static), foreign("169.254.0.0/16", static), foreign("224.0.0.0/4", static))
	f.want(advertised{"10.1.0.0/16": "1 via at 250", "10.2.0.0/16": "2 via"})
	f.kernelHas(foreign("10.2.0.0/16", bgp))
	f.want(advertised{"10.2.0.0/16": "2 via"})
}

func TestRulesChooseAndSet(t *testing.T) {
	f := newFixture(t, `[[redistribute]]
from = "kernel"
tag = 9
rule = [
  {action = "deny", match.interface = "wg*"},
  {match.protocol = "bgp", set.metric = "kernel", set.tag = 0},
  {match.table = 100, set.metric-type = 1, set.forwarding-address = false},
  {match.type = "blackhole", match.tag = 7, set.metric = 3},
]
[[redistribute]]
from = "static"
prefixes = "10.6.0.0/16"`)
	blackhole := func(realm kernel.Realm) func(*kernel.DetailedRoute) {
		return func(r *kernel.DetailedRoute) {
			r.Type = kernel.RouteBlackhole
			r.Gateway = netip.Addr{}
			r.Realm = realm
		}
	}
	f.kernelHas(foreign("10.1.0.0/16", bgp, overVPN), foreign("10.2.0.0/16", bgp, atMetric250), foreign("10.3.0.0/16", bgp, inTable100, atMetric250),
		foreign("10.4.0.0/16", static, blackhole(7)), foreign("10.5.0.0/16", static, blackhole(8)), foreign("10.6.0.0/16", static, overVPN))
	f.want(advertised{"10.2.0.0/16": "250 via at 250", "10.3.0.0/16": "20 E1 tag 9 unbacked", "10.4.0.0/16": "3 tag 9", "10.6.0.0/16": "20 via"})
}

func TestConnectedNetworkIsChosenByInterfaceAndHidesAKernelRoute(t *testing.T) {
	f := newFixture(t, "[[redistribute]]\nfrom = 'static'\nmetric = 1\n[[redistribute]]\nfrom = 'connected'\nrule = {match.interface = 'eth*', set.metric = 2}")
	lan := foreign("10.1.0.0/16", static)
	f.kernelHas(lan)
	f.setConnected(links, []inet.Prefix{inet.PrefixFrom(10<<24|1<<16, 16), inet.PrefixFrom(10<<24|2<<16, 16)})
	f.want(advertised{"10.1.0.0/16": "2"})
	f.setConnected(links, nil)
	f.want(advertised{"10.1.0.0/16": "1 via"})
	f.kernelLoses(lan)
	f.want(advertised{})
}

func TestDefaultRouteNeedsAKernelRouteUnlessAlways(t *testing.T) {
	f := newFixture(t, "[default-route]\nmetric = 5")
	f.kernelHas(foreign("10.1.0.0/16", static), foreign("0.0.0.0/0", bgp, inTable100))
	f.want(advertised{})
	f.kernelHas(foreign("0.0.0.0/0", bgp, atMetric250))
	f.want(advertised{"0.0.0.0/0": "5 via at 250"})

	f = newFixture(t, "[default-route]\nmetric = 5\nalways = true")
	f.kernelHas()
	f.want(advertised{"0.0.0.0/0": "5 unbacked"})
	f.kernelHas(foreign("0.0.0.0/0", bgp, atMetric250))
	f.want(advertised{"0.0.0.0/0": "5 via at 250 always"})
}

func TestDefaultRouteFollowsTheBestRouteThatARulePermits(t *testing.T) {
	f := newFixture(t, `[default-route]
rule = [{match.prefix = "192.0.2.0/23 le 24", match.protocol = "bgp"}, {match.interface = "wg0", set.metric = 100}]`)
	modem, first, second := foreign("0.0.0.0/0", static, overVPN), foreign("192.0.2.0/24", bgp, atMetric250), foreign("192.0.3.0/24", bgp)
	f.kernelHas(modem, first, second, foreign("10.1.0.0/16", static, overVPN))
	f.want(advertised{"0.0.0.0/0": "1 not in table"})
	f.kernelLoses(second)
	f.want(advertised{"0.0.0.0/0": "1 not in table"})
	f.kernelLoses(first)
	f.want(advertised{"0.0.0.0/0": "100 via"})
	f.kernelLoses(modem)
	f.want(advertised{})
}

func TestInAVRFItsTableTakesThePlaceOfMain(t *testing.T) {
	f := newFixture(t, `[[redistribute]]
from = "static"
[[redistribute]]
from = "kernel"
rule = [{match.protocol = "bgp", set.metric = 2}, {match.table = "main", match.prefix = "10.9.0.0/16"}]
[default-route]`, func(file *config.Config) {
		file.Kernel.VRF.Name = "red"
		file.Kernel.Table = 100
	})
	f.kernelHas(foreign("10.1.0.0/16", static), foreign("10.2.0.0/16", bgp), foreign("0.0.0.0/0", static),
		foreign("10.3.0.0/16", static, inTable100), foreign("10.4.0.0/16", bgp, inTable100), foreign("10.9.0.0/16", bgp))
	f.want(advertised{"10.3.0.0/16": "20 via", "10.4.0.0/16": "2 via", "10.9.0.0/16": "20 via unbacked"})
	f.kernelHas(foreign("0.0.0.0/0", static, inTable100))
	f.want(advertised{"0.0.0.0/0": "1 via"})

	if got := fmt.Sprint(f.selection.redistributedTables(), f.selection.defaultRouteTables()); got != "[100 100 254] [100]" {
		t.Errorf("the watched tables are %s", got)
	}
}

func TestSubnetWithoutAConnectedRouteIsUnrouted(t *testing.T) {
	f := newFixture(t, "[[redistribute]]\nfrom = 'connected'")
	own := netip.MustParsePrefix("10.9.9.9/32")
	loopback := kernel.Link{Name: "lo", Index: 3, Up: true, Addresses: []kernel.Address{{Local: own.Addr(), Subnet: own}}}
	f.setConnected(append(links, loopback), []inet.Prefix{inet.PrefixFromStd(links[1].Addresses[0].Subnet)})
	f.want(advertised{"10.2.0.0/16": "20"})

	f.Apply(Batch{routes: []kernel.DetailedRoute{foreign("10.1.0.0/16", kernel.ProtocolKernel)}, complete: true})
	f.want(advertised{"10.2.0.0/16": "20 not in table", "unrouted": "[10.2.0.0/16]"})
	f.Apply(Batch{routes: []kernel.DetailedRoute{foreign("10.2.0.0/16", static, atMetric250)}})
	f.want(advertised{"10.2.0.0/16": "20"})
}

func TestBlockedDetourIsWarnedOfOnceAndOnlyIfThereIsOne(t *testing.T) {
	f := newFixture(t, "")
	f.setConnected(links, nil)
	var log strings.Builder
	loseCarrier := func(prefix string, changes ...func(*kernel.DetailedRoute)) int {
		connected := foreign(prefix, kernel.ProtocolKernel, changes...)
		connected.LinkDown = true
		f.Apply(Batch{routes: []kernel.DetailedRoute{connected}, complete: true})
		f.WarnOfBlockedDetours(zerolog.New(&log))
		return strings.Count(log.String(), "ignore_routes_with_linkdown")
	}
	warnings := []int{
		loseCarrier("10.2.0.0/16", overVPN), loseCarrier("10.1.0.0/16", atMetric250),
		loseCarrier("10.1.0.0/16"), loseCarrier("10.1.0.0/16"),
	}
	if !slices.Equal(warnings, []int{0, 0, 1, 1}) {
		t.Errorf("the numbers of warnings are %v:\n%s", warnings, &log)
	}
}

func TestOurRoutesOfAFormerProtocolAreNotRedistributed(t *testing.T) {
	f := newFixture(t, "[[redistribute]]\nfrom = 'kernel'\n[default-route]")
	f.Inherit(kernel.Placement{Protocol: 77, Table: kernel.MainTable, Metrics: []kernel.Metric{0}})
	f.noteProtocol(&kernel.Options{Protocol: kernel.ProtocolOSPF, Table: kernel.MainTable, Metric: 250})
	f.noteProtocol(&kernel.Options{Protocol: 99, Table: 100, Metric: 110})
	f.selection.leftovers = f.leftovers
	f.kernelHas(foreign("10.1.0.0/16", kernel.ProtocolOSPF, atMetric250), foreign("0.0.0.0/0", 77),
		foreign("10.2.0.0/16", kernel.ProtocolOSPF))
	f.want(advertised{"10.2.0.0/16": "20 via"})
}

func TestRouteThatOnlyClosesAVRFIsNoDefaultRoute(t *testing.T) {
	for _, rules := range []string{"", "[[default-route.rule]]\nset.metric = 7"} {
		f := newFixture(t, "[default-route]\n"+rules)
		f.kernelHas(foreign("0.0.0.0/0", static, func(r *kernel.DetailedRoute) {
			r.Type = kernel.RouteUnreachable
			r.Metric = 4278198272
		}))
		f.want(advertised{})
	}
}

func TestGatewayInAnotherVRFIsNoForwardingAddress(t *testing.T) {
	f := newFixture(t, "[[redistribute]]\nfrom = 'kernel'")
	leaked := func(r *kernel.DetailedRoute) { r.Link = 77 }
	f.kernelHas(foreign("20.1.0.0/16", static), foreign("20.2.0.0/16", static, leaked))
	f.want(advertised{"20.1.0.0/16": "20 via", "20.2.0.0/16": "20"})
}
