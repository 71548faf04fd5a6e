package ospf

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"ospfte/ospf/inet"
	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// This file detects another router with our router ID. Each of the two takes the other's LSAs for
// leftovers of its own, and replaces or flushes them (13.4). Real leftovers, from a restart or a
// partition, stay replaced. So the sign is an LSA of ours that is superseded again and again, by
// instances that did not exist the first time.

const (
	// roundsToDetect is how often one LSA must have been superseded.
	roundsToDetect = 3
	// maxContests bounds the LSAs that are watched, apart from our Router-LSAs.
	maxContests = 64
	// timeToDetect is how long we go on answering at once, so that the other router notices too.
	timeToDetect = 10 * time.Second
	// maxAnswerDelay limits the back-off, and so how long the other router's LSAs outlast it.
	maxAnswerDelay = 20 * time.Second
	// contestLifetime is how long a contest goes on without a round. Both routers may be backing off.
	contestLifetime = 3 * maxAnswerDelay
	// duplicateWarningInterval is the least time between two warnings.
	duplicateWarningInterval = 5 * time.Minute
	// maxNamedAddresses is how many of the other router's addresses a warning has.
	maxNamedAddresses = 4
)

// duplicateID is the state for detecting a duplicate of our router ID.
type duplicateID struct {
	contests map[lsdb.Key]contest

	// These are set from the detection until expires.
	evidence   string // what identifies the other router
	identified bool   // a warning has named its addresses
	since      mono.Time
	expires    mono.Time

	nextWarning mono.Time
}

// contest is the history of an LSA of ours that another instance has superseded.
type contest struct {
	rounds         int
	addresses      []string      // from foreignAddresses, of the last instance that had any
	sequence       wire.Sequence // of the instance that superseded ours last
	began, expires mono.Time
}

// noteSuperseded is called before a received instance replaces an LSA that has our router ID.
func (n *neighbor) noteSuperseded(key lsdb.Key, lsa wire.LSA) {
	r := n.router
	// A Network-LSA is also flushed by a router that merely has our address.
	if key.Type == wire.LSANetwork || isGraceLSA(key.LSAKey) || r.restart.phase != notRestarting {
		return
	}
	if key.Type == wire.LSARouter && lsa.Header().Age == wire.MaxAge {
		r.endBackoff()
	}

	d := &r.duplicate
	c, known := d.contests[key]
	if !known {
		if len(d.contests) >= maxContests && key.Type != wire.LSARouter {
			return
		}
		c.began = r.now
	}
	if known && !r.contradictsUs(key, lsa, c) {
		return
	}

	c.rounds++
	c.sequence = lsa.Header().Sequence
	c.expires = r.now.Add(contestLifetime)
	if addresses := r.foreignAddresses(lsa); len(addresses) > 0 {
		c.addresses = addresses
	}
	if d.contests == nil {
		d.contests = make(map[lsdb.Key]contest)
	}
	d.contests[key] = c
	if c.rounds >= roundsToDetect {
		n.reportDuplicateID(lsa)
	}
}

// contradictsUs reports whether a received instance must have been made since a contest began. It
// is either the flush of our own answer, or younger than the contest.
func (r *Router) contradictsUs(key lsdb.Key, lsa wire.LSA, c contest) bool {
	header := lsa.Header()
	if header.Age != wire.MaxAge {
		return time.Duration(header.Age)*time.Second < r.now.Sub(c.began)
	}
	slot, found := r.db.Find(key)
	isOurs := found && r.isAdvertised(slot) && r.db.LSA(slot).Header().Sequence == header.Sequence
	return isOurs && header.Sequence > c.sequence
}

// reportDuplicateID records the evidence in an LSA from the other router, and warns if that is due.
func (n *neighbor) reportDuplicateID(lsa wire.LSA) {
	r := n.router
	d := &r.duplicate
	r.totals.IDConflicts++
	if d.evidence == "" {
		d.since = r.now
	}
	d.expires = r.now.Add(contestLifetime)

	evidence, identified := n.describeDuplicate(lsa)
	isNews := identified && !d.identified
	d.evidence = evidence
	d.identified = d.identified || identified
	if isNews || r.now >= d.nextWarning {
		d.nextWarning = r.now.Add(duplicateWarningInterval)
		r.host.Notify(Event{Kind: DuplicateRouterID, Detail: fmt.Sprintf("ours is %v, and %s", r.config.ID, evidence)})
	}
}

// describeDuplicate says what is known of the other router, and whether that includes addresses.
// Without its Router-LSA there is only the LSA that the neighbor has just sent.
func (n *neighbor) describeDuplicate(lsa wire.LSA) (evidence string, identified bool) {
	r := n.router
	for _, a := range r.areas {
		addresses := r.duplicate.contests[a.keyOf(routerLSAKey(r.config.ID))].addresses
		if len(addresses) > 0 {
			return fmt.Sprintf("the other router is in area %v, and has %s", a.ID, strings.Join(addresses, ", ")), true
		}
	}

	deed := "originates the"
	if lsa.Header().Age == wire.MaxAge {
		deed = "flushes our"
	}
	key := lsa.Key()
	return fmt.Sprintf("the other router %s %v LSA %v, and is beyond neighbor %v", deed, key.Type, key.ID, n.id), false
}

// foreignAddresses lists some interface addresses and stub networks of a Router-LSA that are not ours.
func (r *Router) foreignAddresses(lsa wire.LSA) []string {
	if lsa.Key().Type != wire.LSARouter {
		return nil
	}
	var addresses, others []string
	for _, link := range parseStoredRouterLSA(lsa).Links {
		subnet, isStub := link.Stub()
		isOurs := func(i *iface) bool { return i.Address == link.Data || (isStub && i.Subnet == subnet) }
		switch {
		case r.findInterface(isOurs) != nil:
		case isStub:
			others = append(others, subnet.String())
		case link.Data >= 1<<24: // anything lower is an ifIndex
			addresses = append(addresses, link.Data.String())
		case link.ID != inet.Addr(r.config.ID):
			others = append(others, "an unnumbered link to "+link.ID.String())
		}
	}
	all := slices.Compact(append(addresses, others...))
	return all[:min(len(all), maxNamedAddresses)]
}

// answerDelay returns how long a received instance of an LSA of ours is left standing. While another
// router has our ID, neither can win, so the delay grows with the length of the conflict.
func (r *Router) answerDelay() time.Duration {
	d := &r.duplicate
	if d.evidence == "" || r.now.Sub(d.since) < timeToDetect {
		return 0
	}
	return min(r.now.Sub(d.since)-timeToDetect, maxAnswerDelay)
}

// endBackoff is called when our Router-LSA has been flushed. The other router does that as it stops,
// so our LSAs need wait no longer.
func (r *Router) endBackoff() {
	d := &r.duplicate
	if d.evidence == "" {
		return
	}
	d.since = r.now
	r.pending.hasten(r.now.Add(r.config.Tuning.MinLSInterval))
}

// expireContests forgets the contests, and the conflict, that have had no round for a while.
func (r *Router) expireContests() {
	d := &r.duplicate
	maps.DeleteFunc(d.contests, func(_ lsdb.Key, c contest) bool { return c.expires <= r.now })
	if d.evidence != "" && d.expires <= r.now {
		*d = duplicateID{contests: d.contests}
		r.host.Notify(Event{Kind: DuplicateRouterIDGone})
	}
}

// duplicateEvidence describes the other router that has our ID, or returns "". One on a link of ours
// is known by its packets, which we refuse.
func (r *Router) duplicateEvidence() string {
	for _, i := range r.interfaces {
		for _, refusal := range i.refusals {
			// A single packet may be our own last Hello, from an interface that has since gone.
			lastHeard := refusal.expires.Add(-max(i.DeadInterval, usualDeadInterval))
			persists := lastHeard.Sub(refusal.since) > i.HelloInterval/2 && refusal.expires > r.now
			if refusal.cause == DropRouterID && refusal.id == r.config.ID && persists {
				return fmt.Sprintf("the other router is %v on %s", refusal.address, i.Name)
			}
		}
	}
	return r.duplicate.evidence
}
