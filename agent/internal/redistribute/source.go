package redistribute

import (
	"maps"
	"slices"

	"ospfte/agent/plan"
	"ospfte/kernel"
	"ospfte/ospf/inet"
)

// source is the kernel routes that one part of the configuration takes.
type source struct {
	take   func(*kernel.DetailedRoute) (plan.KernelRoute, bool)
	routes map[inet.Prefix]plan.KernelRoute // as they are to be advertised
	// counts has how many of the routes would be advertised alike. Only the default route needs it, to
	// find its best among a full BGP table without looking at each route.
	counts       map[plan.KernelRoute]int
	stopWatching func()
	synchronised bool // the kernel's routes have been read once
}

// Batch is news of the kernel's routes.
type Batch struct {
	source   *source // nil for the routes of the links' subnets
	routes   []kernel.DetailedRoute
	complete bool // it has all routes, and not only those that have changed
}

func newSource() source {
	return source{routes: make(map[inet.Prefix]plan.KernelRoute), stopWatching: func() {}}
}

// apply returns the prefixes that may have changed.
func (s *source) apply(batch Batch) []inet.Prefix {
	var changed []inet.Prefix
	if batch.complete {
		s.synchronised = true
		changed = slices.Collect(maps.Keys(s.routes))
		clear(s.routes)
		clear(s.counts)
	}
	for i := range batch.routes {
		foreign := &batch.routes[i]
		prefix := inet.PrefixFromStd(foreign.Prefix)
		changed = append(changed, prefix)
		s.remove(prefix)
		if foreign.Withdrawn {
			continue
		}
		if advertised, taken := s.take(foreign); taken {
			s.add(prefix, advertised)
		}
	}
	return changed
}

func (s *source) add(prefix inet.Prefix, advertised plan.KernelRoute) {
	s.routes[prefix] = advertised
	if s.counts != nil {
		s.counts[advertised]++
	}
}

func (s *source) remove(prefix inet.Prefix) {
	advertised, exists := s.routes[prefix]
	delete(s.routes, prefix)
	if !exists || s.counts == nil {
		return
	}
	s.counts[advertised]--
	if s.counts[advertised] == 0 {
		delete(s.counts, advertised)
	}
}
