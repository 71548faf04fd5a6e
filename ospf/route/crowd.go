package route

import "slices"

// A destination usually has a few candidate routes, and each change copies and resolves them all.
// But other routers can give it any number: one for each router, or for each Link State ID within
// the prefix. That would take time and memory in proportion to the square of the number.
//
// So where many candidates of a destination are of one kind, they move to a crowd. The destination
// lists only the crowd's shortlist, which resolves to the same path (shortlist.go).

const (
	// maxListed is the most candidates of one kind that a destination has without a crowd. It is
	// far above what is usual, because a crowd serves one prefix, while an Exit serves many.
	maxListed = 64

	// The shape of a crowd's tournament.
	heatSize     = 16
	heatChildren = 4
)

// crowd is a set of candidate routes, which holds a tournament for its shortlist. Each heat has
// heatSize members of its own, which compete with the winners of its child heats. Heat 0 is the
// final. A change therefore repeats only the heats on the way from one member to the final.
type crowd struct {
	members []crowdMember     // heat h has those from h*heatSize on
	index   map[candidate]int // the position of each in members
	heats   []heat            // the children of heat h are those from h*heatChildren+1 on
}

type crowdMember struct {
	candidate
	copies int // several LSAs may say the same
}

type heat struct {
	winners []contender
	current bool // the winners are up to date, and so are those of all heats below
}

// add adds one copy of a candidate.
func (c *crowd) add(cand candidate) {
	at, known := c.index[cand]
	if !known {
		if c.index == nil {
			c.index = make(map[candidate]int)
		}
		at = len(c.members)
		c.index[cand] = at
		c.members = append(c.members, crowdMember{candidate: cand})
		if at%heatSize == 0 {
			c.heats = append(c.heats, heat{})
		}
	}
	c.members[at].copies++
	c.invalidate(at)
}

// remove removes one copy of a candidate, if there is one.
func (c *crowd) remove(cand candidate) {
	at, known := c.index[cand]
	if !known {
		return
	}
	c.invalidate(at)
	c.members[at].copies--
	if c.members[at].copies > 0 {
		return
	}

	// The last member fills the gap.
	last := len(c.members) - 1
	c.invalidate(last)
	c.members[at] = c.members[last]
	c.index[c.members[at].candidate] = at
	delete(c.index, cand)
	c.members = c.members[:last]
	if last%heatSize == 0 {
		c.heats = slices.Delete(c.heats, len(c.heats)-1, len(c.heats))
	}

	if 4*len(c.members) < cap(c.members) {
		c.shrink()
	}
}

// shrink frees the memory of the members that have left, which slices and maps would keep.
func (c *crowd) shrink() {
	c.members = slices.Clone(c.members)
	c.heats = slices.Clone(c.heats)
	c.index = make(map[candidate]int, len(c.members))
	for at, member := range c.members {
		c.index[member.candidate] = at
	}
}

// invalidate has the heats repeated that a member takes part in, or could advance to.
func (c *crowd) invalidate(member int) {
	for h := member / heatSize; h > 0; h = (h - 1) / heatChildren {
		c.heats[h].current = false
	}
	c.heats[0].current = false
}

// invalidateAll has all heats repeated, because the candidates' paths may have changed.
func (c *crowd) invalidateAll() {
	for h := range c.heats {
		c.heats[h].current = false
	}
}

// shortlist returns the winners of the final. It calls rate only for the heats that it must repeat.
func (c *crowd) shortlist(rate func(candidate) contender) []candidate {
	var shortlist []candidate
	for _, winner := range c.winnersOf(0, rate) {
		shortlist = append(shortlist, winner.candidate)
	}
	return shortlist
}

// winnersOf returns the winners of a heat, or none if there is no such heat.
func (c *crowd) winnersOf(h int, rate func(candidate) contender) []contender {
	if h >= len(c.heats) {
		return nil
	}
	if c.heats[h].current {
		return c.heats[h].winners
	}

	var fromChildren [heatChildren][]contender
	size := heatSize
	for i := range fromChildren {
		fromChildren[i] = c.winnersOf(h*heatChildren+1+i, rate)
		size += len(fromChildren[i])
	}
	field := make([]contender, 0, size)
	for _, winners := range fromChildren {
		field = append(field, winners...)
	}
	for _, member := range c.members[h*heatSize : min((h+1)*heatSize, len(c.members))] {
		rated := rate(member.candidate)
		field = append(field, rated)
		if member.copies > 1 { // it matters whether there are several, but not how many
			field = append(field, rated)
		}
	}

	c.heats[h] = heat{winners: selectWinners(field), current: true}
	return c.heats[h].winners
}
