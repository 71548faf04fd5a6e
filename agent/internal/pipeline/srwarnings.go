package pipeline

import (
	"slices"

	"github.com/rs/zerolog"

	"ospfte/te"
	"ospfte/te/sr"
)

// srWarnings logs what goes wrong with SIDs, once each time that it appears. "show sr" lists it all.
type srWarnings struct {
	log      zerolog.Logger
	problems []string
	domain   *sr.Domain // the last that was looked at
	rejected map[sr.RejectedSID]bool
}

// warnOfSR follows an Advance of the planner.
func (p *Pipeline) warnOfSR() {
	config := p.Config()
	if !config.Plan.SR.Enabled {
		p.srWarnings = srWarnings{log: p.srWarnings.log}
		return
	}
	p.srWarnings.followProblems(p.Planner.SRProblems())
	p.srWarnings.followDomain(p.Planner.SRDomain(), config.Router.ID)
}

func (w *srWarnings) followProblems(problems []string) {
	if slices.Equal(problems, w.problems) {
		return
	}
	for _, problem := range problems {
		if !slices.Contains(w.problems, problem) {
			w.log.Warn().Msg(problem)
		}
	}
	w.problems = slices.Clone(problems)
}

// followDomain leaves out our own SIDs, which are among the problems.
func (w *srWarnings) followDomain(domain *sr.Domain, self te.RouterID) {
	if domain == w.domain {
		return
	}
	rejected := make(map[sr.RejectedSID]bool)
	for _, area := range domain.Areas {
		for _, sid := range area.Rejected {
			if sid.Router != self && !w.rejected[sid] && !rejected[sid] {
				w.log.Warn().Stringer("router", sid.Router).
					Msgf("index %d of %v is not in effect: %s", sid.Index, sid.Prefix, sid.Reason)
			}
			rejected[sid] = true
		}
	}
	w.domain = domain
	w.rejected = rejected
}
