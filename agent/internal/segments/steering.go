package segments

import (
	"cmp"
	"errors"
	"slices"

	"ospfte/ospf/route"
	"ospfte/te"
	"ospfte/te/sr"
)

// The reasons why a class has no list to a destination.
var (
	ErrNoBandwidth = errors.New("no path over SR routers has the bandwidth")
	ErrNoList      = errors.New("a path has the bandwidth, but pinning it needs more labels than the MSD, " +
		"or a SID that is not advertised")
)

// Pinner keeps the shortest paths that steering has needed in a Network, for all classes and TEDs.
type Pinner struct {
	network *Network
	nearby  *nearby
}

// NewPinner returns a Pinner that knows no path yet.
func (n *Network) NewPinner() *Pinner { return &Pinner{network: n, nearby: newNearby(n.Graph)} }

// Network returns the one that the Pinner is for.
func (p *Pinner) Network() *Network { return p.network }

// Steering has the segment lists of one bandwidth, from us to all routers of an area. It belongs to the
// goroutine of its Network.
type Steering struct {
	*branches
	pinner    *Pinner
	ted       *te.TED
	links     []te.LinkID // by edge
	bandwidth te.Bandwidth

	available []te.Bandwidth                      // by edge
	firstHops map[route.VertexID][]route.Neighbor // the usable ones, by the router that they lead to
	best      []reach                             // by router: its Bellman-Ford paths; zero if it has none

	fewestHops *pinSearch // lists that pin those paths
	detours    *pinSearch // lists that pin any path; nil until one is needed

	measured bool      // see IsMeasuredByOthers
	unloaded *branches // as they would be without our class traffic; nil until Revise needs them
}

// Steered is how a class reaches one destination.
type Steered struct {
	Lists     []sr.List   // one for each first hop, sorted by it
	Links     []te.LinkID // the first link of each list
	Hops      int
	Bandwidth te.Bandwidth // the bottleneck of the pinned path; other branches may only have the class's
	Detour    bool         // no Bellman-Ford path can be pinned, so this is a longer or narrower one

	network *Network
}

// Steer computes the lists within the MSD on which every link has a bandwidth.
func (p *Pinner) Steer(ted *te.TED, bandwidth te.Bandwidth) *Steering {
	n := p.network
	links := TEDLinks(n.Graph, ted)
	hasBandwidth := func(link te.LinkID) bool { return ted.Edge(link).Available >= bandwidth }
	s := &Steering{
		branches:  p.newBranches(ted, links, hasBandwidth),
		pinner:    p,
		ted:       ted,
		links:     links,
		bandwidth: bandwidth,
		available: make([]te.Bandwidth, len(links)),
		firstHops: make(map[route.VertexID][]route.Neighbor),
		measured:  IsMeasuredByOthers(ted, n.Vertices[route.Root].ID),
	}
	for edge, link := range links {
		if link != NoLink {
			s.available[edge] = ted.Edge(link).Available
		}
	}

	var neighbors []route.VertexID
	for _, first := range s.usableFirstHops() {
		if s.firstHops[first.Router] == nil {
			neighbors = append(neighbors, first.Router)
		}
		s.firstHops[first.Router] = append(s.firstHops[first.Router], first)
	}

	// Each neighbor has a run of its own, because equal first hops share the load whatever their labels.
	s.fewestHops = newPinSearch(s.branches, s.available, s.findBestPaths(neighbors))
	s.fewestHops.keepsWider = true
	for _, neighbor := range neighbors {
		s.fewestHops.run(s.firstHops[neighbor])
	}
	return s
}

func (s *Steering) usableFirstHops() []route.Neighbor {
	isUnusable := func(first route.Neighbor) bool {
		return first.Edge < 0 || !s.usable[first.Edge] || !s.network.carriesLabels(first.Hop)
	}
	return slices.DeleteFunc(slices.Clone(s.network.Neighbors), isUnusable)
}

// findBestPaths sets s.best, and returns each router's hops that continue a path of the fewest hops.
// For a single bandwidth, the Bellman-Ford algorithm of RFC 2676 is a breadth-first search.
func (s *Steering) findBestPaths(neighbors []route.VertexID) [][]hop {
	s.best = make([]reach, len(s.network.Vertices))
	for _, neighbor := range neighbors {
		s.best[neighbor] = reach{hops: 1, width: s.available[s.widestFirstHop(neighbor).Edge]}
	}

	onward := make([][]hop, len(s.network.Vertices))
	kept := make([]hop, 0, len(s.network.Edges)/2)
	var all []hop
	queue := append(make([]route.VertexID, 0, len(s.network.Vertices)), neighbors...)
	for i := 0; i < len(queue); i++ {
		router := queue[i]
		if !s.forwards(router) {
			continue
		}
		first := len(kept)
		all = s.appendHops(all[:0], router)
		for _, next := range all {
			best := &s.best[next.to]
			if best.hops == 0 {
				best.hops = s.best[router].hops + 1
				queue = append(queue, next.to)
			}
			if best.hops > s.best[router].hops {
				best.width = max(best.width, min(s.best[router].width, s.available[next.edge]))
				kept = append(kept, next)
			}
		}
		onward[router] = kept[first:]
	}
	return onward
}

func (s *Steering) widestFirstHop(neighbor route.VertexID) route.Neighbor {
	return slices.MaxFunc(s.firstHops[neighbor], func(a, b route.Neighbor) int {
		return cmp.Compare(s.available[a.Edge], s.available[b.Edge])
	})
}

// target is a router that delivers to a destination, and the bandwidth that it has to there.
type target struct {
	router route.VertexID
	width  te.Bandwidth
}

// To returns the lists to the best of the routers that deliver to a destination. They pin the paths of
// the fewest hops and, among those, the widest. If none of these fits, one list takes any path.
func (s *Steering) To(stubs []te.Stub) (Steered, error) {
	targets := make([]target, 0, 2)
	var best reach
	for _, stub := range stubs {
		router, known := s.network.Router(te.RouterID(s.ted.Nodes[stub.Router].ID))
		if !known || s.best[router].hops == 0 || stub.Bandwidth < s.bandwidth {
			continue
		}
		targets = append(targets, target{router: router, width: stub.Bandwidth})
		found := reach{hops: s.best[router].hops, width: min(s.best[router].width, stub.Bandwidth)}
		if best.hops == 0 || found.hops < best.hops || (found.hops == best.hops && found.width > best.width) {
			best = found
		}
	}
	if len(targets) == 0 {
		return Steered{}, ErrNoBandwidth
	}

	if lists := s.listsOfBestPaths(targets, best); len(lists) > 0 {
		return s.steered(lists, best), nil
	}
	return s.detour(targets)
}

func (s *Steering) steered(lists []sr.List, pinned reach) Steered {
	return Steered{
		Lists:     lists,
		Links:     s.firstLinks(lists),
		Hops:      int(pinned.hops),
		Bandwidth: pinned.width,
		network:   s.network,
	}
}

func (s *Steering) firstLinks(lists []sr.List) []te.LinkID {
	links := make([]te.LinkID, len(lists))
	for i, list := range lists {
		first, _ := s.network.neighborAt(list.Hop)
		links[i] = s.links[first.Edge]
	}
	return links
}

// listsOfBestPaths returns the shortest list for each first hop that begins a best path.
func (s *Steering) listsOfBestPaths(targets []target, best reach) []sr.List {
	search := s.fewestHops
	var lists []sr.List
	for _, target := range targets {
		for id := search.latest[target.router]; id != noPin; id = search.pins[id].other {
			p := &search.pins[id]
			if p.hops != best.hops || min(p.width, target.width) < best.width {
				continue
			}
			for _, first := range s.firstHops[p.neighbor] {
				if s.available[first.Edge] >= best.width {
					lists = append(lists, sr.List{Hop: first.Hop, Segments: search.segmentsOf(id)})
				}
			}
		}
	}

	slices.SortStableFunc(lists, func(a, b sr.List) int {
		return cmp.Or(a.Hop.Compare(b.Hop), cmp.Compare(len(a.Segments), len(b.Segments)))
	})
	return slices.CompactFunc(lists, func(a, b sr.List) bool { return a.Hop == b.Hop })
}

// detour returns a list of the fewest labels that has the bandwidth, however many hops it takes.
func (s *Steering) detour(targets []target) (Steered, error) {
	if s.detours == nil {
		s.findDetours()
	}

	var (
		best   pin
		bestID = noPin
	)
	for _, target := range targets {
		id := s.detours.latest[target.router]
		if id == noPin {
			continue
		}
		p := s.detours.pins[id]
		p.width = min(p.width, target.width)
		if bestID == noPin || cmp.Or(cmp.Compare(p.labels, best.labels), p.compare(&best)) < 0 {
			best = p
			bestID = id
		}
	}
	if bestID == noPin {
		return Steered{}, ErrNoList
	}

	list := sr.List{Hop: s.widestFirstHop(best.neighbor).Hop, Segments: s.detours.segmentsOf(bestID)}
	steered := s.steered([]sr.List{list}, best.reach)
	steered.Detour = true
	return steered, nil
}

func (s *Steering) findDetours() {
	onward := make([][]hop, len(s.network.Vertices))
	hops := make([]hop, 0, len(s.network.Edges))
	for router := range route.VertexID(len(onward)) {
		if s.forwards(router) && !s.network.Vertices[router].Network {
			first := len(hops)
			hops = s.appendHops(hops, router)
			onward[router] = hops[first:]
		}
	}
	s.detours = newPinSearch(s.branches, s.available, onward)
	s.detours.run(s.usableFirstHops())
}
