package segments

import (
	"cmp"
	"slices"

	"ospfte/ospf/route"
	"ospfte/te"
	"ospfte/te/sr"
)

// pinID is an index into pinSearch.pins.
type pinID int32

const noPin pinID = -1

// pin is a segment list that leads to a router, stored as its last segment and the pin before that.
type pin struct {
	router    route.VertexID
	neighbor  route.VertexID   // the router to which we send the list
	before    pinID            // where the last segment begins; noPin if the list is empty
	adjacency *sr.AdjacencySID // the last segment, or nil if that is the router's node SID
	other     pinID            // the pin that was found before this one for the same router

	labels      sr.Depth
	adjacencies sr.Depth // how many of the labels are Adj-SIDs
	reach
}

// reach describes the path that a list pins.
type reach struct {
	hops  int32
	width te.Bandwidth // its bottleneck
}

// compare orders lists of the same length. Node SIDs are preferred, since they outlive the loss of a link.
func (p *pin) compare(other *pin) int {
	return cmp.Or(
		cmp.Compare(p.hops, other.hops),
		cmp.Compare(other.width, p.width),
		cmp.Compare(p.adjacencies, other.adjacencies),
	)
}

// pinSearch finds the shortest lists to all routers at once, with one round for each label.
//
// If a node segment is allowed, so is the rest of it from any router on its way. A round therefore need
// not follow a segment past a router that has as good a list already. That keeps each segment's search
// small.
type pinSearch struct {
	*branches
	available []te.Bandwidth // by edge
	onward    [][]hop        // by router: the hops that a pinned path may take
	// keepsWider says that a router also gets a list with more labels, if that pins a wider path.
	keepsWider bool

	pins     []pin
	latest   []pinID        // by router: the head of its pins
	firstPin pinID          // of the current run
	segments [][]sr.Segment // by pin, once they have been asked for

	// The routers that one node segment can reach.
	queue  []route.VertexID
	visits []visit // by router
}

// visit records how a node segment that begins at a pin reaches a router.
type visit struct {
	from pinID
	reach
}

func newPinSearch(b *branches, available []te.Bandwidth, onward [][]hop) *pinSearch {
	vertices := len(b.network.Vertices)
	return &pinSearch{
		branches:  b,
		available: available,
		onward:    onward,
		pins:      make([]pin, 0, 2*vertices),
		latest:    slices.Repeat([]pinID{noPin}, vertices),
		visits:    slices.Repeat([]visit{{from: noPin}}, vertices),
	}
}

// run finds the lists that begin with any of some first hops. They do not compete with an earlier run's.
func (s *pinSearch) run(firstHops []route.Neighbor) {
	s.firstPin = pinID(len(s.pins))
	for _, first := range firstHops {
		direct := reach{hops: 1, width: s.available[first.Edge]}
		s.offer(pin{router: first.Router, neighbor: first.Router, before: noPin, reach: direct})
	}
	// Pins are added in order of length, so a pin is final by the time that it is extended.
	for id := s.firstPin; int(id) < len(s.pins) && s.pins[id].labels < s.network.msd; id++ {
		s.extend(id)
	}
}

// extend offers each list that is a pin's with one more segment.
func (s *pinSearch) extend(id pinID) {
	from := s.pins[id]
	longer := pin{neighbor: from.neighbor, before: id, labels: from.labels + 1, adjacencies: from.adjacencies}

	s.findNodeSegments(id)
	for _, router := range s.queue[1:] {
		if s.allowsNodeSegment(router) {
			longer.router = router
			longer.reach = s.visits[router].reach
			s.offer(longer)
		}
	}

	longer.adjacencies++
	for _, next := range s.onward[from.router] {
		longer.router = next.to
		longer.reach = s.across(from.reach, next)
		if s.hasAsGood(next.to, from.labels, longer.width) {
			continue
		}
		longer.adjacency = s.adjacencySID(from.router, next)
		if longer.adjacency != nil {
			s.offer(longer)
		}
	}
}

// findNodeSegments fills the queue with a pin's router, and those to which a path from there is also a
// shortest path whose branches are all usable.
func (s *pinSearch) findNodeSegments(id pinID) {
	from := &s.pins[id]
	s.start = from.router
	s.queue = append(s.queue[:0], from.router)
	s.visits[from.router] = visit{from: id, reach: from.reach}

	for i := 0; i < len(s.queue); i++ {
		router := s.queue[i]
		for _, next := range s.onward[router] {
			further := s.across(s.visits[router].reach, next)
			if s.hasAsGood(next.to, from.labels, further.width) {
				continue
			}
			if !s.isShortest(router, next.to, s.network.Edges[next.edge].Cost) || s.room(next.to) == 0 {
				continue
			}

			known := &s.visits[next.to]
			if known.from != id {
				*known = visit{from: id, reach: further}
				s.queue = append(s.queue, next.to)
			} else if known.hops == further.hops {
				known.width = max(known.width, further.width)
			}
		}
	}
}

func (s *pinSearch) across(r reach, next hop) reach {
	return reach{hops: r.hops + 1, width: min(r.width, s.available[next.edge])}
}

// hasAsGood reports whether this run has a list of at most so many labels to a router, which makes a
// longer one of this width needless.
func (s *pinSearch) hasAsGood(router route.VertexID, labels sr.Depth, width te.Bandwidth) bool {
	for id := s.latest[router]; id >= s.firstPin; id = s.pins[id].other {
		if known := &s.pins[id]; known.labels <= labels {
			return !s.keepsWider || known.width >= width
		}
	}
	return false
}

// offer records a list, unless its router has a better one of that length.
func (s *pinSearch) offer(p pin) {
	p.other = s.latest[p.router]
	if p.other < s.firstPin || s.pins[p.other].labels < p.labels {
		s.latest[p.router] = pinID(len(s.pins))
		s.pins = append(s.pins, p)
		return
	}
	if known := &s.pins[p.other]; p.compare(known) < 0 {
		p.other = known.other
		*known = p
	}
}

// segmentsOf returns a pin's list, which the caller must not change. All runs must be over.
func (s *pinSearch) segmentsOf(id pinID) []sr.Segment {
	if s.segments == nil {
		s.segments = make([][]sr.Segment, len(s.pins))
	}
	p := &s.pins[id]
	if p.before == noPin || s.segments[id] != nil {
		return s.segments[id]
	}

	segments := append(make([]sr.Segment, 0, p.labels), s.segmentsOf(p.before)...)
	if p.adjacency != nil {
		segments = append(segments, s.network.adjacencySegment(p.adjacency))
	} else {
		segments = append(segments, s.network.nodeSegment(s.pins[p.before].router, p.router))
	}
	s.segments[id] = segments
	return segments
}
