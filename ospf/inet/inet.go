// Package inet has IPv4 addresses and prefixes as small pointer-free values.
// A table of a million of them costs the garbage collector nothing to scan,
// which is not true of the types in net/netip.
package inet

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math/bits"
	"net/netip"
)

// Addr is an IPv4 address. The zero value is 0.0.0.0 and stands for "none".
type Addr uint32

// AddrFrom converts an IPv4 or IPv4-mapped address. Any other gives zero.
func AddrFrom(addr netip.Addr) Addr {
	if addr = addr.Unmap(); !addr.Is4() {
		return 0
	}
	octets := addr.As4()
	return Addr(binary.BigEndian.Uint32(octets[:]))
}

// ParseAddr reads a dotted quad.
func ParseAddr(text string) (Addr, error) {
	addr, err := netip.ParseAddr(text)
	if err != nil || !addr.Is4() {
		return 0, fmt.Errorf("%q is not an IPv4 address", text)
	}
	return AddrFrom(addr), nil
}

// Std returns the address in the standard library's form.
func (a Addr) Std() netip.Addr {
	var octets [4]byte
	binary.BigEndian.PutUint32(octets[:], uint32(a))
	return netip.AddrFrom4(octets)
}

func (a Addr) String() string { return a.Std().String() }

// IsMulticast reports whether a lies in 224.0.0.0/4.
func (a Addr) IsMulticast() bool { return a>>28 == 0xe }

// Prefix is an IPv4 network, always without host bits. The zero value is the
// default route.
type Prefix struct {
	addr Addr
	bits uint32 // as wide as that, since maps are fastest with keys that have no padding
}

// PrefixFrom returns the network of the given length that holds addr.
func PrefixFrom(addr Addr, length int) Prefix {
	prefix := Prefix{bits: uint32(min(max(length, 0), 32))}
	prefix.addr = addr & prefix.Mask()
	return prefix
}

// Host returns the /32 of addr.
func Host(addr Addr) Prefix { return Prefix{addr, 32} }

// PrefixFromMask is PrefixFrom for a netmask. It fails if the mask has holes.
func PrefixFromMask(addr, mask Addr) (Prefix, bool) {
	prefix := PrefixFrom(addr, bits.LeadingZeros32(^uint32(mask)))
	return prefix, prefix.Mask() == mask
}

// PrefixFromStd converts an IPv4 prefix.
func PrefixFromStd(prefix netip.Prefix) Prefix {
	return PrefixFrom(AddrFrom(prefix.Addr()), prefix.Bits())
}

// ParsePrefix takes a bare address for its /32. It refuses host bits, which are most likely a typing error.
func ParsePrefix(text string) (Prefix, error) {
	if addr, err := ParseAddr(text); err == nil {
		return Host(addr), nil
	}
	prefix, err := netip.ParsePrefix(text)
	if err != nil || !prefix.Addr().Is4() {
		return Prefix{}, fmt.Errorf(`%q is not an IPv4 prefix; write it like "10.0.0.0/24"`, text)
	}
	if prefix != prefix.Masked() {
		return Prefix{}, fmt.Errorf("%q has host bits set; write %q", text, prefix.Masked())
	}
	return PrefixFromStd(prefix), nil
}

// Addr returns the network's lowest address.
func (p Prefix) Addr() Addr { return p.addr }

// Bits returns the prefix length.
func (p Prefix) Bits() int { return int(p.bits) }

// Mask returns the netmask.
func (p Prefix) Mask() Addr { return ^Addr(0) << (32 - p.bits) }

// Last returns the network's highest address.
func (p Prefix) Last() Addr { return p.addr | ^p.Mask() }

// Contains reports whether addr lies in p.
func (p Prefix) Contains(addr Addr) bool { return addr&p.Mask() == p.addr }

// Covers reports whether all of other lies in p.
func (p Prefix) Covers(other Prefix) bool { return p.bits <= other.bits && p.Contains(other.addr) }

// Compare orders prefixes by address, then by length.
func (p Prefix) Compare(other Prefix) int {
	return cmp.Or(cmp.Compare(p.addr, other.addr), cmp.Compare(p.bits, other.bits))
}

// Std returns the prefix in the standard library's form.
func (p Prefix) Std() netip.Prefix { return netip.PrefixFrom(p.addr.Std(), int(p.bits)) }

func (p Prefix) String() string { return p.Std().String() }
