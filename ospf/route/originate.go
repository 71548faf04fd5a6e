package route

import (
	"maps"
	"slices"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// originator is the state behind the LSAs that we originate as an ABR or ASBR.
type originator struct {
	sets map[lsaScope]*ownLSAs
	// originations collects the changes of all sets, in order, until Advance returns them.
	originations *[]ospf.Origination

	// Active address ranges that need a discard route.
	areaDiscards     []inet.Prefix // from Area.Ranges
	externalDiscards []inet.Prefix // from Area.ExternalRanges

	areaDefaults []areaDefault // for each stub area and NSSA of which we are an ABR

	// External routes.
	redistributed    map[inet.Prefix]External
	changedExternals []inet.Prefix // redistributed or translated; their LSAs need an update
	externalContext  externalContext
	gateways         map[inet.Addr]gatewayUse // the cache of useOfGateway, for the redistributed routes
	areaWasReset     bool                     // all redistributed routes need an update, whatever the context

	// NSSA translation.
	translated map[inet.Prefix]translatedRoute // the AS-external-LSAs that result from it
	// translating has an entry for each NSSA that we translate for. The time is zero while we are
	// the elected translator. After we lose the election, it is the end of the stability interval.
	translating      map[wire.AreaID]time.Time
	translatorExpiry time.Time // the earliest end of a stability interval, or zero
}

func newOriginator() originator {
	return originator{
		sets:          make(map[lsaScope]*ownLSAs),
		originations:  new([]ospf.Origination),
		redistributed: make(map[inet.Prefix]External),
		gateways:      make(map[inet.Addr]gatewayUse),
		translating:   make(map[wire.AreaID]time.Time),
	}
}

// lsas returns our LSAs of one type in one area. The area is zero for AS-external-LSAs.
func (o *originator) lsas(lsaType wire.LSAType, area wire.AreaID) *ownLSAs {
	scope := lsaScope{lsaType: lsaType, area: area}
	set := o.sets[scope]
	if set == nil {
		set = newOwnLSAs(scope, o.originations)
		o.sets[scope] = set
	}
	return set
}

// resetArea discards the record of our LSAs in an area, so that the next SPF originates them again.
func (o *originator) resetArea(area wire.AreaID) {
	maps.DeleteFunc(o.sets, func(scope lsaScope, _ *ownLSAs) bool {
		return scope.area == area && !scope.lsaType.ASWide()
	})
	o.areaWasReset = true
}

// originate updates our summary, AS-external and NSSA LSAs to match the routing table, and returns
// the changes for the Router to flood.
func (c *Calculator) originate(routesChanged bool, now time.Time) []ospf.Origination {
	o := &c.originator

	defaultsChanged := c.updateAreaDefaults()
	if routesChanged || defaultsChanged {
		c.originateSummaries()
	}
	stabilityIntervalEnded := !o.translatorExpiry.IsZero() && !now.Before(o.translatorExpiry)
	if routesChanged || stabilityIntervalEnded {
		c.electTranslators(now)
		c.translateNSSARoutes()
	}
	if routesChanged {
		c.updateExternalContext()
	}
	c.originateExternals()

	originations := *o.originations
	*o.originations = nil
	return originations
}

// Discards returns the advertised address ranges that need a discard route (RFC 2328 11.1). Without
// one, traffic to an unused part of a range would follow a less specific route and could loop.
func (c *Calculator) Discards() []inet.Prefix {
	return slices.Concat(c.originator.areaDiscards, c.originator.externalDiscards)
}
