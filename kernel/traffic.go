package kernel

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/google/nftables"
	"github.com/google/nftables/binaryutil"
	"github.com/google/nftables/expr"
	"github.com/google/nftables/userdata"
	"github.com/vishvananda/netlink"
)

// Traffic counts the bytes that a link has sent. The counters restart from zero when the link or
// our nftables table is created again.
type Traffic struct {
	// Total is the link's own transmit counter.
	Total uint64
	// Offered counts the IPv4 bytes that were passed to the link's qdisc, and Classes those among
	// them that belong to a QoS class. Both are zero unless the link is in Options.Metered.
	Offered, Classes uint64
}

const (
	// meterChain is the nftables chain that has a meter rule for each metered link.
	meterChain = "postrouting"
	// meterCommentStart begins the comment of a meter rule, and says which link the rule is for.
	meterCommentStart = "classes on link %d"
)

// meterRule returns the rule "oif LINK counter mark & MASK != 0 counter". Its first counter is
// Traffic.Offered, and its second Traffic.Classes.
func (o *Options) meterRule(chain *nftables.Chain, link LinkIndex) *nftables.Rule {
	return newNftRule(chain, fmt.Sprintf(meterCommentStart+", mask %#x", link, o.MarkMask),
		// oif LINK counter
		&expr.Meta{Key: expr.MetaKeyOIF, Register: nftRegister},
		&expr.Cmp{Register: nftRegister, Op: expr.CmpOpEq, Data: binaryutil.NativeEndian.PutUint32(uint32(link))},
		&expr.Counter{},

		// mark & MASK != 0 counter
		&expr.Meta{Key: expr.MetaKeyMARK, Register: nftRegister},
		nftBitwise(nftMark(o.MarkMask), nftMark(0)),
		&expr.Cmp{Register: nftRegister, Op: expr.CmpOpNeq, Data: nftMark(0)},
		&expr.Counter{},
	)
}

// meter is the two counters of a meter rule.
type meter struct {
	offered expr.Counter
	classes expr.Counter
}

// ReadTraffic returns the counters of every link.
func ReadTraffic() (map[LinkIndex]Traffic, error) {
	links, err := netlink.LinkList()
	if err != nil {
		return nil, fmt.Errorf("reading link counters: %w", err)
	}
	meters, err := readMeters()
	if err != nil {
		return nil, fmt.Errorf("reading the classes' counters: %w", err)
	}

	traffic := make(map[LinkIndex]Traffic)
	for _, link := range links {
		attrs := link.Attrs()
		if attrs.Statistics == nil {
			continue
		}
		index := LinkIndex(attrs.Index)
		traffic[index] = Traffic{
			Total:   attrs.Statistics.TxBytes,
			Offered: linkLayerBytes(meters[index].offered, attrs),
			Classes: linkLayerBytes(meters[index].classes, attrs),
		}
	}
	return traffic, nil
}

// readMeters returns the counters of each link that has a meter rule.
func readMeters() (map[LinkIndex]meter, error) {
	conn := &nftables.Conn{}
	rules, err := conn.GetRules(classMarkTable(), &nftables.Chain{Name: meterChain})
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil // without QoS classes there is no such chain
	}
	if err != nil {
		return nil, err
	}

	meters := make(map[LinkIndex]meter)
	for _, rule := range rules {
		var link LinkIndex
		comment, _ := userdata.GetString(rule.UserData, userdata.TypeComment)
		if _, err := fmt.Sscanf(comment, meterCommentStart, &link); err != nil {
			continue // not a rule of ours
		}
		var counters []expr.Counter
		for _, expression := range rule.Exprs {
			if counter, isCounter := expression.(*expr.Counter); isCounter {
				counters = append(counters, *counter)
			}
		}
		if len(counters) == 2 {
			meters[link] = meter{offered: counters[0], classes: counters[1]}
		}
	}
	return meters, nil
}

// linkLayerBytes makes an nftables counter comparable with the link's own, which includes the
// Ethernet header of each packet.
func linkLayerBytes(counter expr.Counter, link *netlink.LinkAttrs) uint64 {
	const ethernetHeaderLen = 14
	if link.EncapType == "ether" {
		return counter.Bytes + ethernetHeaderLen*counter.Packets
	}
	return counter.Bytes
}
