package interop

import (
	"net/netip"
	"testing"

	"ospfte/lab/netlab"
)

// answers gives a router an address that OSPF does not advertise, so that only an external route leads to it.
func (n *network) answers(r *router, address string) netip.Addr {
	n.outside(r, address+"/32")
	return netlab.Addr(address)
}

// The core and the inner router are FRR, and the rival shares an anycast address with the exit:
//
//	core -- border -- inner -- exit
//	                    |
//	                  rival
func TestNSSADefaultAndAnycastDoNotLoop(t *testing.T) {
	n := &network{Lab: newLab(t)}
	core, border, inner := n.add("core", false), n.add("border", true), n.add("inner", false)
	exit, rival := n.add("exit", true), n.add("rival", true)
	_, atBorder := n.link(core, border, 0)
	backToBorder, atInner := n.link(border, inner, 1)
	_, atExit := n.link(inner, exit, 1)
	toRival, _ := n.link(inner, rival, 1)
	toRival.cost = 1
	for _, r := range []*router{border, inner, exit, rival} {
		r.areas = []area{{id: 1, kind: "nssa"}}
	}
	inner.home, exit.home, rival.home = 1, 1, 1
	for _, r := range []*router{exit, rival} {
		r.Loopback().AddAddress("1.1.1.1/32")
	}
	exit.exports = []export{{from: "static", metric: 20, kind: 2}}
	exit.defaultRoute = &export{from: "always", metric: 10, kind: 2}
	exit.blackholes("192.0.2.0/24")
	external, internet := n.answers(exit, "192.0.2.1"), n.answers(exit, "198.51.100.1")
	n.start()

	core.AwaitPath(external, 0, atBorder.Port, atInner.Port)
	core.AwaitPath(internet, 0, atBorder.Port, atInner.Port)
	inner.AwaitRoute("0.0.0.0/0", via(atExit))

	// With the forwarding address filtered out, the translation must do without it.
	border.areas[0].denyExport = exit.Host()
	border.agent.Reload(border.ourConfig())
	n.wantRoutes(core, map[string]string{exit.Host(): "", "192.0.2.0/24": via(atBorder)})
	core.AwaitPath(external, 0, atBorder.Port, atInner.Port)

	// Without the NSSA's own default route, ours is back.
	exit.defaultRoute = nil
	exit.agent.Reload(exit.ourConfig())
	inner.AwaitRoute("0.0.0.0/0", via(backToBorder))
}

func TestBorderRouterThatIsCutOffDoesNotLoop(t *testing.T) {
	n := &network{Lab: newLab(t)}
	core, near, inner, far := n.add("core", false), n.add("near", true), n.add("inner", false), n.add("far", false)
	uplink, _ := n.link(near, core, 0)
	n.link(far, core, 0)
	_, atNear := n.link(inner, near, 1)
	toFar, atFar := n.link(inner, far, 1)
	atInner := inner.ports[0]
	toFar.cost = 50
	for _, r := range []*router{near, inner, far} {
		r.areas = []area{{id: 1, kind: "stub"}}
	}
	inner.home = 1
	core.exports = []export{{from: "static", metric: 20, kind: 2}}
	core.blackholes("192.0.2.0/24")
	external := n.answers(core, "192.0.2.1")
	n.start()
	inner.AwaitPath(external, 0, atNear.Port)

	uplink.Down()
	inner.AwaitPath(external, 0, atFar.Port)
	near.AwaitRoute("0.0.0.0/0", via(atInner))

	uplink.Up()
	inner.AwaitPath(external, 0, atNear.Port)
}

func TestWeTranslateIfTheABRWithTheHigherIDNeverDoes(t *testing.T) {
	t.Parallel()
	t.Run("FRR", func(t *testing.T) { testTranslationBesideAnABRThatNeverDoes(t, false) })
	t.Run("ours", func(t *testing.T) { testTranslationBesideAnABRThatNeverDoes(t, true) })
}

func testTranslationBesideAnABRThatNeverDoes(t *testing.T, itIsOurs bool) {
	n := &network{Lab: newLab(t)}
	core, edge, low, high := n.add("core", true), n.add("edge", true), n.add("low", true), n.add("high", itIsOurs)
	_, viaLow := n.link(core, low, 0)
	_, viaHigh := n.link(core, high, 0)
	n.link(low, edge, 1)
	n.link(high, edge, 1)
	nssa := []area{{id: 1, kind: "nssa"}}
	edge.areas, low.areas, edge.home = nssa, nssa, 1
	high.areas = []area{{id: 1, kind: "nssa", translate: "never"}}
	edge.exports = []export{{from: "static", metric: 20, kind: 2}}
	n.start()
	core.AwaitRoute(edge.Host(), via(viaLow, viaHigh))

	edge.blackholes("192.0.2.0/24")
	core.AwaitRoute("192.0.2.0/24", via(viaLow, viaHigh))
}

// FRR never withdraws its default route, and would send the inner router's packets back:
//
//	core -- border -- exit
//	 |        |
//	far --- inner
func TestBorderRouterNextToTheExitKeepsItsDefaultBesideFRR(t *testing.T) {
	n := &network{Lab: newLab(t)}
	core, border, far := n.add("core", true), n.add("border", true), n.add("far", false)
	inner, exit := n.add("inner", true), n.add("exit", true)
	n.link(core, border, 0)
	n.link(core, far, 0)
	_, atBorder := n.link(inner, border, 1)
	_, atExit := n.link(border, exit, 1)
	toFar, atFar := n.link(inner, far, 1)
	for _, r := range []*router{border, far, inner, exit} {
		r.areas = []area{{id: 1, kind: "nssa"}}
	}
	inner.home, exit.home = 1, 1
	n.start()
	inner.AwaitRoute("0.0.0.0/0", via(atBorder, atFar))

	exit.defaultRoute = &export{from: "always", metric: 10, kind: 2}
	exit.agent.Reload(exit.ourConfig())
	border.AwaitRoute("0.0.0.0/0", via(atExit))
	toFar.cost = 100
	inner.agent.Reload(inner.ourConfig())
	inner.AwaitRoute("0.0.0.0/0", via(atBorder))
	inner.AwaitPath(n.answers(exit, "198.51.100.1"), 0, atBorder.Port)
}
