package plan

import (
	"slices"

	"ospfte/kernel"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
)

// forwarding turns changed exits into kernel groups, one for each class, and
// changed bindings into routes.
func (p *Planner) forwarding(update route.Update) kernel.Update {
	var out kernel.Update
	exits := slices.Values(update.Exits)
	if p.regroup || len(p.retired) > 0 {
		exits = p.calculator.Exits()
	}
	out.Groups = make([]kernel.Group, 0, len(update.Exits))
	var (
		last  []route.NextHop
		plain []kernel.NextHop // most exits go the way of the one before
	)
	for exit := range exits {
		if !slices.Equal(exit.NextHops, last) {
			last, plain = exit.NextHops, p.kernelHops(exit.NextHops)
		}
		id := kernel.GroupID(exit.ID)
		out.Groups = append(out.Groups, kernel.Group{ID: id, NextHops: plain, Standby: kernelHop(p.standby(exit.Path))})
		for _, class := range p.retired {
			out.Groups = append(out.Groups, kernel.Group{ID: id, Class: kernel.Class(class.DSCP)})
		}
		for _, class := range p.config.Classes {
			found := p.ClassRoute(exit, class)
			hops := p.kernelHops(found.NextHops)
			for i := range hops {
				hops[i].Weight = found.Weights[i]
			}
			out.Groups = append(out.Groups, kernel.Group{ID: id, Class: kernel.Class(class.DSCP), NextHops: hops})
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

// standby takes an equal next hop on another link, if the limit on paths leaves one out.
func (p *Planner) standby(path route.Path) route.NextHop {
	if hops, limit := path.NextHops, p.config.MaxPaths; limit > 0 && len(hops) > limit && hops[len(hops)-1].Link != hops[0].Link {
		return hops[len(hops)-1]
	}
	return path.Alternate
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
		converted = append(converted, kernelHop(hop))
	}
	return converted
}

func kernelHop(hop route.NextHop) kernel.NextHop {
	if hop.Gateway == 0 {
		return kernel.NextHop{}
	}
	return kernel.NextHop{Link: kernel.LinkIndex(hop.Link), Gateway: hop.Gateway.Std(), OnLink: hop.OnLink}
}
