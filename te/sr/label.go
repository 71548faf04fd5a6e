package sr

// Label is an MPLS label.
type Label uint32

// The labels that have a meaning of their own, and the bounds of all others (RFC 3032 2.1).
const (
	ExplicitNull Label = 0
	implicitNull Label = 3
	MinLabel     Label = 16
	MaxLabel     Label = 1<<20 - 1
)

// Index is a global SID: a position in each router's global block.
type Index uint32

// Depth is a number of labels on a stack.
type Depth uint8

// Range is some consecutive labels.
type Range struct {
	First Label
	Size  uint32
}

// End returns the first label after the range.
func (r Range) End() Label { return r.First + Label(r.Size) }

// Contains reports whether a label is in the range.
func (r Range) Contains(label Label) bool { return label >= r.First && label < r.End() }

// Overlaps reports whether two ranges have a label in common.
func (r Range) Overlaps(other Range) bool {
	return max(r.First, other.First) < min(r.End(), other.End())
}

// Block is a global block (SRGB) or a local one (SRLB). Its ranges count in their order.
type Block []Range

// Label returns the label for an index (RFC 8660 2.4), or false if the block is too small.
func (b Block) Label(index Index) (Label, bool) {
	for _, r := range b {
		if uint32(index) < r.Size {
			return r.First + Label(index), true
		}
		index -= Index(r.Size)
	}
	return 0, false
}

// Size returns the number of labels.
func (b Block) Size() uint32 {
	var size uint32
	for _, r := range b {
		size += r.Size
	}
	return size
}
