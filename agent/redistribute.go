package agent

import (
	"context"
	"maps"
	"net/netip"
	"slices"

	"ospfte/agent/internal/config"
	"ospfte/agent/plan"
	"ospfte/kernel"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
)

// redistributor decides which routes from outside OSPF we advertise. A
// connected network goes before a kernel route to the same prefix.
type redistributor struct {
	connected, kernel map[inet.Prefix]route.External
	batches           chan foreignBatch
	endWatch          func()
	primed            bool // the kernel's routes have been read
}

type foreignBatch struct {
	routes   []kernel.ForeignRoute
	complete bool // these are all there are
}

func newRedistributor() redistributor {
	return redistributor{kernel: make(map[inet.Prefix]route.External), batches: make(chan foreignBatch), endWatch: func() {}}
}

// policy says how a route is advertised, if at all. The first section that
// takes it decides. Connected networks count as of protocol kernel.
func policy(c *config.Config, prefix inet.Prefix, protocol kernel.Protocol) (route.External, bool) {
	if prefix.Bits() == 0 {
		return c.DefaultRoute.External, c.DefaultRoute.Originate
	}
	if first := prefix.Addr().Std(); first.IsLoopback() || first.IsLinkLocalUnicast() || first.As4()[0] >= 224 {
		return route.External{}, false
	}
	for _, r := range c.Redistribute {
		if r.Connected == (protocol == kernel.ProtocolKernel) && (r.Protocols == nil || slices.Contains(r.Protocols, protocol)) &&
			r.Prefixes.Permits(prefix) {
			return r.External, true
		}
	}
	return route.External{}, false
}

// watchForeignRoutes starts over with the kernel's routes, if we want any.
func (c *controller) watchForeignRoutes() {
	r, settings := &c.redistributor, c.config
	r.endWatch()
	if !settings.DefaultRoute.Originate && !slices.ContainsFunc(settings.Redistribute, func(r config.Redistribution) bool { return !r.Connected }) {
		r.followKernel(settings, foreignBatch{complete: true}, c.planner)
		return
	}
	wanted := func(prefix netip.Prefix, protocol kernel.Protocol) bool {
		_, taken := policy(settings, inet.PrefixFromStd(prefix), protocol)
		return taken && protocol != kernel.ProtocolKernel
	}
	r.endWatch = c.tasks.start(func(ctx context.Context) error {
		first := true
		return kernel.WatchRoutes(ctx, wanted, func(routes []kernel.ForeignRoute) {
			deliver(ctx, r.batches, foreignBatch{routes, first})
			first = false
		})
	})
}

func (r *redistributor) followKernel(c *config.Config, batch foreignBatch, planner *plan.Planner) {
	touched := []inet.Prefix{{}}
	if batch.complete {
		r.primed = true
		touched = slices.AppendSeq(touched, maps.Keys(r.kernel))
		clear(r.kernel)
	}
	for _, foreign := range batch.routes {
		prefix := inet.PrefixFromStd(foreign.Prefix)
		if external, taken := policy(c, prefix, foreign.Protocol); taken && !foreign.Withdrawn {
			external.Gateway = inet.AddrFrom(foreign.Gateway)
			r.kernel[prefix] = external
		} else {
			delete(r.kernel, prefix)
		}
		touched = append(touched, prefix)
	}
	r.announce(c, touched, planner)
}

func (r *redistributor) followConnected(c *config.Config, networks []inet.Prefix, planner *plan.Planner) {
	touched := slices.AppendSeq(slices.Clone(networks), maps.Keys(r.connected))
	r.connected = make(map[inet.Prefix]route.External)
	for _, prefix := range networks {
		if external, taken := policy(c, prefix, kernel.ProtocolKernel); taken {
			r.connected[prefix] = external
		}
	}
	r.announce(c, touched, planner)
}

func (r *redistributor) announce(c *config.Config, prefixes []inet.Prefix, planner *plan.Planner) {
	for _, prefix := range prefixes {
		external, have := r.connected[prefix]
		if !have {
			external, have = r.kernel[prefix]
		}
		if !have && prefix.Bits() == 0 && c.DefaultRoute.Always {
			external, have = c.DefaultRoute.External, true
			external.Unbacked = true
		}
		if have {
			planner.Redistribute(prefix, &external)
		} else {
			planner.Redistribute(prefix, nil)
		}
	}
}
