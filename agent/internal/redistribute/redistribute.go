// Package redistribute decides which routes from outside OSPF the router advertises
// as an ASBR: connected networks, other programs' kernel routes, and a default route.
package redistribute

import (
	"context"
	"maps"
	"net/netip"
	"reflect"
	"slices"

	"ospfte/agent/internal/tasks"
	"ospfte/kernel"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
)

// defaultPrefix is 0.0.0.0/0.
var defaultPrefix inet.Prefix

// Planner is the part of a plan.Planner that originates external LSAs.
type Planner interface {
	// Redistribute advertises a route or, given nil, withdraws it.
	Redistribute(inet.Prefix, *route.External)
}

// Batch is news of the kernel's routes.
type Batch struct {
	routes   []kernel.ForeignRoute
	complete bool // it has all routes, and not only those that have changed
}

// Redistributor belongs to the Planner's goroutine.
type Redistributor struct {
	planner Planner
	tasks   *tasks.Group
	policy  *Policy // nil until Configure

	// What the policy accepts, by source.
	connected    map[inet.Prefix]route.External
	kernelRoutes map[inet.Prefix]route.External

	batches      chan Batch
	stopWatching func()
	synchronised bool
}

// New returns a Redistributor. Call Configure before any other method.
func New(planner Planner, group *tasks.Group) *Redistributor {
	return &Redistributor{
		planner:      planner,
		tasks:        group,
		kernelRoutes: make(map[inet.Prefix]route.External),
		batches:      make(chan Batch),
		stopWatching: func() {},
	}
}

// Configure sets the policy. If it has changed, the kernel's routes are read again,
// and connected networks follow with the next SetConnected.
func (r *Redistributor) Configure(policy Policy) {
	if reflect.DeepEqual(r.policy, &policy) {
		return
	}
	r.policy = &policy
	r.stopWatching()
	if !policy.needsKernelRoutes() {
		r.Apply(Batch{complete: true})
		return
	}
	r.stopWatching = r.tasks.Start(func(ctx context.Context) error { return watch(ctx, &policy, r.batches) })
}

// watch sends all kernel routes that the policy accepts, and then their changes, until ctx ends.
func watch(ctx context.Context, policy *Policy, batches chan<- Batch) error {
	wanted := func(prefix netip.Prefix, protocol kernel.Protocol) bool {
		_, accepted := policy.decide(inet.PrefixFromStd(prefix), protocol)
		return accepted && protocol != kernel.ProtocolKernel // SetConnected has those
	}
	first := true
	return kernel.WatchRoutes(ctx, wanted, func(routes []kernel.ForeignRoute) {
		tasks.Send(ctx, batches, Batch{routes: routes, complete: first})
		first = false
	})
}

// Batches delivers what Apply should be called with.
func (r *Redistributor) Batches() <-chan Batch { return r.batches }

// Synchronised reports whether the kernel's routes have been read once. A graceful
// restart waits for that, or it would flush the LSAs of routes that we still have.
func (r *Redistributor) Synchronised() bool { return r.synchronised }

// Apply takes in news of the kernel's routes.
func (r *Redistributor) Apply(batch Batch) {
	// A default route that is always originated has no kernel route to bring it up.
	changed := []inet.Prefix{defaultPrefix}
	if batch.complete {
		r.synchronised = true
		changed = slices.AppendSeq(changed, maps.Keys(r.kernelRoutes))
		clear(r.kernelRoutes)
	}
	for _, foreign := range batch.routes {
		prefix := inet.PrefixFromStd(foreign.Prefix)
		changed = append(changed, prefix)
		external, accepted := r.policy.decide(prefix, foreign.Protocol)
		if !accepted || foreign.Withdrawn {
			delete(r.kernelRoutes, prefix)
			continue
		}
		external.Gateway = inet.AddrFrom(foreign.Gateway)
		r.kernelRoutes[prefix] = external
	}
	r.advertise(changed)
}

// SetConnected replaces the connected networks that OSPF does not run on.
func (r *Redistributor) SetConnected(networks []inet.Prefix) {
	changed := slices.AppendSeq(slices.Clone(networks), maps.Keys(r.connected))
	r.connected = make(map[inet.Prefix]route.External)
	for _, prefix := range networks {
		if external, accepted := r.policy.decide(prefix, kernel.ProtocolKernel); accepted {
			r.connected[prefix] = external
		}
	}
	r.advertise(changed)
}

// advertise tells the Planner the current state of some prefixes.
func (r *Redistributor) advertise(prefixes []inet.Prefix) {
	for _, prefix := range prefixes {
		if external, found := r.best(prefix); found {
			r.planner.Redistribute(prefix, &external)
		} else {
			r.planner.Redistribute(prefix, nil)
		}
	}
}

// best prefers a connected network to a kernel route, as forwarding does.
func (r *Redistributor) best(prefix inet.Prefix) (route.External, bool) {
	if external, found := r.connected[prefix]; found {
		return external, true
	}
	if external, found := r.kernelRoutes[prefix]; found {
		return external, true
	}
	if prefix == defaultPrefix && r.policy.DefaultRoute.Always {
		external := r.policy.DefaultRoute.External
		external.Unbacked = true
		return external, true
	}
	return route.External{}, false
}
