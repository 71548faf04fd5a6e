package kernel

import (
	"errors"
	"math"
	"net/netip"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// This file encodes and decodes IPv4 policy rules; see ip-rule(8). The netlink library knows no
// DSCP selector, and leaves out suppress_prefixlength for tables above 255.

// RulePriority orders policy rules. The lowest is tried first, and of equal ones the oldest.
type RulePriority uint32

// ruleAction is one of the kernel's FR_ACT_* values.
type ruleAction uint8

const (
	actionLookup ruleAction = unix.FR_ACT_TO_TBL
	actionGoto   ruleAction = unix.FR_ACT_GOTO
	actionNop    ruleAction = unix.FR_ACT_NOP
)

// fraDSCP is FRA_DSCP of linux/fib_rules.h (Linux 6.12), which x/sys/unix lacks.
const fraDSCP = 25

// policyRule is a rule of ours or of another owner.
type policyRule struct {
	priority RulePriority
	protocol Protocol
	ruleSelector

	action ruleAction
	table  Table // of actionLookup
	// suppressLength makes a lookup ignore a route whose prefix is this long or shorter, so that
	// the next rule is tried. It is suppress_prefixlength in ip-rule(8).
	suppressLength int
	target         RulePriority // of actionGoto
	// looksUpVRF is "l3mdev": the rule selects the packets of any VRF, and looks in that VRF's table.
	looksUpVRF bool
}

// suppressNothing is the suppressLength of a rule that accepts every route.
const suppressNothing = -1

// ruleSelector chooses the packets that a rule applies to. The zero value of a field selects all.
type ruleSelector struct {
	source, destination netip.Prefix
	incoming, outgoing  string // link names. The router's own packets come in by loopbackName
	dscp                Class
	mark, mask          Mark
	ipProtocol          uint8
	sourcePorts         portRange
	destinationPorts    portRange

	// Only other owners' rules have these.
	inverted     bool // "not"
	byUser       bool // it has a range of users
	excludesRoot bool // that range is without root, to whom forwarded packets belong
	hasOthers    bool // it has a condition that is not decoded
}

const loopbackName = "lo"

// portRange is the TCP or UDP ports from first to last.
type portRange struct{ first, last uint16 }

func onePort(port uint16) portRange {
	return portRange{first: port, last: port}
}

// selectingPrefix returns the value of a prefix in a ruleSelector, where 0.0.0.0/0 is the zero value.
func selectingPrefix(p netip.Prefix) netip.Prefix {
	if p.Bits() <= 0 {
		return netip.Prefix{}
	}
	return p
}

// lookupRule returns a rule of ours that looks the selected packets up in a table.
func lookupRule(selector ruleSelector, table Table, suppressLength int) policyRule {
	return policyRule{
		protocol:       ProtocolOSPF,
		ruleSelector:   selector,
		action:         actionLookup,
		table:          table,
		suppressLength: suppressLength,
	}
}

// gotoRule returns a rule of ours that makes the selected packets skip to a later priority.
func gotoRule(selector ruleSelector, target RulePriority) policyRule {
	return policyRule{
		protocol:       ProtocolOSPF,
		ruleSelector:   selector,
		action:         actionGoto,
		suppressLength: suppressNothing,
		target:         target,
	}
}

// encode returns the payload of RTM_NEWRULE or RTM_DELRULE for a rule of ours.
func (r *policyRule) encode() []byte {
	// struct fib_rule_hdr has the layout of struct rtmsg, with the action in place of the type.
	header := &nl.RtMsg{RtMsg: unix.RtMsg{
		Family:  unix.AF_INET,
		Src_len: uint8(max(r.source.Bits(), 0)),
		Dst_len: uint8(max(r.destination.Bits(), 0)),
		Type:    uint8(r.action),
	}}
	parts := []nl.NetlinkRequestData{header}
	addIf := func(present bool, kind int, value []byte) {
		if present {
			parts = append(parts, nl.NewRtAttr(kind, value))
		}
	}

	addIf(true, unix.FRA_PRIORITY, nl.Uint32Attr(uint32(r.priority)))
	addIf(true, unix.FRA_PROTOCOL, nl.Uint8Attr(uint8(r.protocol)))
	addIf(r.action == actionLookup, unix.FRA_TABLE, nl.Uint32Attr(uint32(r.table)))
	addIf(r.action == actionGoto, unix.FRA_GOTO, nl.Uint32Attr(uint32(r.target)))
	addIf(r.suppressLength != suppressNothing, unix.FRA_SUPPRESS_PREFIXLEN, nl.Uint32Attr(uint32(r.suppressLength)))

	addIf(r.source.IsValid(), unix.FRA_SRC, r.source.Addr().AsSlice())
	addIf(r.destination.IsValid(), unix.FRA_DST, r.destination.Addr().AsSlice())
	addIf(r.incoming != "", unix.FRA_IIFNAME, nl.ZeroTerminated(r.incoming))
	addIf(r.outgoing != "", unix.FRA_OIFNAME, nl.ZeroTerminated(r.outgoing))
	addIf(r.dscp != Plain, fraDSCP, nl.Uint8Attr(uint8(r.dscp)))
	addIf(r.mask != 0, unix.FRA_FWMARK, nl.Uint32Attr(uint32(r.mark)))
	addIf(r.mask != 0, unix.FRA_FWMASK, nl.Uint32Attr(uint32(r.mask)))
	addIf(r.ipProtocol != 0, unix.FRA_IP_PROTO, nl.Uint8Attr(r.ipProtocol))
	addIf(r.sourcePorts != portRange{}, unix.FRA_SPORT_RANGE, r.sourcePorts.encode())
	addIf(r.destinationPorts != portRange{}, unix.FRA_DPORT_RANGE, r.destinationPorts.encode())
	return serialize(parts...)
}

// encode returns a struct fib_rule_port_range.
func (p portRange) encode() []byte {
	return native.AppendUint16(native.AppendUint16(nil, p.first), p.last)
}

// parse decodes the payload of RTM_NEWRULE into r. It reports false unless that is an IPv4 rule.
func (r *policyRule) parse(payload []byte) bool {
	if len(payload) < unix.SizeofRtMsg {
		return false
	}
	header := nl.DeserializeRtMsg(payload)
	if header.Family != unix.AF_INET {
		return false
	}
	*r = policyRule{action: ruleAction(header.Type), suppressLength: suppressNothing}
	r.inverted = header.Flags&unix.FIB_RULE_INVERT != 0
	r.hasOthers = header.Tos != 0

	for kind, value := range attributes(payload[unix.SizeofRtMsg:]) {
		switch {
		case kind == unix.FRA_IIFNAME:
			r.incoming = unix.ByteSliceToString(value)
		case kind == unix.FRA_OIFNAME:
			r.outgoing = unix.ByteSliceToString(value)
		case kind == unix.FRA_SRC && len(value) == 4:
			r.source = netip.PrefixFrom(netip.AddrFrom4([4]byte(value)), int(header.Src_len))
		case kind == unix.FRA_DST && len(value) == 4:
			r.destination = netip.PrefixFrom(netip.AddrFrom4([4]byte(value)), int(header.Dst_len))
		case kind == unix.FRA_UID_RANGE && len(value) == 8:
			r.byUser = true
			r.excludesRoot = native.Uint32(value) > 0
			r.hasOthers = true
		case kind == unix.FRA_TUN_ID:
			r.hasOthers = true
		case len(value) == 4:
			r.parseWord(kind, value)
		case len(value) == 1:
			r.parseByte(kind, value[0])
		}
	}
	return true
}

// parseWord decodes an attribute of four bytes.
func (r *policyRule) parseWord(kind uint16, value []byte) {
	number := native.Uint32(value)
	ports := portRange{first: native.Uint16(value), last: native.Uint16(value[2:])}
	switch kind {
	case unix.FRA_PRIORITY:
		r.priority = RulePriority(number)
	case unix.FRA_TABLE:
		r.table = Table(number)
	case unix.FRA_GOTO:
		r.target = RulePriority(number)
	case unix.FRA_SUPPRESS_PREFIXLEN:
		r.suppressLength = int(int32(number))
	case unix.FRA_FWMARK:
		r.mark = Mark(number)
	case unix.FRA_FWMASK:
		r.mask = Mark(number)
	case unix.FRA_SPORT_RANGE:
		r.sourcePorts = ports
	case unix.FRA_DPORT_RANGE:
		r.destinationPorts = ports
	case unix.FRA_SUPPRESS_IFGROUP:
		r.hasOthers = true
	}
}

// parseByte decodes an attribute of one byte.
func (r *policyRule) parseByte(kind uint16, value byte) {
	switch kind {
	case unix.FRA_PROTOCOL:
		r.protocol = Protocol(value)
	case unix.FRA_L3MDEV:
		r.looksUpVRF = value != 0
	case unix.FRA_IP_PROTO:
		r.ipProtocol = value
	case fraDSCP:
		r.dscp = Class(value)
		r.hasOthers = r.hasOthers || r.dscp == Plain // a selector of DSCP 0, not of any
	}
}

// addRule installs a rule of ours after all those of its priority, even if one of them is equal.
func (s *netlinkSocket) addRule(rule policyRule) error {
	return s.request(unix.RTM_NEWRULE, unix.NLM_F_CREATE, rule.encode())
}

// deleteRule removes the first rule that has all that this one states. One that is already gone is
// no error.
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

// dumpRules returns all owners' IPv4 rules, in the order in which the kernel tries them. A kernel
// without policy routing has none.
func (s *netlinkSocket) dumpRules() ([]policyRule, error) {
	var rules []policyRule
	err := s.dump(unix.RTM_GETRULE, serialize(routeDumpHeader(anyProtocol)), func(payload []byte) {
		var rule policyRule
		if rule.parse(payload) {
			rules = append(rules, rule)
		}
	})
	if errors.Is(err, unix.EOPNOTSUPP) || errors.Is(err, unix.EAFNOSUPPORT) {
		return nil, nil
	}
	return rules, err
}

// hasDSCPSelector reports whether the kernel's rules can select by DSCP.
//
// An older kernel ignores the selector in silence, and would install a rule for all packets. So
// this asks to delete a rule that cannot exist, with a DSCP that is out of range. Only a kernel that
// knows the selector objects to that.
func (s *netlinkSocket) hasDSCPSelector() bool {
	probe := lookupRule(ruleSelector{dscp: math.MaxUint8}, math.MaxUint32, math.MaxInt32)
	return errors.Is(s.request(unix.RTM_DELRULE, 0, probe.encode()), unix.ERANGE)
}
