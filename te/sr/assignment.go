package sr

import (
	"cmp"
	"maps"
	"slices"

	"ospfte/te"
)

// Assignment is the label of an adjacency. It is remembered after the adjacency has gone.
type Assignment struct {
	Interface string
	Neighbor  te.RouterID
	Label     Label
	Protected bool
	// Released is zero while the label is in use. Otherwise it orders the unused labels: that with the
	// lowest number has been unused for longest.
	Released uint64
}

// Assignments returns all assignments, sorted by interface and neighbor, to be stored for Restore. There
// are at most as many as the local block has labels.
func (a *Advertiser) Assignments() []Assignment {
	var assignments []Assignment
	for _, key := range slices.SortedFunc(maps.Keys(a.labels.byKey), compareAdjacencyKeys) {
		assignments = append(assignments, a.labels.byKey[key].Assignment)
	}
	return assignments
}

// Restore replaces the assignments with those of an earlier run. Call it before the first Update. It
// skips one that repeats an adjacency or a label.
func (a *Advertiser) Restore(assignments []Assignment) {
	a.labels = labelPool{}
	for _, assignment := range assignments {
		if a.labels.byKey[assignment.key()] == nil && a.labels.byLabel[assignment.Label] == nil {
			a.labels.add(assignment)
			a.labels.lastReleased = max(a.labels.lastReleased, assignment.Released)
		}
	}
}

// adjacencyKey is what a label is assigned to.
type adjacencyKey struct {
	name      string // of the interface
	neighbor  te.RouterID
	protected bool
}

func (a Assignment) key() adjacencyKey {
	return adjacencyKey{name: a.Interface, neighbor: a.Neighbor, protected: a.Protected}
}

func (k adjacencyKey) assignment(label Label) Assignment {
	return Assignment{Interface: k.name, Neighbor: k.neighbor, Protected: k.protected, Label: label}
}

// number is unique among the keys of one interface.
func (k adjacencyKey) number() uint64 { return uint64(k.neighbor)<<1 | k.kind() }

// kind is 1 for a protected adjacency, and else 0.
func (k adjacencyKey) kind() uint64 {
	if k.protected {
		return 1
	}
	return 0
}

func compareAdjacencyKeys(a, b adjacencyKey) int {
	return cmp.Or(cmp.Compare(a.name, b.name), cmp.Compare(a.number(), b.number()))
}

// labelPool assigns the labels of the local block.
type labelPool struct {
	byKey        map[adjacencyKey]*poolEntry
	byLabel      map[Label]*poolEntry
	lastReleased uint64
	round        uint64 // counts the calls of assign
}

type poolEntry struct {
	Assignment
	lastUsed uint64 // the round; zero if it was restored and has not been used since
}

func (p *labelPool) labelOf(key adjacencyKey) (Label, bool) {
	if entry := p.byKey[key]; entry != nil {
		return entry.Label, true
	}
	return 0, false
}

// assign gives a label to each wanted adjacency, and returns how many it could not serve. A configured
// label goes only to the adjacency that it is mapped to.
func (p *labelPool) assign(block Range, wanted []adjacencyKey, configured map[Label]adjacencyKey) (unserved int) {
	p.round++
	p.applySettings(block, configured)

	var missing []adjacencyKey
	for _, key := range wanted {
		if entry := p.byKey[key]; entry != nil {
			p.use(entry)
		} else {
			missing = append(missing, key)
		}
	}
	p.releaseUnused()

	// If labels run short, each adjacency should have one before any has two.
	slices.SortFunc(missing, func(a, b adjacencyKey) int {
		return cmp.Or(cmp.Compare(a.kind(), b.kind()), compareAdjacencyKeys(a, b))
	})
	missing = slices.Compact(missing)
	for i, key := range missing {
		label, found := p.freeLabel(key, block, configured)
		if !found {
			label, found = p.reclaimLabel(configured)
		}
		if !found {
			return len(missing) - i
		}
		p.use(p.add(key.assignment(label)))
	}
	return 0
}

// applySettings drops the assignments that the settings rule out, and makes those that they ask for.
func (p *labelPool) applySettings(block Range, configured map[Label]adjacencyKey) {
	for label, entry := range p.byLabel {
		owner, isConfigured := configured[label]
		if !block.Contains(label) || (isConfigured && owner != entry.key()) {
			p.remove(entry)
		}
	}
	for label, key := range configured {
		if key == (adjacencyKey{}) || p.byLabel[label] != nil {
			continue
		}
		if former := p.byKey[key]; former != nil {
			p.remove(former)
		}
		p.add(key.assignment(label))
	}
}

func (p *labelPool) use(entry *poolEntry) {
	entry.lastUsed = p.round
	entry.Released = 0
}

// releaseUnused marks the labels that have gone out of use in this round. A restored one is left alone,
// since its neighbor may be about to come back.
func (p *labelPool) releaseUnused() {
	number := p.lastReleased + 1
	for _, entry := range p.byKey {
		if entry.Released == 0 && entry.lastUsed != 0 && entry.lastUsed != p.round {
			entry.Released = number
			p.lastReleased = number
		}
	}
}

// freeLabel returns a label that nobody has had. The search begins at a hash of the key, so that an
// adjacency gets the same label as a rule even if no assignments were stored.
func (p *labelPool) freeLabel(key adjacencyKey, block Range, configured map[Label]adjacencyKey) (Label, bool) {
	start := uint64(stableHash(key.name, key.number()))
	for step := range uint64(block.Size) {
		label := block.First + Label((start+step)%uint64(block.Size))
		if _, isConfigured := configured[label]; !isConfigured && p.byLabel[label] == nil {
			return label, true
		}
	}
	return 0, false
}

// reclaimLabel takes away the label that has been unused for longest.
func (p *labelPool) reclaimLabel(configured map[Label]adjacencyKey) (Label, bool) {
	var oldest *poolEntry
	for label, entry := range p.byLabel {
		if _, isConfigured := configured[label]; isConfigured || entry.lastUsed == p.round {
			continue
		}
		if oldest == nil || entry.releasedBefore(oldest) {
			oldest = entry
		}
	}
	if oldest == nil {
		return 0, false
	}
	p.remove(oldest)
	return oldest.Label, true
}

// releasedBefore orders unused labels. Those that were in use when the last run ended come last.
func (e *poolEntry) releasedBefore(other *poolEntry) bool {
	if (e.Released == 0) != (other.Released == 0) {
		return other.Released == 0
	}
	return cmp.Or(cmp.Compare(e.Released, other.Released), cmp.Compare(e.Label, other.Label)) < 0
}

func (p *labelPool) add(assignment Assignment) *poolEntry {
	if p.byKey == nil {
		p.byKey = make(map[adjacencyKey]*poolEntry)
		p.byLabel = make(map[Label]*poolEntry)
	}
	entry := &poolEntry{Assignment: assignment}
	p.byKey[assignment.key()] = entry
	p.byLabel[assignment.Label] = entry
	return entry
}

func (p *labelPool) remove(entry *poolEntry) {
	delete(p.byKey, entry.key())
	delete(p.byLabel, entry.Label)
}
