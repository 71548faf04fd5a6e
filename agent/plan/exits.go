package plan

import (
	"slices"
	"time"

	"ospfte/agent/internal/segments"
	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/te/sr"
)

// With segment routing or a local delay, an exit's next hops are not simply the Calculator's. This file
// keeps what they are instead. A router that has neither keeps nothing.

// Forwarding is how the prefixes of an exit are forwarded.
type Forwarding struct {
	Paths    []sr.List // none if the prefixes are unreachable or directly connected
	Backup   sr.List   // zero if there is none
	Protects sr.Protection
	// Until the network has converged, Paths may differ from the IGP's, to avoid a microloop.
	Temporary bool // they are a temporary segment list
	Delayed   bool // they are the former backup (RFC 8333)
	// Unlabelled says why some path lacks the label of the prefix's SID.
	Unlabelled string
}

func (f *Forwarding) nextHops() []route.NextHop {
	hops := make([]route.NextHop, len(f.Paths))
	for i, path := range f.Paths {
		hops[i] = path.Hop
	}
	return hops
}

func (f *Forwarding) usesLink(link ospf.LinkID) bool {
	return slices.ContainsFunc(f.Paths, func(path sr.List) bool { return path.Hop.Link == link })
}

// exitState is an exit and its Forwarding.
type exitState struct {
	exit     route.Exit
	egresses route.Egresses
	Forwarding
	gapped []route.NextHop // those of Paths whose packets go as IP, though the prefix has a SID
	// Unless they are zero, these take the place of Paths and Backup in the label route. See segments.Detour.
	labelPath   sr.List
	labelBackup sr.List

	convergence
	backupDue bool
}

func (s *exitState) backupDetour() segments.Detour {
	return segments.Detour{List: s.Backup, ForLabel: s.labelBackup}
}

// exitTable has the state of each of the Calculator's exits.
type exitTable struct {
	states     []*exitState   // by ID
	changed    []route.ExitID // their Forwarding has changed since the last kernel.Update
	handedOver []inet.Prefix  // see noteHandover
}

func (t *exitTable) get(id route.ExitID) *exitState {
	if int(id) >= len(t.states) {
		return nil
	}
	return t.states[id]
}

// end returns an ID above those of all exits.
func (t *exitTable) end() route.ExitID { return route.ExitID(len(t.states)) }

func (t *exitTable) set(id route.ExitID, state *exitState) {
	for int(id) >= len(t.states) {
		t.states = append(t.states, nil)
	}
	t.states[id] = state
}

// takeChanged returns the exits whose Forwarding has changed, together with those whose path has.
func (t *exitTable) takeChanged(withNewPath []route.Exit) []route.Exit {
	changed := t.changed
	t.changed = nil
	return t.union(changed, withNewPath)
}

// union returns some exits, together with those that have some IDs. It may change the IDs.
func (t *exitTable) union(ids []route.ExitID, others []route.Exit) []route.Exit {
	if len(ids) == 0 {
		return others
	}
	for _, exit := range others {
		ids = append(ids, exit.ID)
	}
	slices.Sort(ids)
	ids = slices.Compact(ids)

	exits := make([]route.Exit, len(ids))
	for i, id := range ids {
		exits[i] = t.states[id].exit
	}
	return exits
}

func (p *Planner) tracksExits() bool { return p.config.SR.Enabled || p.config.LocalDelay > 0 }

// advanceExits gives new paths to the exits that need them: all if the topology or the SIDs may have
// changed, and otherwise those of the update.
func (p *Planner) advanceExits(update *route.Update, newDomain bool, now time.Time) {
	if !p.tracksExits() {
		p.exits = exitTable{}
		p.history = history{}
		return
	}
	expired := p.advanceHistory(update.RanSPF, now)

	joins := p.inheritStates(update)
	for _, id := range update.Gone {
		p.forgetExit(id, now)
	}
	topologyChanged := update.RanSPF || newDomain
	exits := slices.Values(update.Exits)
	if topologyChanged || expired {
		exits = p.calculator.Exits()
	}
	for exit := range exits {
		p.updateExit(exit, topologyChanged, now)
	}
	if update.ResolvedAll && !topologyChanged && p.config.SR.Enabled {
		p.followEgresses(now)
	}
	p.followJoins(joins, now)
	p.followHandovers(now)
}

// followEgresses updates the exits whose egresses have changed with a summary-LSA, though their paths have not.
func (p *Planner) followEgresses(now time.Time) {
	for _, state := range p.exits.states {
		if state == nil || state.exit.Kind == route.IntraArea {
			continue
		}
		if !state.egresses.Equal(p.calculator.Egresses(state.exit.ID)) {
			p.updateExit(state.exit, false, now)
		}
	}
}

func (p *Planner) forgetExit(id route.ExitID, now time.Time) {
	if state := p.exits.get(id); state != nil {
		p.noteLoss(&state.exit, now)
		p.labelsChanged = p.labelsChanged || mayHaveSID(&state.exit)
		p.exits.set(id, nil)
	}
}

// updateExit takes in an exit's current path.
func (p *Planner) updateExit(exit route.Exit, topologyChanged bool, now time.Time) {
	state := p.exits.get(exit.ID)
	if state == nil {
		state = &exitState{}
		p.exits.set(exit.ID, state)
	}
	var egresses route.Egresses
	if p.config.SR.Enabled {
		egresses = p.calculator.Egresses(exit.ID)
	}

	p.followPathChange(state, &exit, &egresses, now)
	isNew := state.exit.ID != exit.ID
	newEgresses := !state.egresses.Equal(egresses)
	state.exit = exit
	state.egresses = egresses
	p.choosePaths(state, isNew, now)
	if topologyChanged || newEgresses {
		p.oweBackup(state, now)
	}
	if newEgresses && !topologyChanged { // otherwise a new TED follows, and with it all class routes
		p.classes.markStale(exit.ID)
	}
}

// choosePaths sets the paths of an exit. A backup is kept while they keep their next hops. Otherwise the
// loop-free alternate stands in until TI-LFA has had its turn.
func (p *Planner) choosePaths(state *exitState, isNew bool, now time.Time) {
	old := state.Forwarding
	oldGapped := state.gapped
	oldLabelPath := state.labelPath
	converging := p.useTemporaryPath(state, now)
	if !converging {
		p.useIGPPaths(state)
	}
	state.Delayed = converging && state.phase == onBackup
	state.Temporary = converging && state.phase == onSegmentList

	sameHops := slices.EqualFunc(old.Paths, state.Paths, func(a, b sr.List) bool { return a.Hop == b.Hop })
	if isNew || !sameHops || !p.runsTILFA() {
		p.useAlternate(state)
		p.oweBackup(state, now)
	}

	same := slices.EqualFunc(old.Paths, state.Paths, sr.List.Equal) && old.Backup.Equal(state.Backup)
	sameForLabel := slices.Equal(oldGapped, state.gapped) && oldLabelPath.Equal(state.labelPath)
	if isNew || !same || !sameForLabel {
		p.noteChangedForwarding(state)
	}
}

func (p *Planner) noteChangedForwarding(state *exitState) {
	p.exits.changed = append(p.exits.changed, state.exit.ID)
	p.labelsChanged = p.labelsChanged || mayHaveSID(&state.exit)
}

// useIGPPaths gives an exit the Calculator's next hops, with the label of its SID where that can travel.
func (p *Planner) useIGPPaths(state *exitState) {
	hops := p.usableHops(state.exit.NextHops)
	state.Paths = make([]sr.List, len(hops))
	state.Unlabelled = ""
	state.gapped = nil
	state.labelPath = sr.List{}

	to := p.destinationOf(state)
	if to.SID == nil {
		for i, hop := range hops {
			state.Paths[i].Hop = hop
		}
		return
	}
	for i, path := range p.sr.areas[state.exit.Area].network.Plain(to, hops) {
		state.Paths[i] = path.List
		if path.Gap != "" {
			state.Unlabelled = path.Gap
			state.gapped = append(state.gapped, path.Hop)
		}
	}
}

// useAlternate gives an exit the backup that it would have without TI-LFA.
func (p *Planner) useAlternate(state *exitState) {
	hop := p.backupNextHop(state.exit.Path)
	state.Backup = sr.List{}
	state.labelBackup = sr.List{}
	state.Protects = 0
	if hop.Gateway == 0 || len(state.Paths) == 0 || state.usesLink(hop.Link) {
		return
	}

	state.Backup.Hop = hop
	state.Protects = sr.ProtectLink
	if area := p.sr.areas[state.exit.Area]; area != nil {
		state.Backup = area.network.Alternate(p.destinationOf(state), hop)
	}
}

func (p *Planner) destinationOf(state *exitState) segments.Destination {
	return segments.Destination{
		Egresses: state.egresses.Routers,
		SID:      p.sidOf(&state.exit),
		Tunnel:   state.egresses.Ambiguous,
	}
}

// Forwarding returns how an exit's prefixes are forwarded. In a dry run, it is how they would be.
func (p *Planner) Forwarding(id route.ExitID) Forwarding {
	if state := p.exits.get(id); state != nil {
		return state.Forwarding
	}
	return Forwarding{}
}

// kernelPaths converts segment lists.
func kernelPaths(paths []sr.List) []kernel.NextHop {
	hops := slices.Grow([]kernel.NextHop(nil), len(paths))
	for _, path := range paths {
		hops = append(hops, kernelPath(path))
	}
	return hops
}

// kernelPath converts a segment list. The zero list becomes the zero NextHop.
func kernelPath(path sr.List) kernel.NextHop {
	labels := make([]kernel.Label, 0, 8) // few enough for the stack
	for _, segment := range path.Segments {
		labels = append(labels, kernel.Label(segment.Label))
	}
	hop := kernelNextHop(path.Hop)
	hop.Labels = kernel.NewLabelStack(labels...)
	return hop
}
