package te

import (
	"encoding/binary"
	"errors"

	"ospfte/ospf/wire"
)

var be = binary.BigEndian

// OpaqueTE is the opaque type of TE LSAs.
const OpaqueTE wire.OpaqueType = 1

// The TLVs of RFC 3630 2.4, and the sub-TLVs of 2.5.
const (
	tlvRouterAddress wire.TLVType = 1
	tlvLink          wire.TLVType = 2

	subLinkType   wire.TLVType = 1
	subLinkID     wire.TLVType = 2
	subLocal      wire.TLVType = 3
	subRemote     wire.TLVType = 4
	subMetric     wire.TLVType = 5
	subMaximum    wire.TLVType = 6
	subReservable wire.TLVType = 7
	subUnreserved wire.TLVType = 8
	subGroups     wire.TLVType = 9
)

// Priorities is the number of setup priorities. 0 is the highest.
const Priorities = 8

// Groups is a set of up to 32 administrative groups.
type Groups uint32

// Resources is what a link has to offer in one direction.
type Resources struct {
	Maximum    Bandwidth
	Reservable Bandwidth
	Unreserved [Priorities]Bandwidth
	Groups     Groups
}

// Available returns the bandwidth to be had without preempting anyone.
func (r *Resources) Available() Bandwidth { return r.Unreserved[Priorities-1] }

// Load returns the reserved share of the reservable bandwidth (RFC 5541 section 4).
func (r *Resources) Load() float64 {
	if r.Reservable == 0 {
		return 1
	}
	return float64(r.Reservable-min(r.Available(), r.Reservable)) / float64(r.Reservable)
}

// LinkTLV describes one link (RFC 3630 2.4.2).
type LinkTLV struct {
	Type          wire.LinkType // point-to-point, or transit for multi-access
	ID            Addr          // as in the Router-LSA
	Local, Remote []Addr
	Metric        Metric
	HasMetric     bool
	Resources
}

// LSA is the body of a TE LSA. The RFC allows one top-level TLV in it, but FRR
// sends a Router Address along with each Link.
type LSA struct {
	RouterAddress Addr
	Links         []LinkTLV
}

var errIncompleteLink = errors.New("link TLV lacks its type or its ID")

// ParseLSA decodes the body of a TE LSA. It skips what it does not know, and
// on an error still returns all that was sound.
func ParseLSA(body []byte) (LSA, error) {
	var lsa LSA
	tlvs, err := wire.ParseTLVs(body)
	for _, tlv := range tlvs {
		switch {
		case tlv.Type == tlvRouterAddress && len(tlv.Value) == 4:
			lsa.RouterAddress = Addr(be.Uint32(tlv.Value))
		case tlv.Type == tlvLink:
			if link, linkErr := parseLink(tlv.Value); linkErr != nil {
				err = linkErr
			} else {
				lsa.Links = append(lsa.Links, link)
			}
		}
	}
	return lsa, err
}

func parseLink(value []byte) (LinkTLV, error) {
	tlvs, err := wire.ParseTLVs(value)
	if err != nil {
		return LinkTLV{}, err
	}
	var (
		link LinkTLV
		seen [subGroups + 1]bool
	)
	for _, tlv := range tlvs {
		if tlv.Type <= subGroups && !seen[tlv.Type] { // of a repeated one, the first counts
			seen[tlv.Type] = link.take(tlv)
		}
	}
	if !seen[subLinkType] || !seen[subLinkID] {
		return LinkTLV{}, errIncompleteLink
	}
	// Where a router says less, all that it does state is taken to be free.
	if !seen[subReservable] {
		link.Reservable = link.Maximum
	}
	if !seen[subUnreserved] {
		link.Unreserved = atEveryPriority(link.Reservable)
	}
	return link, nil
}

// take reads one sub-TLV, and reports whether its length was right.
func (l *LinkTLV) take(tlv wire.TLV) bool {
	value, isWord := tlv.Value, len(tlv.Value) == 4
	switch {
	case tlv.Type == subLinkType && len(value) == 1:
		l.Type = wire.LinkType(value[0])
	case tlv.Type == subLinkID && isWord:
		l.ID = Addr(be.Uint32(value))
	case tlv.Type == subLocal && len(value)%4 == 0:
		l.Local = parseAddrs(value)
	case tlv.Type == subRemote && len(value)%4 == 0:
		l.Remote = parseAddrs(value)
	case tlv.Type == subMetric && isWord:
		l.Metric, l.HasMetric = Metric(be.Uint32(value)), true
	case tlv.Type == subMaximum && isWord:
		l.Maximum = WireRate(be.Uint32(value)).Bandwidth()
	case tlv.Type == subReservable && isWord:
		l.Reservable = WireRate(be.Uint32(value)).Bandwidth()
	case tlv.Type == subUnreserved && len(value) == 4*Priorities:
		for priority := range l.Unreserved {
			l.Unreserved[priority] = WireRate(be.Uint32(value[4*priority:])).Bandwidth()
		}
	case tlv.Type == subGroups && isWord:
		l.Groups = Groups(be.Uint32(value))
	default:
		return false
	}
	return true
}

func parseAddrs(value []byte) []Addr {
	var addrs []Addr
	for ; len(value) > 0; value = value[4:] {
		addrs = append(addrs, Addr(be.Uint32(value)))
	}
	return addrs
}

func atEveryPriority(bandwidth Bandwidth) (all [Priorities]Bandwidth) {
	for priority := range all {
		all[priority] = bandwidth
	}
	return all
}

// Append encodes l onto b.
func (l LSA) Append(b []byte) []byte {
	if l.RouterAddress != 0 {
		b = appendWords(b, tlvRouterAddress, l.RouterAddress)
	}
	for _, link := range l.Links {
		b = wire.TLV{Type: tlvLink, Value: link.value()}.Append(b)
	}
	return b
}

func (l *LinkTLV) value() []byte {
	b := wire.TLV{Type: subLinkType, Value: []byte{byte(l.Type)}}.Append(nil)
	b = appendWords(b, subLinkID, l.ID)
	b = appendWords(b, subLocal, l.Local...)
	b = appendWords(b, subRemote, l.Remote...)
	if l.HasMetric {
		b = appendWords(b, subMetric, l.Metric)
	}
	b = appendWords(b, subMaximum, l.Maximum.Wire())
	b = appendWords(b, subReservable, l.Reservable.Wire())
	var unreserved [Priorities]WireRate
	for priority, bandwidth := range l.Unreserved {
		unreserved[priority] = bandwidth.Wire()
	}
	b = appendWords(b, subUnreserved, unreserved[:]...)
	return appendWords(b, subGroups, l.Groups)
}

// appendWords encodes a TLV of 32-bit words, unless there are none.
func appendWords[W ~uint32](b []byte, kind wire.TLVType, words ...W) []byte {
	if len(words) == 0 {
		return b
	}
	var value []byte
	for _, word := range words {
		value = be.AppendUint32(value, uint32(word))
	}
	return wire.TLV{Type: kind, Value: value}.Append(b)
}
