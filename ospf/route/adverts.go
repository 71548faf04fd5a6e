package route

import (
	"maps"
	"slices"

	"ospfte/ospf"
	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// advert is what an LSA of ours says about a prefix. Summaries use only the metric.
type advert struct {
	metric     wire.Metric
	type2      bool
	propagate  bool
	forwarding inet.Addr
	tag        wire.RouteTag
}

// channel is a place that we advertise prefixes in.
type channel struct {
	kind wire.LSAType
	area wire.AreaID
}

type namedAdvert struct {
	advert
	id inet.Addr
}

// adverts are our LSAs in one channel. It gives each prefix a Link State ID
// and logs the originations that follow from changes.
//
// Prefixes that share an address need different IDs (appendix E). Any address
// within the prefix will do, so a newcomer takes a free one and, unlike in the
// appendix, an LSA is renamed only if a longer prefix has no other choice.
type adverts struct {
	channel
	named    map[inet.Prefix]namedAdvert
	holders  map[inet.Addr]inet.Prefix
	nameless map[inet.Prefix]advert // longer prefixes cover all their addresses
	log      *[]ospf.Origination
}

func newAdverts(ch channel, log *[]ospf.Origination) *adverts {
	return &adverts{
		channel: ch, log: log, named: make(map[inet.Prefix]namedAdvert),
		holders: make(map[inet.Addr]inet.Prefix), nameless: make(map[inet.Prefix]advert),
	}
}

func (a *adverts) set(prefix inet.Prefix, says advert) {
	if old, named := a.named[prefix]; named {
		if old.advert != says {
			a.originate(prefix, namedAdvert{says, old.id})
		}
		return
	}
	delete(a.nameless, prefix)
	id, found := a.pickID(prefix)
	if !found {
		a.nameless[prefix] = says
		return
	}
	if holder, taken := a.holders[id]; taken {
		evicted := a.named[holder]
		delete(a.named, holder)
		a.holders[id] = prefix
		a.set(holder, evicted.advert) // first, so that it is never missing
	}
	a.originate(prefix, namedAdvert{says, id})
}

// pickID returns a free ID or, failing that, one that a shorter prefix holds.
func (a *adverts) pickID(prefix inet.Prefix) (id inet.Addr, found bool) {
	for offset := range uint64(1) << (32 - prefix.Bits()) {
		candidate := prefix.Addr() // first the network's address, then from the top down
		if offset > 0 {
			candidate = prefix.Last() - inet.Addr(offset-1)
		}
		holder, taken := a.holders[candidate]
		if !taken {
			return candidate, true
		}
		if holder.Bits() < prefix.Bits() {
			id, found = candidate, true
		}
	}
	return id, found
}

func (a *adverts) originate(prefix inet.Prefix, n namedAdvert) {
	a.named[prefix], a.holders[n.id] = n, prefix
	o := ospf.Origination{Type: a.kind, Area: a.area, ID: n.id, Propagate: n.propagate}
	switch a.kind {
	case wire.LSASummary:
		o.Body = wire.SummaryLSA{Mask: prefix.Mask(), Metric: n.metric}.Append(nil)
	case wire.LSAASBRSummary:
		o.Body = wire.SummaryLSA{Metric: n.metric}.Append(nil)
	default:
		o.Body = wire.ExternalLSA{
			Mask: prefix.Mask(), Type2: n.type2, Metric: n.metric, Forwarding: n.forwarding, Tag: n.tag,
		}.Append(make([]byte, 0, 16))
	}
	*a.log = append(*a.log, o)
}

func (a *adverts) withdraw(prefix inet.Prefix) {
	delete(a.nameless, prefix)
	old, named := a.named[prefix]
	if !named {
		return
	}
	delete(a.named, prefix)
	delete(a.holders, old.id)
	for length := prefix.Bits() - 1; length >= 0 && len(a.nameless) > 0; length-- {
		shorter := inet.PrefixFrom(old.id, length)
		if says, waiting := a.nameless[shorter]; waiting {
			a.set(shorter, says)
			break
		}
	}
	if _, reused := a.holders[old.id]; !reused {
		*a.log = append(*a.log, ospf.Origination{Type: a.kind, Area: a.area, ID: old.id})
	}
}

// replace makes wanted the whole of the channel. New LSAs go out before old
// ones are flushed, and in order, so that a replay gives the same packets.
func (a *adverts) replace(wanted map[inet.Prefix]advert) {
	var fresh, gone []inet.Prefix
	for prefix, says := range wanted {
		if old, named := a.named[prefix]; !named || old.advert != says {
			fresh = append(fresh, prefix)
		}
	}
	for prefix := range a.named {
		if _, stays := wanted[prefix]; !stays {
			gone = append(gone, prefix)
		}
	}
	maps.DeleteFunc(a.nameless, func(prefix inet.Prefix, _ advert) bool {
		_, stays := wanted[prefix]
		return !stays
	})
	slices.SortFunc(fresh, inet.Prefix.Compare)
	slices.SortFunc(gone, inet.Prefix.Compare)
	for _, prefix := range fresh {
		a.set(prefix, wanted[prefix])
	}
	for _, prefix := range gone {
		a.withdraw(prefix)
	}
}
