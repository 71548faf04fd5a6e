package steering

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// foreignState is what other programs have put in a router's kernel.
type foreignState struct {
	do, undo []string // commands of iproute2
	firewall string
	// decidesByMain says that a rule sends some packets to the main table by a condition. Those may
	// take the IGP route although they have a class.
	decidesByMain  bool
	throwsFromMain bool
}

func pick[T any](random *rand.Rand, choices ...T) T {
	return choices[random.IntN(len(choices))]
}

// The marks that probes have. The last is what an older kernel's agent uses for the class.
var probeMarks = []uint32{0, 1, 51820, 0x80000, video << 24}

func randomForeignState(random *rand.Rand) foreignState {
	var s foreignState
	for range random.IntN(6) {
		s.addRandomRoute(random)
	}
	for range random.IntN(5) {
		s.addRandomRule(random)
	}

	// These have no priority, so the kernel puts each before all others.
	switch random.IntN(5) {
	case 0:
		s.add("route", "default table 51820 "+byVPN)
		s.add("rule", "not fwmark 51820 table 51820")
		s.add("rule", "table main suppress_prefixlength 0")
	case 1:
		s.add("rule", fmt.Sprint("table main suppress_prefixlength ", pick(random, 0, 8, 16, 31)))
	case 2:
		s.add("rule", "iif "+lanLink+" to 20.1.0.0/16 prohibit")
	}
	s.firewall = firewall(random.IntN(2) == 0)
	return s
}

// add notes an object, unless there is an equal one.
func (s *foreignState) add(kind, description string) {
	command := kind + " add " + description
	for _, earlier := range s.do {
		if earlier == command {
			return
		}
	}
	s.do = append(s.do, command)
	s.undo = append(s.undo, kind+" del "+description)
}

func (s *foreignState) addRandomRoute(random *rand.Rand) {
	prefix := pick(random, "0.0.0.0/0", "20.0.0.0/7", "20.0.0.0/8", "20.1.0.0/16", "20.1.1.0/24", "20.1.1.1/32", "30.0.0.0/8")
	table := pick(random, "main", "main", "100", "101")
	metric := pick(random, 0, 200) + len(s.do) // below ours or above, and unlike any other
	where := fmt.Sprintf("%s table %s metric %d proto static", prefix, table, metric+1)
	switch kind := pick(random, "via", "via", "via", "blackhole", "unreachable", "throw"); kind {
	case "via":
		s.add("route", where+" "+pick(random, byProvider, byVPN))
	default:
		s.add("route", kind+" "+where)
		s.throwsFromMain = s.throwsFromMain || (kind == "throw" && table == "main")
	}
}

func (s *foreignState) addRandomRule(random *rand.Rand) {
	selector := pick(random,
		"iif "+lanLink, "iif "+wideLink, "iif lo", "from "+lanSource+"/24", "from "+transitSource,
		"to 20.1.0.0/16", "to 20.0.0.0/8", "to 30.0.0.0/8", "not to 20.1.1.0/24",
		"fwmark 1", "fwmark 1/1", "not fwmark 51820", "fwmark 0x80000/0xff0000",
		"ipproto 17 dport 40001-40002", "uidrange 1000-2000")
	action := pick(random, "table 100", "table 100", "table 101", "prohibit", "blackhole", "table main", "goto 32766")
	if action == "table main" || action == "goto 32766" {
		s.decidesByMain = true
	}
	priority := pick(random, 10, 5000, 32700, 32764, 32765, 32765)
	s.add("rule", fmt.Sprintf("priority %d %s %s", priority, selector, action))
}

// firewall returns a ruleset that marks forwarded probes by their port. After routing it writes into
// the TTL which mark a probe has, so that a mark that has changed shows.
func firewall(savesMarks bool) string {
	var before, after strings.Builder
	if savesMarks {
		before.WriteString("meta mark set ct mark; ")
		after.WriteString("ct mark set meta mark; ")
	}
	for i, mark := range probeMarks {
		if mark != 0 {
			fmt.Fprintf(&before, "udp dport %d meta mark set %d; ", firstProbePort+i, mark)
		}
		fmt.Fprintf(&after, "udp dport >= %d meta mark %d ip ttl set %d; ", firstProbePort, mark, 100+i)
	}
	return fmt.Sprintf(`add table ip operator
		delete table ip operator
		table ip operator {
			chain before { type filter hook prerouting priority mangle; %s}
			chain after { type filter hook postrouting priority mangle; %s}
		}`, &before, &after)
}
