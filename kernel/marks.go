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

func tunnelMarkTable() *nftables.Table {
	return &nftables.Table{Family: nftables.TableFamilyIPv4, Name: "ospfte-tunnels"}
}

type chainRules struct {
	*nftables.Chain
	rules []*nftables.Rule
}

const meterChain = "postrouting"

// markChains see forwarded packets and, routing them again, our own. A third counts them.
func (o *Options) markChains(table *nftables.Table) []chainRules {
	priority := nftables.ChainPriorityRef(*nftables.ChainPriorityMangle + 10) // after the operator's own DSCP rules
	chains := []chainRules{
		{Chain: &nftables.Chain{Table: table, Name: "prerouting", Type: nftables.ChainTypeFilter, Hooknum: nftables.ChainHookPrerouting, Priority: priority}},
		{Chain: &nftables.Chain{Table: table, Name: "output", Type: nftables.ChainTypeRoute, Hooknum: nftables.ChainHookOutput, Priority: priority}},
	}
	for i, chain := range chains {
		for _, class := range o.Classes {
			chains[i].rules = append(chains[i].rules, o.markRule(chain.Chain, class))
		}
	}
	meters := chainRules{Chain: &nftables.Chain{
		Table: table, Name: meterChain, Type: nftables.ChainTypeFilter, Hooknum: nftables.ChainHookPostrouting, Priority: priority,
	}}
	for _, link := range o.Metered {
		meters.rules = append(meters.rules, o.meterRule(meters.Chain, link))
	}
	return append(chains, meters)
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

// syncMarks replaces an nftables table, in one transaction, unless it is right.
func (o *Options) syncMarks(table *nftables.Table) error {
	conn := &nftables.Conn{}
	if len(o.Classes) == 0 {
		if _, err := conn.ListTableOfFamily(table.Name, table.Family); err != nil {
			return nil //nolint:nilerr // No table, or no nftables: either way nothing to remove.
		}
	} else if o.marksInstalled(conn, table) {
		return nil
	}
	conn.DelTable(conn.AddTable(table))
	if len(o.Classes) > 0 {
		for _, chain := range o.markChains(conn.AddTable(table)) {
			if len(chain.rules) > 0 {
				conn.AddChain(chain.Chain)
			}
			for _, rule := range chain.rules {
				conn.AddRule(rule)
			}
		}
	}
	if err := conn.Flush(); err != nil {
		return fmt.Errorf("marking QoS classes with nftables: %w", err)
	}
	return nil
}

func (o *Options) marksInstalled(conn *nftables.Conn, table *nftables.Table) bool {
	for _, chain := range o.markChains(table) {
		rules, _ := conn.GetRules(table, chain.Chain) // if they cannot be read, they are not there
		if !slices.EqualFunc(rules, chain.rules, func(a, b *nftables.Rule) bool { return slices.Equal(a.UserData, b.UserData) }) {
			return false
		}
	}
	return true
}
