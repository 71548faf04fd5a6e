package te

import (
	"bytes"
	"slices"

	"ospfte/ospf/wire"
)

// opaqueRouterInfo is the opaque type of the Router Information LSA (RFC 7770).
const opaqueRouterInfo wire.OpaqueType = 4

const (
	tlvCapabilities wire.TLVType = 1
	capabilityTE    uint32       = 1 << (31 - 3) // bit 3, counted from the most significant
)

// Our own TLVs are from the experimental range. The value of each begins with a magic string, which
// tells it from another implementation's use of the same type.
const (
	// tlvClasses lists the QoS classes that the router runs. Each is the DSCP in 32 bits, and then
	// the bandwidth in bit/s in 64 bits.
	tlvClasses   wire.TLVType = 32773
	classesMagic              = "QoS1"
	classLen                  = 12

	// tlvRSVP says that the router is RSVP-capable. Its value is only the magic string.
	tlvRSVP   wire.TLVType = 32774
	rsvpMagic              = "RSVP"
)

// routerInfo is what we use of a Router Information LSA.
type routerInfo struct {
	classes     []Class
	pce         PCE
	rsvpCapable bool
}

func (r routerInfo) isEmpty() bool {
	return len(r.classes) == 0 && r.pce.Address == 0 && !r.rsvpCapable
}

func (r routerInfo) equal(other routerInfo) bool {
	return slices.Equal(r.classes, other.classes) && r.pce == other.pce && r.rsvpCapable == other.rsvpCapable
}

// body encodes the body of the LSA.
func (r routerInfo) body() []byte {
	body := appendWords(nil, tlvCapabilities, capabilityTE)
	body = r.pce.appendTLV(body)
	if r.rsvpCapable {
		body = wire.TLV{Type: tlvRSVP, Value: []byte(rsvpMagic)}.Append(body)
	}
	if len(r.classes) > 0 {
		body = appendClasses(body, r.classes)
	}
	return body
}

func appendClasses(b []byte, classes []Class) []byte {
	value := []byte(classesMagic)
	for _, class := range classes {
		value = be.AppendUint32(value, uint32(class.DSCP))
		value = be.AppendUint64(value, uint64(class.Bandwidth))
	}
	return wire.TLV{Type: tlvClasses, Value: value}.Append(b)
}

// parseRouterInfo decodes the body of the LSA, up to the first malformed TLV.
func parseRouterInfo(body []byte) routerInfo {
	tlvs, _ := wire.ParseTLVs(body)
	isRSVP := func(tlv wire.TLV) bool { return tlv.Type == tlvRSVP && string(tlv.Value) == rsvpMagic }
	return routerInfo{
		classes:     parseClasses(tlvs),
		pce:         parsePCE(tlvs),
		rsvpCapable: slices.ContainsFunc(tlvs, isRSVP),
	}
}

func parseClasses(tlvs []wire.TLV) []Class {
	var classes []Class
	for _, tlv := range tlvs {
		value, hasMagic := bytes.CutPrefix(tlv.Value, []byte(classesMagic))
		if tlv.Type != tlvClasses || !hasMagic {
			continue
		}
		for ; len(value) >= classLen; value = value[classLen:] {
			if dscp := be.Uint32(value); dscp <= maxDSCP {
				classes = append(classes, Class{DSCP: DSCP(dscp), Bandwidth: Bandwidth(be.Uint64(value[4:]))})
			}
		}
	}
	return classes
}
