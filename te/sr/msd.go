package sr

// msdType says what a maximum SID depth counts (RFC 8491 section 6).
type msdType uint8

const (
	msdReserved       msdType = 0 // FRR sends it in place of msdBaseImposition
	msdBaseImposition msdType = 1 // the labels that a router can push
)

// msd is one pair of a Node MSD TLV or a Link MSD sub-TLV (RFC 8476).
type msd struct {
	kind  msdType
	depth Depth
}

const msdLen = 2

// msds decodes a list of pairs. It returns nil if the list is malformed.
func (d *decoder) msds(name string, value []byte) []msd {
	if len(value) == 0 || len(value)%msdLen != 0 {
		d.fail("the %s has %d bytes, which is no list of pairs", name, len(value))
		return nil
	}

	var msds []msd
	for ; len(value) > 0; value = value[msdLen:] {
		msds = append(msds, msd{kind: msdType(value[0]), depth: Depth(value[1])})
	}
	return msds
}

// imposableDepth returns how many labels a router says that it can push, or zero if it does not say.
func imposableDepth(msds []msd) Depth {
	for _, kind := range [...]msdType{msdBaseImposition, msdReserved} {
		for _, pair := range msds {
			if pair.kind == kind {
				return pair.depth
			}
		}
	}
	return 0
}
