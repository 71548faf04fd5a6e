package te

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"ospfte/ospf/wire"
)

// DSCP is a Differentiated Services code point, 0 to 63.
type DSCP uint8

// ParseDSCP takes a number or a name of RFC 2474, 2597 and 3246, but not the zero of unmarked traffic.
func ParseDSCP(text string) (DSCP, error) {
	names := map[string]DSCP{"ef": 46, "va": 44, "le": 1}
	for class := DSCP(1); class <= 7; class++ {
		names[fmt.Sprintf("cs%d", class)] = class << 3
		for drop := DSCP(1); drop <= 3 && class <= 4; drop++ {
			names[fmt.Sprintf("af%d%d", class, drop)] = class<<3 | drop<<1
		}
	}
	digits, hexadecimal := strings.CutPrefix(text, "0x")
	number, err := strconv.ParseUint(digits, map[bool]int{false: 10, true: 16}[hexadecimal], 6)
	if value, named := names[strings.ToLower(text)]; named {
		return value, nil
	} else if err != nil || number == 0 {
		return 0, fmt.Errorf(`%q is not allowed; write a whole number from 1 to 63, or a name like "EF" or "AF41"`, text)
	}
	return DSCP(number), nil
}

// Class is a hop-by-hop QoS class. Two routers run the same class only if
// both fields are equal.
type Class struct {
	DSCP      DSCP
	Bandwidth Bandwidth
}

// A router lists its classes in its Router Information LSA (RFC 7770), in a
// TLV of the experimental range. The value is a mark that tells it from other
// experiments, then 12 bytes a class: the DSCP as a word, and bit/s in 64 bits.
const (
	opaqueRouterInfo wire.OpaqueType = 4

	tlvCapabilities wire.TLVType = 1
	tlvClasses      wire.TLVType = 32773
	tlvRSVP         wire.TLVType = 32774 // has only its mark, and says that the router speaks RSVP-TE

	capabilityTE uint32 = 1 << (31 - 3)
	classesMark         = "QoS1"
	rsvpMark            = "RSVP"
	classLen            = 12
)

// routerInfo is what a router says of itself beyond its links.
type routerInfo struct {
	classes []Class
	pce     PCE
	rsvp    bool
}

func (r routerInfo) isEmpty() bool { return len(r.classes) == 0 && r.pce.Address == 0 && !r.rsvp }

func parseRouterInfo(body []byte) routerInfo {
	tlvs, _ := wire.ParseTLVs(body)
	return routerInfo{parseClasses(body), parsePCE(body), slices.ContainsFunc(tlvs, func(tlv wire.TLV) bool {
		return tlv.Type == tlvRSVP && string(tlv.Value) == rsvpMark
	})}
}

func (r routerInfo) body() []byte {
	body := r.pce.append(appendWords(nil, tlvCapabilities, capabilityTE))
	if r.rsvp {
		body = wire.TLV{Type: tlvRSVP, Value: []byte(rsvpMark)}.Append(body)
	}
	if len(r.classes) == 0 {
		return body
	}
	value := []byte(classesMark)
	for _, class := range r.classes {
		value = be.AppendUint64(be.AppendUint32(value, uint32(class.DSCP)), uint64(class.Bandwidth))
	}
	return wire.TLV{Type: tlvClasses, Value: value}.Append(body)
}

func parseClasses(body []byte) []Class {
	var classes []Class
	tlvs, _ := wire.ParseTLVs(body) // what precedes a broken TLV still holds
	for _, tlv := range tlvs {
		value, marked := bytes.CutPrefix(tlv.Value, []byte(classesMark))
		for ; tlv.Type == tlvClasses && marked && len(value) >= classLen; value = value[classLen:] {
			if dscp := be.Uint32(value); dscp < 64 {
				classes = append(classes, Class{DSCP(dscp), Bandwidth(be.Uint64(value[4:]))})
			}
		}
	}
	return classes
}
