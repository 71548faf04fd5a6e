package te

import (
	"errors"

	"ospfte/ospf/wire"
)

// The sub-TLVs of the Link TLV.
const (
	// RFC 3630 2.5.
	subLinkType            wire.TLVType = 1
	subLinkID              wire.TLVType = 2
	subLocalAddress        wire.TLVType = 3
	subRemoteAddress       wire.TLVType = 4
	subTEMetric            wire.TLVType = 5
	subMaximumBandwidth    wire.TLVType = 6
	subReservableBandwidth wire.TLVType = 7
	subUnreservedBandwidth wire.TLVType = 8
	subAdminGroup          wire.TLVType = 9

	// RFC 4203.
	subLinkIdentifiers wire.TLVType = 11
	subSRLG            wire.TLVType = 16

	// RFC 7471.
	subDelay              wire.TLVType = 27
	subLoss               wire.TLVType = 30
	subResidualBandwidth  wire.TLVType = 31
	subAvailableBandwidth wire.TLVType = 32
	subUtilisedBandwidth  wire.TLVType = 33

	highestSubTLV = subUtilisedBandwidth
)

// LinkNumber is a link identifier: a router's own number for an unnumbered link (RFC 4203 1.1).
// Zero means that it is unknown.
type LinkNumber uint32

// LinkTLV describes one link (RFC 3630 2.4.2).
type LinkTLV struct {
	Type                      wire.LinkType // point-to-point, or transit for multi-access
	ID                        Addr          // the Link ID, as in the Router-LSA
	Local, Remote             []Addr        // the interface addresses at each end
	LocalNumber, RemoteNumber LinkNumber
	Metric                    Metric // the TE metric
	HasMetric                 bool
	Resources
}

var errIncompleteLink = errors.New("link TLV lacks its type or its ID")

// parseLinkTLV decodes the value of a Link TLV.
func parseLinkTLV(value []byte) (LinkTLV, error) {
	subs, err := wire.ParseTLVs(value)
	if err != nil {
		return LinkTLV{}, err
	}

	// If a sub-TLV is repeated, the first that is well formed counts.
	var (
		link LinkTLV
		seen [highestSubTLV + 1]bool
	)
	for _, sub := range subs {
		if sub.Type <= highestSubTLV && !seen[sub.Type] {
			seen[sub.Type] = link.decodeSubTLV(sub)
		}
	}
	if !seen[subLinkType] || !seen[subLinkID] {
		return LinkTLV{}, errIncompleteLink
	}

	// If a router omits these, assume that the whole link is reservable and that nothing is reserved.
	if !seen[subReservableBandwidth] {
		link.Reservable = link.Maximum
	}
	if !seen[subUnreservedBandwidth] {
		link.Unreserved = atEveryPriority(link.Reservable)
	}
	return link, nil
}

// decodeSubTLV stores one sub-TLV. It returns false if the type is unknown or the length is wrong.
func (l *LinkTLV) decodeSubTLV(sub wire.TLV) bool {
	value := sub.Value
	isWordList := len(value)%wordLen == 0
	switch {
	case sub.Type == subLinkType && len(value) == 1:
		l.Type = wire.LinkType(value[0])
	case sub.Type == subLocalAddress && isWordList:
		l.Local = parseWords[Addr](value)
	case sub.Type == subRemoteAddress && isWordList:
		l.Remote = parseWords[Addr](value)
	case sub.Type == subSRLG && isWordList:
		l.RiskGroups = parseWords[RiskGroup](value)
	case sub.Type == subLinkIdentifiers && len(value) == 2*wordLen:
		l.LocalNumber = LinkNumber(be.Uint32(value))
		l.RemoteNumber = LinkNumber(be.Uint32(value[wordLen:]))
	case sub.Type == subUnreservedBandwidth && len(value) == Priorities*wordLen:
		for priority := range l.Unreserved {
			l.Unreserved[priority] = WireRate(be.Uint32(value[priority*wordLen:])).Bandwidth()
		}
	case len(value) == wordLen:
		return l.decodeWord(sub.Type, be.Uint32(value))
	default:
		return false
	}
	return true
}

// decodeWord stores a sub-TLV whose value is one word. It returns false for any other type.
func (l *LinkTLV) decodeWord(subType wire.TLVType, word uint32) bool {
	// Delay and loss have 24 bits. The first byte has the Anomalous bit, which we ignore.
	const measurementMask = 1<<24 - 1

	switch subType {
	case subLinkID:
		l.ID = Addr(word)
	case subTEMetric:
		l.Metric = Metric(word)
		l.HasMetric = true
	case subMaximumBandwidth:
		l.Maximum = WireRate(word).Bandwidth()
	case subReservableBandwidth:
		l.Reservable = WireRate(word).Bandwidth()
	case subAdminGroup:
		l.Groups = Groups(word)
	case subDelay:
		l.Delay = Some(Microseconds(word & measurementMask))
	case subLoss:
		l.Loss = Some(Loss(word & measurementMask))
	case subResidualBandwidth:
		l.Residual = Some(WireRate(word).Bandwidth())
	case subAvailableBandwidth:
		l.Idle = Some(WireRate(word).Bandwidth())
	case subUtilisedBandwidth:
		l.Utilised = Some(WireRate(word).Bandwidth())
	default:
		return false
	}
	return true
}

// encodeValue returns the value of the Link TLV: its sub-TLVs, in order of type.
func (l *LinkTLV) encodeValue() []byte {
	var unreserved [Priorities]WireRate
	for priority, bandwidth := range l.Unreserved {
		unreserved[priority] = bandwidth.Wire()
	}

	// RFC 3630.
	b := wire.TLV{Type: subLinkType, Value: []byte{byte(l.Type)}}.Append(nil)
	b = appendWords(b, subLinkID, l.ID)
	b = appendWords(b, subLocalAddress, l.Local...)
	b = appendWords(b, subRemoteAddress, l.Remote...)
	if l.HasMetric {
		b = appendWords(b, subTEMetric, l.Metric)
	}
	b = appendWords(b, subMaximumBandwidth, l.Maximum.Wire())
	b = appendWords(b, subReservableBandwidth, l.Reservable.Wire())
	b = appendWords(b, subUnreservedBandwidth, unreserved[:]...)
	b = appendWords(b, subAdminGroup, l.Groups)

	// RFC 4203.
	if l.LocalNumber != 0 {
		b = appendWords(b, subLinkIdentifiers, l.LocalNumber, l.RemoteNumber)
	}
	b = appendWords(b, subSRLG, l.RiskGroups...)

	// RFC 7471.
	if l.Delay.Known {
		b = appendWords(b, subDelay, min(l.Delay.Value, MaxDelay))
	}
	if l.Loss.Known {
		b = appendWords(b, subLoss, l.Loss.Value)
	}
	if l.Residual.Known {
		b = appendWords(b, subResidualBandwidth, l.Residual.Value.Wire())
	}
	if l.Idle.Known {
		b = appendWords(b, subAvailableBandwidth, l.Idle.Value.Wire())
	}
	if l.Utilised.Known {
		b = appendWords(b, subUtilisedBandwidth, l.Utilised.Value.Wire())
	}
	return b
}
