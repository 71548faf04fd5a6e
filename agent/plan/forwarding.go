package plan

import (
	"slices"

	"ospfte/kernel"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
	"ospfte/qosroute"
	"ospfte/te"
)

// forwarding turns changed exits into kernel groups, one for each class, and
// changed bindings into routes.
func (p *Planner) forwarding(update route.Update) kernel.Update {
	var out kernel.Update
	exits := slices.Values(update.Exits)
	if p.regroup || len(p.retired) > 0 {
		exits = p.calculator.Exits()
	}
	for exit := range exits {
		id := kernel.GroupID(exit.ID)
		out.Groups = append(out.Groups, kernel.Group{ID: id, NextHops: p.kernelHops(exit.NextHops)})
		for _, class := range p.retired {
			out.Groups = append(out.Groups, kernel.Group{ID: id, Class: kernel.Class(class.DSCP)})
		}
		for _, class := range p.config.Classes {
			_, hops := p.ClassRoute(exit, class)
			out.Groups = append(out.Groups, kernel.Group{ID: id, Class: kernel.Class(class.DSCP), NextHops: p.kernelHops(hops)})
		}
	}
	p.regroup, p.retired = false, nil

	if discards := p.calculator.Discards(); !slices.Equal(discards, p.discards) {
		p.readmissions = append(append(p.readmissions, p.discards...), discards...)
		p.discards = discards
	}
	out.Routes = make([]kernel.Route, 0, len(update.Bindings)+len(p.readmissions))
	for _, binding := range update.Bindings {
		out.Routes = append(out.Routes, p.kernelRoute(binding))
	}
	for _, prefix := range p.readmissions {
		out.Routes = append(out.Routes, p.kernelRoute(route.Binding{Prefix: prefix, Exit: p.calculator.ExitOf(prefix)}))
	}
	p.readmissions = nil
	for _, id := range update.Gone {
		out.Gone = append(out.Gone, kernel.GroupID(id))
	}
	return out
}

// Withheld is the reason why a route does not go to the kernel.
type Withheld string

// The reasons. The zero value means that it does go.
const (
	Connected     Withheld = "connected"
	Redistributed Withheld = "redistributed" // two boundary routers must not point at each other
	Filtered      Withheld = "filtered"
	Discarded     Withheld = "discarded" // it is an address range of ours
)

// Withholdings lists the prefixes whose routes do not go to the kernel.
func (p *Planner) Withholdings() map[inet.Prefix]Withheld {
	reasons := make(map[inet.Prefix]Withheld)
	for prefix := range p.calculator.Prefixes() {
		if reason := p.withholds(prefix); reason != "" {
			reasons[prefix] = reason
		}
	}
	return reasons
}

func (p *Planner) withholds(prefix inet.Prefix) Withheld {
	_, connected := p.connected[prefix]
	switch {
	case connected:
		return Connected
	case p.calculator.Redistributes(prefix):
		return Redistributed
	case slices.Contains(p.discards, prefix):
		return Discarded
	case !p.config.Import.Permits(prefix):
		return Filtered
	}
	return ""
}

func (p *Planner) kernelRoute(binding route.Binding) kernel.Route {
	group := kernel.NoGroup
	if withheld := p.withholds(binding.Prefix); withheld == "" {
		group = kernel.GroupID(binding.Exit)
	} else if withheld == Discarded {
		group = kernel.Discard
	}
	return kernel.Route{Prefix: binding.Prefix.Std(), Group: group}
}

// kernelHops gives none for a network of our own, which needs no route.
func (p *Planner) kernelHops(hops []route.NextHop) []kernel.NextHop {
	if p.config.MaxPaths > 0 {
		hops = hops[:min(len(hops), p.config.MaxPaths)]
	}
	var converted []kernel.NextHop
	for _, hop := range hops {
		if hop.Gateway == 0 {
			return nil
		}
		converted = append(converted, kernel.NextHop{Link: kernel.LinkIndex(hop.Link), Gateway: hop.Gateway.Std(), OnLink: hop.OnLink})
	}
	return converted
}

// ClassRoute returns the route of a class to an exit, and those of its next
// hops that are still up.
func (p *Planner) ClassRoute(exit route.Exit, class te.Class) (qosroute.ClassRoute, []route.NextHop) {
	var (
		best   qosroute.ClassRoute
		bestIn *te.TED
	)
	for _, area := range p.view.Areas {
		var found qosroute.ClassRoute
		switch routes := area.classes[class]; {
		case routes == nil:
		case exit.Kind == route.IntraArea:
			// In whichever area the hops are fewest: the router before us
			// counts on our being one hop closer than it is.
			found = routes.ToPrefix(exit.Prefix)
		case exit.Kind != route.Unreachable && exit.Area == area.TED.Area:
			found = routes.ToGate(exit.Gate)
		}
		if len(found.FirstHops) > 0 && (bestIn == nil || found.Hops < best.Hops) {
			best, bestIn = found, area.TED
		}
	}
	var hops []route.NextHop
	for _, first := range best.FirstHops {
		if attachment, up := p.advertiser.Attachment(bestIn, first.Link); up {
			gateway := first.Gateway
			if attachment.Remote != 0 { // the Hellos know better than the TED on an unnumbered link
				gateway = attachment.Remote
			}
			hops = append(hops, route.HopVia(attachment, gateway))
		}
	}
	slices.SortFunc(hops, route.NextHop.Compare)
	return best, slices.Compact(hops)
}
