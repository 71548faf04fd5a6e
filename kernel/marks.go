package kernel

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"net"
	"slices"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"golang.org/x/sys/unix"
)

// Before Linux 6.12 a policy rule cannot select by DSCP: its TOS selector refuses most values. There
// nftables copies the DSCP into the packet's mark, and our rules select by that.
//
// The mark is set after all other chains that precede the routing decision, and is cleared before
// any that follows it. So no firewall rule, connection mark, tc filter or outer packet ever has it.

// Mark is a packet's firewall mark.
type Mark uint32

// markOf returns the mark of a class: its DSCP, shifted into MarkMask.
func (o *Options) markOf(class Class) Mark {
	return Mark(class) << bits.TrailingZeros32(uint32(o.MarkMask))
}

// markTable returns the name of the FIB's nftables table for marks.
func (o *Options) markTable() string {
	return o.VRF.qualify("ospfte")
}

// tunnelMarkTable is the nftables table of Tunnels.
const tunnelMarkTable = "ospfte-tunnels"

// The chains that the others jump to.
const (
	markChain   = "set-mark"
	unmarkChain = "clear-mark"
)

// The priorities of the chains. The very first and last belong to the kernel's own hooks.
const (
	firstChain nftables.ChainPriority = math.MinInt32 + 2
	lastChain  nftables.ChainPriority = math.MaxInt32 - 2
)

// markChains returns the chains that mark the packets with the given DSCPs while they are routed.
// The exempt selectors are for the router's own packets.
func (o *Options) markChains(classes []Class, foreign []policyRule, exempt []ruleSelector) nftContents {
	if len(classes) == 0 {
		return nftContents{}
	}

	unmark := nftChain{Chain: nftables.Chain{Name: unmarkChain}}
	mark := nftChain{Chain: nftables.Chain{Name: markChain}}
	// A packet must not be steered by a mark that it had already.
	mark.rules = append(mark.rules, jumpRule(unmarkChain))
	mark.rules = append(mark.rules, o.foreignMarkRules(foreign)...)
	for _, class := range classes {
		mark.rules = append(mark.rules, o.markRule(class))
		unmark.rules = append(unmark.rules, o.unmarkRule(class))
	}

	// A local packet has been routed before the output hook. A chain of type route has the kernel
	// route it again if its mark changes, and one of type filter does not.
	local := hookedChain("output", nftables.ChainHookOutput, lastChain-1, localMarkRules(exempt, foreign)...)
	local.Type = nftables.ChainTypeRoute

	return nftContents{chains: []nftChain{
		unmark,
		mark,
		hookedChain("prerouting", nftables.ChainHookPrerouting, lastChain, jumpRule(markChain)),
		hookedChain("forward", nftables.ChainHookForward, firstChain, jumpRule(unmarkChain)),
		hookedChain("input", nftables.ChainHookInput, firstChain, jumpRule(unmarkChain)),
		local,
		hookedChain("output-routed", nftables.ChainHookOutput, lastChain, jumpRule(unmarkChain)),
	}}
}

func hookedChain(name string, hook *nftables.ChainHook, priority nftables.ChainPriority, rules ...nftRule) nftChain {
	return nftChain{
		Chain: nftables.Chain{Name: name, Type: nftables.ChainTypeFilter, Hooknum: hook, Priority: &priority},
		rules: rules,
	}
}

func jumpRule(chain string) nftRule {
	return nftRule{comment: "to " + chain, expressions: []expr.Any{&expr.Verdict{Kind: expr.VerdictJump, Chain: chain}}}
}

// returnRule returns a rule that leaves the packets which meet the conditions unmarked.
func returnRule(comment string, conditions ...expr.Any) nftRule {
	return nftRule{comment: comment, expressions: append(conditions, &expr.Verdict{Kind: expr.VerdictReturn})}
}

// markRule returns the rule "ip dscp CLASS meta mark set mark & ~MASK | MARK".
func (o *Options) markRule(class Class) nftRule {
	return nftRule{
		comment:     fmt.Sprintf("dscp %d mark %#x/%#x", class, o.markOf(class), o.MarkMask),
		expressions: slices.Concat(nftHasDSCP(class), nftSetMark(o.markOf(class), o.MarkMask)),
	}
}

// unmarkRule returns the rule "mark & MASK == MARK meta mark set mark & ~MASK".
func (o *Options) unmarkRule(class Class) nftRule {
	return nftRule{
		comment:     fmt.Sprintf("clear %#x/%#x", o.markOf(class), o.MarkMask),
		expressions: slices.Concat(nftHasMark(o.markOf(class), o.MarkMask), nftSetMark(0, o.MarkMask)),
	}
}

// foreignMarkRules returns the rules that leave a mark alone if another owner's policy rule would no
// longer know it with our bits added, as wg-quick's "not fwmark 51820".
func (o *Options) foreignMarkRules(foreign []policyRule) []nftRule {
	var rules []nftRule
	for _, rule := range foreign {
		comment := fmt.Sprintf("a policy rule selects %#x/%#x", rule.mark, rule.mask)
		isListed := slices.ContainsFunc(rules, func(r nftRule) bool { return r.comment == comment })
		if rule.mask&o.MarkMask != 0 && !isListed {
			rules = append(rules, returnRule(comment, nftHasMark(rule.mark&rule.mask, rule.mask)...))
		}
	}
	return rules
}

// localMarkRules returns the rules for the router's own packets. The exempt ones are not even
// marked, because to route a packet again can change its way.
func localMarkRules(exempt []ruleSelector, foreign []policyRule) []nftRule {
	var rules []nftRule
	for _, selector := range exempt {
		rules = append(rules, exemptRule(selector))
	}

	// The second routing takes every packet for root's, so it would get past a rule for its user.
	if slices.ContainsFunc(foreign, func(rule policyRule) bool { return rule.byUser }) {
		return append(rules, markUserRule("of root", expr.CmpOpEq, 0))
	}

	// UDP that no program's socket has sent is the outer packet of a link such as WireGuard.
	isUDP := nftHasProtocol(unix.IPPROTO_UDP)
	fromProgram := markUserRule("UDP of a program", expr.CmpOpNeq, math.MaxUint32, isUDP...)
	return append(rules, fromProgram, returnRule("UDP of the kernel", isUDP...), jumpRule(markChain))
}

// markUserRule returns a rule that has packets marked if they meet the conditions, and their user
// compares as given. A packet that no program's socket has sent has no user, and never does.
func markUserRule(comment string, comparison expr.CmpOp, user uint32, conditions ...expr.Any) nftRule {
	return nftRule{
		comment: comment,
		expressions: append(slices.Clone(conditions),
			&expr.Meta{Key: expr.MetaKeySKUID, Register: nftRegister},
			&expr.Cmp{Register: nftRegister, Op: comparison, Data: native.AppendUint32(nil, user)},
			&expr.Verdict{Kind: expr.VerdictGoto, Chain: markChain}),
	}
}

// exemptRule translates a selector of exemptPackets.
func exemptRule(selector ruleSelector) nftRule {
	if network := selector.destination; network.IsValid() {
		return returnRule("not to "+network.String(),
			nftLoadHeader(expr.PayloadBaseNetworkHeader, ipDestinationOffset, net.IPv4len),
			nftBitwise(ipNetOf(network).Mask, make([]byte, net.IPv4len)),
			nftEquals(network.Addr().AsSlice()...))
	}

	const sourcePortOffset, destinationPortOffset = 0, 2 // in TCP and UDP alike
	conditions := slices.Concat(
		nftHasProtocol(selector.ipProtocol),
		nftHasPort(sourcePortOffset, selector.sourcePorts),
		nftHasPort(destinationPortOffset, selector.destinationPorts),
	)
	comment := fmt.Sprintf("not protocol %d ports %d %d",
		selector.ipProtocol, selector.sourcePorts.first, selector.destinationPorts.first)
	return returnRule(comment, conditions...)
}

func nftHasProtocol(protocol uint8) []expr.Any {
	return []expr.Any{&expr.Meta{Key: expr.MetaKeyL4PROTO, Register: nftRegister}, nftEquals(protocol)}
}

// nftHasPort returns the condition that a port is in a range, or none if the range is zero.
func nftHasPort(offset uint32, ports portRange) []expr.Any {
	if ports == (portRange{}) {
		return nil
	}
	return []expr.Any{
		nftLoadHeader(expr.PayloadBaseTransportHeader, offset, 2),
		&expr.Cmp{Register: nftRegister, Op: expr.CmpOpGte, Data: binary.BigEndian.AppendUint16(nil, ports.first)},
		&expr.Cmp{Register: nftRegister, Op: expr.CmpOpLte, Data: binary.BigEndian.AppendUint16(nil, ports.last)},
	}
}

// nftHasMark returns the expressions of "mark & MASK == VALUE".
func nftHasMark(value, mask Mark) []expr.Any {
	return []expr.Any{
		&expr.Meta{Key: expr.MetaKeyMARK, Register: nftRegister},
		nftBitwise(nftMark(mask), nftMark(0)),
		nftEquals(nftMark(value)...),
	}
}

// nftSetMark returns the expressions of "meta mark set mark & ~MASK | VALUE".
func nftSetMark(value, mask Mark) []expr.Any {
	return []expr.Any{
		&expr.Meta{Key: expr.MetaKeyMARK, Register: nftRegister},
		nftBitwise(nftMark(^mask), nftMark(value)),
		&expr.Meta{Key: expr.MetaKeyMARK, Register: nftRegister, SourceRegister: true},
	}
}

// nftMark encodes a mark as the operand of an expression.
func nftMark(mark Mark) []byte {
	return native.AppendUint32(nil, uint32(mark))
}
