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

	// RFC 4203.
	tlvLinkLocal   wire.TLVType = 4
	subLocalNumber wire.TLVType = 1 // within tlvLinkLocal
	subNumbers     wire.TLVType = 11
	subRiskGroups  wire.TLVType = 16

	// RFC 7471.
	subDelay    wire.TLVType = 27
	subLoss     wire.TLVType = 30
	subResidual wire.TLVType = 31
	subIdle     wire.TLVType = 32
	subUtilised wire.TLVType = 33

	lastSubTLV = subUtilised
)

// LinkNumber is a router's number for an unnumbered link (RFC 4203 1.1). Zero is unknown.
type LinkNumber uint32

// LinkTLV describes one link (RFC 3630 2.4.2).
type LinkTLV struct {
	Type                      wire.LinkType // point-to-point, or transit for multi-access
	ID                        Addr          // as in the Router-LSA
	Local, Remote             []Addr
	LocalNumber, RemoteNumber LinkNumber
	Metric                    Metric
	HasMetric                 bool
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
		seen [lastSubTLV + 1]bool
	)
	for _, tlv := range tlvs {
		if tlv.Type <= lastSubTLV && !seen[tlv.Type] { // of a repeated one, the first counts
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
		l.Local = parseWords[Addr](value)
	case tlv.Type == subRemote && len(value)%4 == 0:
		l.Remote = parseWords[Addr](value)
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
		return l.takeExtension(tlv)
	}
	return true
}

func (l *LinkTLV) takeExtension(tlv wire.TLV) bool {
	const low24Bits = 1<<24 - 1 // the rest is a flag that the value is anomalous
	words := parseWords[uint32](tlv.Value)
	switch isWord := len(tlv.Value) == 4; {
	case tlv.Type == subNumbers && len(tlv.Value) == 8:
		l.LocalNumber, l.RemoteNumber = LinkNumber(words[0]), LinkNumber(words[1])
	case tlv.Type == subRiskGroups && len(tlv.Value)%4 == 0:
		l.RiskGroups = parseWords[RiskGroup](tlv.Value)
	case tlv.Type == subDelay && isWord:
		l.Delay = Some(Microseconds(words[0] & low24Bits))
	case tlv.Type == subLoss && isWord:
		l.Loss = Some(Loss(words[0] & low24Bits))
	case tlv.Type == subResidual && isWord:
		l.Residual = Some(WireRate(words[0]).Bandwidth())
	case tlv.Type == subIdle && isWord:
		l.Idle = Some(WireRate(words[0]).Bandwidth())
	case tlv.Type == subUtilised && isWord:
		l.Utilised = Some(WireRate(words[0]).Bandwidth())
	default:
		return false
	}
	return true
}

func parseWords[W ~uint32](value []byte) []W {
	var words []W
	for ; len(value) >= 4; value = value[4:] {
		words = append(words, W(be.Uint32(value)))
	}
	return words
}

// linkLocal is the body of the LSA that tells a neighbor our number for a link (RFC 4203 section 3).
func linkLocal(number LinkNumber) []byte {
	return wire.TLV{Type: tlvLinkLocal, Value: appendWords(nil, subLocalNumber, number)}.Append(nil)
}

func parseLinkLocal(body []byte) LinkNumber {
	tlvs, _ := wire.ParseTLVs(body)
	for _, tlv := range tlvs {
		subs, _ := wire.ParseTLVs(tlv.Value)
		if tlv.Type == tlvLinkLocal && len(subs) > 0 && subs[0].Type == subLocalNumber && len(subs[0].Value) == 4 {
			return LinkNumber(be.Uint32(subs[0].Value))
		}
	}
	return 0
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
	b = appendWords(b, subGroups, l.Groups)
	if l.LocalNumber != 0 {
		b = appendWords(b, subNumbers, l.LocalNumber, l.RemoteNumber)
	}
	b = appendWords(b, subRiskGroups, l.RiskGroups...)
	if l.Delay.Known {
		b = appendWords(b, subDelay, min(l.Delay.Value, MaxDelay))
	}
	if l.Loss.Known {
		b = appendWords(b, subLoss, l.Loss.Value)
	}
	for i, bandwidth := range []Optional[Bandwidth]{l.Residual, l.Idle, l.Utilised} {
		if bandwidth.Known {
			b = appendWords(b, subResidual+wire.TLVType(i), bandwidth.Value.Wire())
		}
	}
	return b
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
