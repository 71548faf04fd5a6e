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
// redistributed routes. After SPF those LSAs, which may be many, are revisited only if it has
// changed.
type externalContext struct {
	inNormalArea    bool // we are in an area into which AS-external-LSAs are flooded
	nssas           []attachedNSSA
	transitNetworks []transitNetwork
}

// attachedNSSA is an NSSA in which we have a link.
type attachedNSSA struct {
	area              wire.AreaID
	forwardingAddress inet.Addr // an address of ours in the NSSA, or zero if there is none
	originateDefault  bool      // as an ABR, we advertise the default route in an NSSA-LSA (RFC 3101 2.7)
	defaultCost       wire.Metric
}

// transitNetwork is a network that we share with other OSPF routers.
type transitNetwork struct {
	area   wire.AreaID
	subnet inet.Prefix
}

func (x externalContext) equal(other externalContext) bool {
	return x.inNormalArea == other.inNormalArea &&
		slices.Equal(x.nssas, other.nssas) &&
		slices.Equal(x.transitNetworks, other.transitNetworks)
}

// currentExternalContext derives the context from the topologies and the configuration.
func (c *Calculator) currentExternalContext() externalContext {
	var context externalContext
	for _, topo := range c.areas {
		if len(topo.attachments) == 0 {
			continue
		}

		area := c.areaConfig(topo.area)
		if area.Type == ospf.NormalArea {
			context.inNormalArea = true
		}
		if area.Type == ospf.NSSA {
			context.nssas = append(context.nssas, attachedNSSA{
				area:              area.ID,
				forwardingAddress: c.chooseForwardingAddress(topo.attachments),
				originateDefault:  c.local.Border && area.defaultAsNSSA(),
				defaultCost:       c.advertisedCost(Path{Cost: area.DefaultCost}),
			})
		}

		for _, attachment := range topo.attachments {
			if attachment.Type == wire.LinkTransit && c.isAdvertised(attachment) {
				network := transitNetwork{area: area.ID, subnet: attachment.Subnet}
				context.transitNetworks = append(context.transitNetworks, network)
			}
		}
	}
	return context
}

// addressRank says how suitable an address of ours is as the forwarding address of an NSSA-LSA.
// Higher is better (RFC 3101 2.3).
type addressRank uint8

const (
	noAddress addressRank = iota // an unnumbered link
	otherAddress
	stubNetworkAddress
	loopbackAddress
)

func rankAddress(attachment ospf.Attachment) addressRank {
	stub, isStub := attachment.Stub()
	switch {
	case isStub && stub == inet.Host(attachment.Local):
		return loopbackAddress
	case isStub && stub.Contains(attachment.Local):
		return stubNetworkAddress
	case !attachment.Unnumbered:
		return otherAddress
	default:
		return noAddress
	}
}

// chooseForwardingAddress returns the best-ranked address on our links in an NSSA, and the lowest
// among equals. It returns zero if there is none.
func (c *Calculator) chooseForwardingAddress(attachments []ospf.Attachment) inet.Addr {
	var best inet.Addr
	bestRank := noAddress
	for _, attachment := range attachments {
		rank := rankAddress(attachment)
		if rank == noAddress || !c.isAdvertised(attachment) {
			continue
		}
		if rank > bestRank || (rank == bestRank && attachment.Local < best) {
			best = attachment.Local
			bestRank = rank
		}
	}
	return best
}

// isAdvertised reports whether a link's area has a route to our address on the link. It has none if
// the link's prefix is hidden (RFC 6860).
func (c *Calculator) isAdvertised(attachment ospf.Attachment) bool {
	for length := maxPrefixLength; length >= attachment.Subnet.Bits(); length-- {
		for _, cand := range c.table.candidatesOf(inet.PrefixFrom(attachment.Local, length)) {
			if cand.source.intraArea() && cand.area == attachment.Area {
				return true
			}
		}
	}
	return false
}

// updateExternalContext runs after SPF. If the context has changed, it withdraws our LSAs from the
// NSSAs that we have left, and marks all redistributed routes for an update.
func (c *Calculator) updateExternalContext() {
	o := &c.originator
	current := c.currentExternalContext()
	if !o.areaWasReset && current.equal(o.externalContext) {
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
	gateway       inet.Addr     // zero unless the route's gateway is on a transit network of ours
	gatewayArea   ospf.Area     // the area of that network
}

// lookupRedistributed returns the redistributed route to a prefix, and finds the area of its gateway.
func (c *Calculator) lookupRedistributed(prefix inet.Prefix) redistributedRoute {
	external, exists := c.originator.redistributed[prefix]
	route := redistributedRoute{
		exists:        exists,
		advertisement: advertisement{metric: external.Metric, type2: external.Type2, tag: external.Tag},
	}
	if external.Gateway == 0 {
		return route
	}

	for _, network := range c.originator.externalContext.transitNetworks {
		if network.subnet.Contains(external.Gateway) {
			route.gateway = external.Gateway
			route.gatewayArea = c.areaConfig(network.area).Area
		}
	}
	return route
}

// updateASExternalLSA originates or withdraws the AS-external-LSA for a prefix. A route that we
// redistribute overrides a translated NSSA route to the same prefix.
func (o *originator) updateASExternalLSA(prefix inet.Prefix, route redistributedRoute) {
	lsas := o.lsas(wire.LSAExternal, 0)

	if route.exists && o.externalContext.inNormalArea {
		adv := route.advertisement
		// A forwarding address in a stub area or NSSA would make the LSA unusable (RFC 3101 2.5 (3)).
		if route.gateway != 0 && route.gatewayArea.Type == ospf.NormalArea {
			adv.forwarding = route.gateway
		}
		lsas.advertise(prefix, adv)
		return
	}

	if adv, isTranslated := o.translated[prefix]; isTranslated {
		lsas.advertise(prefix, adv)
		return
	}
	lsas.withdraw(prefix)
}

// updateNSSALSA originates or withdraws the NSSA-LSA for a prefix in one NSSA.
func (o *originator) updateNSSALSA(prefix inet.Prefix, route redistributedRoute, nssa attachedNSSA) {
	// RFC 3101 2.4: the P-bit is clear if we originate an AS-external-LSA for the route ourselves.
	adv := route.advertisement
	adv.propagate = !o.externalContext.inNormalArea

	// RFC 3101 2.3: an LSA with the P-bit needs a forwarding address, or it must not be originated.
	if route.gateway != 0 && route.gatewayArea.ID == nssa.area {
		adv.forwarding = route.gateway
	} else if adv.propagate {
		adv.forwarding = nssa.forwardingAddress
	}
	valid := adv.forwarding != 0 || !adv.propagate

	lsas := o.lsas(wire.LSANSSA, nssa.area)
	switch {
	case route.exists && valid:
		lsas.advertise(prefix, adv)
	case prefix == defaultPrefix && nssa.originateDefault:
		lsas.advertise(prefix, advertisement{metric: nssa.defaultCost, type2: true})
	default:
		lsas.withdraw(prefix)
	}
}
