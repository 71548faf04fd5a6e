package tunnel

import (
	"errors"
	"fmt"
	"reflect"
	"slices"

	"ospfte/agent/internal/compute"
	"ospfte/pcc/pcep"
	"ospfte/qosroute"
	"ospfte/te"
)

var errNoPrimaryPath = errors.New("its primary path is full or broken, and best effort takes no other")

// pathRequest returns the constraints on a tunnel's next path: the configured ones, and the
// exclusions of the setup. The path may reuse the bandwidth that the active LSP has reserved.
func (h *Head) pathRequest(t *tunnel) pcep.Request {
	request := t.config.Request
	request.Source = h.config.ID
	request.Exclude = slices.Concat(request.Exclude, t.setup.excluded)
	if t.active != nil {
		request.Current = t.active.path.Route
		request.CurrentBandwidth = t.active.bandwidth()
	}
	if h.policyOf(t).Admission == te.Control {
		// A control tunnel preempts, so it may count on the bandwidth of the highest priority, 0.
		request.Attributes.Value.Setup = 0
		request.Attributes.Value.Holding = 0
		request.Attributes.Known = true
	}
	return request
}

// routingTEDs returns the TEDs that paths are chosen on.
func (h *Head) routingTEDs() []*te.TED {
	if h.config.EventDependent {
		return h.network.unloadedTEDs()
	}
	return h.network.advertisedTEDs()
}

// tailOf returns the ID of the router that a tunnel's destination belongs to, or the destination
// itself if no TED has it.
func (h *Head) tailOf(t *tunnel) te.Addr {
	destination := t.config.Request.Destination
	teds := h.network.view.TEDs()
	for i, owners := range te.LocateAmong(teds, destination) {
		if len(owners) > 0 {
			return teds[i].Nodes[owners[0].Router].ID
		}
	}
	return destination
}

// computePath finds a tunnel's next path in the QoS table, or else on the TED.
func (h *Head) computePath(t *tunnel) (Choice, error) {
	request := h.pathRequest(t)
	request.Destination = h.tailOf(t)

	path := Choice{Route: h.lookUpInQoSTable(request), Tail: request.Destination, By: byQoSTable}
	if path.Route == nil {
		path.Route = compute.Route(h.routingTEDs(), request)
		path.By = byLocal
	}
	if len(path.Route) == 0 {
		const noPath = "no path through routers that speak RSVP has %v and meets the constraints"
		return Choice{}, fmt.Errorf(noPath, request.Bandwidth)
	}

	path.Alternate = !h.isPrimary(t, path)
	if path.Alternate && h.policyOf(t).Admission == te.BestEffort {
		return Choice{}, errNoPrimaryPath
	}
	return path, nil
}

// lookUpInQoSTable returns a precomputed path, or nil. The table serves only a request that has
// nothing but a bandwidth, and only in state-dependent routing.
func (h *Head) lookUpInQoSTable(request pcep.Request) []te.Hop {
	bandwidthOnly := pcep.Request{
		Source:      request.Source,
		Destination: request.Destination,
		Bandwidth:   request.Bandwidth,
	}
	if h.config.EventDependent || !reflect.DeepEqual(request, bandwidthOnly) {
		return nil
	}

	for _, area := range h.network.view.Precomputed {
		tail, known := area.TED.Owner(request.Destination)
		if !known {
			continue
		}
		entry, found := area.Table.Lookup(tail, request.Bandwidth)
		if !found {
			continue
		}
		// The table may be older than the TED, and it includes routers that are not RSVP-capable.
		route := area.Table.Choose(entry, nil).Hops(area.TED)
		if _, err := evaluate(h.routingTEDs(), request, route); err == nil {
			return route
		}
	}
	return nil
}

// isPrimary reports whether a path is as good as the best would be if nothing were reserved and
// nothing excluded by crankback.
func (h *Head) isPrimary(t *tunnel, path Choice) bool {
	request := t.config.Request
	request.Source = h.config.ID
	request.Destination = path.Tail

	teds := h.network.unloadedTEDs()
	best, _ := evaluate(teds, request, compute.Route(teds, request))
	chosen, _ := evaluate(teds, request, path.Route)
	return !isClearlyBetter(request, best, chosen)
}

// improvesOnActive reports whether a tunnel that is up should move to a route. It should if the
// route is clearly better, or if the active one no longer meets the constraints.
func (h *Head) improvesOnActive(t *tunnel, route []te.Hop) bool {
	if slices.Equal(route, t.active.path.Route) {
		return false
	}
	request := h.pathRequest(t)
	candidate, _ := evaluate(h.routingTEDs(), request, route)

	// The active LSP has its reservation, so its path needs no unreserved bandwidth.
	request.Bandwidth = 0
	active, err := evaluate(h.routingTEDs(), request, t.active.path.Route)
	return err != nil || isClearlyBetter(request, candidate, active)
}

// isClearlyBetter reports whether path a beats path b by the request's objective. Load and
// bandwidth fluctuate, and every move disturbs traffic, so those must be better by a margin.
func isClearlyBetter(request pcep.Request, a, b qosroute.Path) bool {
	const loadMargin = 0.1 // of a link's reservable bandwidth
	switch request.Objective {
	case te.MinimumCost:
		metric := compute.MeasureOf(request)
		return a.Costs[metric] < b.Costs[metric]
	case te.MinimumLoad:
		return a.Load < b.Load-loadMargin
	case te.MaximumBandwidth:
		// The margin is 10%. Dividing first keeps te.Unlimited from overflowing.
		return a.Bottleneck/11*10 > b.Bottleneck
	default:
		return len(a.Route) < len(b.Route)
	}
}

// evaluate returns the costs, load and bottleneck of a route. If the route violates the request or
// the TEDs lack one of its links, it returns an error and the zero Path.
func evaluate(teds []*te.TED, request pcep.Request, route []te.Hop) (qosroute.Path, error) {
	batch := pcep.Batch{Requests: []pcep.Request{request}}
	placement, err := compute.Verify(teds, batch, []pcep.Reply{{Route: route}})
	if err != nil {
		return qosroute.Path{}, err
	}
	return placement.Paths[0], nil
}
