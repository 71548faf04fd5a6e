package route

import (
	"cmp"
	"slices"

	"ospfte/ospf/inet"
	"ospfte/ospf/wire"
)

// maxCrowdNextHops is the number of equal-cost next hops from which a crowd contributes no more. It
// is the most that a route can be installed with. Without a bound, each forwarding address on a
// connected network would add one.
const maxCrowdNextHops = 128

// contender is a member of a crowd, with what decides whether it gets on the shortlist.
type contender struct {
	candidate
	rank rank
	// apart says that it may count when better ones do not: it is one of our own links, the
	// summary-LSA of an ABR that we do not reach through the backbone, or an NSSA's own default route.
	apart    bool
	nextHops []NextHop
}

// rank orders the paths of candidates of one kind, as resolving them does. The lower is preferred.
type rank struct {
	unreachable bool
	preference  asbrPreference
	type2Cost   wire.Metric
	cost        wire.Metric
}

func (r rank) compare(other rank) int {
	switch {
	case r.unreachable && !other.unreachable:
		return 1
	case !r.unreachable && other.unreachable:
		return -1
	}
	return cmp.Or(
		cmp.Compare(r.type2Cost, other.type2Cost),
		cmp.Compare(r.preference, other.preference),
		cmp.Compare(r.cost, other.cost),
	)
}

// rate finds the path of one candidate route to a prefix.
func (c *Calculator) rate(prefix inet.Prefix, cand candidate) contender {
	rated := contender{candidate: cand}
	var path Path
	var preference asbrPreference
	switch {
	case cand.source.intraArea():
		path = c.intraAreaPath(prefix, cand)
		rated.apart = cand.router == c.config.ID
	case cand.source == fromSummary:
		path = c.summaryPath(cand)
		rated.apart = !c.Reaches(wire.Backbone, cand.router)
	default:
		path, preference = c.pathOfExternal(cand)
		rated.apart = cand.source == fromNSSA && prefix == defaultPrefix && !c.isFromABR(cand)
	}

	if path.Kind == Unreachable {
		rated.rank = rank{unreachable: true}
	} else {
		rated.rank = rank{preference: preference, type2Cost: path.Type2Cost, cost: path.Cost}
		rated.nextHops = path.NextHops
	}
	return rated
}

// selectWinners returns the few of a field of contenders from which resolving gets the same result
// as from all, whatever other candidates it is given too. It reorders the field. The winners are:
//
//   - the best two, and the best from another router, since it matters whether there is a choice;
//   - the best of those that stand apart;
//   - of those that tie with the best, each that adds a next hop, and the last, which wins the tie
//     among externals.
func selectWinners(field []contender) []contender {
	slices.SortFunc(field, func(a, b contender) int {
		if a.rank != b.rank {
			return a.rank.compare(b.rank)
		}
		return a.compare(b.candidate)
	})

	best := field[0]
	otherRouter := slices.IndexFunc(field, func(c contender) bool { return c.router != best.router })
	apart := slices.IndexFunc(field, func(c contender) bool { return c.apart })
	ties := slices.IndexFunc(field, func(c contender) bool { return c.rank != best.rank })
	if ties < 0 {
		ties = len(field)
	}

	nextHops := make(map[NextHop]bool)
	winners := field[:0]
	for i, c := range field {
		known := len(nextHops)
		if i < ties && known < maxCrowdNextHops {
			for _, hop := range c.nextHops {
				nextHops[hop] = true
			}
		}
		if i < 2 || i == otherRouter || i == apart || i == ties-1 || len(nextHops) > known {
			winners = append(winners, c)
		}
	}
	return slices.Clone(winners) // without the memory of the whole field
}
