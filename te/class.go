package te

import (
	"bytes"

	"ospfte/ospf/wire"
)

// DSCP is a Differentiated Services code point, 0 to 63.
type DSCP uint8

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

	capabilityTE uint32 = 1 << (31 - 3)
	classesMark         = "QoS1"
	classLen            = 12
)

func routerInfo(classes []Class, pce PCE) []byte {
	body := pce.append(appendWords(nil, tlvCapabilities, capabilityTE))
	if len(classes) == 0 {
		return body
	}
	value := []byte(classesMark)
	for _, class := range classes {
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
