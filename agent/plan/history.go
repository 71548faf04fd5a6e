package plan

import (
	"maps"
	"slices"
	"time"

	"ospfte/agent/internal/segments"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
)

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
	// lost has the prefixes that we have just ceased to reach, and how long others may still have a route.
	lost map[inet.Prefix]time.Time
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

// advanceHistory forgets the topologies whose time is over, and notes the one that an SPF has replaced. It
// reports whether a timer has expired.
func (p *Planner) advanceHistory(ranSPF bool, now time.Time) bool {
	h := &p.history
	timers := len(h.timers)
	h.timers = slices.DeleteFunc(h.timers, func(at time.Time) bool { return !now.Before(at) })
	expired := len(h.timers) < timers
	if expired {
		maps.DeleteFunc(h.lost, func(_ inet.Prefix, until time.Time) bool { return !now.Before(until) })
	}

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
