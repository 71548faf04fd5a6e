package kernel

import (
	"errors"
	"fmt"
	"regexp"
	"runtime"
	"strings"
	"sync"
	"testing"

	"golang.org/x/sys/unix"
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
	await(r.T, func() error { // until then, gatewayFor would fail
		if installed := r.fib.Status().Routes; installed < len(prefixes) {
			return fmt.Errorf("%d routes are installed", installed)
		}
		return nil
	})
}

// awaitClassSteered follows startWithClass, if each prefix is to get a class route. awaitGateway returns
// with the first rule that suits it, but the FIB publishes its status only after the last.
func (r *rig) awaitClassSteered(prefixes int) {
	r.Helper()
	r.wantStatus(2*prefixes, 0)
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

// The kernel skips a goto until some rule has the priority of its target.
func TestOurRulesGiveNoGotoATarget(t *testing.T) {
	r := newRig(t)
	r.ip("route add default via 10.0.1.9 table 7")
	r.addRule("priority 10 goto 8900")
	r.addRule("priority 20 to 20.1.0.0/16 table 7")
	r.startWithClass(methodUnknown, "20.0.0.0/8")
	r.awaitGateway("20.0.0.1", 46, "10.0.2.2")
	wantEqual(t, r.gatewayFor("20.1.0.1", Plain), "10.0.1.9")
	r.awaitObstacle("")
}

func TestGotoPastOurRulesAndTheirAnchorIsAnObstacle(t *testing.T) {
	r := newRig(t)
	r.addRule("priority 100 table main suppress_prefixlength 0")
	r.addRule("priority 200 to 192.0.2.1 prohibit")
	r.addRule("priority 10 iif near0 goto 200")
	r.startWithClass(methodUnknown, "20.0.0.0/8")
	r.awaitObstacle("policy rule 10 sends packets in transit to the IGP routes")
}

func TestStaticRouteThatMayLeadBackIsAnObstacle(t *testing.T) {
	r := newRig(t)
	r.startWithClass(methodUnknown, "20.0.0.0/8")
	r.ip("route add 20.2.0.0/16 via 10.0.2.2")           // the class's own next hop
	r.ip("route add 20.3.0.0/16 via 10.0.1.9")           // no neighbor
	r.ip("route add 20.4.0.0/16 via 10.0.1.2 proto bgp") // the neighbor has it too
	r.ip("route add 20.0.0.0/8 via 10.0.1.2 metric 200") // the class route beats it
	r.ip("route add 21.1.0.0/16 via 10.0.1.2")
	for _, metric := range []string{"0", "200"} {
		r.ip("route add 20.9.0.0/16 via 10.0.1.2 metric " + metric)
		r.awaitObstacle("static route to 20.9.0.0/16")
		r.ip("route del 20.9.0.0/16")
		r.awaitObstacle("")
	}
}

// gatewayOfPacket sends a UDP packet of class 46 as a user, and returns the neighbor that the kernel
// then looks for. It reports false if there is no such user, as in a user namespace.
func (r *rig) gatewayOfPacket(user, port int) (gateway string, hasUser bool) {
	r.Helper()
	runtime.LockOSThread()
	_ = unix.Setfsuid(user)
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	owner, _ := unix.SetfsuidRetUid(0)
	runtime.UnlockOSThread()
	must(r.T, err)

	r.ip("neighbor flush all")
	must(r.T, errors.Join(
		unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_TOS, int(Class(46).tos())),
		unix.Sendto(fd, nil, 0, &unix.SockaddrInet4{Addr: [4]byte{20, 0, 0, 1}, Port: port}),
		unix.Close(fd),
	))
	gateway, _, _ = strings.Cut(r.ip("-4 neighbor show nud incomplete"), " ")
	return gateway, owner == user
}

// The kernel routes a local packet again if its mark changes, and then knows less about it.
func TestSecondRoutingKeepsToTheRules(t *testing.T) {
	for _, test := range []struct {
		name, rule, firewall string
		method               selectionMethod
		hasNoClassRoute      bool
		user, port           int
		want                 string
	}{
		{name: "class", method: selectByMark, rule: "uidrange 1000-2000", port: 53, want: "10.0.2.2"},
		{name: "port", method: selectByMark, rule: "iif lo ipproto udp dport 53", port: 53, want: "10.0.1.9"},
		{name: "user", method: selectByMark, rule: "uidrange 1000-2000", user: 1500, port: 53, want: "10.0.1.9"},
		{
			name: "no class route", method: selectByMark, hasNoClassRoute: true,
			rule: "iif lo ipproto udp dport 53", port: 53, want: "10.0.1.9",
		},
		{name: "exemption", rule: "to 192.0.2.1", firewall: "meta mark set 1", port: portBFD, want: "10.0.1.2"},
	} {
		t.Run(test.name, func(t *testing.T) {
			r := newRig(t)
			r.ip("route add default via 10.0.1.9 table 7")
			r.addRule("priority 10 table 7 " + test.rule)
			r.run("nft", "table ip operator { chain out { type route hook output priority 0 ; "+test.firewall+" ; } ; }")
			defer r.run("nft", "delete table ip operator")
			r.startWithClass(test.method, "20.0.0.0/8")
			r.awaitGateway("20.0.0.1", 46, "10.0.2.2")
			if test.hasNoClassRoute {
				r.apply([]Group{{ID: 1, Class: 46}}, nil)
				wantClassRules(t, 0)
			}

			await(t, func() error {
				if got, hasUser := r.gatewayOfPacket(test.user, test.port); hasUser && got != test.want {
					return fmt.Errorf("the packet goes via %q", got)
				}
				return nil
			})
		})
	}
}

// The tunnel's tail would send such packets back, and they would enter it again.
func TestWideTunnelLeavesConnectedSubnetsAlone(t *testing.T) {
	r := newClientRig(t)
	r.startClient(asItIs)
	r.install(&TunnelSet{CrossConnects: []CrossConnect{
		r.tunnelTo("0.0.0.0/0", Plain, 1),
		r.tunnelTo("10.0.1.64/26", Plain, 1),
	}})
	r.awaitGateway("99.0.0.1", Plain, "10.0.2.2")
	r.awaitGateway("10.0.1.65", Plain, "10.0.2.2")
	r.awaitGateway("10.0.1.9", Plain, "")

	r.ip("address add 192.0.2.1/24 dev near0")
	r.awaitGateway("192.0.2.9", Plain, "")
}

func TestTunnelIsRefusedIfItWouldMakeRPFilterDropTheReplies(t *testing.T) {
	r := newClientRig(t)
	r.ip("route add default via 10.0.1.9")
	r.startClient(asItIs)
	r.apply([]Group{{ID: 1, NextHops: r.hops[:1]}}, map[string]GroupID{"20.0.0.0/8": 1})
	r.awaitGateway("20.1.0.1", Plain, "10.0.1.2")
	r.install(&TunnelSet{CrossConnects: []CrossConnect{r.tunnelTo("20.1.0.0/16", Plain, 1)}})

	for _, link := range []string{"near0", "near1"} {
		r.sysctl("conf/"+link+"/rp_filter", "1")
	}
	r.awaitRefusal("rp_filter is strict on near0", false)
	r.ip("route get 10.0.1.1 from 20.1.0.1 iif near0") // fails if the kernel would drop it

	r.apply([]Group{{ID: 1, NextHops: r.hops[1:]}}, nil)
	r.awaitRefusal("", false)
}
