package pcep

import (
	"fmt"

	"ospfte/te"
)

// The subobjects of routes (RFC 3209 4.3.3, RFC 3477, RFC 5521 2.1.1).
const (
	subobjectFlag       = 0x80 // L, loose, or in an XRO X, desired
	subobjectIPv4       = 1
	subobjectLabel      = 3
	subobjectUnnumbered = 4
	subobjectRiskGroup  = 34
)

func splitSubobjects(body []byte) (subobjects [][]byte, err error) {
	for len(body) > 0 {
		if len(body) < 2 || body[1] < 2 || int(body[1]) > len(body) {
			return nil, fmt.Errorf("%w: a subobject overruns its route", ErrMalformed)
		}
		subobjects, body = append(subobjects, body[:body[1]]), body[body[1]:]
	}
	return subobjects, nil
}

// appendHop puts last where a route has reserved bits, and an XRO its attribute.
func appendHop(b []byte, hop te.Hop, last byte) []byte {
	loose := flag[byte](hop.Loose, subobjectFlag)
	if hop.Number != 0 {
		return be.AppendUint32(be.AppendUint32(append(b, subobjectUnnumbered|loose, 12, 0, last), uint32(hop.Address)), uint32(hop.Number))
	}
	return append(be.AppendUint32(append(b, subobjectIPv4|loose, 8), uint32(hop.Address)), 32, last)
}

// parseHop gives no address to a prefix that is shorter than /32: it names no one node.
func parseHop(subobject []byte) (hop te.Hop, last byte) {
	hop.Loose = subobject[0]&subobjectFlag != 0
	switch kind := subobject[0] &^ subobjectFlag; {
	case kind == subobjectIPv4 && len(subobject) == 8 && subobject[6] == 32:
		hop.Address, last = te.Addr(be.Uint32(subobject[2:])), subobject[7]
	case kind == subobjectUnnumbered && len(subobject) == 12:
		hop.Address, hop.Number, last = te.Addr(be.Uint32(subobject[4:])), te.LinkNumber(be.Uint32(subobject[8:])), subobject[3]
	}
	return hop, last
}

func routeObject(class Class, required bool, route []te.Hop) Object {
	object := newObject(class, required)
	for _, hop := range route {
		object.Body = appendHop(object.Body, hop, 0)
	}
	return object
}

func parseRoute(body []byte) (route []te.Hop, err error) {
	subobjects, err := splitSubobjects(body)
	for _, subobject := range subobjects {
		if subobject[0]&^subobjectFlag != subobjectLabel {
			hop, _ := parseHop(subobject)
			route = append(route, hop)
		}
	}
	return route, err
}

// ExclusionKind says what an Exclusion is about.
type ExclusionKind uint8

// The first three are the attributes of RFC 5521 2.1.1.
const (
	ExcludeLink       ExclusionKind = iota
	ExcludeNode                     // that has the address
	ExcludeLinksRisks               // all risk groups of the link that has the address
	ExcludeRiskGroup
	ExcludeUnknown
)

// Exclusion is something that a path must avoid.
type Exclusion struct {
	Kind      ExclusionKind
	Address   te.Addr
	Number    te.LinkNumber // of an unnumbered link; Address is then its router's ID
	RiskGroup te.RiskGroup
	Desired   bool // if that leaves no path, it may be used
}

func exclusionObject(exclusions []Exclusion) Object {
	object := newObject(ClassXRO, true, 0)
	for _, e := range exclusions {
		if e.Kind == ExcludeRiskGroup {
			object.Body = be.AppendUint32(append(object.Body, subobjectRiskGroup|flag[byte](e.Desired, subobjectFlag), 8), uint32(e.RiskGroup))
			object.Body = append(object.Body, 0, byte(ExcludeLinksRisks))
		} else {
			object.Body = appendHop(object.Body, te.Hop{Address: e.Address, Number: e.Number, Loose: e.Desired}, byte(e.Kind))
		}
	}
	return object
}

func parseExclusions(object Object) (exclusions []Exclusion, err error) {
	subobjects, err := splitSubobjects(object.Body[4:])
	for _, subobject := range subobjects {
		hop, attribute := parseHop(subobject)
		e := Exclusion{Kind: ExclusionKind(attribute), Address: hop.Address, Number: hop.Number, Desired: hop.Loose || !object.Required}
		if subobject[0]&^subobjectFlag == subobjectRiskGroup && len(subobject) == 8 {
			e.Kind, e.RiskGroup = ExcludeRiskGroup, te.RiskGroup(be.Uint32(subobject[2:]))
		} else if hop.Address == 0 || e.Kind > ExcludeLinksRisks {
			e.Kind = ExcludeUnknown
		}
		exclusions = append(exclusions, e)
	}
	return exclusions, err
}
