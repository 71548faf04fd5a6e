package tedmap

import (
	"math"
	"math/rand/v2"
	"slices"
)

// hopsBetween has the parts of a split graph a little further apart than any two nodes within one.
func (g *graph) hopsBetween() (hops [][]int16, most int16) {
	neighbors := make([][]int, len(g.nodes))
	for _, w := range g.wires {
		a, b := w.ends[0].node, w.ends[1].node
		neighbors[a], neighbors[b] = append(neighbors[a], b), append(neighbors[b], a)
	}
	for source := range g.nodes {
		row := slices.Repeat([]int16{-1}, len(g.nodes))
		row[source] = 0
		for queue := []int{source}; len(queue) > 0; queue = queue[1:] {
			for _, next := range neighbors[queue[0]] {
				if row[next] < 0 {
					row[next], queue = row[queue[0]]+1, append(queue, next)
				}
			}
		}
		hops, most = append(hops, row), max(most, slices.Max(row))
	}
	for _, row := range hops {
		for i := range row {
			if row[i] < 0 {
				row[i] = most/2 + 2
			}
		}
	}
	return hops, most + 2
}

// layOut puts nodes as far apart as they are in hops, by stochastic descent on
// the stress. It is seeded, so the picture holds still while the topology does.
func (g *graph) layOut() {
	const rounds, leastApart = 40, 0.62
	hops, most := g.hopsBetween()
	random := rand.New(rand.NewPCG(1, 1))
	for i := range g.nodes {
		g.nodes[i].x, g.nodes[i].y = random.Float64(), random.Float64()
	}
	move := func(a, b *node, wanted, share float64) {
		dx, dy := a.x-b.x+1e-6, a.y-b.y
		pull := share / 2 * (1 - wanted/math.Sqrt(dx*dx+dy*dy))
		a.x, a.y, b.x, b.y = a.x-pull*dx, a.y-pull*dy, b.x+pull*dx, b.y+pull*dy
	}
	for round := range rounds {
		step := float64(most) * float64(most) * math.Pow(0.02/float64(most)/float64(most), float64(round)/(rounds-1))
		order := random.Perm(len(g.nodes))
		for at, i := range order {
			for _, j := range order[:at] {
				apart := float64(hops[i][j])
				move(&g.nodes[i], &g.nodes[j], apart, min(step/apart/apart, 1))
			}
		}
	}
	for range rounds / 2 { // room for the labels
		for i := range g.nodes {
			for j := range i {
				if a, b := &g.nodes[i], &g.nodes[j]; (a.x-b.x)*(a.x-b.x)+(a.y-b.y)*(a.y-b.y) < leastApart*leastApart {
					move(a, b, leastApart, 1)
				}
			}
		}
	}
	g.turnLevel()
}

// turnLevel makes the picture as wide as it can be, like a screen.
func (g *graph) turnLevel() {
	var x, y, xx, xy, yy float64
	for _, n := range g.nodes {
		x, y, xx, xy, yy = x+n.x, y+n.y, xx+n.x*n.x, xy+n.x*n.y, yy+n.y*n.y
	}
	count := float64(len(g.nodes))
	sin, cos := math.Sincos(math.Atan2(2*(xy-x*y/count), xx-x*x/count-yy+y*y/count) / 2)
	for i, n := range g.nodes {
		g.nodes[i].x, g.nodes[i].y = n.x*cos+n.y*sin, n.y*cos-n.x*sin
	}
}
