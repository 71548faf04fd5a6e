package kernel

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"
)

// This file connects the FIB to the tunnels. They have their own watcher and their own retries, so
// that neither they nor half a million routes are read again for the sake of the other.

// queueingStep is how long the FIB works on HTB classes before it looks at its other events. The
// kernel takes longer for each class the more a link has.
const queueingStep = 50 * time.Millisecond

// fibTunnels is a FIB's state for tunnels.
type fibTunnels struct {
	wake notifier // of a new TunnelSet, a notification or the timer

	mutex   sync.Mutex
	clients []*TunnelClient

	// The other fields belong to Run.
	phase      tunnelPhase
	reconciler *tunnelReconciler
	watcher    *tunnelWatcher // nil while it could not be started
	sets       []*TunnelSet   // by client
	merged     *mergedTunnels

	heldRoutes *desired // what the earlier run has left; nil unless a held FIB has needed that

	// The outcome of the last sync.
	refused      []map[int]Refusal // by client
	lacking      map[tunnelRule]error
	lastErr      error
	releaseSwept bool // the first release's nftables table is gone

	timer        *time.Timer
	due          time.Time // of the next sync; zero if none is
	backoff      time.Duration
	lastDuration time.Duration
}

type tunnelPhase uint8

const (
	tunnelsLeftAlone tunnelPhase = iota // no client has given a TunnelSet
	tunnelsInCharge
	tunnelsFinished // the main loop has ended
)

func newFIBTunnels() *fibTunnels {
	t := &fibTunnels{wake: newNotifier(), backoff: minBackoff}
	t.timer = time.AfterFunc(maxBackoff, t.wake.notify)
	t.timer.Stop()
	return t
}

func (t *fibTunnels) addClient(client *TunnelClient) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	t.clients = append(t.clients, client)
}

func (t *fibTunnels) allClients() []*TunnelClient {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	return t.clients
}

// takeSets reports whether any client has a new desired state.
func (t *fibTunnels) takeSets() bool {
	var sets []*TunnelSet
	for _, client := range t.allClients() {
		sets = append(sets, client.wanted.Load())
	}
	given := slices.ContainsFunc(sets, func(set *TunnelSet) bool { return set != nil })
	if slices.Equal(sets, t.sets) || (!given && t.phase == tunnelsLeftAlone) {
		return false
	}
	t.sets = sets
	t.merged = mergeTunnelSets(sets)
	return true
}

// schedule asks for a sync. Of several requests, the earliest counts.
func (t *fibTunnels) schedule(delay time.Duration) {
	due := time.Now().Add(delay)
	if t.due.IsZero() || due.Before(t.due) {
		t.due = due
		t.timer.Reset(delay)
	}
}

// serveTunnels does the work on tunnels that is due, and costs next to nothing if there is none. It
// may be called whenever no batch is open and the installed routes are known.
func (f *FIB) serveTunnels() {
	t := f.tunnels
	if t.phase == tunnelsFinished {
		return
	}
	f.repairLabels()
	newSets := t.takeSets()
	if t.phase == tunnelsLeftAlone {
		if !newSets {
			return
		}
		f.takeChargeOfTunnels()
	}

	newOptions := f.followTunnelOptions()
	// The FIB's own work on the rules can take one from a tunnel, or give it back.
	newOutcome := !maps.EqualFunc(f.steering.lacking, t.lacking, sameError)
	if newOutcome {
		t.reconciler.invalidate(tunnelChanges{rules: true})
	}
	isDue := !t.due.IsZero() && !time.Now().Before(t.due)

	switch {
	case newSets || newOptions || newOutcome || isDue:
		f.syncTunnels()
	case !t.reconciler.shapers.hasWork():
		return
	}
	t.reconciler.shapers.advance(time.Now().Add(queueingStep))
	f.concludeTunnels()
}

func (f *FIB) takeChargeOfTunnels() {
	t := f.tunnels
	t.phase = tunnelsInCharge
	t.reconciler = newTunnelReconciler(f.socket, f.options, &f.steering, f.syncTunnelRules)
	t.reconciler.former = slices.Clone(f.previousOptions)
	t.reconciler.watch = f.watchTunnelRoutes
}

// followTunnelOptions reports whether the tunnels' routes must move.
func (f *FIB) followTunnelOptions() bool {
	reconciler := f.tunnels.reconciler
	if reconciler.follows(&f.options) {
		return false
	}
	reconciler.changeOptions(f.options)
	return true
}

// takeChanges takes in the watcher's notifications. Like the routes, the tunnels are repaired after a
// delay that lets constant changes use at most a third of the FIB's time.
func (t *fibTunnels) takeChanges() {
	if t.watcher == nil {
		return
	}
	changes, failed := t.watcher.take()
	if failed {
		t.stopWatcher()
		t.schedule(minBackoff)
	}
	if changes != nil && t.reconciler.invalidate(*changes) {
		const maxDelay = 250 * time.Millisecond
		t.schedule(min(max(settleTime, 2*t.lastDuration), maxDelay))
	}
}

// takeAllChanges is takeChanges before label routes are replaced or deleted. The kernel lets that hit
// any owner's route, so no news of one may be left on its way.
func (t *fibTunnels) takeAllChanges() {
	if t.watcher != nil && len(t.reconciler.labels.installed) > 0 {
		t.watcher.catchUp()
	}
	t.takeChanges()
}

func (t *fibTunnels) stopWatcher() {
	if t.watcher != nil {
		t.watcher.stop()
		t.watcher = nil
	}
}

// ensureTunnelWatcher starts the watcher if there is none. A failure shows in watchTunnelRoutes.
func (f *FIB) ensureTunnelWatcher() {
	t := f.tunnels
	if t.watcher != nil || t.phase == tunnelsFinished {
		return
	}
	watcher, err := startTunnelWatcher(f.socket.port, t.wake)
	if err != nil {
		f.log.Warn().Err(err).Msg("cannot watch the tunnels")
	}
	t.watcher = watcher
	t.reconciler.invalidate(tunnelChanges{everything: true})
}

func (f *FIB) watchTunnelRoutes(routes watchedRoutes) error {
	t := f.tunnels
	switch {
	case t.phase == tunnelsFinished:
		return nil
	case t.watcher == nil:
		return errors.New("no netlink socket for notifications")
	}
	return t.watcher.setRoutes(routes)
}

// syncTunnels brings all but the queues in line.
func (f *FIB) syncTunnels() {
	t := f.tunnels
	began := time.Now()
	t.takeAllChanges()
	t.due = time.Time{}
	f.ensureTunnelWatcher()
	t.reconciler.followNeighbors(f.neighbors.latest())
	t.reconciler.repairDue = false // the sync does that too
	t.reconciler.awaitsRanges = slices.Contains(t.sets, nil)

	refused, err := t.reconciler.sync(&t.merged.TunnelSet)
	if err != nil {
		refused = make(map[int]Refusal)
		for i := range t.merged.CrossConnects {
			refused[i] = Refusal{Reason: err, Temporary: true}
		}
	}
	t.refused = t.merged.refusalsByClient(refused)
	t.lacking = f.steering.lacking
	t.lastDuration = time.Since(began)
}

// concludeTunnels tells the clients the outcome, and arranges for the work that is left.
func (f *FIB) concludeTunnels() {
	t := f.tunnels
	err := t.reconciler.err()
	if err != nil && !sameError(err, t.lastErr) {
		f.log.Warn().Err(err).Msg("cannot program tunnels or labels into the kernel; will try again")
	}
	t.lastErr = err

	switch {
	case t.reconciler.shapers.hasWork():
		t.wake.notify()
	case err == nil:
		t.backoff = minBackoff
	case t.due.IsZero():
		t.schedule(t.backoff)
		t.backoff = min(2*t.backoff, maxBackoff)
	}

	for i, client := range t.allClients()[:len(t.sets)] {
		client.publish(&TunnelStatus{Set: t.sets[i], Refused: t.refused[i], Err: err})
	}
}

// syncTunnelRules installs the rules and marks of the classes and the tunnels together.
func (f *FIB) syncTunnelRules() error {
	var err error
	if f.state == fibHeld {
		err = f.syncHeldRules()
	} else {
		f.tunnels.heldRoutes = nil
		err = f.syncRules()
		f.recordError(err)
	}
	if err != nil || f.tunnels.releaseSwept || f.options.VRF.Name != "" {
		return err
	}

	if err := new(nftTable).sync(tunnelMarkTable, nftContents{}); err != nil {
		return fmt.Errorf("removing the nftables table %s: %w", tunnelMarkTable, err)
	}
	f.tunnels.releaseSwept = true
	return nil
}

// finishTunnels is called once, after the main loop. It removes the tunnels or, after Keep, leaves
// the last that the clients have given.
func (f *FIB) finishTunnels() error {
	t := f.tunnels
	newSets := t.takeSets()
	if t.phase == tunnelsLeftAlone {
		if !newSets {
			t.phase = tunnelsFinished
			return nil
		}
		f.takeChargeOfTunnels()
	}
	t.phase = tunnelsFinished
	t.timer.Stop()
	t.stopWatcher()

	if !f.keepOnExit.Load() {
		t.merged.TunnelSet = TunnelSet{Labels: t.merged.Labels}
	}
	f.followTunnelOptions()
	t.reconciler.invalidate(tunnelChanges{everything: true})
	f.syncTunnels()
	t.reconciler.shapers.advance(time.Time{})
	if err := t.reconciler.err(); err != nil {
		return fmt.Errorf("removing our tunnels: %w", err)
	}
	return nil
}
