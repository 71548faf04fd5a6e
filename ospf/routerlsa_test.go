package ospf_test

import (
	"slices"
	"testing"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// RFC 2328 12.4.1.1 and 12.4.1.4, and RFC 6987.
func TestRouterLSALinks(t *testing.T) {
	toNeighbor := func(data inet.Addr, metric wire.Metric) wire.RouterLink {
		return wire.RouterLink{Type: wire.LinkPointToPoint, ID: 9, Data: data, Metric: metric}
	}
	local := address(1, us)
	subnet := wire.StubLink(inet.PrefixFrom(local, 24), 10)

	for _, test := range []struct {
		name  string
		alter func(*ospf.Config)
		want  []wire.RouterLink
	}{
		{"point-to-point", func(*ospf.Config) {}, []wire.RouterLink{toNeighbor(local, 10), subnet}},
		{
			"unnumbered",
			func(c *ospf.Config) { c.Interfaces[0].Unnumbered = true },
			[]wire.RouterLink{toNeighbor(1, 10)},
		},
		{
			"point-to-multipoint",
			func(c *ospf.Config) { c.Interfaces[0].Network = ospf.PointToMultipoint },
			[]wire.RouterLink{toNeighbor(local, 10), wire.StubLink(inet.Host(local), 0)},
		},
		{
			"max-metric",
			func(c *ospf.Config) { c.Drained = true },
			[]wire.RouterLink{toNeighbor(local, wire.MaxLinkMetric), subnet},
		},
	} {
		t.Run(test.name, func(t *testing.T) {
			f := start(t, ospf.PointToPoint)
			test.alter(&f.config)
			f.reconfigure()
			f.synchronise(f.peer(1, 9))

			got := must(wire.ParseRouterLSA(f.stored(routerKey(us)).Body)).Links
			if !slices.Equal(got, test.want) {
				t.Errorf("got links %v, want %v", got, test.want)
			}
		})
	}
}
