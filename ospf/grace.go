package ospf

import (
	"math"
	"time"

	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// This file originates our Grace-LSAs, which ask the neighbors to help us restart.

// After an unplanned restart there are no adjacencies over which to flood Grace-LSAs reliably, so
// they are sent several times (RFC 3623 section 5).
const (
	graceRepeats = 3
	graceSpacing = 80 * time.Millisecond
	// graceSteps counts the transmissions, and a last step that lets adjacencies form.
	graceSteps = graceRepeats + 1
)

func isGraceLSA(key wire.LSAKey) bool {
	opaqueType, _ := wire.SplitOpaqueID(key.ID)
	return key.Type == wire.LSAOpaqueLink && opaqueType == wire.OpaqueGrace
}

// graceLSAKeys returns the keys of the interface's two Grace-LSAs: the RFC's, with opaque ID 0, and
// a copy whose opaque ID is the link's number. FRR stores link-local LSAs by area. Without the
// copy, it would help on only one of several parallel links.
func (i *iface) graceLSAKeys() [2]lsdb.Key {
	keyOf := func(instance wire.OpaqueInstance) lsdb.Key {
		id := wire.OpaqueID(wire.OpaqueGrace, instance)
		return i.keyOf(wire.LSAKey{Type: wire.LSAOpaqueLink, ID: id, Router: i.router.config.ID})
	}
	return [2]lsdb.Key{keyOf(0), keyOf(wire.OpaqueInstance(i.Link))}
}

// originateGraceLSAs originates the interface's Grace-LSAs at once. Their sequence numbers come
// from the clock, so that they are newer than any that an earlier run has left with the neighbors.
func (i *iface) originateGraceLSAs(period time.Duration, reason wire.RestartReason) {
	r := i.router
	body := wire.GraceLSA{Period: seconds(period), Reason: reason, Address: i.Address}.Append(nil)
	// Second 1 of Unix time maps to InitialSequenceNumber.
	fromClock := wire.Sequence(max(r.wall.Unix(), 1) + math.MinInt32)

	for _, key := range i.graceLSAKeys() {
		header := wire.LSAHeader{
			LSAKey:   key.LSAKey,
			Options:  i.area.lsaOptions() | wire.OptionOpaque,
			Sequence: max(fromClock, r.lastSequence(key)+1),
		}
		r.installAndFloodOwn(key, wire.NewLSA(header, body))
	}
	i.hasLinkLocalLSAs = true
}

// announceUnplannedRestart starts the Grace-LSAs of an interface that comes up during an unplanned
// restart. Hellos and adjacencies wait until they are sent: a Hello that arrived first would end
// the adjacency that they are meant to keep.
func (i *iface) announceUnplannedRestart() {
	r := i.router
	i.originateGraceLSAs(r.restart.deadline.Sub(r.now), r.restart.reason)
	i.graceStepsLeft = graceSteps
	i.hellos = newHelloTimers(r.now.Add(graceRepeats * graceSpacing))
	i.repeatGraceLSAs() // the first ones precede any Hello, however late the next Advance is
}

// announcingRestart reports whether the interface may send nothing but Grace-LSAs yet.
func (i *iface) announcingRestart() bool { return i.graceStepsLeft > 0 }

// repeatGraceLSAs takes the next step of announcing an unplanned restart, if one is due. It returns
// the next deadline.
func (i *iface) repeatGraceLSAs() mono.Time {
	if !i.announcingRestart() {
		return mono.Never
	}
	now := i.router.now
	stepsDone := graceSteps - i.graceStepsLeft
	due := i.upSince.Add(time.Duration(stepsDone) * graceSpacing)
	if now < due {
		return due
	}

	i.graceStepsLeft--
	if i.graceStepsLeft > 0 {
		i.sendGraceLSAs()
		return now.Add(graceSpacing)
	}

	// Start the adjacencies with the neighbors that were heard meanwhile.
	for _, n := range i.neighbors {
		n.adjOK()
	}
	return mono.Never
}

// sendGraceLSAs sends the Grace-LSAs to all routers on the network, adjacent or not.
func (i *iface) sendGraceLSAs() {
	r := i.router
	update := wire.NewUpdate(nil)
	for _, key := range i.graceLSAKeys() {
		if slot, found := r.db.Find(key); found {
			update = update.Add(r.db.LSA(slot), r.db.Age(slot, r.now))
		}
	}
	i.sendToAll(wire.TypeUpdate, i.Neighbors, update)
}
