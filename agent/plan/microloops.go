package plan

import (
	"cmp"
	"slices"
	"time"

	"ospfte/agent/internal/segments"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te/sr"
)

// Routers do not update their FIBs at the same moment, so after a change a packet can circle between one
// that has and one that has not. To avoid such microloops, an exit that gains a next hop goes through a
// phase in which its path depends on no other router's progress. One that only loses next hops needs none:
// those that are left are right in both topologies.

// convergencePhase says which path an exit uses.
//
//	phase          event                                                 next phase
//	converged      it gains a next hop as our own link fails             onBackup, if it had one
//	any            it gains a next hop otherwise                         onSegmentList
//	onBackup       anything else changes in the area (RFC 8333 5.4)      onSegmentList
//	any            the delay is over                                     converged
type convergencePhase uint8

const (
	converged convergencePhase = iota
	onBackup                   // the local delay of RFC 8333
	// onSegmentList uses a temporary list. Where there is none, it is like converged.
	onSegmentList
)

// convergence is an exit's progress after a change.
type convergence struct {
	phase convergencePhase
	began time.Time
	// In the phase onBackup, the path, and the area in which our link has failed.
	held     sr.List
	failedIn wire.AreaID
	// tunnelUntil is how long other routers may still choose among the exit's former egresses.
	tunnelUntil time.Time
}

// maxPastTopologies bounds the graphs that are kept for each area.
const maxPastTopologies = 16

// history has the topologies by which other routers may still forward.
type history struct {
	areas map[wire.AreaID]*areaHistory
	// restarted says that the last SPF ran during a graceful restart. Its topology was only incomplete,
	// and no router forwards by it.
	restarted bool
	// ignoresChanges is set during a graceful restart, and for the Advance that ends it.
	ignoresChanges bool
	timers         []time.Time // when some phase ends or some topology is forgotten; sorted
}

type areaHistory struct {
	current *route.Graph
	past    []pastTopology // the oldest first

	// Computed from those when they are needed.
	changes    *segments.Changes
	transition *segments.Transition
	network    *segments.Network // of the transition
}

type pastTopology struct {
	graph *route.Graph
	until time.Time
}

func (h *history) wakeAt(at time.Time) {
	if i, known := slices.BinarySearchFunc(h.timers, at, time.Time.Compare); !known {
		h.timers = slices.Insert(h.timers, i, at)
	}
}

func (h *history) deadline() (at time.Time, scheduled bool) {
	if len(h.timers) == 0 {
		return time.Time{}, false
	}
	return h.timers[0], true
}

// localDelay returns how long an exit stays on its backup.
func (c *Config) localDelay() time.Duration { return cmp.Or(c.LocalDelay, c.microloopDelay()) }

// microloopDelay returns how long an exit keeps a temporary list.
func (c *Config) microloopDelay() time.Duration {
	if !c.SR.Enabled {
		return 0
	}
	return c.SR.MicroloopDelay
}

// advanceHistory forgets the topologies whose time is over, and notes the one that an SPF has replaced. It
// reports whether a timer has expired.
func (p *Planner) advanceHistory(ranSPF bool, now time.Time) bool {
	h := &p.history
	timers := len(h.timers)
	h.timers = slices.DeleteFunc(h.timers, func(at time.Time) bool { return !now.Before(at) })
	expired := len(h.timers) < timers

	for _, area := range h.areas {
		for len(area.past) > 0 && !now.Before(area.past[0].until) {
			*area = areaHistory{current: area.current, past: slices.Delete(area.past, 0, 1)}
		}
	}
	h.ignoresChanges = p.restarting || h.restarted
	if ranSPF || h.areas == nil {
		p.recordTopologies(now)
	}
	return expired
}

func (p *Planner) recordTopologies(now time.Time) {
	h := &p.history
	former := h.areas
	if h.ignoresChanges {
		former = nil
	}
	h.restarted = p.restarting

	until := now.Add(max(p.config.localDelay(), p.config.microloopDelay()))
	h.areas = make(map[wire.AreaID]*areaHistory)
	for _, graph := range p.calculator.Graphs() {
		area := former[graph.Area]
		switch {
		case area == nil:
			area = &areaHistory{current: graph}
		case area.current != graph:
			kept := area.past[max(0, len(area.past)-maxPastTopologies+1):]
			area = &areaHistory{current: graph, past: append(kept, pastTopology{graph: area.current, until: until})}
			h.wakeAt(until)
		}
		h.areas[graph.Area] = area
	}
}

func (a *areaHistory) pastGraphs() []*route.Graph {
	graphs := make([]*route.Graph, len(a.past))
	for i, past := range a.past {
		graphs[i] = past.graph
	}
	return graphs
}

// recentChanges returns how an area differs from the topologies by which other routers may still forward.
func (p *Planner) recentChanges(id wire.AreaID) *segments.Changes {
	area := p.history.areas[id]
	if area.changes == nil {
		area.changes = segments.Compare(area.current, area.pastGraphs())
	}
	return area.changes
}

// transitionIn returns what computes the temporary lists in an area of the Domain.
func (p *Planner) transitionIn(id wire.AreaID) *segments.Transition {
	area := p.history.areas[id]
	if network := p.sr.areas[id].network; area.network != network {
		area.network = network
		area.transition = network.NewTransition(p.recentChanges(id))
	}
	return area.transition
}

// followPathChange begins a phase of convergence if an exit's new path calls for one. The state still has
// the old path.
func (p *Planner) followPathChange(state *exitState, exit *route.Exit, egresses *route.Egresses, now time.Time) {
	if state.exit.Kind == route.Unreachable || len(p.usableHops(exit.NextHops)) == 0 || p.history.ignoresChanges {
		state.convergence = convergence{}
		return
	}
	if state.exit.Area != exit.Area || !state.egresses.Equal(*egresses) {
		state.tunnelUntil = now.Add(p.config.microloopDelay())
	}
	if !gainsNextHop(state.exit.NextHops, exit.NextHops) {
		return
	}

	usesBackup := state.phase == converged && !state.Backup.IsZero() && p.hasLostOnlyOwnLink(state)
	if usesBackup && p.config.localDelay() > 0 {
		p.beginPhase(state, onBackup, now)
	} else {
		p.beginPhase(state, onSegmentList, now)
	}
}

func gainsNextHop(before, after []route.NextHop) bool {
	return slices.ContainsFunc(after, func(hop route.NextHop) bool { return !slices.Contains(before, hop) })
}

// hasLostOnlyOwnLink reports whether the link of an exit's paths has failed, and nothing else has happened.
// The FIB has then moved the exit to its backup, which is loop-free before and after.
func (p *Planner) hasLostOnlyOwnLink(state *exitState) bool {
	area := p.history.areas[state.exit.Area]
	if area == nil {
		return false
	}
	isUp := func(path sr.List) bool {
		return slices.ContainsFunc(area.current.Neighbors, func(n route.Neighbor) bool { return n.Hop == path.Hop })
	}
	return !slices.ContainsFunc(state.Paths, isUp) && isUp(state.Backup) &&
		p.recentChanges(state.exit.Area).IsLocalLinkDown()
}

func (p *Planner) beginPhase(state *exitState, phase convergencePhase, now time.Time) {
	state.phase = phase
	state.began = now
	if phase == onBackup {
		state.held = state.Backup
		state.failedIn = state.exit.Area
	}
	p.history.wakeAt(p.phaseEnd(state))
}

func (p *Planner) phaseEnd(state *exitState) time.Time {
	if state.phase == onBackup {
		return state.began.Add(p.config.localDelay())
	}
	return state.began.Add(p.config.microloopDelay())
}

// useTemporaryPath gives an exit the path of its phase. It returns false if that is the IGP's.
func (p *Planner) useTemporaryPath(state *exitState, now time.Time) bool {
	if state.phase != converged && !now.Before(p.phaseEnd(state)) {
		state.phase = converged
	}
	if state.phase == onBackup && !p.recentChanges(state.failedIn).IsLocalLinkDown() {
		p.beginPhase(state, onSegmentList, now)
	}

	switch {
	case state.phase == onBackup:
		state.setOnlyPath(state.held)
		return true
	case state.phase == onSegmentList && p.config.microloopDelay() > 0:
		return p.useSegmentList(state, now)
	default:
		return false
	}
}

func (p *Planner) useSegmentList(state *exitState, now time.Time) bool {
	to := p.destinationOf(state)
	to.Tunnel = to.Tunnel || now.Before(state.tunnelUntil)
	list, found := p.transitionIn(state.exit.Area).List(to)
	if found {
		state.setOnlyPath(list)
	}
	return found
}

func (s *exitState) setOnlyPath(path sr.List) {
	s.Paths = []sr.List{path}
	s.Unlabelled = ""
	s.gapped = nil
}

// inheritStates lets a new exit start from the state of the one that its prefixes come from, so that a
// changed path is noticed. It returns the other moves, with the state that their prefixes have left.
func (p *Planner) inheritStates(moves []route.Move) []formerState {
	var others []formerState
	for _, move := range moves {
		from := p.exits.get(move.From)
		switch {
		case from == nil:
		case p.exits.get(move.To) == nil:
			inherited := *from
			p.exits.set(move.To, &inherited)
		default:
			others = append(others, formerState{state: *from, joined: move.To})
		}
	}
	return others
}

// formerState is how some prefixes were forwarded before they joined an exit that has others too.
type formerState struct {
	state  exitState
	joined route.ExitID
}

// followJoins tunnels an exit for a while if it has taken in prefixes that had other next hops.
func (p *Planner) followJoins(joins []formerState, now time.Time) {
	for _, join := range joins {
		state := p.exits.get(join.joined)
		wasReachable := join.state.exit.Kind != route.Unreachable
		if state == nil || len(state.Paths) == 0 || !wasReachable || p.history.ignoresChanges {
			continue
		}
		if join.state.phase != converged || gainsNextHop(join.state.exit.NextHops, state.exit.NextHops) {
			state.tunnelUntil = now.Add(p.config.microloopDelay())
			p.beginPhase(state, onSegmentList, now)
			p.choosePaths(state, false, now)
		}
	}
}
