package pcep

import "ospfte/te"

// xroFlagFail is the F flag of an XRO: the path is to replace an LSP that has failed
// (RFC 5521 2.1.1).
const xroFlagFail = 1

// ExclusionKind says what an Exclusion excludes.
type ExclusionKind uint8

// The kinds of exclusion. The first three are the Attribute values of RFC 5521 2.1.1.
const (
	ExcludeLink       ExclusionKind = iota // the link that has the address
	ExcludeNode                            // the node that has the address
	ExcludeLinksRisks                      // all SRLGs of the link that has the address
	ExcludeRiskGroup                       // the SRLG in RiskGroup
	ExcludeUnknown                         // a subobject that this implementation does not support
)

// Exclusion is something that a path must avoid: a subobject of the XRO (RFC 5521).
type Exclusion struct {
	Kind      ExclusionKind
	Address   te.Addr
	Number    te.LinkNumber // the interface ID of an unnumbered link; Address is then its router ID
	RiskGroup te.RiskGroup
	Desired   bool // the X bit: the exclusion may be ignored if it leaves no path
}

// xroObject builds an XRO with no flags.
func xroObject(exclusions []Exclusion) Object {
	object := newObject(ClassXRO, mandatory, 0)
	for _, exclusion := range exclusions {
		object.Body = appendExclusion(object.Body, exclusion)
	}
	return object
}

// appendExclusion appends one subobject of an XRO.
func appendExclusion(b []byte, e Exclusion) []byte {
	if e.Kind != ExcludeRiskGroup {
		// The X bit is where a route has its L bit.
		hop := te.Hop{Address: e.Address, Number: e.Number, Loose: e.Desired}
		return appendHop(b, hop, byte(e.Kind))
	}

	b = append(b, subobjectSRLG|bitIf[byte](e.Desired, subobjectFlag), subobjectSRLGLen)
	b = be.AppendUint32(b, uint32(e.RiskGroup))
	return append(b, 0, byte(ExcludeLinksRisks)) // a reserved byte, and the attribute "SRLG"
}

// parseXRO decodes an XRO. If its P flag is clear, all its exclusions are only desired.
func parseXRO(object Object) ([]Exclusion, error) {
	subobjects, err := splitSubobjects(object.Body[wordLen:]) // they follow a word of flags
	if err != nil {
		return nil, err
	}

	var exclusions []Exclusion
	for _, subobject := range subobjects {
		hop, attribute := parseHop(subobject)
		exclusion := Exclusion{
			Kind:    ExclusionKind(attribute),
			Address: hop.Address,
			Number:  hop.Number,
			Desired: hop.Loose || !object.Required,
		}

		switch {
		case subobjectType(subobject) == subobjectSRLG && len(subobject) == subobjectSRLGLen:
			exclusion.Kind = ExcludeRiskGroup
			exclusion.RiskGroup = te.RiskGroup(be.Uint32(subobject[subobjectHeaderLen:]))
		case hop.Address == 0 || exclusion.Kind > ExcludeLinksRisks:
			exclusion.Kind = ExcludeUnknown
		}
		exclusions = append(exclusions, exclusion)
	}
	return exclusions, nil
}
