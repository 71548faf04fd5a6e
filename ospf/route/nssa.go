package route

import (
	"slices"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// translatorStability is how long a deposed translator carries on, so that its
// successor's LSAs are everywhere before its own go (RFC 3101 appendix D).
const translatorStability = 40 * time.Second

// electedTranslator is the election of RFC 3101 3.1.
func (c *Calculator) electedTranslator(area Area) bool {
	if area.AlwaysTranslates {
		return true
	}
	t := c.treeOf(area.ID)
	return !slices.ContainsFunc(t.routersWith(wire.RouterBorder), func(id wire.RouterID) bool {
		reachable := c.boundaryPath(id).Kind != Unreachable || c.Reaches(wire.Backbone, id)
		return reachable && (id > c.config.ID || t.router(id).flags&wire.RouterTranslator != 0)
	})
}

// Translates reports whether we now translate an NSSA's externals.
func (c *Calculator) Translates(area wire.AreaID) bool {
	_, translating := c.border.translating[area]
	return translating
}

func (c *Calculator) electTranslators(now time.Time) {
	b := &c.border
	b.handover = time.Time{}
	for _, t := range c.areas {
		area := c.areaConfig(t.area)
		until, translating := b.translating[t.area]
		switch {
		case !c.local.Border || area.Type != ospf.NSSA || area.NeverTranslates:
			delete(b.translating, t.area)
		case c.electedTranslator(area):
			b.translating[t.area] = time.Time{}
		case !translating || len(b.translated) == 0 || !until.IsZero() && !now.Before(until):
			delete(b.translating, t.area)
		default:
			if until.IsZero() {
				until = now.Add(translatorStability)
			}
			if b.translating[t.area] = until; b.handover.IsZero() || until.Before(b.handover) {
				b.handover = until
			}
		}
	}
}

// translate works out the AS-external-LSAs that stand for NSSA routes (RFC 3101 3.2).
func (c *Calculator) translate(now time.Time) {
	b := &c.border
	c.electTranslators(now)
	if len(b.translating) == 0 && len(b.translated) == 0 {
		return
	}
	translated := make(map[inet.Prefix]advert)
	b.externalDiscards = nil
	for prefix := range c.table.advertisable {
		d := c.table.destinations[prefix]
		e := c.table.exits[d.exit]
		if o := e.winner; e.Kind >= External1 && o.propagate && o.address != 0 && c.Translates(o.area) {
			says := advert{metric: o.metric + d.base, type2: o.type2, forwarding: o.address, tag: o.tag}
			switch r, covered := rangeOf(c.areaConfig(o.area).ExternalRanges, prefix); {
			case !covered:
				translated[prefix] = says
			case !r.Hidden:
				translated[r.Prefix] = widen(translated[r.Prefix], r, e.plus(d.base))
				if own := c.table.pathTo(r.Prefix); !slices.Contains(b.externalDiscards, r.Prefix) && !own.Kind.Internal() &&
					(own.Kind == Unreachable || own.Area != o.area) {
					b.externalDiscards = append(b.externalDiscards, r.Prefix)
				}
			}
		}
	}
	slices.SortFunc(b.externalDiscards, inet.Prefix.Compare)
	for prefix, says := range translated {
		if old, had := b.translated[prefix]; !had || old != says {
			b.touched = append(b.touched, prefix)
		}
	}
	for prefix := range b.translated {
		if _, stays := translated[prefix]; !stays {
			b.touched = append(b.touched, prefix)
		}
	}
	b.translated = translated
}

// widen takes one more route into a range's advertisement: RFC 3101 3.2 (3).
func widen(says advert, r Range, path Path) advert {
	switch {
	case path.Kind == External2 && !says.type2:
		says = advert{type2: true, metric: path.Type2Cost + 1}
	case path.Kind == External2:
		says.metric = max(says.metric, path.Type2Cost+1)
	case !says.type2:
		says.metric = max(says.metric, path.Cost)
	}
	if r.Cost != 0 {
		says.metric = r.Cost
	}
	says.metric = min(says.metric, wire.Infinity-1)
	return says
}
