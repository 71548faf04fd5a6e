package pcep

import (
	"fmt"

	"ospfte/te"
)

// The subobject types of the ERO, RRO, IRO and XRO (RFC 3209 4.3.3, RFC 3477, RFC 5521 2.1.1).
const (
	subobjectIPv4       = 1
	subobjectLabel      = 3
	subobjectUnnumbered = 4
	subobjectSRLG       = 34

	// subobjectFlag shares a byte with the type. In a route it is the L bit, for a loose hop.
	// In an XRO it is the X bit, for an exclusion that is only desired.
	subobjectFlag = 0x80
)

// The sizes of subobjects, with their header.
const (
	subobjectHeaderLen     = 2 // type and length
	subobjectIPv4Len       = 8
	subobjectUnnumberedLen = 12
	subobjectSRLGLen       = 8
)

// hostPrefixLen is the prefix length of an IPv4 subobject that names a single address.
const hostPrefixLen = 32

func subobjectType(subobject []byte) byte {
	return subobject[0] &^ subobjectFlag
}

// splitSubobjects splits the body of a route object. Each subobject keeps its header.
func splitSubobjects(body []byte) ([][]byte, error) {
	var subobjects [][]byte
	for len(body) > 0 {
		if len(body) < subobjectHeaderLen || body[1] < subobjectHeaderLen || int(body[1]) > len(body) {
			return nil, fmt.Errorf("%w: a subobject overruns its route", ErrMalformed)
		}
		length := body[1]
		subobjects = append(subobjects, body[:length])
		body = body[length:]
	}
	return subobjects, nil
}

// appendHop appends an IPv4 or an unnumbered subobject. The attribute is used only in an XRO;
// in other objects that byte is zero.
func appendHop(b []byte, hop te.Hop, attribute byte) []byte {
	loose := bitIf[byte](hop.Loose, subobjectFlag)
	if hop.Number != 0 {
		b = append(b, subobjectUnnumbered|loose, subobjectUnnumberedLen, 0, attribute)
		b = be.AppendUint32(b, uint32(hop.Address))
		return be.AppendUint32(b, uint32(hop.Number))
	}

	b = append(b, subobjectIPv4|loose, subobjectIPv4Len)
	b = be.AppendUint32(b, uint32(hop.Address))
	return append(b, hostPrefixLen, attribute)
}

// parseHop is the inverse of appendHop. The hop has no address if the subobject does not name
// a single IPv4 node: if it is an AS, for example, or a prefix that is shorter than /32.
func parseHop(subobject []byte) (hop te.Hop, attribute byte) {
	hop.Loose = subobject[0]&subobjectFlag != 0

	switch kind := subobjectType(subobject); {
	case kind == subobjectIPv4 && len(subobject) == subobjectIPv4Len && subobject[6] == hostPrefixLen:
		// Type, length, address, prefix length, attribute.
		hop.Address = te.Addr(be.Uint32(subobject[2:]))
		return hop, subobject[7]
	case kind == subobjectUnnumbered && len(subobject) == subobjectUnnumberedLen:
		// Type, length, reserved, attribute, router ID, interface ID.
		hop.Address = te.Addr(be.Uint32(subobject[4:]))
		hop.Number = te.LinkNumber(be.Uint32(subobject[8:]))
		return hop, subobject[3]
	default:
		return hop, 0
	}
}

// routeObject builds an ERO, an RRO or an IRO.
func routeObject(class Class, required bool, route []te.Hop) Object {
	object := newObject(class, required)
	for _, hop := range route {
		object.Body = appendHop(object.Body, hop, 0)
	}
	return object
}

// parseRoute decodes the body of an ERO, an RRO or an IRO. It skips labels.
func parseRoute(body []byte) ([]te.Hop, error) {
	subobjects, err := splitSubobjects(body)
	if err != nil {
		return nil, err
	}

	var route []te.Hop
	for _, subobject := range subobjects {
		if subobjectType(subobject) != subobjectLabel {
			hop, _ := parseHop(subobject)
			route = append(route, hop)
		}
	}
	return route, nil
}
