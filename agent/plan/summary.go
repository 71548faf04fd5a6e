package plan

import (
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
)

// Summary is advertised in place of the redistributed routes that it covers, while there is one.
// It then has a discard route, so that packets to the rest of its addresses do not loop.
type Summary struct {
	Prefix inet.Prefix
	Hidden bool // advertise neither the summary nor its routes
	// Unless these two are set, the summary is as bad as its worst route: of type 2 if any is,
	// with the highest metric of that type.
	Metric *wire.Metric
	Type2  *bool
	Tag    wire.RouteTag
}

// summaryState is a Summary with the routes that it stands for.
type summaryState struct {
	Summary
	members    map[inet.Prefix]route.External
	changed    bool // its members have changed since the last Advance
	discarding bool // it has a discard route
}

func (s *summaryState) setMember(prefix inet.Prefix, external route.External, advertised bool) {
	if advertised {
		s.members[prefix] = external
	} else {
		delete(s.members, prefix)
	}
	s.changed = true
}

func (s *summaryState) isAdvertised() bool { return len(s.members) > 0 && !s.Hidden }

// aggregate returns the summary's attributes. It has no forwarding address, since its routes may differ in that.
func (s *summaryState) aggregate() route.External {
	var worst route.External
	for _, member := range s.members {
		worseType := member.Type2 && !worst.Type2
		if worseType || (member.Type2 == worst.Type2 && member.Metric > worst.Metric) {
			worst = member
		}
	}

	external := route.External{Metric: worst.Metric, Type2: worst.Type2, Tag: s.Tag}
	if s.Metric != nil {
		external.Metric = *s.Metric
	}
	if s.Type2 != nil {
		external.Type2 = *s.Type2
	}
	return external
}

// summaryFor returns the most specific summary that covers a prefix, or nil.
func (p *Planner) summaryFor(prefix inet.Prefix) *summaryState {
	if len(p.summaries) == 0 {
		return nil
	}
	for length := prefix.Bits(); length > 0; length-- {
		if summary := p.summaries[inet.PrefixFrom(prefix.Addr(), length)]; summary != nil {
			return summary
		}
	}
	return nil
}

// reconfigureRedistribution sorts all foreign routes anew into the configured summaries, and into
// floating ones. The Calculator originates only what differs in the end.
func (p *Planner) reconfigureRedistribution() {
	for prefix := range p.summaries {
		p.calculator.Withdraw(prefix)
		p.unsent.prefixes = append(p.unsent.prefixes, prefix)
	}
	p.summaries = make(map[inet.Prefix]*summaryState)
	for _, summary := range p.config.Summaries {
		p.summaries[summary.Prefix] = &summaryState{Summary: summary, members: make(map[inet.Prefix]route.External)}
	}

	for prefix := range p.foreign {
		p.calculator.Withdraw(prefix) // in case a summary takes its place
		p.resetFloating(prefix)
		p.updateAdvertisement(prefix)
	}
}

// advertiseSummaries gives the Calculator the summaries whose members have changed.
func (p *Planner) advertiseSummaries() {
	for prefix, summary := range p.summaries {
		if !summary.changed {
			continue
		}
		summary.changed = false
		if summary.isAdvertised() {
			p.calculator.Redistribute(prefix, summary.aggregate())
		} else {
			p.calculator.Withdraw(prefix)
		}
		p.recheckSummaryDiscard(prefix)
	}
}

// recheckSummaryDiscard decides whether a prefix is a summary that needs its discard route. That
// route must not replace one to a network of the AS that has exactly the same prefix.
func (p *Planner) recheckSummaryDiscard(prefix inet.Prefix) {
	summary := p.summaries[prefix]
	if summary == nil {
		return
	}
	discarding := summary.isAdvertised() && !p.calculator.RouteTo(prefix).Kind.Internal()
	if discarding != summary.discarding {
		summary.discarding = discarding
		p.unsent.prefixes = append(p.unsent.prefixes, prefix)
	}
}

func (p *Planner) isDiscardingSummary(prefix inet.Prefix) bool {
	summary := p.summaries[prefix]
	return summary != nil && summary.discarding
}
