package ospf

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"ospfte/ospf/inet"
	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// This file is our own graceful restart (RFC 3623 section 2). The network keeps
// our old LSAs, and the kernel our old routes, until we have caught up.

type restartPhase uint8

const (
	notRestarting restartPhase = iota
	// awaitingAdjacencies: we originate nothing, and take our old LSAs as they come.
	awaitingAdjacencies
	// awaitingRoutes: we originate again, but flush nothing until FinishRestart.
	awaitingRoutes
)

const (
	// Grace-LSAs cannot be flooded reliably without adjacencies, so they are
	// repeated, and all else waits: a Hello that overtook them would end the
	// adjacency that they are to save (RFC 3623 section 5).
	graceRepeats = 3
	graceSpacing = 80 * time.Millisecond

	// graceOverlap keeps the helpers helping until they are surely Full on their side too.
	graceOverlap = 1200 * time.Millisecond

	restartCheckInterval = 20 * time.Millisecond
)

type restart struct {
	phase          restartPhase
	reason         wire.RestartReason
	end, nextCheck mono.Time
	configured     mono.Time // when we got our interfaces
	announced      bool      // the next restart, that is
}

// BeginRestart starts a graceful restart. It must come before the Router has
// interfaces. Any reason but RestartUnknown means that the last run announced it.
func (r *Router) BeginRestart(period time.Duration, reason wire.RestartReason, now time.Time) {
	r.setTime(now)
	r.forget(func(lsdb.Key) bool { return true }) // any Router-LSA so far has no links, and is not the old one
	r.restart = restart{phase: awaitingAdjacencies, reason: reason, end: r.now.Add(period), configured: mono.Never}
	r.linksChanged = true
}

// AnnounceRestart asks the neighbors for help ahead of a planned restart. Keep
// the router running until it is Quiet, then end it without Stop.
func (r *Router) AnnounceRestart(period time.Duration, now time.Time) {
	r.setTime(now)
	r.restart.announced = true
	maps.DeleteFunc(r.own.held, func(key lsdb.Key, _ intent) bool { return isGrace(key.LSAKey) }) // the last restart's flushes
	for _, i := range r.interfaces {
		if !i.Passive {
			i.issueGrace(period, wire.RestartSoftware)
		}
	}
}

// graceKeys names the Grace-LSA of the RFC, and a twin that is numbered after
// the link. FRR keeps link-local LSAs by area, so of several links to it only
// one would get help from the first.
func (i *iface) graceKeys() (keys [2]lsdb.Key) {
	for at, instance := range []wire.OpaqueInstance{0, wire.OpaqueInstance(i.Link)} {
		keys[at] = i.keyOf(wire.LSAKey{Type: wire.LSAOpaqueLink, ID: wire.OpaqueID(wire.OpaqueGrace, instance), Router: i.router.config.ID})
	}
	return keys
}

// issueGrace numbers the LSAs by the clock, so that they overtake any that an
// earlier run has left with the neighbors.
func (i *iface) issueGrace(period time.Duration, reason wire.RestartReason) {
	r, body := i.router, wire.GraceLSA{Period: seconds(period), Reason: reason, Address: i.Address}.Append(nil)
	for _, key := range i.graceKeys() {
		header := wire.LSAHeader{
			LSAKey: key.LSAKey, Options: i.area.lsaOptions() | wire.OptionOpaque, Sequence: wire.Sequence(max(r.wall.Unix(), 1) + math.MinInt32),
		}
		if slot, have := r.db.Find(key); have {
			header.Sequence = max(header.Sequence, r.db.LSA(slot).Header().Sequence+1)
		}
		slot, traits := r.install(key, wire.NewLSA(header, body))
		r.db.Mark(slot, lsdb.Own, true)
		r.flood(slot, traits, nil)
	}
	i.hasLocalLSAs = true
}

// beginGrace is for an interface that comes up during a restart that nobody announced.
func (i *iface) beginGrace() {
	r := i.router
	i.issueGrace(r.restart.end.Sub(r.now), r.restart.reason)
	i.gracesLeft, i.hellos = graceRepeats+1, newHelloTimers(r.now.Add(graceRepeats*graceSpacing))
}

// sendGrace repeats the Grace-LSA, and then lets adjacencies form.
func (i *iface) sendGrace() mono.Time {
	if i.gracesLeft == 0 {
		return mono.Never
	}
	r := i.router
	if due := i.upSince.Add(time.Duration(graceRepeats+1-i.gracesLeft) * graceSpacing); r.now < due {
		return due
	}
	if i.gracesLeft--; i.gracesLeft == 0 {
		for _, n := range i.neighbors {
			n.reconsiderAdjacency()
		}
		return mono.Never
	}
	update, targets := wire.NewUpdate(nil), i.Neighbors
	for _, key := range i.graceKeys() {
		if slot, have := r.db.Find(key); have {
			update = update.Add(r.db.LSA(slot), r.db.Age(slot, r.now))
		}
	}
	if i.multicasts() {
		targets = []inet.Addr{wire.AllSPFRouters}
	}
	for _, to := range targets {
		i.send(wire.TypeUpdate, to, update)
	}
	return r.now.Add(graceSpacing)
}

// resumeRole takes our old role up again if a neighbor's Hello names it
// (RFC 3623 2 (3)), and reports whether that ends the wait for an election.
func (i *iface) resumeRole(n *neighbor) bool {
	switch {
	case i.router.restart.phase != awaitingAdjacencies:
		return false
	case n.dr == i.Address:
		i.dr = i.Address
	case n.bdr == i.Address && n.claimsDR():
		i.bdr = i.Address
	}
	return i.dr != 0 || i.bdr != 0
}

func (r *Router) runRestart() mono.Time {
	s := &r.restart
	switch {
	case s.phase == notRestarting:
		return mono.Never
	case s.phase == awaitingRoutes && s.end <= r.now:
		r.FinishRestart(r.wall)
		return mono.Never
	case s.phase == awaitingRoutes:
		return s.end
	case s.configured == mono.Never:
		return mono.Never
	case s.nextCheck > r.now:
		return s.nextCheck
	}
	s.nextCheck = r.now.Add(restartCheckInterval)
	if outcome := r.restartOutcome(); outcome != "" {
		r.host.Notify(Event{Kind: RestartEnding, Detail: outcome})
		s.phase, s.end, r.linksChanged = awaitingRoutes, max(s.end, r.now.Add(usualDeadInterval)), true
		r.describeSelf()
		r.unpark()
	}
	return s.nextCheck
}

// restartOutcome says why the wait for adjacencies is over, or nothing (RFC 3623 2.2).
func (r *Router) restartOutcome() string {
	if r.restart.end <= r.now {
		return "the grace period is over"
	}
	complete := r.exchanging == 0
	for _, a := range r.areas {
		done, trouble := r.areaRestored(a)
		if trouble != "" {
			return trouble
		}
		complete = complete && done
	}
	if complete {
		return "all adjacencies are back"
	}
	return ""
}

func (r *Router) routerLSA(a *area, id wire.RouterID) (wire.RouterLSA, bool) {
	slot, have := r.db.Find(lsdb.Key{Scope: lsdb.Scope(a.ID), LSAKey: wire.LSAKey{Type: wire.LSARouter, ID: inet.Addr(id), Router: id}})
	if !have || r.db.Has(slot, lsdb.Flushed) {
		return wire.RouterLSA{}, false
	}
	return parsedRouterLSA(r.db.LSA(slot)), true
}

func parsedRouterLSA(lsa wire.LSA) wire.RouterLSA {
	parsed, _ := wire.ParseRouterLSA(lsa.Body()) // it has been validated
	return parsed
}

// areaRestored compares our adjacencies with those of our old Router-LSA. Unlike
// the RFC, it does not wait the grace period out for a neighbor that is dead.
func (r *Router) areaRestored(a *area) (done bool, trouble string) {
	var neighbors []*neighbor
	patience := time.Duration(0)
	for _, config := range r.config.Interfaces {
		if !config.Passive && (config.Area == a.ID || config.Network == Virtual && a.ID == wire.Backbone) {
			patience = max(patience, config.DeadInterval+2*config.HelloInterval)
		}
	}
	for n := range r.neighbors {
		if n.iface.area == a {
			neighbors = append(neighbors, n)
		}
	}
	overdue := r.now.Sub(r.restart.configured) >= patience
	old, known := r.routerLSA(a, r.config.ID)
	if !known {
		if slices.ContainsFunc(neighbors, func(n *neighbor) bool { return n.state == NeighborFull }) {
			return false, "a neighbor has forgotten our Router-LSA"
		}
		return overdue && !slices.ContainsFunc(neighbors, func(n *neighbor) bool { return n.state >= NeighborExStart }), ""
	}
	done = true
	for _, link := range old.Links {
		if link.Type == wire.LinkStub {
			continue
		}
		ends := slices.DeleteFunc(slices.Clone(neighbors), func(n *neighbor) bool { return !n.endsLink(link) })
		if len(ends) == 0 && overdue {
			return false, fmt.Sprintf("nobody answers on our link to %v", link.ID)
		}
		for _, n := range ends {
			theirs, have := r.routerLSA(a, n.id)
			if have && !n.stillLinksBack(theirs, link) || n.restartView != nil && !n.stillLinksBack(*n.restartView, link) {
				return false, fmt.Sprintf("%v has given us up", n.id)
			}
			done = done && n.state == NeighborFull
		}
		done = done && len(ends) > 0 && (len(ends) >= r.oldMembers(a, link) || overdue)
	}
	return done, ""
}

// endsLink reports whether a link of our old Router-LSA depends on this neighbor.
func (n *neighbor) endsLink(link wire.RouterLink) bool {
	i := n.iface
	if link.Type == wire.LinkTransit {
		return i.Address == link.Data && (link.ID == i.Address || link.ID == n.address)
	}
	return inet.Addr(n.id) == link.ID && (link.Data == i.Address || link.Data == inet.Addr(i.Link) || i.Network == Virtual)
}

func (n *neighbor) stillLinksBack(theirs wire.RouterLSA, ours wire.RouterLink) bool {
	back := inet.Addr(n.router.config.ID)
	if ours.Type == wire.LinkTransit {
		back = ours.ID
		if members, known := n.router.members(n.iface.area, ours, n.id); known && !slices.Contains(members, n.router.config.ID) {
			return false
		}
	}
	return slices.ContainsFunc(theirs.Links, func(link wire.RouterLink) bool { return link.Type == ours.Type && link.ID == back })
}

// oldMembers returns how many neighbors we had on a network whose DR we were.
func (r *Router) oldMembers(a *area, link wire.RouterLink) int {
	members, _ := r.members(a, link, r.config.ID)
	return len(members) - 1
}

// members returns the routers that a DR lists on the network of a link.
func (r *Router) members(a *area, link wire.RouterLink, dr wire.RouterID) ([]wire.RouterID, bool) {
	slot, have := r.db.Find(lsdb.Key{Scope: lsdb.Scope(a.ID), LSAKey: wire.LSAKey{Type: wire.LSANetwork, ID: link.ID, Router: dr}})
	if !have || link.Type != wire.LinkTransit {
		return nil, false
	}
	network, _ := wire.ParseNetworkLSA(r.db.LSA(slot).Body())
	return network.Routers, true
}

// FinishRestart flushes what is left of our old LSAs, and releases the helpers
// (RFC 3623 2.3). Call it once Local says that the adjacencies are back, all
// wanted LSAs are originated, and the routes are in the kernel.
func (r *Router) FinishRestart(now time.Time) {
	if r.setTime(now); r.restart.phase != awaitingRoutes {
		return
	}
	r.restart = restart{}
	for slot := range r.db.End() {
		if !r.db.Used(slot) || r.db.Has(slot, lsdb.Flushed) || !r.isSelfOriginated(r.db.Key(slot)) {
			continue
		}
		key := r.db.Key(slot)
		if _, held := r.own.held[key]; isGrace(key.LSAKey) {
			r.own.hold(key, intent{}, r.now.Add(graceOverlap))
		} else if !held && !r.db.Has(slot, lsdb.Own) {
			r.withdraw(slot)
		}
	}
	r.host.Notify(Event{Kind: RestartEnded})
}
