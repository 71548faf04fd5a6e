package plan

import (
	"time"

	"ospfte/ospf/inet"
	"ospfte/ospf/route"
)

// A microloop needs no change of topology: a prefix can also move to other egresses. This file finds such
// prefixes, which microloops.go would not see since it looks at one exit at a time.

// inheritStates lets a new exit start from the state of the one that its prefixes come from, so that a
// changed path is noticed. It returns the other moves, with the state that their prefixes have left.
func (p *Planner) inheritStates(update *route.Update) []formerState {
	if len(update.Moves) == 0 {
		return nil
	}
	// A new exit that is unreachable is not in the update, and nothing would correct what it inherits.
	hasNewPath := make(map[route.ExitID]bool, len(update.Exits))
	for _, exit := range update.Exits {
		hasNewPath[exit.ID] = true
	}

	var others []formerState
	for _, move := range update.Moves {
		p.classes.markTakeover(move.To)
		from := p.exits.get(move.From)
		switch {
		case from == nil:
		case p.exits.get(move.To) != nil:
			others = append(others, formerState{state: *from, joined: move.To})
		case hasNewPath[move.To]:
			inherited := *from
			p.exits.set(move.To, &inherited)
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
			p.tunnelForAWhile(state, now)
		}
	}
}

// noteLoss is called with an exit's last path. If its prefix is soon back, as a LAN's is with its next DR, other
// routers may still follow the routes that they had before.
func (p *Planner) noteLoss(exit *route.Exit, now time.Time) {
	if exit.Kind == route.Unreachable || exit.Prefix == (inet.Prefix{}) || p.config.microloopDelay() == 0 {
		return
	}
	h := &p.history
	if h.lost == nil {
		h.lost = make(map[inet.Prefix]time.Time)
	}
	h.lost[exit.Prefix] = now.Add(p.config.microloopDelay())
	h.wakeAt(h.lost[exit.Prefix])
}

// noteHandover is called before we give up a route that we redistribute. Other routers go on sending us its
// packets until they hear of that.
func (p *Planner) noteHandover(prefix inet.Prefix) {
	if _, advertised := p.advertisement(prefix); advertised && p.config.microloopDelay() > 0 {
		p.exits.handedOver = append(p.exits.handedOver, prefix)
	}
}

// followHandovers tunnels the packets of those routes to the ASBRs that take them over.
func (p *Planner) followHandovers(now time.Time) {
	for _, prefix := range p.exits.handedOver {
		state := p.exits.get(p.calculator.ExitOf(prefix))
		if state == nil || len(state.Paths) == 0 || p.history.ignoresChanges {
			continue
		}
		p.classes.markTakeover(state.exit.ID)
		end := now.Add(p.config.microloopDelay())
		isDone := state.ends.Equal(end) && state.tunnelUntil.Equal(end) // many prefixes share an exit
		if !isDone {
			p.tunnelForAWhile(state, now)
		}
	}
	p.exits.handedOver = nil
}

func (p *Planner) tunnelForAWhile(state *exitState, now time.Time) {
	state.tunnelUntil = now.Add(p.config.microloopDelay())
	p.beginPhase(state, onSegmentList, now)
	p.choosePaths(state, false, now)
}
