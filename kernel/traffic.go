package kernel

import (
	"fmt"
	"hash/crc32"
	"slices"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// Traffic counts the bytes that a link has sent. The counters restart from zero when the link or
// our nftables table is created again.
type Traffic struct {
	// Total is the link's own transmit counter.
	Total uint64
	// Offered counts the IPv4 bytes that were passed to the link's qdisc, and Classes those among
	// them that belong to a QoS class. Both are zero unless the link is in Options.Metered, and on a
	// kernel without nftables.
	Offered, Classes uint64
}

// The meters are two sets, in which the kernel keeps a counter for each outgoing link. So neither the
// number of rules nor the cost to a packet depends on the number of links.
const (
	offeredSet = "offered"
	classesSet = "classes"
	// maxMeteredLinks bounds the sets, in which deleted links stay until the metered ones change.
	maxMeteredLinks = 65535
)

// meterTable returns the name of the nftables table of the meters.
func (o *Options) meterTable() string {
	return o.VRF.qualify("ospfte-meters")
}

// meterChains returns the contents of the meters' table. Without classes there is nothing to tell apart.
func (o *Options) meterChains() nftContents {
	if len(o.Classes) == 0 || len(o.Metered) == 0 {
		return nftContents{}
	}
	linksChecksum := crc32.ChecksumIEEE(fmt.Append(nil, o.Metered))
	rules := []nftRule{{
		comment:     fmt.Sprintf("all packets, for links %08x", linksChecksum),
		expressions: countIn(offeredSet),
	}}
	for _, class := range o.Classes {
		rules = append(rules, nftRule{
			comment:     fmt.Sprintf("dscp %d", class),
			expressions: slices.Concat(nftHasDSCP(class), countIn(classesSet)),
		})
	}

	// After the mangle priority, where the operator's own rules may set the DSCP.
	priority := *nftables.ChainPriorityMangle + 10
	return nftContents{
		sets:   []*nftables.Set{meterSet(offeredSet), meterSet(classesSet)},
		chains: []nftChain{hookedChain("postrouting", nftables.ChainHookPostrouting, priority, rules...)},
	}
}

func meterSet(name string) *nftables.Set {
	return &nftables.Set{Name: name, KeyType: nftables.TypeIFIndex, Dynamic: true, Size: maxMeteredLinks}
}

// countIn returns the expressions of "add @SET { oif counter }".
func countIn(set string) []expr.Any {
	return []expr.Any{
		&expr.Meta{Key: expr.MetaKeyOIF, Register: nftRegister},
		&expr.Dynset{
			SrcRegKey: nftRegister,
			SetName:   set,
			Operation: unix.NFT_DYNSET_OP_ADD,
			Exprs:     []expr.Any{&expr.Counter{}},
		},
	}
}

// ReadTraffic returns the counters of every link, for the FIB of the default VRF.
func ReadTraffic() (map[LinkIndex]Traffic, error) {
	return ReadTrafficOf(VRF{})
}

// ReadTrafficOf returns the counters of every link, for the FIB of a VRF.
func ReadTrafficOf(vrf VRF) (map[LinkIndex]Traffic, error) {
	links, err := retryDump(netlink.LinkList)
	if err != nil {
		return nil, fmt.Errorf("reading link counters: %w", err)
	}
	options := Options{VRF: vrf}
	offered := readMeter(options.meterTable(), offeredSet)
	classes := readMeter(options.meterTable(), classesSet)

	traffic := make(map[LinkIndex]Traffic)
	for _, link := range links {
		attrs := link.Attrs()
		if attrs.Statistics == nil {
			continue
		}
		index := LinkIndex(attrs.Index)
		traffic[index] = Traffic{
			Total:   attrs.Statistics.TxBytes,
			Offered: linkLayerBytes(offered[index], attrs),
			Classes: linkLayerBytes(classes[index], attrs),
		}
	}
	return traffic, nil
}

// readMeter returns the counters of a set. It has none if there are no classes or the kernel has no
// nftables, and the links' own counters are then all that is known.
func readMeter(table, set string) map[LinkIndex]expr.Counter {
	conn := &nftables.Conn{}
	elements, _ := conn.GetSetElements(&nftables.Set{Table: nftTableNamed(table), Name: set})
	counters := make(map[LinkIndex]expr.Counter)
	for _, element := range elements {
		if len(element.Key) == 4 && element.Counter != nil {
			counters[LinkIndex(native.Uint32(element.Key))] = *element.Counter
		}
	}
	return counters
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
