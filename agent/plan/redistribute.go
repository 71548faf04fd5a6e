package plan

import (
	"cmp"
	"time"

	"ospfte/kernel"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
)

// KernelRoute is a route to redistribute that competes with our own routes for the same packets.
//
// If its metric is higher than that of ours, it is a floating route: a last resort. While OSPF has a
// route to the prefix, that one is installed. The floating route is then not advertised, since we
// would attract packets only to send them back into the network.
type KernelRoute struct {
	route.External
	KernelMetric kernel.Metric
	// Always keeps the route advertised. It then gives way only to an OSPF route that other routers
	// also prefer to ours, so that no packet comes back.
	Always bool
	// NotInTable says that the table of our routes has no such route, so any route of ours would beat it.
	// Unless it is floating, it is treated as with Always.
	NotInTable bool
}

// staysAdvertised reports whether a route is advertised even while OSPF's is used in its place.
func (p *Planner) staysAdvertised(r KernelRoute) bool {
	return r.Always || (r.NotInTable && r.KernelMetric <= p.config.KernelMetric)
}

// floatState says whether a floating route is in use.
//
//	state          event                                                     next state
//	floatInUse     OSPF gains an external route that ranks below ours        floatTieBreak
//	floatInUse     OSPF gains any other route                                floatStandby
//	floatTieBreak  tieBreakTime passes, or another OSPF route becomes best   floatStandby
//	any            OSPF loses its route                                      floatInUse
type floatState uint8

const (
	floatInUse floatState = iota
	// floatTieBreak is still in use. The other ASBR's route may be floating too. If both of us
	// gave way at once, both would then come back, and so on for ever. So the one that ranks higher
	// waits: by the advertised metric, and then by router ID.
	floatTieBreak
	floatStandby
)

// tieBreakTime covers the other ASBR's MinLSInterval and SPF delay, and flooding both ways.
const tieBreakTime = 2 * time.Second

// redistribution is the routes from outside OSPF.
type redistribution struct {
	foreign   map[inet.Prefix]KernelRoute
	floating  map[inet.Prefix]floatState // those that a route of ours can beat
	tieBreaks map[inet.Prefix]time.Time  // when each floatTieBreak ends
	newRoutes newRoutes
	summaries map[inet.Prefix]*summaryState

	// originationDue says that the Calculator has been given changes since its last Advance.
	originationDue bool
	// catchingUp lasts from a start, or the loss of all neighbors, until the Planner has settled in a
	// network again. Floating routes are not advertised meanwhile, since their OSPF routes may be
	// about to come, and a flush would have to wait for MinLSInterval.
	catchingUp bool
}

func newRedistribution() redistribution {
	return redistribution{
		foreign:    make(map[inet.Prefix]KernelRoute),
		floating:   make(map[inet.Prefix]floatState),
		tieBreaks:  make(map[inet.Prefix]time.Time),
		catchingUp: true,
	}
}

// Redistribute advertises a route from outside OSPF. A nil external withdraws the route. Unless it
// is Unbacked, the OSPF route to the same prefix is withheld from the kernel.
func (p *Planner) Redistribute(prefix inet.Prefix, external *route.External) {
	if external != nil {
		p.RedistributeKernelRoute(prefix, KernelRoute{External: *external})
		return
	}
	p.noteHandover(prefix)
	delete(p.foreign, prefix)
	delete(p.floating, prefix)
	delete(p.tieBreaks, prefix)
	p.updateAdvertisement(prefix)
}

// RedistributeKernelRoute is Redistribute for a route that may be floating.
func (p *Planner) RedistributeKernelRoute(prefix inet.Prefix, r KernelRoute) {
	old, exists := p.foreign[prefix]
	if exists && old == r {
		return
	}
	if !exists || old.Unbacked {
		p.noteNewRoute(prefix)
	}
	p.foreign[prefix] = r
	p.resetFloating(prefix)
	p.updateAdvertisement(prefix)
}

// resetFloating gives a route the state that suits the OSPF route as it is now, without a tie-break.
func (p *Planner) resetFloating(prefix inet.Prefix) {
	delete(p.tieBreaks, prefix)
	foreign := p.foreign[prefix]
	switch {
	case foreign.KernelMetric <= p.config.lowestKernelMetric() && !foreign.NotInTable:
		delete(p.floating, prefix)
	case p.ospfRouteWins(prefix):
		p.floating[prefix] = floatStandby
	default:
		p.floating[prefix] = floatInUse
	}
}

// recheckFloating follows a change of the OSPF route to a prefix, if we have a floating route to it.
func (p *Planner) recheckFloating(prefix inet.Prefix, now time.Time) {
	state, floats := p.floating[prefix]
	switch {
	case !floats:
	case !p.ospfRouteWins(prefix):
		p.setFloatState(prefix, floatInUse)
	case !p.needsTieBreak(prefix):
		p.setFloatState(prefix, floatStandby)
	case state == floatInUse:
		p.setFloatState(prefix, floatTieBreak)
		p.tieBreaks[prefix] = now.Add(tieBreakTime)
	}
}

func (p *Planner) setFloatState(prefix inet.Prefix, state floatState) {
	if p.floating[prefix] == state {
		return
	}
	if state == floatStandby {
		p.noteHandover(prefix)
	}
	p.floating[prefix] = state
	delete(p.tieBreaks, prefix)
	p.updateAdvertisement(prefix)
}

// endTieBreaks gives way to the other ASBRs that have not done so themselves in time.
func (p *Planner) endTieBreaks(now time.Time) {
	for prefix, end := range p.tieBreaks {
		if !now.Before(end) {
			p.setFloatState(prefix, floatStandby)
		}
	}
}

// ospfRouteWins reports whether OSPF has a route that the kernel would prefer to a foreign one.
func (p *Planner) ospfRouteWins(prefix inet.Prefix) bool {
	ours := p.calculator.RouteTo(prefix)
	decision := p.decideImport(prefix)
	if len(p.kernelNextHops(ours.NextHops)) == 0 || decision.denied {
		return false
	}
	foreign := p.foreign[prefix]
	if p.staysAdvertised(foreign) && !preferredEverywhere(ours.Path, foreign.External) {
		return false
	}
	return foreign.NotInTable || cmp.Or(decision.metric, p.config.KernelMetric) < foreign.KernelMetric
}

// preferredEverywhere reports whether all routers on a path prefer it to an external route of ours,
// however near to us they are (RFC 2328 16.4 (6)).
func preferredEverywhere(path route.Path, ours route.External) bool {
	switch path.Kind {
	case route.External1:
		return ours.Type2 || path.Cost < ours.Metric
	case route.External2:
		return ours.Type2 && path.Type2Cost < ours.Metric
	default:
		return true
	}
}

// needsTieBreak reports whether OSPF's route is an external one that ranks below our floating route.
// Both routers must rank the two alike, so the cost between them does not count.
func (p *Planner) needsTieBreak(prefix inet.Prefix) bool {
	ours := p.foreign[prefix]
	theirs := p.calculator.RouteTo(prefix)
	if p.catchingUp || p.staysAdvertised(ours) || theirs.ASBR == 0 {
		return false
	}
	switch theirsType2 := theirs.Kind == route.External2; {
	case theirsType2 != ours.Type2:
		return theirsType2
	case theirsType2 && theirs.Type2Cost != ours.Metric:
		return theirs.Type2Cost > ours.Metric
	default:
		return theirs.ASBR < p.config.Routing.ID
	}
}

// followConvergence ends catchingUp, or begins it again. It runs at the end of Advance.
func (p *Planner) followConvergence() {
	switch {
	case p.restarting:
		p.setCatchingUp(true)
	case p.Settled():
		p.setCatchingUp(!p.view.hasOtherRouters())
	}
}

func (p *Planner) setCatchingUp(catchingUp bool) {
	if catchingUp == p.catchingUp {
		return
	}
	p.catchingUp = catchingUp
	for prefix := range p.floating {
		p.updateAdvertisement(prefix)
	}
}

// usesForeignRoute reports whether the kernel forwards to a prefix by a route that we redistribute.
func (p *Planner) usesForeignRoute(prefix inet.Prefix) bool {
	foreign, exists := p.foreign[prefix]
	return exists && !foreign.Unbacked && p.floating[prefix] != floatStandby
}

// advertisement returns how a foreign route is advertised, and whether it is.
func (p *Planner) advertisement(prefix inet.Prefix) (route.External, bool) {
	foreign, exists := p.foreign[prefix]
	state, floats := p.floating[prefix]
	switch {
	case !floats:
		return foreign.External, exists
	case state == floatStandby:
		foreign.Unbacked = true
		foreign.Gateway = 0
		return foreign.External, p.staysAdvertised(foreign)
	default:
		return foreign.External, p.staysAdvertised(foreign) || !p.catchingUp
	}
}

// updateAdvertisement passes a change of a foreign route to its summary, or else to the Calculator.
func (p *Planner) updateAdvertisement(prefix inet.Prefix) {
	// Whether the OSPF route to the prefix is withheld may have changed too.
	p.unsent.prefixes = append(p.unsent.prefixes, prefix)
	p.originationDue = true

	external, advertised := p.advertisement(prefix)
	summary := p.summaryFor(prefix)
	switch {
	case summary != nil:
		summary.setMember(prefix, external, advertised)
	case advertised:
		p.calculator.Redistribute(prefix, external)
	default:
		p.calculator.Withdraw(prefix)
	}
}
