package kernel

import (
	"errors"
	"fmt"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// RulePriority orders policy rules. The lowest is tried first.
type RulePriority uint32

// RulePriorities is how many priorities our rules take up.
const RulePriorities = 2 * 33

// rule sends marked packets to a table, but ignores what it finds there unless
// the prefix is longer than longerThan.
type rule struct {
	priority   RulePriority
	mark, mask Mark
	table      Table
	longerThan int // -1 takes any prefix
}

// wantedRules builds a ladder for each class, with a rung for each prefix
// length in the class's table, longest first:
//
//	a plain route longer than this length wins;
//	then a class route of this length wins.
//
// So a class route never shadows a more specific route, whoever owns that one,
// and we need not know the other routes. What finds nothing falls through.
func (f *FIB) wantedRules() []rule {
	var rules []rule
	o := &f.options
	for _, class := range o.Classes {
		for length, count := range f.desired.table(class).lengths {
			if count == 0 {
				continue
			}
			rung := rule{priority: o.RulePriority + RulePriority(2*(32-length)), mark: o.markOf(class), mask: o.MarkMask}
			for _, plain := range slices.Compact([]Table{MainTable, o.Table}) {
				rung.table, rung.longerThan = plain, length // at 32 too: a blackhole is never suppressed
				rules = append(rules, rung)
			}
			rung.priority, rung.table, rung.longerThan = rung.priority+1, o.tableOf(class), length-1
			rules = append(rules, rung)
		}
	}
	return rules
}

// changeRule adds or deletes a rule. The netlink library cannot: it leaves
// suppress_prefixlength out for tables above 255.
func (s *netlinkSocket) changeRule(kind, flags uint16, r rule) error {
	b := s.appendHeader(nil, kind, flags|unix.NLM_F_ACK)
	b = append(b, unix.AF_INET, 0, 0, 0, unix.RT_TABLE_UNSPEC, 0, 0, unix.FR_ACT_TO_TBL, 0, 0, 0, 0)
	b = appendNumber(b, unix.FRA_PRIORITY, uint32(r.priority))
	b = appendNumber(b, unix.FRA_FWMARK, uint32(r.mark))
	b = appendNumber(b, unix.FRA_FWMASK, uint32(r.mask))
	b = appendNumber(b, unix.FRA_TABLE, uint32(r.table))
	b = appendNumber(b, unix.FRA_SUPPRESS_PREFIXLEN, uint32(r.longerThan))
	b = append(appendAttributeHeader(b, unix.FRA_PROTOCOL, 1), byte(ProtocolOSPF), 0, 0, 0)
	return s.request(b)
}

func (f *FIB) readRules() error {
	found, err := netlink.RuleList(unix.AF_INET)
	if errors.Is(err, unix.EOPNOTSUPP) || errors.Is(err, unix.EAFNOSUPPORT) {
		return nil // a kernel without policy routing has no rules of ours
	} else if err != nil {
		return fmt.Errorf("listing rules: %w", err)
	}
	f.rules = nil
	for _, n := range found {
		priority := RulePriority(n.Priority)
		inRange := func(o Options) bool { return priority >= o.RulePriority && priority < o.RulePriority+RulePriorities }
		if Protocol(n.Protocol) == ProtocolOSPF && n.Mask != nil && (inRange(f.options) || slices.ContainsFunc(f.former, inRange)) {
			f.rules = append(f.rules, rule{priority, Mark(n.Mark), Mark(*n.Mask), Table(n.Table), n.SuppressPrefixlen})
		}
	}
	return nil
}

// syncRules adds before it deletes, and takes a rung's guard away last.
func (f *FIB) syncRules() error {
	wanted := f.wantedRules()
	for _, r := range wanted {
		if slices.Contains(f.rules, r) {
			continue
		}
		if err := f.socket.changeRule(unix.RTM_NEWRULE, unix.NLM_F_CREATE, r); err != nil {
			return fmt.Errorf("adding the rule for table %d: %w", r.table, err)
		}
		f.rules = append(f.rules, r)
	}
	for at := len(f.rules) - 1; at >= 0; at-- {
		r := f.rules[at]
		if slices.Contains(wanted, r) {
			continue
		}
		if err := f.socket.changeRule(unix.RTM_DELRULE, 0, r); err != nil && !errors.Is(err, unix.ENOENT) {
			return fmt.Errorf("deleting the rule for table %d: %w", r.table, err)
		}
		f.rules = slices.Delete(f.rules, at, at+1)
	}
	return nil
}
