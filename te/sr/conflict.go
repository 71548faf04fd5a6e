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

// resolver has the claims of one Build. It keeps its memory for the next, which follows every SPF.
type resolver struct {
	claims   []claim
	outcomes map[te.Prefix]*prefixOutcome
	owners   map[Index]*claim // the claim that has won each index
}

// prefixOutcome is the result for one prefix.
type prefixOutcome struct {
	source source // the most trusted among its claims
	winner *claim // nil if it has no SID
}

// resolve puts each claim into its area's SIDs or Rejected, and then forgets the claims.
func (r *resolver) resolve() {
	if r.outcomes == nil {
		r.outcomes = make(map[te.Prefix]*prefixOutcome)
		r.owners = make(map[Index]*claim)
	}
	r.findTrustedSources()
	r.awardIndexes()
	r.chooseIndexes()
	r.publish()

	clear(r.outcomes)
	clear(r.owners)
	clear(r.claims)
	r.claims = r.claims[:0]
}

// findTrustedSources is step 1. It links each claim to the outcome for its prefix.
func (r *resolver) findTrustedSources() {
	storage := make([]prefixOutcome, len(r.claims))
	for i := range r.claims {
		c := &r.claims[i]
		c.outcome = r.outcomes[c.prefix]
		if c.outcome == nil {
			storage[i].source = c.source
			c.outcome = &storage[i]
			r.outcomes[c.prefix] = c.outcome
		}
		c.outcome.source = min(c.outcome.source, c.source)
	}
}

func (c *claim) competes() bool { return c.source == c.outcome.source && c.source != fromOurselves }

// awardIndexes is step 2.
func (r *resolver) awardIndexes() {
	for i := range r.claims {
		c := &r.claims[i]
		if owner := r.owners[c.index]; c.competes() && (owner == nil || c.beats(owner)) {
			r.owners[c.index] = c
		}
	}
}

// chooseIndexes is step 3.
func (r *resolver) chooseIndexes() {
	for i := range r.claims {
		c := &r.claims[i]
		hasWon := c.competes() && r.owners[c.index].prefix == c.prefix
		if best := c.outcome.winner; hasWon && (best == nil || c.index < best.index) {
			c.outcome.winner = c
		}
	}
}

// publish accepts the claims that agree with their prefix's winner, and rejects the others.
func (r *resolver) publish() {
	// One allocation serves all SIDs, and one their first advertisements.
	sids := make([]PrefixSID, len(r.claims))
	advertisements := make([]Advertisement, len(r.claims))
	for i := range r.claims {
		c := &r.claims[i]
		winner := c.outcome.winner
		switch {
		case winner != nil && winner.index == c.index:
			sids[i].Advertisements = advertisements[i : i : i+1]
			c.accept(&sids[i])
		case c.source != fromOurselves: // that one we are about to withdraw
			c.reject(c.explainLoss(r.owners[c.index], winner))
		}
	}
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
		const format = "%s has the same index for %v, which takes precedence; change one of them"
		return fmt.Sprintf(format, ofIndex.origin(), ofIndex.prefix)
	case ofPrefix != nil:
		const format = "%s has index %d for the same prefix, which takes precedence; make them equal"
		return fmt.Sprintf(format, ofPrefix.origin(), ofPrefix.index)
	default:
		return "a router nearer to the prefix advertises another index, which is rejected too; correct that one"
	}
}

// origin names the router on which the claim's index is configured, as far as we can know it.
func (c *claim) origin() string {
	switch {
	case c.source == fromMappingServer:
		return fmt.Sprintf("mapping server %v", c.advertiser)
	case c.Propagated:
		return fmt.Sprintf("a router in another area, behind ABR %v,", c.advertiser)
	default:
		return fmt.Sprintf("router %v", c.advertiser)
	}
}
