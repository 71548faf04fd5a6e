package kernel

import (
	"cmp"
	"encoding/binary"
	"net"
	"net/netip"
)

// ipv4Bits is the length of an IPv4 address, and so of the longest prefix.
const ipv4Bits = 32

// prefixLengths is the number of IPv4 prefix lengths, /0 to /32.
const prefixLengths = ipv4Bits + 1

// defaultPrefix is 0.0.0.0/0.
var defaultPrefix = netip.PrefixFrom(netip.IPv4Unspecified(), 0)

// prefix is an IPv4 prefix in eight bytes. It is a faster map key than netip.Prefix, and holds no
// pointer for the garbage collector to scan.
type prefix struct {
	addr [4]byte
	bits uint32
}

func compactPrefix(p netip.Prefix) prefix {
	return prefix{addr: p.Addr().As4(), bits: uint32(p.Bits())}
}

// std returns p as the standard library's type.
func (p prefix) std() netip.Prefix {
	return netip.PrefixFrom(netip.AddrFrom4(p.addr), int(p.bits))
}

// compare orders prefixes by address, and then by length.
func (p prefix) compare(other prefix) int {
	return cmp.Compare(p.sortKey(), other.sortKey())
}

func (p prefix) sortKey() uint64 {
	return uint64(binary.BigEndian.Uint32(p.addr[:]))<<32 | uint64(p.bits)
}

// addrOf converts an IPv4 address in either of net.IP's forms, of 4 or of 16 bytes.
func addrOf(ip net.IP) netip.Addr {
	addr, _ := netip.AddrFromSlice(ip.To4())
	return addr
}

// prefixOf converts a prefix of the netlink library, in which nil stands for 0.0.0.0/0.
func prefixOf(network *net.IPNet) netip.Prefix {
	if network == nil {
		return defaultPrefix
	}
	length, _ := network.Mask.Size()
	return netip.PrefixFrom(addrOf(network.IP), length)
}

// ipNetOf converts a prefix for the netlink library.
func ipNetOf(p netip.Prefix) *net.IPNet {
	return &net.IPNet{IP: p.Addr().AsSlice(), Mask: net.CIDRMask(p.Bits(), ipv4Bits)}
}
