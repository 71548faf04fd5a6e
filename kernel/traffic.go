package kernel

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"github.com/google/nftables/userdata"
	"github.com/vishvananda/netlink"
)

// Traffic counts the bytes that a link has sent. The counts start over when
// the link or our nftables table is made anew.
type Traffic struct {
	Total uint64
	// On a link of Options.Metered: the IPv4 bytes handed to its queue, and those of the QoS classes among them.
	Offered, Classes uint64
}

const meterComment = "classes on link %d, mask %#x"

// meterRule is "oif LINK counter mark & MASK != 0 counter".
func (o *Options) meterRule(chain *nftables.Chain, link LinkIndex) *nftables.Rule {
	const register = 1
	zero := make([]byte, 4)
	return &nftables.Rule{
		Table: chain.Table, Chain: chain,
		UserData: userdata.AppendString(nil, userdata.TypeComment, fmt.Sprintf(meterComment, link, o.MarkMask)),
		Exprs: []expr.Any{
			&expr.Meta{Key: expr.MetaKeyOIF, Register: register},
			&expr.Cmp{Register: register, Op: expr.CmpOpEq, Data: native.AppendUint32(nil, uint32(link))},
			&expr.Counter{},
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
	rules, err := new(nftables.Conn).GetRules(markTable(), &nftables.Chain{Name: meterChain})
	if err != nil && !errors.Is(err, fs.ErrNotExist) { // without classes there is no such chain
		return nil, fmt.Errorf("reading the classes' counters: %w", err)
	}
	counters := make(map[LinkIndex][]expr.Counter)
	for _, rule := range rules {
		var link LinkIndex
		comment, _ := userdata.GetString(rule.UserData, userdata.TypeComment)
		_, _ = fmt.Sscanf(comment, "classes on link %d", &link) // no link has the number 0
		for _, expression := range rule.Exprs {
			if counter, counts := expression.(*expr.Counter); counts {
				counters[link] = append(counters[link], *counter)
			}
		}
	}
	traffic := make(map[LinkIndex]Traffic)
	for _, link := range links {
		attrs := link.Attrs()
		var bytes [2]uint64
		for i, counter := range counters[LinkIndex(attrs.Index)] {
			if bytes[i%2] = counter.Bytes; attrs.EncapType == "ether" {
				bytes[i%2] += ethernetHeaderLen * counter.Packets
			}
		}
		if attrs.Statistics != nil {
			traffic[LinkIndex(attrs.Index)] = Traffic{attrs.Statistics.TxBytes, bytes[0], bytes[1]}
		}
	}
	return traffic, nil
}
