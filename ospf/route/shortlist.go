package route

import (
	"cmp"
	"maps"
	"slices"

	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// This file moves a destination's candidate routes to a crowd when they become many, and keeps the
// destination's list in line with the crowd's shortlist.

// listKind says where a sorted list of candidate routes is stored.
type listKind uint8

const (
	prefixList         listKind = iota // in the table
	asbrList                           // in Calculator.asbrSummaries
	nssaDefaultList                    // Calculator.nssaDefaults
	summaryDefaultList                 // Calculator.summaryDefaults
)

// listID identifies the list of one destination.
type listID struct {
	kind   listKind
	prefix inet.Prefix // for an ASBR, its router ID as a /32
}

// crowdID identifies a crowd: the candidates of one kind in one list.
type crowdID struct {
	list listID
	kind candidateKind
}

// listedCrowd is a crowd, and those of its members that stand for it in the list.
type listedCrowd struct {
	crowd
	id      crowdID
	listed  []candidate
	changed bool // it is in crowds.changed
}

// crowds are the crowds of all destinations. The zero value has none.
type crowds struct {
	byID map[crowdID]*listedCrowd

	// Changes since the shortlists were last updated.
	changed         []*listedCrowd
	internalChanged bool   // an intra-area or inter-area candidate in the table
	spfRuns         uint64 // as of then
}

// absorb adds a candidate to its crowd or removes it, and reports false if it has no crowd.
func (s *crowds) absorb(list listID, cand candidate, op candidateOp) bool {
	return len(s.byID) > 0 && s.updateCrowd(list, cand, op) // inlined, so the usual case makes no call
}

func (s *crowds) updateCrowd(list listID, cand candidate, op candidateOp) bool {
	crowd := s.byID[crowdID{list: list, kind: cand.kind()}]
	if crowd == nil {
		return false
	}

	if op == addCandidate {
		crowd.add(cand)
	} else {
		crowd.remove(cand)
	}
	s.markChanged(crowd)
	return true
}

// update adds a candidate to a sorted list or its crowd, or removes it, and returns the list.
func (s *crowds) update(list listID, candidates []candidate, cand candidate, op candidateOp) []candidate {
	if s.absorb(list, cand, op) {
		return candidates
	}
	candidates = op.apply(candidates, cand)
	s.gather(list, candidates, cand.kind())
	return candidates
}

// hasMember reports whether a candidate is in a crowd of a list, be it on the shortlist or not.
func (s *crowds) hasMember(list listID, cand candidate) bool {
	crowd := s.byID[crowdID{list: list, kind: cand.kind()}]
	if crowd == nil {
		return false
	}
	_, isMember := crowd.index[cand]
	return isMember
}

// gather starts a crowd if a list has too many candidates of a kind. They stay listed until the
// shortlists are next updated.
func (s *crowds) gather(list listID, candidates []candidate, kind candidateKind) {
	if len(candidates) > maxListed {
		s.gatherAlike(list, candidates, kind)
	}
}

func (s *crowds) gatherAlike(list listID, candidates []candidate, kind candidateKind) {
	alike := slices.DeleteFunc(slices.Clone(candidates), func(cand candidate) bool { return cand.kind() != kind })
	if len(alike) <= maxListed {
		return
	}

	crowd := &listedCrowd{id: crowdID{list: list, kind: kind}, listed: alike}
	for _, cand := range alike {
		crowd.add(cand)
	}
	if s.byID == nil {
		s.byID = make(map[crowdID]*listedCrowd)
	}
	s.byID[crowd.id] = crowd
	s.markChanged(crowd)
}

func (s *crowds) markChanged(crowd *listedCrowd) {
	if !crowd.changed {
		crowd.changed = true
		s.changed = append(s.changed, crowd)
	}
}

// due returns the crowds from the chosen sources whose shortlists may have changed. That is all of
// them if paths have changed.
func (s *crowds) due(chosen func(source) bool, pathsChanged bool) []*listedCrowd {
	crowds := slices.Values(s.changed)
	if pathsChanged {
		crowds = maps.Values(s.byID)
	}

	var due []*listedCrowd
	for crowd := range crowds {
		if !chosen(crowd.id.kind.source) {
			continue
		}
		if pathsChanged {
			crowd.invalidateAll()
		}
		due = append(due, crowd)
	}

	// A replay of the same events must rebind the prefixes in the same order.
	slices.SortFunc(due, func(a, b *listedCrowd) int {
		return cmp.Or(a.id.list.prefix.Compare(b.id.list.prefix), a.id.kind.compare(b.id.kind))
	})
	return due
}

// clearChanges discards the record of changes, and the crowds that have no members left.
func (s *crowds) clearChanges(spfRuns uint64) {
	for _, crowd := range s.changed {
		crowd.changed = false
		if len(crowd.members) == 0 {
			delete(s.byID, crowd.id)
		}
	}
	s.changed = nil
	s.internalChanged = false
	s.spfRuns = spfRuns
}

// updateShortlists lists the current shortlist of each crowd. It runs after SPF, and before the
// Exits are resolved.
func (c *Calculator) updateShortlists() {
	crowds := &c.table.crowds
	if len(crowds.byID) > 0 {
		ranSPF := crowds.spfRuns != c.spfRuns
		c.relistAll(crowds.due(source.internal, ranSPF))

		// External paths lead to an ASBR or a forwarding address, so they depend on all other paths.
		pathsChanged := ranSPF || crowds.internalChanged || c.asbrSummariesChanged
		if pathsChanged {
			clear(c.asbrPaths)
		}
		c.relistAll(crowds.due(source.external, pathsChanged))
	}
	crowds.clearChanges(c.spfRuns)
}

func (c *Calculator) relistAll(crowds []*listedCrowd) {
	for _, crowd := range crowds {
		c.relist(crowd, c.shortlistOf(crowd))
	}
}

func (c *Calculator) shortlistOf(crowd *listedCrowd) []candidate {
	return crowd.shortlist(func(cand candidate) contender { return c.rate(crowd.id.list.prefix, cand) })
}

// relist replaces the candidates that stand for a crowd in its list.
func (c *Calculator) relist(crowd *listedCrowd, shortlist []candidate) {
	if slices.Equal(shortlist, crowd.listed) {
		return
	}
	switch list := crowd.id.list; list.kind {
	case prefixList:
		c.table.replace(list.prefix, crowd.listed, shortlist)
	case asbrList:
		asbr := wire.RouterID(list.prefix.Addr())
		c.setASBRSummaries(asbr, replaceCandidates(c.asbrSummaries[asbr], crowd.listed, shortlist))
	case nssaDefaultList:
		c.nssaDefaults = replaceCandidates(c.nssaDefaults, crowd.listed, shortlist)
	case summaryDefaultList:
		c.summaryDefaults = replaceCandidates(c.summaryDefaults, crowd.listed, shortlist)
	}
	crowd.listed = shortlist
}
