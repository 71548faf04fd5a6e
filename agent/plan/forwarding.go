package plan

import (
	"slices"
	"time"

	"ospfte/kernel"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/te"
)

// unsentChanges is what the next kernel.Update must include besides the changes that the
// Calculator reports.
type unsentChanges struct {
	allGroups      bool          // the next hops of any exit may have changed
	removedClasses []te.Class    // their routes are to be withdrawn; implies allGroups
	prefixes       []inet.Prefix // their routes may have become withheld, or ceased to be
}

// kernelUpdate converts the Calculator's changes, and the unsent ones, for the kernel. An exit
// becomes the groups of the same ID, and the binding of a prefix to an exit becomes a route.
func (p *Planner) kernelUpdate(update *route.Update, now time.Time) kernel.Update {
	p.markChangedDiscardRoutes()
	exits := p.exits.takeChanged(update.Exits)
	result := kernel.Update{Groups: p.changedGroups(exits), Routes: p.changedRoutes(update.Bindings)}
	result.Groups = p.advanceClasses(result.Groups, update, now)
	for _, id := range update.Gone {
		result.Gone = append(result.Gone, kernel.GroupID(id))
	}
	p.unsent = unsentChanges{}
	return result
}

// markChangedDiscardRoutes marks the old and the new address ranges as unsent if they differ.
func (p *Planner) markChangedDiscardRoutes() {
	discards := slices.SortedFunc(slices.Values(p.calculator.Discards()), inet.Prefix.Compare)
	if slices.Equal(discards, p.discards) {
		return
	}
	p.unsent.prefixes = append(p.unsent.prefixes, p.discards...)
	p.unsent.prefixes = append(p.unsent.prefixes, discards...)
	p.discards = discards
}

// changedGroups returns the groups of the IGP routes of the changed exits, or of all exits if all are unsent.
func (p *Planner) changedGroups(changed []route.Exit) []kernel.Group {
	exits := slices.Values(changed)
	if p.unsent.allGroups {
		exits = p.calculator.Exits()
	}

	groups := make([]kernel.Group, 0, len(changed))
	var last convertedHops
	for exit := range exits {
		groups = append(groups, p.plainGroup(&exit, &last))

		// A group without next hops withdraws the routes of its class.
		for _, class := range p.unsent.removedClasses {
			groups = append(groups, kernel.Group{ID: kernel.GroupID(exit.ID), Class: kernel.Class(class.DSCP)})
		}
	}
	return groups
}

// convertedHops is the last next hops that were converted. Most exits have the same as the one before.
type convertedHops struct {
	from []route.NextHop
	to   []kernel.NextHop
}

// plainGroup returns the group of an exit's IGP route.
func (p *Planner) plainGroup(exit *route.Exit, last *convertedHops) kernel.Group {
	id := kernel.GroupID(exit.ID)
	if state := p.exits.get(exit.ID); state != nil && !p.config.SR.DryRun {
		return kernel.Group{ID: id, NextHops: kernelPaths(state.Paths), Standby: kernelPath(state.Backup)}
	}

	if !slices.Equal(exit.NextHops, last.from) {
		*last = convertedHops{from: exit.NextHops, to: p.kernelNextHops(exit.NextHops)}
	}
	return kernel.Group{ID: id, NextHops: last.to, Standby: kernelNextHop(p.backupNextHop(exit.Path))}
}

// changedRoutes returns the routes of the changed bindings and of the unsent prefixes.
func (p *Planner) changedRoutes(changed []route.Binding) []kernel.Route {
	routes := make([]kernel.Route, 0, len(changed)+len(p.unsent.prefixes))
	for _, binding := range changed {
		routes = append(routes, p.kernelRoute(binding.Prefix, binding.Exit))
	}
	for _, prefix := range p.unsent.prefixes {
		routes = append(routes, p.kernelRoute(prefix, p.calculator.ExitOf(prefix)))
	}
	return routes
}

// kernelRoute puts a prefix in the group of its exit. A withheld route gets no group, which
// removes it from the kernel.
func (p *Planner) kernelRoute(prefix inet.Prefix, exit route.ExitID) kernel.Route {
	decision := p.decideImport(prefix)
	if p.importDependsOnPath() {
		p.recordImport(prefix, exit, decision)
	}

	result := kernel.Route{Prefix: prefix.Std()}
	switch p.whyWithheld(prefix, decision) {
	case notWithheld:
		result.Group = kernel.GroupID(exit)
		result.Metric = decision.metric
	case Discarded:
		result.Group = kernel.Discard
	default:
		result.Group = kernel.NoGroup
	}
	return result
}

// backupNextHop returns the next hop that takes over when a path's link is lost, or zero. It
// prefers an equal-cost next hop that MaxPaths leaves out to the loop-free alternate.
func (p *Planner) backupNextHop(path route.Path) route.NextHop {
	hops := path.NextHops
	if p.config.MaxPaths > 0 && len(hops) > p.config.MaxPaths {
		// The next hops are sorted by link, so if any is on another link than the first, the last is.
		if last := hops[len(hops)-1]; last.Link != hops[0].Link {
			return last
		}
	}
	return path.Alternate
}

// usableHops returns at most MaxPaths next hops. It returns none for a directly connected network,
// which needs no route of ours.
func (p *Planner) usableHops(hops []route.NextHop) []route.NextHop {
	if p.config.MaxPaths > 0 {
		hops = hops[:min(len(hops), p.config.MaxPaths)]
	}
	if slices.ContainsFunc(hops, func(hop route.NextHop) bool { return hop.Gateway == 0 }) {
		return nil
	}
	return hops
}

// kernelNextHops converts the usable next hops.
func (p *Planner) kernelNextHops(hops []route.NextHop) []kernel.NextHop {
	var converted []kernel.NextHop
	for _, hop := range p.usableHops(hops) {
		converted = append(converted, kernelNextHop(hop))
	}
	return converted
}

// kernelNextHop converts a next hop. One without a gateway becomes the zero NextHop.
func kernelNextHop(hop route.NextHop) kernel.NextHop {
	if hop.Gateway == 0 {
		return kernel.NextHop{}
	}
	return kernel.NextHop{Link: kernel.LinkIndex(hop.Link), Gateway: hop.Gateway.Std(), OnLink: hop.OnLink}
}
