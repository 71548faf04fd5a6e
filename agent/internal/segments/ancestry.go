package segments

import "ospfte/ospf/route"

const wordBits = 64

// ancestry says which vertices are on the shortest paths to which. It takes a bit for each pair.
type ancestry struct {
	bits        []uint64 // a row for each vertex, in which it and those before it are set
	wordsPerRow int
}

// newAncestry follows the shortest paths of the wanted topology.
func (d *detours) newAncestry() *ancestry {
	wordsPerRow := len(d.Vertices)/wordBits + 1
	a := &ancestry{bits: make([]uint64, len(d.Vertices)*wordsPerRow), wordsPerRow: wordsPerRow}
	for _, v := range d.order {
		row := a.row(v)
		row[v/wordBits] |= 1 << (v % wordBits)
		for _, id := range d.edgesTo(v) {
			if !d.isWanted(id) {
				continue
			}
			for i, word := range a.row(d.Edges[id].From) {
				row[i] |= word
			}
		}
	}
	return a
}

func (a *ancestry) row(v route.VertexID) []uint64 {
	return a.bits[int(v)*a.wordsPerRow:][:a.wordsPerRow]
}

// precedes reports whether a vertex is on a shortest path to another, or is the same.
func (a *ancestry) precedes(earlier, later route.VertexID) bool {
	return a.row(later)[earlier/wordBits]&(1<<(earlier%wordBits)) != 0
}
