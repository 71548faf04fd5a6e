package kernel

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"github.com/google/nftables/userdata"
)

// Mark is a packet mark. Rules select by mark, because their TOS selector
// refuses most DSCPs and their DSCP selector needs a recent kernel.
type Mark uint32

func (o *Options) markOf(class Class) Mark {
	return Mark(class) << bits.TrailingZeros32(uint32(o.MarkMask))
}

func markTable() *nftables.Table {
	return &nftables.Table{Family: nftables.TableFamilyIPv4, Name: "ospfte"}
}

// markChains see forwarded packets and, routing them again, our own.
func markChains(table *nftables.Table) []*nftables.Chain {
	priority := nftables.ChainPriorityRef(*nftables.ChainPriorityMangle + 10) // after the operator's own DSCP rules
	return []*nftables.Chain{
		{Table: table, Name: "prerouting", Type: nftables.ChainTypeFilter, Hooknum: nftables.ChainHookPrerouting, Priority: priority},
		{Table: table, Name: "output", Type: nftables.ChainTypeRoute, Hooknum: nftables.ChainHookOutput, Priority: priority},
	}
}

// markRule is "ip dscp CLASS meta mark set mark & ~MASK | MARK".
func (o *Options) markRule(chain *nftables.Chain, class Class) *nftables.Rule {
	const register, tosOffset, dscpBits = 1, 1, 0xfc
	return &nftables.Rule{
		Table: chain.Table, Chain: chain,
		UserData: userdata.AppendString(nil, userdata.TypeComment, fmt.Sprintf("dscp %d mark %#x/%#x", class, o.markOf(class), o.MarkMask)),
		Exprs: []expr.Any{
			&expr.Payload{DestRegister: register, Base: expr.PayloadBaseNetworkHeader, Offset: tosOffset, Len: 1},
			&expr.Bitwise{SourceRegister: register, DestRegister: register, Len: 1, Mask: []byte{dscpBits}, Xor: []byte{0}},
			&expr.Cmp{Register: register, Op: expr.CmpOpEq, Data: []byte{byte(class) << 2}},
			&expr.Meta{Key: expr.MetaKeyMARK, Register: register},
			&expr.Bitwise{
				SourceRegister: register, DestRegister: register, Len: 4,
				Mask: native.AppendUint32(nil, uint32(^o.MarkMask)), Xor: native.AppendUint32(nil, uint32(o.markOf(class))),
			},
			&expr.Meta{Key: expr.MetaKeyMARK, Register: register, SourceRegister: true},
		},
	}
}

// syncMarks replaces our nftables table, in one transaction, unless it is right.
func (f *FIB) syncMarks() error {
	conn, table, o := &nftables.Conn{}, markTable(), &f.options
	if len(o.Classes) == 0 {
		if _, err := conn.ListTableOfFamily(table.Name, table.Family); err != nil {
			return nil //nolint:nilerr // No table, or no nftables: either way nothing to remove.
		}
	} else if o.marksInstalled(conn, table) {
		return nil
	}
	conn.DelTable(conn.AddTable(table))
	if len(o.Classes) > 0 {
		for _, chain := range markChains(conn.AddTable(table)) {
			conn.AddChain(chain)
			for _, class := range o.Classes {
				conn.AddRule(o.markRule(chain, class))
			}
		}
	}
	if err := conn.Flush(); err != nil {
		return fmt.Errorf("marking QoS classes with nftables: %w", err)
	}
	return nil
}

func (o *Options) marksInstalled(conn *nftables.Conn, table *nftables.Table) bool {
	for _, chain := range markChains(table) {
		rules, err := conn.GetRules(table, chain)
		if err != nil || !slices.EqualFunc(rules, o.Classes, func(rule *nftables.Rule, class Class) bool {
			return slices.Equal(rule.UserData, o.markRule(chain, class).UserData)
		}) {
			return false
		}
	}
	return true
}
