package route

import (
	"encoding/binary"
	"slices"

	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// ExitID identifies an Exit. Zero means none. The ID of a deleted Exit is reused.
type ExitID uint32

// Exit is a shared routing table entry: the best path of all prefixes that have the same candidate
// routes. It is not a router; the exit ABR or ASBR is Path.Gate.
type Exit struct {
	ID ExitID
	// The cost in Path excludes the lowest metric with which the prefix is advertised, so prefixes
	// that differ only in that metric still share the Exit. A Route has the full cost.
	Path
	// Prefix is set if the Exit has an intra-area candidate route. The Exit then serves only that
	// prefix, because QoS routing calculates the bandwidth to each intra-area network separately.
	// It is also set for a prefix that Calculator.Isolate has named.
	Prefix inet.Prefix
}

// exitEntry is an Exit as the table stores it.
type exitEntry struct {
	Exit
	candidates []candidate // sorted; metrics are relative to the base metric; of a crowd, only its shortlist
	selected   candidate   // the preferred candidate, if the path is external
	references int         // how many prefixes are bound to the Exit
}

// destination is all that the table stores for one prefix.
type destination struct {
	exit       ExitID
	baseMetric wire.Metric // the lowest metric among the prefix's candidate routes
}

// table is the routing table. It binds each prefix to the Exit that has its candidate routes.
type table struct {
	destinations map[inet.Prefix]destination
	// advertisable holds the prefixes that an ABR may summarise or translate: those with a
	// candidate from any LSA but an AS-external-LSA. It saves a scan of the many AS-external
	// prefixes.
	advertisable map[inet.Prefix]struct{}
	isolated     map[inet.Prefix]struct{} // see Calculator.Isolate

	exits      []*exitEntry      // indexed by ExitID; nil where the ID is free
	exitsByKey map[string]ExitID // see exitKey
	freeIDs    []ExitID

	// crowds has the candidates of the destinations that have too many to list them all.
	crowds crowds

	// Changes since the last Advance.
	created             []ExitID
	unreferenced        []ExitID      // lost their last prefix, but may have gained another since
	rebound             []inet.Prefix // added, removed or bound to another Exit
	advertisableChanged bool          // the candidates of an advertisable prefix have changed

	// formerExits has the Exit that each rebound prefix had at the last Advance. It is nil unless
	// Config.ReportMoves is set.
	formerExits map[inet.Prefix]ExitID

	// Buffers that are reused to avoid an allocation for each LSA.
	candidateBuffer []candidate
	keyBuffer       []byte
}

func newTable() table {
	return table{
		destinations: make(map[inet.Prefix]destination),
		advertisable: make(map[inet.Prefix]struct{}),
		exits:        []*exitEntry{nil}, // ID zero is never assigned
		exitsByKey:   make(map[string]ExitID),
	}
}

// add gives a prefix one more candidate route.
func (t *table) add(prefix inet.Prefix, cand candidate) {
	list := listID{kind: prefixList, prefix: prefix}
	if t.crowds.absorb(list, cand, addCandidate) {
		return
	}
	dest := t.destinations[prefix]
	candidates := t.candidatesAt(dest)
	at, _ := slices.BinarySearchFunc(candidates, cand, candidate.compare)
	candidates = slices.Insert(candidates, at, cand)
	t.crowds.gather(list, candidates, cand.kind())

	t.rebind(prefix, dest.exit, candidates)
	t.recordChange(prefix, candidates, cand.source)
}

// remove takes a candidate route from a prefix, if the prefix has it.
func (t *table) remove(prefix inet.Prefix, cand candidate) {
	if t.crowds.absorb(listID{kind: prefixList, prefix: prefix}, cand, removeCandidate) {
		return
	}
	dest := t.destinations[prefix]
	candidates := t.candidatesAt(dest)
	at, found := slices.BinarySearchFunc(candidates, cand, candidate.compare)
	if !found {
		return
	}
	candidates = slices.Delete(candidates, at, at+1)

	t.rebind(prefix, dest.exit, candidates)
	t.recordChange(prefix, candidates, cand.source)
}

// replace exchanges some of a prefix's candidate routes for others, and leaves its crowds alone.
func (t *table) replace(prefix inet.Prefix, before, after []candidate) {
	dest := t.destinations[prefix]
	candidates := replaceCandidates(t.candidatesAt(dest), before, after)
	t.rebind(prefix, dest.exit, candidates)

	sameSource := func(a, b candidate) bool { return a.source == b.source }
	for _, cand := range slices.CompactFunc(slices.Concat(before, after), sameSource) {
		t.recordChange(prefix, candidates, cand.source)
	}
}

// candidatesOf returns a copy of a prefix's candidate routes, with their metrics as advertised.
// The result is valid until the next call.
func (t *table) candidatesOf(prefix inet.Prefix) []candidate {
	return t.candidatesAt(t.destinations[prefix])
}

// has reports whether a prefix has a candidate route, listed or not.
func (t *table) has(prefix inet.Prefix, cand candidate) bool {
	return slices.Contains(t.candidatesOf(prefix), cand) ||
		t.crowds.hasMember(listID{kind: prefixList, prefix: prefix}, cand)
}

// candidatesAt is candidatesOf for a prefix that has been looked up. An unknown one has Exit zero.
func (t *table) candidatesAt(dest destination) []candidate {
	candidates := t.candidateBuffer[:0]
	if dest.exit == 0 {
		return candidates
	}
	for _, cand := range t.exits[dest.exit].candidates {
		cand.metric += dest.baseMetric
		candidates = append(candidates, cand)
	}
	return candidates
}

// rebind binds a prefix to the Exit that has the given candidate routes, or deletes the prefix if
// there are none. It modifies the candidates' metrics, and keeps the slice as its buffer.
func (t *table) rebind(prefix inet.Prefix, oldExit ExitID, candidates []candidate) {
	t.candidateBuffer = candidates

	var newExit ExitID
	if len(candidates) == 0 {
		delete(t.destinations, prefix)
	} else {
		baseMetric := subtractBaseMetric(candidates)
		newExit = t.findOrCreateExit(prefix, candidates)
		t.exits[newExit].references++
		t.destinations[prefix] = destination{exit: newExit, baseMetric: baseMetric}
	}

	if oldExit != 0 {
		t.release(oldExit)
	}
	if newExit != oldExit {
		t.rebound = append(t.rebound, prefix)
		t.noteFormerExit(prefix, oldExit)
	}
}

// subtractBaseMetric subtracts the lowest metric of the candidates from all of them, and returns it.
func subtractBaseMetric(candidates []candidate) wire.Metric {
	base := candidates[0].metric
	for i := range candidates {
		base = min(base, candidates[i].metric)
	}
	for i := range candidates {
		candidates[i].metric -= base
	}
	return base
}

// release drops one reference to an Exit. An Exit without references is kept until the next
// Advance, since another prefix may be bound to it before then.
func (t *table) release(id ExitID) {
	entry := t.exits[id]
	entry.references--
	if entry.references == 0 {
		t.unreferenced = append(t.unreferenced, id)
	}
}

// recordChange updates the advertisable set after a candidate from the source changed was added to
// a prefix or removed from it, which left the given candidates.
func (t *table) recordChange(prefix inet.Prefix, candidates []candidate, changed source) {
	if changed.internal() {
		t.crowds.internalChanged = true
	}

	advertisable := slices.ContainsFunc(candidates, func(cand candidate) bool { return cand.source != fromExternal })
	switch {
	case advertisable:
		// A changed AS-external-LSA counts here too. It may conflict with an NSSA route to the same
		// prefix, and so decide whether that route is translated.
		t.advertisable[prefix] = struct{}{}
		t.advertisableChanged = true
	case changed != fromExternal:
		// The last candidate that made the prefix advertisable was removed.
		delete(t.advertisable, prefix)
		t.advertisableChanged = true
	}
}

// exitKey encodes what identifies an Exit: its Prefix field and its candidate routes. The result is
// valid until the next call.
func (t *table) exitKey(prefix inet.Prefix, candidates []candidate) []byte {
	key := binary.NativeEndian.AppendUint32(t.keyBuffer[:0], uint32(prefix.Addr()))
	key = append(key, byte(prefix.Bits()))
	for _, cand := range candidates {
		key = append(key, cand.packedType())
		key = binary.NativeEndian.AppendUint32(key, uint32(cand.area))
		key = binary.NativeEndian.AppendUint32(key, uint32(cand.router))
		key = binary.NativeEndian.AppendUint32(key, uint32(cand.address))
		key = binary.NativeEndian.AppendUint32(key, uint32(cand.metric))
		key = binary.NativeEndian.AppendUint32(key, uint32(cand.tag))
	}
	t.keyBuffer = key
	return key
}

// findOrCreateExit returns the Exit for a prefix that has the given candidate routes. A new Exit is
// unreachable until Advance resolves it.
func (t *table) findOrCreateExit(prefix inet.Prefix, candidates []candidate) ExitID {
	// An intra-area prefix is part of the key, so it gets an Exit to itself. Intra-area candidates
	// sort first.
	var onlyPrefix inet.Prefix
	if candidates[0].source.intraArea() || t.isIsolated(prefix) {
		onlyPrefix = prefix
	}
	key := t.exitKey(onlyPrefix, candidates)
	if id, known := t.exitsByKey[string(key)]; known {
		return id
	}

	id := t.allocateID()
	t.exits[id] = &exitEntry{
		Exit:       Exit{ID: id, Prefix: onlyPrefix},
		candidates: slices.Clone(candidates),
	}
	t.exitsByKey[string(key)] = id
	t.created = append(t.created, id)
	return id
}

// allocateID returns the ID of an empty slot in t.exits.
func (t *table) allocateID() ExitID {
	if len(t.freeIDs) == 0 {
		t.exits = append(t.exits, nil)
		return ExitID(len(t.exits) - 1)
	}
	last := len(t.freeIDs) - 1
	id := t.freeIDs[last]
	t.freeIDs = t.freeIDs[:last]
	return id
}

// deleteUnreferencedExits deletes the Exits that no prefix is bound to, and returns their IDs.
func (t *table) deleteUnreferencedExits() []ExitID {
	var deleted []ExitID
	for _, id := range t.unreferenced {
		entry := t.exits[id]
		if entry == nil || entry.references > 0 { // listed twice, or in use again
			continue
		}
		delete(t.exitsByKey, string(t.exitKey(entry.Prefix, entry.candidates)))
		t.exits[id] = nil
		deleted = append(deleted, id)
	}

	t.freeIDs = append(t.freeIDs, deleted...)
	t.unreferenced = nil
	return deleted
}

// allExits returns every Exit, in the order of their IDs.
func (t *table) allExits() []*exitEntry {
	return slices.DeleteFunc(slices.Clone(t.exits), func(entry *exitEntry) bool { return entry == nil })
}

// createdExits returns the Exits that were created since the last Advance and still exist.
func (t *table) createdExits() []*exitEntry {
	var entries []*exitEntry
	for _, id := range t.created {
		if entry := t.exits[id]; entry != nil {
			entries = append(entries, entry)
		}
	}
	return entries
}

// changedBindings returns the current binding of each prefix that was rebound since the last Advance.
func (t *table) changedBindings() []Binding {
	bindings := make([]Binding, len(t.rebound))
	for i, prefix := range t.rebound {
		bindings[i] = Binding{Prefix: prefix, Exit: t.destinations[prefix].exit}
	}
	return bindings
}

// clearChanges discards the record of changes once Advance has reported them.
func (t *table) clearChanges() {
	t.created = nil
	t.rebound = nil
	t.advertisableChanged = false
}

// pathTo returns the path to exactly this prefix, with its full cost.
func (t *table) pathTo(prefix inet.Prefix) Path {
	dest, known := t.destinations[prefix]
	if !known {
		return Path{}
	}
	return t.exits[dest.exit].plus(dest.baseMetric)
}
