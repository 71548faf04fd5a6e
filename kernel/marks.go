package kernel

import (
	"bytes"
	"fmt"
	"math/bits"
	"slices"

	"github.com/google/nftables"
	"github.com/google/nftables/binaryutil"
	"github.com/google/nftables/expr"
	"github.com/google/nftables/userdata"
)

// Mark is a packet's firewall mark. nftables copies the DSCP into the mark, and policy rules select
// by the mark. They cannot select by the DSCP itself: their TOS selector refuses most DSCPs, and
// their DSCP selector needs a recent kernel.
type Mark uint32

// markOf returns the mark of a class: its DSCP, shifted into MarkMask.
func (o *Options) markOf(class Class) Mark {
	return Mark(class) << bits.TrailingZeros32(uint32(o.MarkMask))
}

// classOfMark is the inverse of markOf.
func (o *Options) classOfMark(mark Mark) Class {
	return Class(mark >> bits.TrailingZeros32(uint32(o.MarkMask)))
}

// classMarkTable is the nftables table of the FIB.
func classMarkTable() *nftables.Table {
	return &nftables.Table{Family: nftables.TableFamilyIPv4, Name: "ospfte"}
}

// tunnelMarkTable is the nftables table of the tunnels.
func tunnelMarkTable() *nftables.Table {
	return &nftables.Table{Family: nftables.TableFamilyIPv4, Name: "ospfte-tunnels"}
}

// nftChain is an nftables chain with the rules that it should have.
type nftChain struct {
	chain *nftables.Chain
	rules []*nftables.Rule
}

// nftRegister is the register through which the expressions of a rule pass a value.
const nftRegister = 1

// wantedChains returns the contents of a table: two chains that mark, and one that counts.
func (o *Options) wantedChains(table *nftables.Table) []nftChain {
	// The chains run after the mangle priority, where the operator's own rules may set the DSCP.
	priority := nftables.ChainPriorityRef(*nftables.ChainPriorityMangle + 10)
	newChain := func(name string, kind nftables.ChainType, hook *nftables.ChainHook) nftChain {
		return nftChain{chain: &nftables.Chain{Table: table, Name: name, Type: kind, Hooknum: hook, Priority: priority}}
	}

	// A local packet has been routed before the output hook. A chain of type route has the kernel
	// route it again if its mark changes.
	forwarded := newChain("prerouting", nftables.ChainTypeFilter, nftables.ChainHookPrerouting)
	local := newChain("output", nftables.ChainTypeRoute, nftables.ChainHookOutput)
	for _, class := range o.Classes {
		forwarded.rules = append(forwarded.rules, o.markRule(forwarded.chain, class))
		local.rules = append(local.rules, o.markRule(local.chain, class))
	}

	meters := newChain(meterChain, nftables.ChainTypeFilter, nftables.ChainHookPostrouting)
	for _, link := range o.Metered {
		meters.rules = append(meters.rules, o.meterRule(meters.chain, link))
	}
	return []nftChain{forwarded, local, meters}
}

// markRule returns the rule "ip dscp CLASS meta mark set mark & ~MASK | MARK". The bits of the mark
// outside the mask belong to other programs, and stay.
func (o *Options) markRule(chain *nftables.Chain, class Class) *nftables.Rule {
	mark := o.markOf(class)
	return newNftRule(chain, fmt.Sprintf("dscp %d mark %#x/%#x", class, mark, o.MarkMask),
		// ip dscp CLASS
		&expr.Payload{DestRegister: nftRegister, Base: expr.PayloadBaseNetworkHeader, Offset: ipTOSOffset, Len: 1},
		nftBitwise([]byte{dscpMask}, []byte{0}),
		&expr.Cmp{Register: nftRegister, Op: expr.CmpOpEq, Data: []byte{class.tos()}},

		// meta mark set mark & ~MASK | MARK
		&expr.Meta{Key: expr.MetaKeyMARK, Register: nftRegister},
		nftBitwise(nftMark(^o.MarkMask), nftMark(mark)),
		&expr.Meta{Key: expr.MetaKeyMARK, Register: nftRegister, SourceRegister: true},
	)
}

// newNftRule returns a rule of a chain. The comment must state every parameter of the rule, because
// marksInstalled compares rules by their comments.
func newNftRule(chain *nftables.Chain, comment string, expressions ...expr.Any) *nftables.Rule {
	return &nftables.Rule{
		Table:    chain.Table,
		Chain:    chain,
		UserData: userdata.AppendString(nil, userdata.TypeComment, comment),
		Exprs:    expressions,
	}
}

// nftBitwise returns the expression "register = register & mask ^ xor".
func nftBitwise(mask, xor []byte) *expr.Bitwise {
	return &expr.Bitwise{
		SourceRegister: nftRegister,
		DestRegister:   nftRegister,
		Len:            uint32(len(mask)),
		Mask:           mask,
		Xor:            xor,
	}
}

// nftMark encodes a mark as the operand of an expression.
func nftMark(mark Mark) []byte {
	return binaryutil.NativeEndian.PutUint32(uint32(mark))
}

// syncMarks makes an nftables table mark o.Classes, or removes it if there are none. It leaves a
// table that is correct, and replaces any other in one transaction.
func (o *Options) syncMarks(table *nftables.Table) error {
	conn := &nftables.Conn{}
	if o.marksInstalled(conn, table) {
		return nil
	}

	// Deleting a table that does not exist would fail the transaction, so it is added first.
	conn.AddTable(table)
	conn.DelTable(table)
	if len(o.Classes) > 0 {
		conn.AddTable(table)
		for _, wanted := range o.wantedChains(table) {
			if len(wanted.rules) > 0 {
				conn.AddChain(wanted.chain)
			}
			for _, rule := range wanted.rules {
				conn.AddRule(rule)
			}
		}
	}
	if err := conn.Flush(); err != nil {
		return fmt.Errorf("marking QoS classes with nftables: %w", err)
	}
	return nil
}

// marksInstalled reports whether a table is already as syncMarks would leave it.
func (o *Options) marksInstalled(conn *nftables.Conn, table *nftables.Table) bool {
	if len(o.Classes) == 0 {
		// An error means that there is no such table, or that the kernel has no nftables.
		_, err := conn.ListTableOfFamily(table.Name, table.Family)
		return err != nil
	}

	sameComment := func(a, b *nftables.Rule) bool { return bytes.Equal(a.UserData, b.UserData) }
	for _, wanted := range o.wantedChains(table) {
		installed, _ := conn.GetRules(table, wanted.chain) // a chain that cannot be read counts as empty
		if !slices.EqualFunc(installed, wanted.rules, sameComment) {
			return false
		}
	}
	return true
}
