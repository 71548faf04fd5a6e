package kernel

import (
	"encoding/binary"

	"golang.org/x/sys/unix"
)

// Label is an MPLS label.
type Label uint32

// ExplicitNull is the IPv4 explicit null label (RFC 3032, section 2.1). It can only be given in a
// LabelStack, since a Label of zero elsewhere means that there is none.
const ExplicitNull Label = 0

// LabelStack is the labels that a next hop pushes. The zero value is empty. Stacks can be compared
// with ==, so that a NextHop can be a map key.
type LabelStack struct {
	entries string // as on the wire, with a TTL and traffic class of zero
}

// The layout of a label stack entry (RFC 3032, section 2.1).
const (
	stackEntryLen = 4
	labelShift    = 12
	bottomOfStack = 1 << 8
)

// NewLabelStack returns a stack of the given labels. The first is the outermost.
func NewLabelStack(labels ...Label) LabelStack {
	var entries []byte
	for i, label := range labels {
		entry := uint32(label) << labelShift
		if i == len(labels)-1 {
			entry |= bottomOfStack
		}
		entries = binary.BigEndian.AppendUint32(entries, entry)
	}
	return LabelStack{entries: string(entries)}
}

// Labels returns the labels, the outermost first.
func (s LabelStack) Labels() []Label {
	var labels []Label
	for rest := []byte(s.entries); len(rest) >= stackEntryLen; rest = rest[stackEntryLen:] {
		labels = append(labels, Label(binary.BigEndian.Uint32(rest)>>labelShift))
	}
	return labels
}

func (s LabelStack) isEmpty() bool {
	return s.entries == ""
}

// appendEncapsulation appends the two attributes by which a route or a nexthop object pushes the
// stack, unless that is empty. The caller gives their types, which differ between the two.
func (s LabelStack) appendEncapsulation(b []byte, typeAttribute, valueAttribute uint16) []byte {
	if s.isEmpty() {
		return b
	}
	b = appendUint16Attribute(b, typeAttribute, unix.LWTUNNEL_ENCAP_MPLS)
	start := len(b)
	b = appendAttributeHeader(b, valueAttribute|unix.NLA_F_NESTED, 0)
	b = appendStackAttribute(b, unix.MPLS_IPTUNNEL_DST, s)
	endNested(b, start)
	return b
}

// parseEncapsulation decodes the value of RTA_ENCAP or NHA_ENCAP. The result is meaningless for an
// encapsulation other than MPLS, which only other owners' next hops can have.
func parseEncapsulation(value []byte) LabelStack {
	for kind, entries := range attributes(value) {
		if kind == unix.MPLS_IPTUNNEL_DST && len(entries)%stackEntryLen == 0 {
			return LabelStack{entries: string(entries)}
		}
	}
	return LabelStack{}
}
