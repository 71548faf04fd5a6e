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

// addrBits is the length of an address, and so of a host route.
const addrBits = 32

// Addr is an IPv4 address. The zero value is 0.0.0.0 and stands for "none".
type Addr uint32

// AddrFrom converts an IPv4 or IPv4-mapped address. Any other address gives zero.
func AddrFrom(addr netip.Addr) Addr {
	addr = addr.Unmap()
	if !addr.Is4() {
		return 0
	}
	octets := addr.As4()
	return Addr(binary.BigEndian.Uint32(octets[:]))
}

// ParseAddr parses an address in dotted decimal notation.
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
	bits uint32 // not a uint8, because map keys without padding are hashed faster
}

// PrefixFrom returns the network of the given length that contains addr. A length outside
// 0 to 32 is clamped.
func PrefixFrom(addr Addr, length int) Prefix {
	prefix := Prefix{bits: uint32(min(max(length, 0), addrBits))}
	prefix.addr = addr & prefix.Mask()
	return prefix
}

// Host returns the /32 of addr.
func Host(addr Addr) Prefix { return Prefix{addr: addr, bits: addrBits} }

// PrefixFromMask is PrefixFrom for a netmask. It reports false if the mask is not contiguous.
func PrefixFromMask(addr, mask Addr) (Prefix, bool) {
	prefix := PrefixFrom(addr, bits.LeadingZeros32(^uint32(mask))) // the length is the mask's leading ones
	return prefix, prefix.Mask() == mask
}

// PrefixFromStd converts an IPv4 prefix from the standard library's form, and clears its host bits.
func PrefixFromStd(prefix netip.Prefix) Prefix {
	return PrefixFrom(AddrFrom(prefix.Addr()), prefix.Bits())
}

// ParsePrefix parses a prefix in CIDR notation, or a bare address as a /32. It rejects a prefix
// with host bits set, which is most likely a typing error.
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
func (p Prefix) Mask() Addr { return ^Addr(0) << (addrBits - p.bits) }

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
