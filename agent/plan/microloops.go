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
//	onBackup       a label of the backup changes                         onSegmentList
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
	ends  time.Time
	// In the phase onBackup, the path, and the area in which our link has failed.
	held     segments.Detour
	failedIn wire.AreaID
	// tunnelUntil is how long other routers may still choose among the exit's former egresses.
	tunnelUntil time.Time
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

// followPathChange begins a phase of convergence if an exit's new path calls for one. The state still has
// the old path.
func (p *Planner) followPathChange(state *exitState, exit *route.Exit, egresses *route.Egresses, now time.Time) {
	if exit.Kind == route.Unreachable {
		p.noteLoss(&state.exit, now)
	}
	isNew := state.exit.Kind == route.Unreachable && !now.Before(p.history.lost[exit.Prefix])
	if isNew || len(p.usableHops(exit.NextHops)) == 0 || p.history.ignoresChanges {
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
	if slices.ContainsFunc(state.Paths, isUp) || !isUp(state.Backup) {
		return false
	}

	// The backup may cross a DR that has died. A temporary list, if we can have one, does not.
	changes := p.recentChanges(state.exit.Area)
	return changes.IsLocalLinkDown() && (!changes.MayHaveLostDR() || p.config.microloopDelay() == 0)
}

func (p *Planner) beginPhase(state *exitState, phase convergencePhase, now time.Time) {
	state.phase = phase
	state.ends = now.Add(p.config.microloopDelay())
	if phase == onBackup {
		state.ends = now.Add(p.config.localDelay())
		state.held = state.backupDetour()
		state.failedIn = state.exit.Area
	}
	p.history.wakeAt(state.ends)
}

// mayStayOnBackup is false once a reload or another change has made the held backup doubtful.
func (p *Planner) mayStayOnBackup(state *exitState) bool {
	return p.config.localDelay() > 0 && p.recentChanges(state.failedIn).IsLocalLinkDown() &&
		!p.isStale(state.held, state.failedIn)
}

// useTemporaryPath gives an exit the path of its phase. It returns false if that is the IGP's.
func (p *Planner) useTemporaryPath(state *exitState, now time.Time) bool {
	if state.phase != converged && !now.Before(state.ends) {
		state.phase = converged
	}
	if state.phase == onBackup && !p.mayStayOnBackup(state) {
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
	detour, found := p.transitionIn(state.exit.Area).Detour(to)
	if found {
		state.setOnlyPath(detour)
	}
	return found
}

func (s *exitState) setOnlyPath(detour segments.Detour) {
	s.Paths = []sr.List{detour.List}
	s.labelPath = detour.ForLabel
	s.Unlabelled = ""
	s.gapped = nil
}
