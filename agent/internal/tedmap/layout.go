package tedmap

import (
	"math"
	"math/rand/v2"
	"slices"
)

const (
	layoutRounds = 40
	// finalStep is the step size of the last round, small enough for the nodes to settle.
	finalStep = 0.02
	// labelRoom is the least distance between two nodes, in hops.
	labelRoom = 0.62
)

// hopCount is small because there is one for each pair of nodes.
type hopCount int16

const unreached hopCount = -1

// layOut places the nodes about as far apart as they are in hops. It is seeded,
// so the map holds still while the topology does.
func (g *graph) layOut() {
	random := rand.New(rand.NewPCG(1, 1))
	for i := range g.nodes {
		g.nodes[i].x = random.Float64()
		g.nodes[i].y = random.Float64()
	}
	g.minimiseStress(random)
	g.separateLabels()
	g.rotateToWidest()
}

// minimiseStress is stochastic gradient descent: it takes each pair of nodes in a random
// order, and moves the two towards their distance in hops. Near pairs weigh more. The
// step shrinks exponentially, from one that fully corrects even the farthest pair.
func (g *graph) minimiseStress(random *rand.Rand) {
	hops, bound := g.allPairsHops()
	firstStep := float64(bound) * float64(bound)
	for round := range layoutRounds {
		step := firstStep * math.Pow(finalStep/firstStep, float64(round)/(layoutRounds-1))
		order := random.Perm(len(g.nodes))
		for at, i := range order {
			for _, j := range order[:at] {
				distance := float64(hops[i][j])
				moveApart(&g.nodes[i], &g.nodes[j], distance, min(step/distance/distance, 1))
			}
		}
	}
}

// moveApart moves two nodes a share of the way to a distance from each other.
func moveApart(a, b *node, distance, share float64) {
	dx := a.x - b.x + 1e-6 // never zero, so that two nodes in one place have a direction
	dy := a.y - b.y
	pull := share / 2 * (1 - distance/math.Sqrt(dx*dx+dy*dy))
	a.x -= pull * dx
	a.y -= pull * dy
	b.x += pull * dx
	b.y += pull * dy
}

// separateLabels repeats, since pushing one pair apart may push another together.
func (g *graph) separateLabels() {
	for range layoutRounds / 2 {
		for i := range g.nodes {
			for j := range i {
				dx := g.nodes[i].x - g.nodes[j].x
				dy := g.nodes[i].y - g.nodes[j].y
				if dx*dx+dy*dy < labelRoom*labelRoom {
					moveApart(&g.nodes[i], &g.nodes[j], labelRoom, 1)
				}
			}
		}
	}
}

// rotateToWidest turns the nodes' principal axis level, since screens are wider than high.
func (g *graph) rotateToWidest() {
	var sumX, sumY, sumXX, sumXY, sumYY float64
	for _, n := range g.nodes {
		sumX += n.x
		sumY += n.y
		sumXX += n.x * n.x
		sumXY += n.x * n.y
		sumYY += n.y * n.y
	}
	count := float64(len(g.nodes))
	varianceX := sumXX - sumX*sumX/count
	varianceY := sumYY - sumY*sumY/count
	covariance := sumXY - sumX*sumY/count
	sin, cos := math.Sincos(math.Atan2(2*covariance, varianceX-varianceY) / 2)
	for i, n := range g.nodes {
		g.nodes[i].x = n.x*cos + n.y*sin
		g.nodes[i].y = n.y*cos - n.x*sin
	}
}

// allPairsHops returns the distance between any two nodes, and a bound on it. Nodes with
// no path between them get a middling one, which draws the parts of a split graph side by side.
func (g *graph) allPairsHops() (hops [][]hopCount, bound hopCount) {
	neighbors := make([][]nodeIndex, len(g.nodes))
	for _, e := range g.edges {
		for i, near := range e.ends {
			neighbors[near.node] = append(neighbors[near.node], e.ends[1-i].node)
		}
	}
	var diameter hopCount
	for source := range g.nodes {
		row := hopsFrom(nodeIndex(source), neighbors)
		hops = append(hops, row)
		diameter = max(diameter, slices.Max(row))
	}
	for _, row := range hops {
		for i := range row {
			if row[i] == unreached {
				row[i] = diameter/2 + 2
			}
		}
	}
	return hops, diameter + 2
}

// hopsFrom is a breadth-first search.
func hopsFrom(source nodeIndex, neighbors [][]nodeIndex) []hopCount {
	hops := slices.Repeat([]hopCount{unreached}, len(neighbors))
	hops[source] = 0
	for queue := []nodeIndex{source}; len(queue) > 0; queue = queue[1:] {
		at := queue[0]
		for _, next := range neighbors[at] {
			if hops[next] == unreached {
				hops[next] = hops[at] + 1
				queue = append(queue, next)
			}
		}
	}
	return hops
}
