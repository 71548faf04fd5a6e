package kernel

import (
	"fmt"
	"regexp"
	"strings"
	"sync"
	"testing"
)

// gatewayFor asks iproute2 where a local packet with a DSCP would go. It is empty if directly.
func (r *rig) gatewayFor(destination string, dscp Class) string {
	r.Helper()
	// The mark stands in for what nftables does to a real packet on an older kernel.
	answer := r.ip(fmt.Sprintf("route get %s tos %#x mark %#x", destination, dscp.tos(), r.options.markOf(dscp)))
	if via := regexp.MustCompile(`via (\S+)`).FindStringSubmatch(answer); via != nil {
		return via[1]
	}
	return ""
}

// startWithClass starts a FIB whose plain routes take the first link, and those of class 46 the second.
func (r *rig) startWithClass(method selectionMethod, prefixes ...string) {
	r.options.Classes = []Class{46}
	r.startWith(func(fib *FIB) { fib.steering.method = method })
	routes := make(map[string]GroupID)
	for _, prefix := range prefixes {
		routes[prefix] = 1
	}
	r.apply([]Group{{ID: 1, NextHops: r.hops[:1]}, {ID: 1, Class: 46, NextHops: r.hops[1:]}}, routes)
}

func (r *rig) awaitGateway(destination string, dscp Class, want string) {
	r.Helper()
	await(r.T, func() error {
		if got := r.gatewayFor(destination, dscp); got != want {
			return fmt.Errorf("DSCP %d to %s goes via %q, want %q, with\n%s", dscp, destination, got, want, r.ip("rule"))
		}
		return nil
	})
}

// awaitObstacle waits for an obstacle whose reason has a text or, given "", for none.
func (r *rig) awaitObstacle(text string) {
	r.Helper()
	await(r.T, func() error {
		status := r.fib.Status()
		if status.Unsteered != (text != "") || !strings.Contains(status.Obstacle.Reason, text) {
			return fmt.Errorf("the obstacle is %+v, want %q", status.Obstacle, text)
		}
		return nil
	})
}

// addRule adds another owner's rule, until the result is called or the test ends.
func (r *rig) addRule(rule string) (remove func()) {
	r.ip("rule add " + rule)
	remove = sync.OnceFunc(func() { r.ip("rule del " + rule) })
	r.Cleanup(remove)
	return remove
}

func TestClassRouteGivesWayToARouteThatBeatsOursAndLeavesTheNetwork(t *testing.T) {
	r := newRig(t)
	r.ip("route add default via 10.0.1.9 metric 100")
	r.startWithClass(methodUnknown, "0.0.0.0/0", "20.0.0.0/8")
	r.awaitGateway("20.0.0.1", 46, "10.0.2.2")
	r.awaitGateway("99.0.0.1", 46, "10.0.1.9")

	r.ip("route replace default via 10.0.1.2 metric 100") // a neighbor, whose class route may lead to us
	r.awaitGateway("99.0.0.1", 46, "10.0.2.2")
	r.ip("route replace default via 10.0.1.9 metric 100")
	r.awaitGateway("99.0.0.1", 46, "10.0.1.9")
	r.ip("route add default via 10.0.1.9 metric 200")
	r.ip("route del default metric 100")
	r.awaitGateway("99.0.0.1", 46, "10.0.2.2")
	r.awaitObstacle("")
}

func TestClassesNeedARuleForThePlainTable(t *testing.T) {
	r := newRig(t)
	r.options.Table = 100
	r.ip("route add 20.1.0.0/16 via 10.0.1.9")
	r.startWithClass(methodUnknown, "20.0.0.0/8", "20.1.1.0/24")
	r.awaitObstacle("no policy rule looks all packets up in table 100")

	r.addRule("priority 40000 table 100")
	r.awaitObstacle("")
	r.awaitGateway("20.0.0.1", 46, "10.0.2.2")
	r.awaitGateway("20.1.1.1", 46, "10.0.1.9") // the main table comes first, as it does for plain packets
}

func TestRulesThatReadOurBitsOfTheMarkAreObstacles(t *testing.T) {
	r := newRig(t)
	r.startWithClass(selectByMark, "20.0.0.0/8")
	wantClassRules(t, 2)
	for _, test := range []struct {
		rule, obstacle string
		classRules     int
	}{
		{rule: "not fwmark 51820", classRules: 2},
		{rule: "fwmark 1/0xff", classRules: 2},
		{rule: "fwmark 1 iif lo", classRules: 2},
		{rule: "fwmark 1", obstacle: "compares the whole mark", classRules: 2},
		{rule: "fwmark 0x2000000/0xff000000", obstacle: "selects by the bits 0x3f000000"},
		{rule: "not fwmark 0/0xffffffff", obstacle: "selects by the bits 0x3f000000"},
	} {
		remove := r.addRule("priority 10000 table 7 " + test.rule)
		await(t, func() error { // our rules move behind it, if there are any
			if rules := r.ip("rule show priority 8900"); rules != "" {
				return fmt.Errorf("with %q there are still\n%s", test.rule, rules)
			}
			return nil
		})
		r.awaitObstacle(test.obstacle)
		wantClassRules(t, test.classRules)
		remove()
		await(t, func() error {
			if r.ip("rule show priority 8900") == "" {
				return fmt.Errorf("our rules have not come back after %q", test.rule)
			}
			return nil
		})
	}
}

func TestRulesOfTheFirstReleaseAreReplaced(t *testing.T) {
	r := newRig(t)
	r.ip("rule add priority 32748 fwmark 0x2e000000/0x3f000000 table main suppress_prefixlength 8 protocol ospf")
	r.ip("rule add priority 32749 fwmark 0x2e000000/0x3f000000 table 8946 suppress_prefixlength 7 protocol ospf")
	r.startWithClass(methodUnknown, "20.0.0.0/8")
	r.awaitGateway("20.0.0.1", 46, "10.0.2.2")
	wantClassRules(t, 2)
	r.stop()
	wantEqual(t, strings.Count(r.ip("rule"), "\n"), 3)
}
