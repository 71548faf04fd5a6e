package tunnel

import (
	"errors"
	"slices"
	"time"

	"ospfte/agent/internal/compute"
	"ospfte/pcc/pcep"
	"ospfte/te"
	"ospfte/te/rsvp"
)

const (
	// maxAttempts limits the LSPs that one setup signals (RFC 4920 section 5.3).
	maxAttempts = 16

	// The bounds of the exponential back-off after a failed setup.
	minRetry = time.Second
	maxRetry = 30 * time.Second

	// minRetryOverNewLink takes the place of minRetry when the TED has gained a link, which may be
	// the one whose loss took the tunnel down a moment ago.
	minRetryOverNewLink = 100 * time.Millisecond

	// minReoptimise is the first wait before a tunnel on an alternate path looks for a better one.
	minReoptimise = 4 * time.Second
)

var errTimeout = errors.New("no answer; a router on the way may not speak RSVP")

// setup is one series of attempts to bring up an LSP. What it learns from crankback lasts until it
// ends (RFC 4920 section 3.3). The zero value is idle.
type setup struct {
	state     setupState
	backups   [][]te.Hop       // the backup paths of the failed LSP that remain to be tried
	tried     [][]te.Hop       // the paths that have been signalled
	excluded  []pcep.Exclusion // the links and routers that further attempts must avoid
	rerouting bool             // a path has failed or been refused, so a PCE's next is an alternate
	lagging   bool             // a router did not know a link of its own that our TED has
	requestID uint64           // of the last path request
}

func (s *setup) hasTried(route []te.Hop) bool {
	return slices.ContainsFunc(s.tried, func(other []te.Hop) bool { return slices.Equal(other, route) })
}

// excludeFailure makes further attempts avoid the place where an LSP to tail has failed.
func (s *setup) excludeFailure(failure rsvp.Failure, self, tail te.Addr) {
	s.rerouting = true
	if failure.Link.Address != 0 {
		link := pcep.Exclusion{Kind: pcep.ExcludeLink, Address: failure.Link.Address, Number: failure.Link.Number}
		s.excluded = append(s.excluded, link)
		return
	}

	// The failure names no link, so avoid the router that reports it. No path can avoid the
	// tunnel's ends, and a bad next hop is not the fault of the router that finds it.
	isEnd := failure.Node == self || failure.Node == tail
	if !isEnd && failure.Code != rsvp.ErrBadHop {
		s.excludeRouter(failure.Node)
	}
}

func (s *setup) excludeRouter(id te.Addr) {
	s.excluded = append(s.excluded, pcep.Exclusion{Kind: pcep.ExcludeNode, Address: id})
}

// handleTimer begins a setup, or makes the next attempt of the one in progress.
func (h *Head) handleTimer(t *tunnel) {
	t.timer = time.Time{}
	if t.pending != nil {
		// Neither a Resv nor a PathErr has come, so there is no place to exclude.
		t.recordFailure(t.pending.path.Route, errTimeout, h.now)
		h.tearDownPending(t)
	}
	t.setup.state = setupSelecting
	h.attempt(t)
}

// scheduleAttempt has Advance make the next attempt without delay. Going through the timer puts
// tunnels that fail together in order of their restoration priority.
func (h *Head) scheduleAttempt(t *tunnel) {
	t.setup.state = setupSelecting
	t.timer = h.now
}

// crankBack handles the refusal of the pending LSP. RSVP has already removed its state.
func (h *Head) crankBack(t *tunnel, failure rsvp.Failure) {
	refused := t.pending.path
	t.pending = nil
	h.Crankbacks++
	t.recordFailure(refused.Route, failure, h.now)
	t.setup.excludeFailure(failure, h.config.ID, refused.Tail)
	if failure.Code == rsvp.ErrBadHop {
		t.setup.lagging = true
	}
	h.scheduleAttempt(t)
}

// beginRecovery handles the failure of the active LSP. It replaces any setup in progress with one
// that avoids the failure and tries the backup paths first.
func (h *Head) beginRecovery(t *tunnel, failure rsvp.Failure) {
	failed := t.active.path
	t.recordFailure(failed.Route, failure, h.now)
	h.tearDownPending(t)
	h.tearDownActive(t)
	h.changes = append(h.changes, Change{Name: t.config.Name, Err: failure})

	t.setup = setup{backups: t.backups}
	t.backups = nil
	t.interval = 0 // it holds the period of reoptimisation, from which retries must not back off
	t.setup.excludeFailure(failure, h.config.ID, failed.Tail)
	h.scheduleAttempt(t)
}

// attempt signals the next path of a setup, or asks a PCE for it, or ends the setup.
func (h *Head) attempt(t *tunnel) {
	if !h.mayAttempt(t) {
		h.endSetup(t)
		return
	}
	if t.isExplicit() {
		h.attemptExplicitRoute(t)
		return
	}

	// A resize tries the path in use whatever the TED says, since the TED may be out of date.
	if len(t.setup.tried) == 0 && t.isResized() {
		h.signal(t, t.active.path)
		return
	}
	if path, found := h.nextKnownAlternate(t); found {
		h.signal(t, path)
		return
	}
	if t.config.PCE {
		h.requestPath(t)
		return
	}
	h.attemptLocalPath(t)
}

// mayAttempt reports whether a setup may make another attempt.
func (h *Head) mayAttempt(t *tunnel) bool {
	if h.network.view == nil {
		return false
	}
	reoptimising := t.oper == operUp
	attempts := len(t.setup.tried)
	switch {
	case reoptimising && t.isExplicit():
		// The tunnel is already on its only path.
		return false
	case reoptimising, t.isExplicit(), h.policyOf(t).Admission == te.BestEffort:
		// These do not crank back: they need no other path, have none, or may take none.
		return attempts == 0
	default:
		return attempts < maxAttempts
	}
}

// attemptExplicitRoute signals the operator's route, unless the TED shows that it would fail even
// with nothing reserved. A Path message can preempt other tunnels at each hop, so such a route
// would do harm for nothing. A route with links that the TED lacks is signalled unchecked.
func (h *Head) attemptExplicitRoute(t *tunnel) {
	_, err := evaluate(h.network.unloadedTEDs(), h.pathRequest(t), t.config.Route)
	if err != nil && !errors.Is(err, compute.ErrUnverifiable) {
		h.failSetup(t, err)
		return
	}
	h.signal(t, Choice{Route: t.config.Route, Tail: h.tailOf(t), By: byOperator})
}

// attemptLocalPath computes a path here, and signals it if that is worthwhile.
func (h *Head) attemptLocalPath(t *tunnel) {
	path, err := h.computePath(t)
	if err != nil {
		h.failSetup(t, err)
		return
	}
	h.signalIfWorthwhile(t, path)
}

// signalIfWorthwhile signals a computed path. It ends the setup instead if the path has been tried
// already, or if this is a reoptimisation and the path is no improvement.
func (h *Head) signalIfWorthwhile(t *tunnel, path Choice) {
	noImprovement := t.oper == operUp && !h.improvesOnActive(t, path.Route)
	if noImprovement || t.setup.hasTried(path.Route) {
		h.endSetup(t)
		return
	}
	h.signal(t, path)
}

// failSetup ends a setup that has found no path. A reoptimisation that finds none is not recorded
// as a failure.
func (h *Head) failSetup(t *tunnel, err error) {
	if t.oper != operUp {
		t.recordFailure(nil, err, h.now)
	}
	h.endSetup(t)
}

// endSetup ends a setup, whether or not it has succeeded, and schedules the next.
func (h *Head) endSetup(t *tunnel) {
	lagging := t.setup.lagging
	t.setup = setup{state: setupIdle}
	t.lastSetupEnd = h.now

	// After a failed change the old LSP stays, unless it would deliver packets that it should not.
	if t.isMisrouting() {
		h.tearDownActive(t)
	}

	if t.oper == operUp {
		t.backups = h.computeBackups(t)
		h.scheduleReoptimisation(t, lagging)
	} else {
		h.scheduleRetry(t)
	}
}

// scheduleRetry starts the timer of a tunnel whose setup has failed, with exponential back-off.
func (h *Head) scheduleRetry(t *tunnel) {
	t.interval = min(max(2*t.interval, minRetry), maxRetry)
	t.timer = h.now.Add(t.interval)
}

// scheduleReoptimisation sets the timer of a tunnel that is up.
func (h *Head) scheduleReoptimisation(t *tunnel, lagging bool) {
	if h.config.Reoptimise <= 0 {
		t.timer = time.Time{}
		return
	}
	if t.active.path.Alternate || lagging {
		// The primary path may only seem full, because the TED takes a while to show released
		// bandwidth. And news of a link can reach us before the router at its start has taken it in.
		// So look again soon, and then back off to the configured interval.
		t.interval = min(max(2*t.interval, minReoptimise), h.config.Reoptimise)
	} else {
		t.interval = h.config.Reoptimise
	}
	t.timer = h.now.Add(t.interval)
}

// expediteSetup brings a tunnel's next setup forward to now, but no closer than holdDown to the
// end of the last.
func (t *tunnel) expediteSetup(now time.Time, holdDown time.Duration) {
	earliest := t.lastSetupEnd.Add(holdDown)
	if !t.timer.IsZero() && !earliest.Before(t.timer) {
		return
	}
	if earliest.Before(now) {
		earliest = now
	}
	t.timer = earliest
}
