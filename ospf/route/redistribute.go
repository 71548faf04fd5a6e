package route

import (
	"maps"
	"slices"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// External is a route that we redistribute into OSPF (RFC 2328 12.4.4).
type External struct {
	Metric wire.Metric
	Type2  bool
	Tag    wire.RouteTag
	// Gateway is the route's next hop. It becomes the forwarding address if it is on a transit
	// network of ours, so that the other routers there can send to it directly.
	Gateway inet.Addr
	// Unbacked means that we advertise the route without having it, as with
	// "default-information originate always".
	Unbacked bool
}

// path returns the route as the path of an external LSA, at the ASBR itself.
func (e External) path() Path {
	if e.Type2 {
		return Path{Kind: External2, Type2Cost: e.Metric}
	}
	return Path{Kind: External1, Cost: e.Metric}
}

// Redistribute advertises an external route from the next Advance on.
func (c *Calculator) Redistribute(prefix inet.Prefix, external External) {
	o := &c.originator
	if old, exists := o.redistributed[prefix]; !exists || old != external {
		o.redistributed[prefix] = external
		o.changedExternals = append(o.changedExternals, prefix)
	}
}

// Withdraw undoes Redistribute.
func (c *Calculator) Withdraw(prefix inet.Prefix) {
	o := &c.originator
	if _, exists := o.redistributed[prefix]; exists {
		delete(o.redistributed, prefix)
		o.changedExternals = append(o.changedExternals, prefix)
	}
}

// Redistributes reports whether we advertise a prefix to which we have a route from outside OSPF.
func (c *Calculator) Redistributes(prefix inet.Prefix) bool {
	external, exists := c.originator.redistributed[prefix]
	return exists && !external.Unbacked
}

// externalContext is everything about our own links and areas that affects the LSAs for
// redistributed routes. Those LSAs, which may be many, are revisited only if it has changed.
type externalContext struct {
	inNormalArea bool // we are in an area into which AS-external-LSAs are flooded
	nssas        []attachedNSSA
}

// attachedNSSA is an NSSA in which we have a link.
type attachedNSSA struct {
	area              wire.AreaID
	propagate         bool      // our routes need its ABRs to translate them
	forwardingAddress inet.Addr // an address of ours in the NSSA, or zero if none is needed or will do
	defaultAsNSSA     bool      // as an ABR, we advertise the default route in an NSSA-LSA (RFC 3101 2.7)
}

func (x externalContext) equal(other externalContext) bool {
	return x.inNormalArea == other.inNormalArea && slices.Equal(x.nssas, other.nssas)
}

// currentExternalContext derives the context from the topologies and the configuration.
func (c *Calculator) currentExternalContext() externalContext {
	var context externalContext
	context.inNormalArea = slices.ContainsFunc(c.areas, func(topo *topology) bool {
		return len(topo.attachments) > 0 && c.areaConfig(topo.area).Type == ospf.NormalArea
	})

	for _, topo := range c.areas {
		area := c.areaConfig(topo.area)
		if area.Type != ospf.NSSA || len(topo.attachments) == 0 {
			continue
		}

		// A route that has an AS-external-LSA of ours needs no translation (RFC 3101 2.4). But without
		// a backbone adjacency, that LSA may get nowhere.
		nssa := attachedNSSA{area: area.ID, defaultAsNSSA: area.defaultAsNSSA()}
		nssa.propagate = !context.inNormalArea || (!c.abrOnBackbone && topo.tree.hasOtherABR())
		if nssa.propagate {
			nssa.forwardingAddress = c.chooseForwardingAddress(topo.attachments)
		}
		context.nssas = append(context.nssas, nssa)
	}
	return context
}

// gatewaysHaveChanged reports whether a gateway has become usable as a forwarding address, or ceased to be.
func (c *Calculator) gatewaysHaveChanged() bool {
	for gateway, use := range c.originator.gateways {
		if c.useOfGateway(gateway) != use {
			return true
		}
	}
	return false
}

// updateExternalContext runs when routes have changed. If the context has too, it withdraws our LSAs
// from the NSSAs that we have left, and marks all redistributed routes for an update.
func (c *Calculator) updateExternalContext() {
	o := &c.originator
	current := c.currentExternalContext()
	if !o.areaWasReset && current.equal(o.externalContext) && !c.gatewaysHaveChanged() {
		return
	}

	for _, old := range o.externalContext.nssas {
		stillAttached := slices.ContainsFunc(current.nssas, func(nssa attachedNSSA) bool {
			return nssa.area == old.area
		})
		if !stillAttached {
			o.lsas(wire.LSANSSA, old.area).replaceAll(nil)
		}
	}
	o.externalContext = current
	o.areaWasReset = false
	clear(o.gateways)

	// An ABR's default route into an NSSA depends on the context too, but is not redistributed.
	o.changedExternals = slices.AppendSeq(o.changedExternals, maps.Keys(o.redistributed))
	o.changedExternals = append(o.changedExternals, defaultPrefix)
}

// originateExternals updates the AS-external- and NSSA-LSAs of the prefixes that have changed. They
// are sorted, so that a replay of the same events gives the same packets.
func (c *Calculator) originateExternals() {
	o := &c.originator
	slices.SortFunc(o.changedExternals, inet.Prefix.Compare)
	for _, prefix := range slices.Compact(o.changedExternals) {
		route := c.lookupRedistributed(prefix)
		o.updateASExternalLSA(prefix, route)
		for _, nssa := range o.externalContext.nssas {
			o.updateNSSALSA(prefix, route, nssa)
		}
	}
	o.changedExternals = nil
}

// redistributedRoute is a redistributed route as needed to build its LSAs.
type redistributedRoute struct {
	exists        bool          // false if the prefix is not redistributed
	advertisement advertisement // without the forwarding address and the P-bit
	unbacked      bool
	gateway       inet.Addr // zero unless the route's gateway can be its forwarding address
	gatewayArea   ospf.Area // the area that the gateway is in
}

// lookupRedistributed returns the redistributed route to a prefix, and finds the area of its gateway.
func (c *Calculator) lookupRedistributed(prefix inet.Prefix) redistributedRoute {
	external, exists := c.originator.redistributed[prefix]
	route := redistributedRoute{
		exists:        exists,
		unbacked:      external.Unbacked,
		advertisement: advertisement{metric: external.Metric, type2: external.Type2, tag: external.Tag},
	}
	if external.Gateway == 0 {
		return route
	}

	use, cached := c.originator.gateways[external.Gateway]
	if !cached {
		use = c.useOfGateway(external.Gateway)
		c.originator.gateways[external.Gateway] = use
	}
	if use.usable {
		route.gateway = external.Gateway
		route.gatewayArea = use.area
	}
	return route
}

// updateASExternalLSA originates or withdraws the AS-external-LSA for a prefix. Of a route that we
// redistribute and a translated NSSA route, it describes the better (RFC 3101 3.2 (2)).
func (o *originator) updateASExternalLSA(prefix inet.Prefix, route redistributedRoute) {
	lsas := o.lsas(wire.LSAExternal, 0)
	isOwn := route.exists && o.externalContext.inNormalArea
	translated, isTranslated := o.translated[prefix]

	switch {
	case isTranslated && (!isOwn || translated.isPreferredTo(route.advertisement)):
		lsas.advertise(prefix, translated.advertisement)
	case isOwn:
		// A forwarding address in a stub area or NSSA would make the LSA unusable (RFC 3101 2.5 (3)).
		// And where the LSA also stands for a range, the packets for that must come to us.
		adv := route.advertisement
		needsUs := isTranslated && translated.forwarding == 0
		if route.gatewayArea.Type == ospf.NormalArea && !needsUs {
			adv.forwarding = route.gateway
		}
		lsas.advertise(prefix, adv)
	default:
		lsas.withdraw(prefix)
	}
}

// updateNSSALSA originates or withdraws the NSSA-LSA for a prefix in one NSSA.
func (o *originator) updateNSSALSA(prefix inet.Prefix, route redistributedRoute, nssa attachedNSSA) {
	adv := route.advertisement
	adv.forwarding = nssa.forwardingAddress
	if route.gateway != 0 && route.gatewayArea.ID == nssa.area {
		adv.forwarding = route.gateway
	}

	// The P-bit needs a forwarding address (RFC 3101 2.3). Without one, the route serves the NSSA alone.
	adv.propagate = nssa.propagate && adv.forwarding != 0

	var asABR areaDefault
	if prefix == defaultPrefix {
		asABR = o.defaultInto(nssa.area)
	}
	// Another ABR would divert the packets for a default route of ours to the NSSA's own. One that we
	// do not have would bring us the packets that we send to another ABR.
	isCutOff := asABR.state == lastResortDefault || asABR.state == replacedDefault
	wouldLoop := asABR.state == nssaOwnDefault || (route.unbacked && isCutOff)

	lsas := o.lsas(wire.LSANSSA, nssa.area)
	switch {
	case route.exists && !wouldLoop:
		lsas.advertise(prefix, adv)
	case asABR.advertised() && nssa.defaultAsNSSA:
		lsas.advertise(prefix, advertisement{metric: asABR.metric, type2: true})
	default:
		lsas.withdraw(prefix)
	}
}
