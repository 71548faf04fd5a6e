package plan

import (
	"slices"
	"time"

	"ospfte/agent/internal/segments"
	"ospfte/te/sr"
)

// adjacencyLinger is how long a protected Adj-SID outlives its adjacency, on its repair path. Head ends
// go on using it until they have converged.
const adjacencyLinger = 5 * time.Second

// adjacencyState is one of our Adj-SIDs.
type adjacencyState struct {
	sr.OwnAdjacency
	backup segments.Backup
	until  time.Time // zero while the adjacency is up
}

func (a *adjacencyState) isUp() bool { return a.until.IsZero() }

func (a *adjacencyState) forwarding() Forwarding {
	if !a.isUp() {
		return Forwarding{Paths: []sr.List{a.backup.List}, Delayed: true}
	}
	return Forwarding{Paths: []sr.List{{Hop: a.Hop}}, Backup: a.backup.List, Protects: a.backup.Protects}
}

// followAdjacencies takes in the Adj-SIDs that we advertise.
func (p *Planner) followAdjacencies(current []sr.OwnAdjacency, now time.Time) {
	former := make(map[sr.Label]adjacencyState, len(p.adjacencies))
	for _, state := range p.adjacencies {
		former[state.Label] = state
	}

	var states []adjacencyState
	for _, adjacency := range current {
		state, known := former[adjacency.Label]
		delete(former, adjacency.Label)
		if !known || state.OwnAdjacency != adjacency || !state.isUp() {
			state = adjacencyState{OwnAdjacency: adjacency}
			p.labelsChanged = true
			p.oweAdjacencyBackups(now)
		}
		states = append(states, state)
	}

	for _, state := range former {
		if state.isUp() {
			state.until = now.Add(adjacencyLinger)
			p.labelsChanged = true
		}
		if !state.backup.IsZero() && p.runsTILFA() && p.config.SR.Local.Contains(state.Label) {
			states = append(states, state)
		}
	}
	slices.SortFunc(states, func(a, b adjacencyState) int { return int(a.Label) - int(b.Label) })
	p.adjacencies = states
}

func (p *Planner) oweAdjacencyBackups(now time.Time) {
	if p.runsTILFA() {
		p.backups.owe(p.exits.end(), now)
	}
}

// protectAdjacencies computes the backups of the protected Adj-SIDs.
func (p *Planner) protectAdjacencies() {
	for i := range p.adjacencies {
		state := &p.adjacencies[i]
		repairs := p.repairsIn(state.Area)
		if !state.Protected || !state.isUp() || repairs == nil {
			continue
		}
		// The graph can lose a neighbor before we do. Its backup is then needed most.
		if !p.sr.areas[state.Area].network.HasNeighbor(state.Hop) {
			continue
		}
		backup := repairs.AdjacencyBackup(state.Hop, state.Neighbor)
		p.labelsChanged = p.labelsChanged || !backup.Equal(state.backup.Detour)
		state.backup = backup
	}
}

// expireAdjacencies removes the Adj-SIDs that have lingered long enough, or whose backup has gone stale.
func (p *Planner) expireAdjacencies(now time.Time) {
	count := len(p.adjacencies)
	p.adjacencies = slices.DeleteFunc(p.adjacencies, func(state adjacencyState) bool {
		return !state.isUp() && (!now.Before(state.until) || p.isStale(state.backup.Detour, state.Area))
	})
	p.labelsChanged = p.labelsChanged || len(p.adjacencies) < count
}

func (p *Planner) adjacencyDeadline() (at time.Time, scheduled bool) {
	for i := range p.adjacencies {
		state := &p.adjacencies[i]
		if !state.isUp() && (!scheduled || state.until.Before(at)) {
			at = state.until
			scheduled = true
		}
	}
	return at, scheduled
}
