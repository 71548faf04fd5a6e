package sr

import (
	"cmp"
	"fmt"

	"ospfte/te"
)

// This file decides which prefix SIDs are in effect. An index is a label of ours whatever its area, so
// the claims of all areas meet here.
//
//  1. Of the claims for a prefix, only those from the most trusted source compete.
//  2. An index goes to the shortest prefix, and then to the lowest address (RFC 8660 2.5.1).
//  3. A prefix that has won several indexes keeps the lowest. The others stay unused, since other
//     routers may forward them to that prefix.

// prefixOutcome is the result for one prefix.
type prefixOutcome struct {
	source source // the most trusted among its claims
	winner *claim // nil if it has no SID
}

// resolve puts each claim into its area's SIDs or Rejected.
func resolve(claims []claim) {
	outcomes := findOutcomes(claims)
	competes := func(i int) bool { return claims[i].source == outcomes[i].source && claims[i].source != fromOurselves }

	owners := make(map[Index]*claim, len(claims))
	for i := range claims {
		c := &claims[i]
		if owner := owners[c.index]; competes(i) && (owner == nil || c.beats(owner)) {
			owners[c.index] = c
		}
	}

	for i := range claims {
		c := &claims[i]
		hasWon := competes(i) && owners[c.index].prefix == c.prefix
		if best := outcomes[i].winner; hasWon && (best == nil || c.index < best.index) {
			outcomes[i].winner = c
		}
	}

	// One allocation serves all SIDs, and one their first advertisements.
	sids := make([]PrefixSID, len(claims))
	advertisements := make([]Advertisement, len(claims))
	for i := range claims {
		c := &claims[i]
		winner := outcomes[i].winner
		switch {
		case winner != nil && winner.index == c.index:
			sids[i].Advertisements = advertisements[i : i : i+1]
			c.accept(&sids[i])
		case c.source != fromOurselves: // which we are about to withdraw
			c.reject(c.explainLoss(owners[c.index], winner))
		}
	}
}

// findOutcomes returns the outcome for each claim's prefix, as yet without a winner.
func findOutcomes(claims []claim) []*prefixOutcome {
	storage := make([]prefixOutcome, len(claims))
	byPrefix := make(map[te.Prefix]*prefixOutcome, len(claims))
	outcomes := make([]*prefixOutcome, len(claims))
	for i := range claims {
		c := &claims[i]
		outcome := byPrefix[c.prefix]
		if outcome == nil {
			outcome = &storage[i]
			outcome.source = c.source
			byPrefix[c.prefix] = outcome
		}
		outcome.source = min(outcome.source, c.source)
		outcomes[i] = outcome
	}
	return outcomes
}

// beats reports whether a claim takes an index from another.
func (c *claim) beats(other *claim) bool {
	if mapped := c.source == fromMappingServer; mapped != (other.source == fromMappingServer) {
		return !mapped
	}
	byLength := cmp.Compare(c.prefix.Bits(), other.prefix.Bits())
	return cmp.Or(byLength, cmp.Compare(c.prefix.Addr(), other.prefix.Addr())) < 0
}

// accept adds the claim to its area's SID for the prefix. If there is none yet, it uses spare.
func (c *claim) accept(spare *PrefixSID) {
	sid := c.area.SIDs[c.prefix]
	if sid == nil {
		sid = spare
		sid.Prefix = c.prefix
		sid.Index = c.index
		c.area.SIDs[c.prefix] = sid
	}
	if c.hasAdvertisement() {
		sid.Advertisements = append(sid.Advertisements, c.Advertisement)
	}
}

// explainLoss says why a claim is not in effect, given the claims that have won its index and its prefix.
func (c *claim) explainLoss(ofIndex, ofPrefix *claim) string {
	switch {
	case ofIndex != nil && ofIndex.prefix != c.prefix:
		const format = "router %v has the same index for %v, which takes precedence; change one of them"
		return fmt.Sprintf(format, ofIndex.advertiser, ofIndex.prefix)
	case ofPrefix != nil:
		const format = "router %v has index %d for the same prefix, which takes precedence; make them equal"
		return fmt.Sprintf(format, ofPrefix.advertiser, ofPrefix.index)
	default:
		return "a router nearer to the prefix advertises another index, which is rejected too; correct that one"
	}
}
