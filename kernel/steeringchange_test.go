package kernel

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

// These tests are about the time while rules change, and about what an earlier run has left.

// ruleChange is a notification of a rule.
type ruleChange struct {
	kind uint16
	rule policyRule
}

// recordRuleChanges returns the changes of rules that a function causes. It must end the FIB.
func (r *rig) recordRuleChanges(cause func()) []ruleChange {
	socket, err := openNetlink(unix.NETLINK_ROUTE, nil, unix.RTNLGRP_IPV4_RULE)
	must(r.T, err)
	defer socket.close()

	cause()
	const endPriority = 77
	r.addRule(fmt.Sprint("nop priority ", endPriority))()

	var changes []ruleChange
	for {
		length, err := socket.file.Read(socket.buffer)
		must(r.T, err)
		for message := range netlinkMessages(socket.buffer[:length]) {
			change := ruleChange{kind: message.kind}
			change.rule.parse(message.payload)
			if change.rule.priority == endPriority {
				return changes
			}
			changes = append(changes, change)
		}
	}
}

// The FIB's changes are recorded, and then made again one at a time.
func TestPacketsKeepTheirWayWhileARuleIsInserted(t *testing.T) {
	r := newRig(t)
	socket, err := openNetlink(unix.NETLINK_ROUTE, nil)
	must(t, err)
	defer socket.close()

	r.ip("route add 30.0.0.0/8 via 10.0.1.9")
	r.startWithClass(methodUnknown, "0.0.0.0/0", "20.0.0.0/8", "21.1.1.0/24")
	r.awaitClassSteered(3)
	before, err := socket.dumpRules()
	must(t, err)
	changes := r.recordRuleChanges(func() {
		r.apply(nil, map[string]GroupID{"22.0.0.1/32": 1})
		r.awaitGateway("22.0.0.1", 46, "10.0.2.2")
		r.fib.Keep()
		r.stop()
	})

	r.ip("rule flush protocol ospf")
	for _, rule := range before {
		if rule.protocol == ProtocolOSPF {
			must(t, socket.addRule(rule))
		}
	}
	ways := map[string]string{
		"99.0.0.1": "10.0.2.2", "200.0.0.1": "10.0.2.2", "20.0.0.1": "10.0.2.2", "21.1.1.1": "10.0.2.2",
		"30.0.0.1": "10.0.1.9",
	}
	for _, change := range changes {
		if change.kind == unix.RTM_NEWRULE {
			must(t, socket.addRule(change.rule))
		} else {
			must(t, socket.deleteRule(change.rule))
		}
		for destination, want := range ways {
			if got := r.gatewayFor(destination, 46); got != want {
				t.Errorf("%s goes via %s after the change %d of table %d", destination, got, change.kind, change.rule.table)
			}
		}
	}
	r.start()
}

func TestMarksStayUntilNoRuleNeedsThem(t *testing.T) {
	r := newClientRig(t)
	r.startWithClass(selectByMark, "20.0.0.0/8")
	r.awaitGateway("20.0.0.1", 46, "10.0.2.2")
	r.fib.Keep()
	r.stop()

	// The next run selects by DSCP, and gets no further than its first request for a rule.
	socket, err := openNetlink(unix.NETLINK_ROUTE, nil)
	must(t, err)
	next := steering{markTable: r.options.markTable(), hasClasses: true, method: selectByDSCP}
	must(t, next.read(socket, r.options))
	next.host = &hostFacts{}
	socket.close()
	if next.sync(socket, &r.options, &r.fib.desired) == nil {
		t.Error("a closed socket has installed rules")
	}
	r.wantMarkTables(r.options.markTable())
	r.start()
}

func TestRulesOfARunWithOtherTablesAreRemoved(t *testing.T) {
	for name, change := range map[string]func(*Options){
		"class tables": func(o *Options) { o.ClassTables = 200_000 },
		"table":        func(o *Options) { o.Table = 101 },
	} {
		t.Run(name, func(t *testing.T) {
			r := newClientRig(t)
			r.options.Table = 100
			r.options.Classes = []Class{46}
			r.addRule("priority 20000 table 100")
			r.ip("route add default via 10.0.1.9")
			clean := r.ip("rule")

			r.startClient(asItIs)
			r.apply([]Group{{ID: 1, NextHops: r.hops[:1]}, {ID: 1, Class: 46, NextHops: r.hops[1:]}},
				map[string]GroupID{"0.0.0.0/0": 1, "20.0.0.0/8": 1})
			transit := r.tunnelTo("21.0.0.0/8", Plain, 1)
			transit.Incoming = "near0"
			r.install(&TunnelSet{CrossConnects: []CrossConnect{transit}})
			r.awaitGateway("20.0.0.1", 46, "10.0.2.2")
			r.fib.Keep()
			r.stop()

			change(&r.options)
			r.startClient(asItIs)
			r.install(&TunnelSet{})
			r.stop()
			wantEqual(t, r.ip("rule"), clean)
		})
	}
}

// After a restart, the routes can be known before the routes of other owners are.
func TestInstalledClassRouteStaysUntilTheTableHasBeenRead(t *testing.T) {
	d := newDesired()
	d.overrides.pending = true
	installed := d.allocateID(compactPrefix(netip.MustParsePrefix("20.0.0.0/8")))
	fresh := d.allocateID(compactPrefix(netip.MustParsePrefix("21.0.0.0/8")))
	d.setInstalled(d.table(46), installed, discardHops)
	wantEqual(t, d.isOverridden(installed), false)
	wantEqual(t, d.isOverridden(fresh), true)
}

func TestHeldFIBInstallsATunnelBesideTheRulesOfAVPN(t *testing.T) {
	r := newClientRig(t)
	r.addRule("priority 101 not fwmark 51820 table 51820")
	r.addRule("priority 100 table main suppress_prefixlength 0")
	r.ip("route add 20.0.0.0/8 via 10.0.1.2 metric 110 proto ospf")
	r.startClient((*FIB).Hold)

	r.client.Set(&TunnelSet{CrossConnects: []CrossConnect{r.tunnelTo("21.1.0.0/16", Plain, 1)}})
	r.awaitRefusal("no OSPF route covers", false)
	r.install(&TunnelSet{CrossConnects: []CrossConnect{r.tunnelTo("20.1.0.0/16", Plain, 1)}})
	r.awaitGateway("20.1.0.1", Plain, "10.0.2.2")
}

// "wg-quick down" deletes rules for as long as it sees this text, and iproute2 may not show the DSCP.
func TestNoRuleOfOursLooksLikeThatOfWGQuick(t *testing.T) {
	r := newRig(t)
	r.startWithClass(methodUnknown, "0.0.0.0/0")
	r.awaitClassSteered(1)
	r.awaitGateway("99.0.0.1", 46, "10.0.2.2")
	if rules := r.ip("rule"); strings.Contains(rules, "from all lookup main suppress_prefixlength 0") {
		t.Errorf("the rules are\n%s", rules)
	}
}

func BenchmarkRouteUpdateBesideTunnels(b *testing.B) {
	options := testOptions()
	routes := newDesired()
	anchor := policyRule{priority: 32766, action: actionLookup, table: MainTable, suppressLength: suppressNothing}
	s := steering{
		hasClasses: true, method: selectByDSCP,
		installed: make(installedRules), foreign: []policyRule{anchor}, host: &hostFacts{},
	}
	wanted := make(map[tunnelRule]bool)
	for i := range 2000 {
		destination := netip.PrefixFrom(netip.AddrFrom4([4]byte{20, byte(i >> 8), byte(i), 0}), 24)
		wanted[tunnelRule{match: Match{Destination: destination}, table: 8964}] = true
	}
	s.wantTunnels(wanted)
	socket, err := openNetlink(unix.NETLINK_ROUTE, nil)
	if err != nil {
		b.Fatal(err)
	}
	defer socket.close()
	for b.Loop() {
		if err := s.sync(socket, &options, &routes); err != nil {
			b.Fatal(err)
		}
	}
}
