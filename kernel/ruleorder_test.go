package kernel

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"

	"golang.org/x/sys/unix"
)

// randomRules returns some rules in a random order. A request to delete one matches many others.
func randomRules(random *rand.Rand, priority RulePriority) []policyRule {
	var rules []policyRule
	for _, source := range []netip.Prefix{{}, netip.MustParsePrefix("192.0.2.0/24")} {
		for _, incoming := range []string{"", "near0"} {
			for _, table := range []Table{MainTable, 8964} {
				for _, suppress := range []int{suppressNothing, 8} {
					rule := lookupRule(ruleSelector{source: source, incoming: incoming, mark: 1, mask: 1}, table, suppress)
					rule.priority = priority
					rules = append(rules, rule)
				}
			}
		}
	}
	// Mostly they keep their order, so that some can stay in the kernel.
	for range random.IntN(3) {
		i, j := random.IntN(len(rules)), random.IntN(len(rules))
		rules[i], rules[j] = rules[j], rules[i]
	}
	return slices.DeleteFunc(rules, func(policyRule) bool { return random.IntN(4) == 0 })
}

func TestRulesOfOnePriorityEndUpInTheWantedOrder(t *testing.T) {
	newRig(t)
	socket, err := openNetlink(unix.NETLINK_ROUTE, nil)
	must(t, err)
	defer socket.close()

	const priority = 500
	installed := make(installedRules)
	defer func() { must(t, installed.sync(socket, nil)) }()
	for seed := range uint64(300) {
		wanted := randomRules(rand.New(rand.NewPCG(seed, 0)), priority)
		must(t, installed.sync(socket, wantedRules{priority: wanted}))

		found, err := socket.dumpRules()
		must(t, err)
		found = slices.DeleteFunc(found, func(rule policyRule) bool { return rule.priority != priority })
		if !slices.Equal(found, wanted) {
			t.Fatalf("with seed %d the kernel has\n%v\nwant\n%v", seed, found, wanted)
		}
	}
}

func TestAppendedRuleLeavesTheOthersAlone(t *testing.T) {
	rules := randomRules(rand.New(rand.NewPCG(1, 0)), 500)
	last := len(rules) - 1
	sequence := ruleSequence{rules: rules[:last]}
	if kept, toDelete := sequence.compare(rules); kept != last || len(toDelete) > 0 {
		t.Errorf("%d of %d rules stay, and %d are deleted", kept, last, len(toDelete))
	}
}

func TestRulesThatIproute2AddsAreUnderstood(t *testing.T) {
	r := newRig(t)
	socket, err := openNetlink(unix.NETLINK_ROUTE, nil)
	must(t, err)
	defer socket.close()

	for text, want := range map[string]ruleSelector{
		"not fwmark 51820":                 {inverted: true, mark: 51820, mask: 0xffffffff},
		"fwmark 0/0xff":                    {mask: 0xff},
		"from 10.0.0.0/8 oif near0":        {source: netip.MustParsePrefix("10.0.0.0/8"), outgoing: "near0"},
		"ipproto udp sport 5 dport 10-20":  {ipProtocol: unix.IPPROTO_UDP, sourcePorts: onePort(5), destinationPorts: portRange{10, 20}},
		"tos 0x10":                         {hasOthers: true},
		"uidrange 0-0":                     {byUser: true, hasOthers: true},
		"suppress_ifgroup 5":               {hasOthers: true},
		"iif absent to 192.0.2.1 realms 5": {incoming: "absent", destination: netip.MustParsePrefix("192.0.2.1/32")},
	} {
		r.ip("rule add priority 500 table 7 " + text)
		rules, err := socket.dumpRules()
		r.ip("rule del priority 500")
		must(t, err)
		if got := rules[1]; got.ruleSelector != want || got.table != 7 || got.suppressLength != suppressNothing {
			t.Errorf("%q is read as %+v", text, got)
		}
	}
}

func FuzzPolicyRule(f *testing.F) {
	for _, rule := range randomRules(rand.New(rand.NewPCG(1, 0)), 500) {
		f.Add(rule.encode())
	}
	options := testOptions()
	f.Fuzz(func(t *testing.T, data []byte) {
		var first, second policyRule
		if !first.parse(data) {
			return
		}
		options.surveyRules([]policyRule{first})
		if !second.parse(first.encode()) || first.priority != second.priority || first.action != second.action {
			t.Errorf("%+v came back as %+v", first, second)
		}
	})
}
