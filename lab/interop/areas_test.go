package interop

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"

	"ospfte/agent/api"
	"ospfte/lab/netlab"
)

func TestBorderRouterWithRangesAndFilters(t *testing.T) {
	bothRoles(t, "border router", "internal routers", func(n *network) {
		core, border, edge := n.second("core"), n.first("border"), n.second("edge")
		_, fromCore := n.link(core, border, 0)
		fromEdge, toEdge := n.link(border, edge, 1)
		edge.home = 1
		for _, address := range []string{"172.16.1.1/24", "172.16.2.1/24", "172.17.1.1/24", "172.18.1.1/24", "172.19.1.1/24"} {
			n.stub(edge, address, 1)
		}
		n.stub(core, "192.0.2.1/24", 0)
		n.stub(core, "198.51.100.1/24", 0)
		border.areas = []area{{
			id: 1, ranges: []string{"172.16.0.0/16"}, hidden: []string{"172.17.0.0/16"}, denyExport: "172.18.1.0/24", denyImport: "192.0.2.0/24",
		}}
		edge.exports = []export{{from: "static", metric: 5, kind: 1}}
		edge.blackholes("203.0.113.0/24")
		n.start()

		n.wantRoutes(core, map[string]string{
			"172.16.0.0/16": via(fromCore), "172.19.1.0/24": via(fromCore), edge.Host(): via(fromCore), "203.0.113.0/24": via(fromCore),
			"172.16.1.0/24": "", "172.17.0.0/16": "", "172.17.1.0/24": "", "172.18.1.0/24": "",
		})
		n.wantRoutes(edge, map[string]string{"198.51.100.0/24": via(fromEdge), core.Host(): via(fromEdge), "192.0.2.0/24": ""})
		n.wantRoutes(border, map[string]string{"172.16.0.0/16": "blackhole", "172.16.1.0/24": via(toEdge), "172.18.1.0/24": via(toEdge)})
		core.AwaitPath(netlab.Addr("172.16.2.1"), 0, fromCore.Port)

		// The range goes with the last network in it.
		edge.ports[1].Down()
		edge.ports[2].Down()
		n.wantRoutes(core, map[string]string{"172.16.0.0/16": "", "172.19.1.0/24": via(fromCore)})
		n.wantRoutes(border, map[string]string{"172.16.0.0/16": ""})
	})
}

func TestStubAndTotallyStubbyAreas(t *testing.T) {
	bothRoles(t, "border router", "internal routers", func(n *network) {
		core, border, stub, stubby := n.second("core"), n.first("border"), n.second("stub"), n.second("stubby")
		toCore, _ := n.link(core, border, 0)
		fromStub, _ := n.link(border, stub, 1)
		fromStubby, _ := n.link(border, stubby, 2)
		border.areas = []area{{id: 1, kind: "stub"}, {id: 2, kind: "stub", noSummaries: true}}
		stub.home, stub.areas, stubby.home, stubby.areas = 1, []area{{id: 1, kind: "stub"}}, 2, []area{{id: 2, kind: "stub"}}
		core.exports = []export{{from: "static", metric: 20, kind: 2}}
		core.blackholes("203.0.113.0/24")
		n.start()

		n.wantRoutes(border, map[string]string{"203.0.113.0/24": via(toCore), "0.0.0.0/0": ""})
		n.wantRoutes(stub, map[string]string{"0.0.0.0/0": via(fromStub), core.Host(): via(fromStub), stubby.Host(): via(fromStub), "203.0.113.0/24": ""})
		n.wantRoutes(stubby, map[string]string{"0.0.0.0/0": via(fromStubby), core.Host(): "", stub.Host(): "", "203.0.113.0/24": ""})
		stubby.AwaitPath(core.ID, 0, fromStubby.Port)
	})
}

func TestNSSA(t *testing.T) {
	bothRoles(t, "translator", "boundary router", func(n *network) {
		core, border, edge := n.second("core"), n.first("border"), n.second("edge")
		_, fromCore := n.link(core, border, 0)
		fromEdge, toEdge := n.link(border, edge, 1)
		border.areas, edge.areas, edge.home = []area{{id: 1, kind: "nssa"}}, []area{{id: 1, kind: "nssa"}}, 1
		core.exports, edge.exports = []export{{from: "static", metric: 20, kind: 2}}, []export{{from: "static", metric: 20, kind: 1, tag: 99}}
		core.blackholes("203.0.113.0/24")
		edge.blackholes("192.0.2.0/24", "198.51.100.0/24")
		n.start()

		n.wantRoutes(core, map[string]string{"192.0.2.0/24": via(fromCore), "198.51.100.0/24": via(fromCore)})
		n.wantRoutes(border, map[string]string{"192.0.2.0/24": via(toEdge), "0.0.0.0/0": ""})
		n.wantRoutes(edge, map[string]string{"0.0.0.0/0": via(fromEdge), core.Host(): via(fromEdge), "203.0.113.0/24": ""})
		awaitOutput(n.Lab, cmp.Or(core.agent, border.agent), "show database", "192.0.2.0/24 E1 metric 20 via 10.")
		awaitOutput(n.Lab, cmp.Or(core.agent, border.agent), "show database", "tag 99")
		edge.Run("ip", "route", "del", "198.51.100.0/24")
		n.wantRoutes(core, map[string]string{"192.0.2.0/24": via(fromCore), "198.51.100.0/24": ""})
	})
}

func TestNSSARangeAndDefaultLSA(t *testing.T) {
	n := &network{Lab: newLab(t)}
	core, border, edge := n.second("core"), n.first("border"), n.second("edge")
	_, fromCore := n.link(core, border, 0)
	fromEdge, _ := n.link(border, edge, 1)
	edge.areas, edge.home = []area{{id: 1, kind: "nssa"}}, 1
	border.areas = []area{{id: 1, kind: "nssa", translate: "always", externalRanges: []string{"20.0.0.0/8"}}}
	edge.exports = []export{{from: "static", metric: 7, kind: 2}}
	edge.blackholes("20.1.0.0/16", "20.2.0.0/16")
	n.start()
	border.agent.Reload(strings.Replace(border.ourConfig(), "translate =", "default-lsa = 'nssa'\ndefault-cost = 9\ntranslate =", 1))
	n.wantRoutes(core, map[string]string{"20.0.0.0/8": via(fromCore), "20.1.0.0/16": ""})
	n.awaitExternal(core, "20.0.0.0/8", 2, 8, 0)
	border.AwaitRoute("20.0.0.0/8", "blackhole")
	n.awaitExternal(edge, "0.0.0.0/0", 2, 9, 0)
	edge.AwaitRoute("0.0.0.0/0", via(fromEdge))
}

func TestNSSATranslatorElection(t *testing.T) {
	bothRoles(t, "winner", "loser", func(n *network) {
		core, edge, low, high := n.add("core", true), n.add("edge", false), n.second("low"), n.first("high")
		nssa := []area{{id: 1, kind: "nssa"}}
		edge.areas, low.areas, high.areas, edge.home = nssa, nssa, nssa, 1
		_, viaLow := n.link(core, low, 0)
		_, viaHigh := n.link(core, high, 0)
		lowInside, _ := n.link(low, edge, 1)
		highInside, _ := n.link(high, edge, 1)
		edge.exports = []export{{from: "static", metric: 20, kind: 2}}
		n.start()
		translatedBy := func(want *router) {
			n.Helper()
			await(n.Lab, "a translation by "+want.Name+" alone", core.agent.API.Database, func(lsas []api.LSA) bool {
				lsas = slices.DeleteFunc(lsas, func(l api.LSA) bool { return l.Type != 5 || l.Age == 3600 || l.Router == high.ID && want == low })
				return len(lsas) == 1 && lsas[0].Router == want.ID
			})
		}
		core.AwaitRoute(edge.Host(), via(viaLow, viaHigh))
		edge.AwaitRoute("0.0.0.0/0", via(lowInside, highInside))
		edge.blackholes("192.0.2.0/24")
		translatedBy(high)
		core.AwaitRoute("192.0.2.0/24", via(viaLow)) // by the forwarding address, which FRR takes from its first link

		if low.ours { // we take over when the winner goes
			for _, p := range high.ports {
				p.Down()
			}
			translatedBy(low)
		}
	})
}

func TestVirtualLink(t *testing.T) {
	bothRoles(t, "the end in the backbone", "the far end and the way between", func(n *network) {
		core, near, between, far, beyond := n.second("core"), n.first("near"), n.second("between"), n.second("far"), n.first("beyond")
		_, atNear := n.link(core, near, 0)
		_, atBetween := n.link(near, between, 1)
		back, atFar := n.link(between, far, 1)
		_, atBeyond := n.link(far, beyond, 2)
		between.home, far.home, beyond.home = 1, 1, 2
		near.virtualLinks, far.virtualLinks = []virtualLink{{1, far, "tunnel"}}, []virtualLink{{1, near, "tunnel"}}
		beyond.exports = []export{{from: "static", metric: 20, kind: 2}}
		beyond.blackholes("203.0.113.0/24")
		n.start()

		core.AwaitPath(beyond.ID, 0, atNear.Port, atBetween.Port, atFar.Port)
		if far.ours { // FRR 8.4 passes no ASBR-summary over a virtual link, not to another FRR either
			n.wantRoutes(core, map[string]string{"203.0.113.0/24": via(atNear)})
		}
		n.wantRoutes(far, map[string]string{core.Host(): via(back), beyond.Host(): via(atBeyond)})
		us, peer := near, far
		if far.ours {
			us, peer = far, near
		}
		awaitOutput(n.Lab, us.agent, "show neighbors", fmt.Sprint("vlink-", peer.ID))
		back.Down()
		n.wantRoutes(core, map[string]string{beyond.Host(): "", "203.0.113.0/24": ""})
		awaitOutput(n.Lab, us.agent, "show interfaces", "no path to the peer across the transit area")
	})
}
