package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"ospfte/agent/api"
	"ospfte/agent/internal/convert"
	"ospfte/agent/internal/effective"
	"ospfte/agent/internal/pipeline"
	"ospfte/agent/plan"
	"ospfte/ospf/route"
	"ospfte/te/sr"
)

// SRSnapshot is segment routing at one moment.
type SRSnapshot struct {
	config      effective.SR
	domain      *sr.Domain
	labelRoutes []plan.LabelRoute
	refused     map[sr.Label]error // by the kernel
	problems    []string
	coverage    coverage
	malformed   uint64
	names       linkNames
}

// SnapshotSR must be called in the Planner's goroutine.
func SnapshotSR(pipe *pipeline.Pipeline) SRSnapshot {
	planner := pipe.Planner
	return SRSnapshot{
		config:      pipe.Config().SR,
		domain:      planner.SRDomain(),
		labelRoutes: planner.LabelRoutes(),
		refused:     pipe.Labels.Refused(),
		problems:    slices.Concat(pipe.Config().SR.Problems, planner.SRProblems()),
		coverage:    measureCoverage(planner),
		malformed:   planner.MalformedSR(),
		names:       pipe.Config().LinkNames,
	}
}

// SR returns our own state, and the nodes and SIDs that a filter selects.
func (s SRSnapshot) SR(filter api.SRFilter) api.SR {
	shown := api.SR{
		State:       srState(s.config),
		Idle:        s.config.Idle,
		Gaps:        srGaps(s.domain),
		Nodes:       srNodes(s.domain),
		Prefixes:    s.prefixSIDs(),
		Adjacencies: s.adjacencySIDs(),
	}
	if settings := &s.config.Settings; settings.Enabled {
		shown.GlobalBlock = labelRange(settings.Global)
		shown.LocalBlock = labelRange(settings.Local)
		shown.MSD = uint8(settings.MSD)
		shown.Protect = failureNames(settings.Protect)
		shown.MicroloopDelay = seconds(settings.MicroloopDelay)
		shown.PopsOwnLabel = slices.ContainsFunc(settings.SIDs, func(sid sr.OwnSID) bool {
			return sid.LastHop != sr.PopLabel
		})
	}
	shown.Problems = s.allProblems()
	shown.Totals = s.totals(shown)
	return selectSR(shown, filter)
}

func srState(config effective.SR) api.SRState {
	switch {
	case !config.Settings.Enabled:
		return api.SROff
	case config.Idle != "":
		return api.SRIdle
	case config.Settings.DryRun:
		return api.SRDryRun
	default:
		return api.SROn
	}
}

func labelRange(labels sr.Range) api.LabelRange {
	return api.LabelRange{First: uint32(labels.First), Last: uint32(labels.End() - 1)}
}

// allProblems names only the first label that the kernel has refused, since it may refuse thousands for one reason.
func (s SRSnapshot) allProblems() []string {
	problems := append([]string{}, s.problems...)
	if len(s.refused) == 0 {
		return problems
	}

	first := slices.Min(slices.Collect(maps.Keys(s.refused)))
	refusal := fmt.Sprintf("label %d is not installed: %v", first, s.refused[first])
	if others := len(s.refused) - 1; others > 0 {
		refusal += fmt.Sprintf(" (and %d more)", others)
	}
	return append(problems, refusal)
}

func (s SRSnapshot) totals(shown api.SR) api.SRTotals {
	totals := api.SRTotals{
		ProtectedRoutes:   s.coverage.protected,
		UnprotectedRoutes: s.coverage.unprotected,
		Malformed:         s.malformed,
	}
	for _, r := range s.labelRoutes {
		// A mapping server's range may well have addresses that are not in use.
		isSpare := r.SID != nil && len(r.SID.Advertisements) == 0 && r.Idle != ""
		switch {
		case s.whyIdle(r) == "":
			totals.LabelRoutes++
		case !isSpare:
			totals.IdleSIDs++
		}
	}
	for _, sid := range shown.Prefixes {
		if sid.Rejected {
			totals.Conflicts++
			totals.IdleSIDs++
		}
	}
	return totals
}

// whyIdle says why the kernel lacks a label route. It is empty if the route is installed.
func (s SRSnapshot) whyIdle(r plan.LabelRoute) string {
	if err, refused := s.refused[r.Label]; refused && r.Idle == "" {
		return err.Error()
	}
	return r.Idle
}

// srNodes lists the routers of each area, also those without segment routing.
func srNodes(domain *sr.Domain) []api.SRNode {
	nodes := []api.SRNode{}
	for _, area := range domain.Areas {
		for id, vertex := range area.Vertices {
			if !vertex.Network {
				nodes = append(nodes, srNode(area, route.VertexID(id)))
			}
		}
	}
	slices.SortFunc(nodes, func(a, b api.SRNode) int { return cmp.Or(a.Area.Compare(b.Area), a.ID.Compare(b.ID)) })
	return nodes
}

func srNode(area *sr.Area, id route.VertexID) api.SRNode {
	router := &area.Routers[id]
	node := api.SRNode{
		Area:        convert.Dotted(area.Area),
		ID:          area.Vertices[id].ID.Std(),
		GlobalBlock: convert.Each(router.Global, labelRange),
		LocalBlock:  convert.Each(router.Local, labelRange),
		MSD:         uint8(router.MSD),
	}
	if router.Node != nil {
		node.Prefix = router.Node.Prefix.Std()
		node.Index = new(uint32(router.Node.Index))
	}
	node.Adjacencies = convert.Each(router.Adjacencies, func(adjacency sr.AdjacencySID) api.Segment {
		return api.Segment{
			Kind:   api.AdjacencySegment,
			Label:  uint32(adjacency.Label),
			From:   node.ID,
			Router: area.Vertices[adjacency.Neighbor].ID.Std(),
			Link:   convert.Optional(area.Edges[adjacency.Edge].Data),
		}
	})
	return node
}
