package kernel

import (
	"errors"
	"net/netip"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// RulePriority orders policy rules. The lowest is tried first.
type RulePriority uint32

// policyRule is an IPv4 policy rule of protocol ospf that looks the packets it selects up in a
// table; see ip-rule(8). The QoS classes and the tunnels both use it.
type policyRule struct {
	priority RulePriority
	table    Table
	// suppressLength makes the rule ignore a route whose prefix is this long or shorter, so that
	// the lookup goes on to the next rule. It is suppress_prefixlength in ip-rule(8).
	suppressLength int

	// The selectors. 0.0.0.0/0, a zero mask and an empty name select every packet.
	mark        Mark
	mask        Mark
	source      netip.Prefix
	destination netip.Prefix
	incoming    string // the name of the link that the packet arrived on
}

// suppressNothing is the suppressLength of a rule that accepts every route.
const suppressNothing = -1

// newPolicyRule returns a rule that selects every packet and accepts every route.
func newPolicyRule(priority RulePriority, table Table) policyRule {
	return policyRule{
		priority:       priority,
		table:          table,
		suppressLength: suppressNothing,
		source:         defaultPrefix,
		destination:    defaultPrefix,
	}
}

func (r *policyRule) selectsByMark() bool {
	return r.mark != 0 || r.mask != 0
}

// encode returns the payload of RTM_NEWRULE or RTM_DELRULE. It is built from the library's parts,
// because netlink.RuleAdd leaves out suppress_prefixlength for tables above 255.
func (r *policyRule) encode() []byte {
	// struct fib_rule_hdr has the layout of struct rtmsg, with the action in place of the type.
	header := &nl.RtMsg{RtMsg: unix.RtMsg{
		Family:  unix.AF_INET,
		Src_len: uint8(max(r.source.Bits(), 0)),
		Dst_len: uint8(max(r.destination.Bits(), 0)),
		Type:    unix.FR_ACT_TO_TBL,
	}}
	parts := []nl.NetlinkRequestData{header}
	add := func(kind int, value []byte) {
		parts = append(parts, nl.NewRtAttr(kind, value))
	}

	add(unix.FRA_PRIORITY, nl.Uint32Attr(uint32(r.priority)))
	add(unix.FRA_TABLE, nl.Uint32Attr(uint32(r.table)))
	add(unix.FRA_PROTOCOL, nl.Uint8Attr(uint8(ProtocolOSPF)))
	if r.suppressLength != suppressNothing {
		add(unix.FRA_SUPPRESS_PREFIXLEN, nl.Uint32Attr(uint32(r.suppressLength)))
	}
	if r.selectsByMark() {
		add(unix.FRA_FWMARK, nl.Uint32Attr(uint32(r.mark)))
		add(unix.FRA_FWMASK, nl.Uint32Attr(uint32(r.mask)))
	}
	if header.Src_len > 0 {
		add(unix.FRA_SRC, r.source.Addr().AsSlice())
	}
	if header.Dst_len > 0 {
		add(unix.FRA_DST, r.destination.Addr().AsSlice())
	}
	if r.incoming != "" {
		add(unix.FRA_IIFNAME, nl.ZeroTerminated(r.incoming))
	}
	return serialize(parts...)
}

// addRule installs a rule. With NLM_F_EXCL in flags, it fails if the kernel has an equal one.
func (s *netlinkSocket) addRule(rule policyRule, flags uint16) error {
	return s.request(unix.RTM_NEWRULE, unix.NLM_F_CREATE|flags, rule.encode())
}

// deleteRule removes a rule. One that is already gone is no error.
func (s *netlinkSocket) deleteRule(rule policyRule) error {
	return ignoreGone(s.request(unix.RTM_DELRULE, 0, rule.encode()))
}

// ignoreGone returns nil if err says that the thing to be deleted, or its link, does not exist.
func ignoreGone(err error) error {
	if errors.Is(err, unix.ESRCH) || errors.Is(err, unix.ENOENT) || errors.Is(err, unix.ENODEV) {
		return nil
	}
	return err
}

// listRules returns the kernel's IPv4 rules of protocol ospf, in the order in which it tries them.
// A kernel without policy routing has none.
func listRules(handle *netlink.Handle) ([]policyRule, error) {
	all, err := handle.RuleList(unix.AF_INET)
	if errors.Is(err, unix.EOPNOTSUPP) || errors.Is(err, unix.EAFNOSUPPORT) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}

	var rules []policyRule
	for _, found := range all {
		if Protocol(found.Protocol) != ProtocolOSPF {
			continue
		}
		rule := policyRule{
			priority:       RulePriority(found.Priority),
			table:          Table(found.Table),
			suppressLength: found.SuppressPrefixlen,
			mark:           Mark(found.Mark),
			source:         prefixOf(found.Src),
			destination:    prefixOf(found.Dst),
			incoming:       found.IifName,
		}
		if found.Mask != nil {
			rule.mask = Mark(*found.Mask)
		}
		rules = append(rules, rule)
	}
	return rules, nil
}
