package kernel

import (
	"fmt"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"github.com/google/nftables/userdata"
	"github.com/vishvananda/netlink"
)

// Traffic counts the bytes that a link has sent. The counts start over when
// the link or our nftables table is made anew.
type Traffic struct {
	Total   uint64
	Classes uint64 // of the QoS classes, on a link of Options.Metered
}

const meterComment = "classes on link %d, mask %#x"

// meterRule is "oif LINK mark & MASK != 0 counter".
func (o *Options) meterRule(chain *nftables.Chain, link LinkIndex) *nftables.Rule {
	const register = 1
	zero := make([]byte, 4)
	return &nftables.Rule{
		Table: chain.Table, Chain: chain,
		UserData: userdata.AppendString(nil, userdata.TypeComment, fmt.Sprintf(meterComment, link, o.MarkMask)),
		Exprs: []expr.Any{
			&expr.Meta{Key: expr.MetaKeyOIF, Register: register},
			&expr.Cmp{Register: register, Op: expr.CmpOpEq, Data: native.AppendUint32(nil, uint32(link))},
			&expr.Meta{Key: expr.MetaKeyMARK, Register: register},
			&expr.Bitwise{SourceRegister: register, DestRegister: register, Len: 4, Mask: native.AppendUint32(nil, uint32(o.MarkMask)), Xor: zero},
			&expr.Cmp{Register: register, Op: expr.CmpOpNeq, Data: zero},
			&expr.Counter{},
		},
	}
}

// ReadTraffic returns the counters of every link.
func ReadTraffic() (map[LinkIndex]Traffic, error) {
	const ethernetHeaderLen = 14 // links count it, and nftables does not
	links, err := netlink.LinkList()
	if err != nil {
		return nil, fmt.Errorf("reading link counters: %w", err)
	}
	// Without classes there is no such chain.
	rules, _ := new(nftables.Conn).GetRules(markTable(), &nftables.Chain{Name: meterChain})
	counters := make(map[LinkIndex]expr.Counter)
	for _, rule := range rules {
		var link LinkIndex
		comment, _ := userdata.GetString(rule.UserData, userdata.TypeComment)
		if _, err := fmt.Sscanf(comment, "classes on link %d", &link); err == nil && len(rule.Exprs) > 0 {
			if counter, counts := rule.Exprs[len(rule.Exprs)-1].(*expr.Counter); counts {
				counters[link] = *counter
			}
		}
	}
	traffic := make(map[LinkIndex]Traffic)
	for _, link := range links {
		attrs := link.Attrs()
		counter := counters[LinkIndex(attrs.Index)]
		if attrs.EncapType == "ether" {
			counter.Bytes += ethernetHeaderLen * counter.Packets
		}
		if attrs.Statistics != nil {
			traffic[LinkIndex(attrs.Index)] = Traffic{attrs.Statistics.TxBytes, counter.Bytes}
		}
	}
	return traffic, nil
}
