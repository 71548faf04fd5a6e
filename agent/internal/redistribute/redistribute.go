// Package redistribute chooses the routes from outside OSPF that the router advertises as an
// ASBR: connected networks, other programs' kernel routes, and a default route. The planner then
// summarises them, and weighs them against OSPF's own routes. It also learns from this package
// which of the links' subnets the kernel has no route to.
package redistribute

import (
	"context"
	"maps"
	"net/netip"
	"reflect"
	"slices"

	"ospfte/agent/internal/config"
	"ospfte/agent/internal/tasks"
	"ospfte/agent/plan"
	"ospfte/kernel"
	"ospfte/ospf/inet"
	"ospfte/ospf/route"
)

// defaultPrefix is 0.0.0.0/0.
var defaultPrefix inet.Prefix

// Planner is the part of a plan.Planner that deals with routes from outside OSPF.
type Planner interface {
	// Redistribute advertises a route or, given nil, withdraws it.
	Redistribute(inet.Prefix, *route.External)
	RedistributeKernelRoute(inet.Prefix, plan.KernelRoute)
	SetUnrouted([]inet.Prefix)
	InstalledMetric(inet.Prefix) (kernel.Metric, bool)
}

// Redistributor belongs to the Planner's goroutine.
type Redistributor struct {
	planner   Planner
	tasks     *tasks.Group
	selection *selection // nil until Configure

	installed []leftover // our routes, as Inherit or the last Configure described them
	leftovers []leftover

	subnets   subnets
	connected map[inet.Prefix]route.External
	// A route can matter to both of these, and the best route to a prefix need not be the same for
	// both, so each watches the kernel for itself.
	redistributed source // for [[redistribute]]
	conditions    source // for [default-route]

	batches chan Batch
}

// New returns a Redistributor. Call Configure before any other method.
func New(planner Planner, group *tasks.Group) *Redistributor {
	r := &Redistributor{
		planner:       planner,
		tasks:         group,
		subnets:       newSubnets(),
		redistributed: newSource(),
		conditions:    newSource(),
		batches:       make(chan Batch),
	}
	r.conditions.counts = make(map[plan.KernelRoute]int)
	return r
}

// Inherit says where an earlier run has left routes. They are not redistributed, even if their protocol
// is not this run's. It must be called before Configure.
func (r *Redistributor) Inherit(left kernel.Placement) {
	r.installed = append(r.installed, leftoversOf(left)...)
}

// noteProtocol makes leftovers of the routes that were installed with another protocol.
func (r *Redistributor) noteProtocol(options *kernel.Options) {
	for _, old := range r.installed {
		if old.protocol != options.Protocol && !slices.Contains(r.leftovers, old) {
			r.leftovers = append(r.leftovers, old)
		}
	}
	r.installed = leftoversOf(options.Placement())
}

// Configure follows the configuration and the machine's links. Of the links' subnets, it is given
// those that OSPF does not run on. If the policy has changed, the kernel's routes are read again.
func (r *Redistributor) Configure(file *config.Config, links []kernel.Link, nonOSPFSubnets []inet.Prefix) {
	r.noteProtocol(&file.Kernel.Options)
	if fresh := newSelection(file, links, r.leftovers); !reflect.DeepEqual(fresh, r.selection) {
		r.selection = fresh
		r.restart(&r.redistributed, fresh.takeKernelRoute, fresh.redistributedTables())
		r.restart(&r.conditions, fresh.takeForDefault, fresh.defaultRouteTables())
	}
	r.watchSubnets(&file.Kernel.Options)
	r.setConnected(links, nonOSPFSubnets)
}

// restart has a source read some tables anew or, given none, withdraws its routes.
func (r *Redistributor) restart(
	s *source, take func(*kernel.DetailedRoute) (plan.KernelRoute, bool), tables []kernel.Table,
) {
	s.stopWatching()
	s.take = take
	if len(tables) == 0 {
		r.Apply(Batch{source: s, complete: true})
		return
	}

	wanted := func(candidate kernel.DetailedRoute) bool {
		_, taken := take(&candidate)
		return taken
	}
	selector := r.selection.selector(tables, wanted)
	s.stopWatching = r.watch(s, selector)
}

// watch sends batches of a selector's routes, until it is stopped.
func (r *Redistributor) watch(s *source, selector kernel.RouteSelector) (stop func()) {
	return r.tasks.Start(func(ctx context.Context) error {
		first := true
		return kernel.WatchDetailedRoutes(ctx, selector, func(routes []kernel.DetailedRoute) {
			tasks.Send(ctx, r.batches, Batch{source: s, routes: routes, complete: first})
			first = false
		})
	})
}

// Batches delivers what Apply should be called with.
func (r *Redistributor) Batches() <-chan Batch { return r.batches }

// Synchronised reports whether the kernel's routes have been read once. A graceful
// restart waits for that, or it would flush the LSAs of routes that we still have.
func (r *Redistributor) Synchronised() bool {
	return r.redistributed.synchronised && r.conditions.synchronised && r.subnets.routes != nil
}

// Apply takes in news of the kernel's routes.
func (r *Redistributor) Apply(batch Batch) {
	if batch.source == nil {
		r.subnets.apply(batch)
		r.updateUnrouted()
		return
	}
	r.hideGatewaysOfOtherVRFs(batch.routes)
	changed := batch.source.apply(batch)
	if batch.source == &r.conditions {
		r.advertiseDefault()
	} else {
		r.advertise(changed)
	}
}

// hideGatewaysOfOtherVRFs keeps the gateway of a leaked route from becoming a forwarding address. In our
// VRF, that address may be another machine's.
func (r *Redistributor) hideGatewaysOfOtherVRFs(routes []kernel.DetailedRoute) {
	isOurs := make(map[kernel.LinkIndex]bool, len(r.subnets.links))
	for _, link := range r.subnets.links {
		isOurs[link.Index] = true
	}
	for i := range routes {
		if !isOurs[routes[i].Link] {
			routes[i].Gateway = netip.Addr{}
		}
	}
}

func (r *Redistributor) setConnected(links []kernel.Link, subnets []inet.Prefix) {
	r.subnets.links = links
	r.updateUnrouted()

	linkNames := make(map[inet.Prefix][]string)
	for _, link := range links {
		for _, address := range link.Addresses {
			if subnet := inet.PrefixFromStd(address.Subnet); link.Up {
				linkNames[subnet] = append(linkNames[subnet], link.Name)
			}
		}
	}

	changed := slices.AppendSeq(slices.Clone(subnets), maps.Keys(r.connected))
	r.connected = make(map[inet.Prefix]route.External)
	for _, subnet := range subnets {
		if external, taken := r.selection.takeConnected(subnet, linkNames[subnet]); taken {
			r.connected[subnet] = external
		}
	}
	r.advertise(slices.DeleteFunc(changed, func(prefix inet.Prefix) bool { return prefix == defaultPrefix }))
}

// advertise tells the Planner the current state of some prefixes. It prefers a connected network
// to a kernel route, as forwarding does.
func (r *Redistributor) advertise(prefixes []inet.Prefix) {
	for _, prefix := range prefixes {
		if external, found := r.connected[prefix]; found {
			connected := plan.KernelRoute{External: external, NotInTable: r.subnets.unrouted[prefix]}
			r.planner.RedistributeKernelRoute(prefix, connected)
		} else if kernelRoute, found := r.redistributed.routes[prefix]; found {
			r.planner.RedistributeKernelRoute(prefix, kernelRoute)
		} else {
			r.planner.Redistribute(prefix, nil)
		}
	}
}
