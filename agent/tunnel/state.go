package tunnel

import (
	"reflect"
	"slices"
	"time"

	"ospfte/te"
)

// A tunnel has two state machines, because make-before-break sets up a new LSP while the old one
// still forwards. operState is about the LSP in use, and setupState about the search for the next.

// operState is a tunnel's operational state.
//
//	state         event                                                    next state
//	any           the Resv of a new LSP arrives                            operUp
//	operUp        Set changes the configuration                            operModified
//	operUp        the active LSP fails                                     operDown
//	operModified  the active LSP fails                                     operDown
//	operModified  the setup for another selector or destination fails      operDown
type operState uint8

const (
	// operDown means that no LSP carries the tunnel. Failed setups are retried.
	operDown operState = iota
	// operUp means that the active LSP matches the configuration. A setup in this state is a
	// reoptimisation, which signals only a clearly better path.
	operUp
	// operModified means that the active LSP was signalled for an earlier configuration. It
	// forwards until it is replaced. Failed setups are retried.
	operModified
)

// setupState says what a tunnel's setup waits for, and so what the tunnel's timer means.
//
//	state              event                                             next state
//	setupIdle          the timer fires                                   setupSelecting
//	setupSelecting     a path is chosen, and its Path message is sent    setupAwaitingResv
//	setupSelecting     a path request is queued                          setupAwaitingPCE
//	setupSelecting     there is no path, or no better one                setupIdle
//	setupAwaitingPCE   the reply or the fallback gives a path to signal  setupAwaitingResv
//	setupAwaitingPCE   a router on the PCE's path is not RSVP-capable    setupSelecting
//	setupAwaitingPCE   there is no path, or no better one                setupIdle
//	setupAwaitingResv  the Resv arrives                                  setupIdle
//	setupAwaitingResv  a PathErr arrives, or the timer fires             setupSelecting
//	any                the active LSP fails: a new setup begins          setupSelecting
//	any                Set changes the configuration                     setupIdle
type setupState uint8

const (
	// setupIdle means that no setup is in progress. The timer, if it runs, starts the next one.
	setupIdle setupState = iota
	// setupSelecting means that the next attempt is due. It ends within the next Advance.
	setupSelecting
	// setupAwaitingPCE means that a path request is open. No timer runs, because the PCEP client
	// has its own and always answers.
	setupAwaitingPCE
	// setupAwaitingResv means that the pending LSP is being signalled. The timer is its timeout.
	setupAwaitingResv
)

// maxFailures is the length of a tunnel's failure history.
const maxFailures = 8

// tunnel is all that the head end keeps for one tunnel.
type tunnel struct {
	config    Tunnel
	id        uint16 // the tunnel ID of the SESSION object (RFC 3209 section 4.6.1)
	lastLSPID uint16 // the LSP ID of the last SENDER_TEMPLATE object (section 4.6.2)

	oper    operState
	since   time.Time // when oper last became operDown, or ceased to be
	active  *lsp      // the LSP that carries the tunnel; nil in operDown
	backups [][]te.Hop

	setup   setup
	pending *lsp // the LSP that is being signalled; nil except in setupAwaitingResv

	timer        time.Time     // when Advance next acts on the tunnel; zero if it is stopped
	interval     time.Duration // the last wait between two setups, which the back-off doubles
	lastSetupEnd time.Time
	failures     []Attempt
}

func (t *tunnel) pair() Pair { return Pair{To: t.config.Request.Destination, Class: t.config.Class} }

func (t *tunnel) isExplicit() bool { return t.config.Route != nil }

// isResized reports whether the active LSP differs from the configuration in its bandwidth alone.
func (t *tunnel) isResized() bool {
	if t.oper != operModified {
		return false
	}
	resized := t.active.config
	resized.Request.Bandwidth = t.config.Request.Bandwidth
	return reflect.DeepEqual(resized, t.config)
}

// isMisrouting reports whether the active LSP takes other packets than the configuration selects,
// or leads to another destination.
func (t *tunnel) isMisrouting() bool {
	if t.oper != operModified {
		return false
	}
	old := &t.active.config
	return old.Selector != t.config.Selector || old.Request.Destination != t.config.Request.Destination
}

// recordFailure adds to the failure history. A repeat of the last failure replaces it, so that
// retries do not push out the earlier ones.
func (t *tunnel) recordFailure(route []te.Hop, err error, now time.Time) {
	kept := t.failures
	if len(kept) > 0 {
		last := kept[len(kept)-1]
		if last.Err.Error() == err.Error() && slices.Equal(last.Route, route) {
			kept = kept[:len(kept)-1]
		}
	}
	if len(kept) == maxFailures {
		kept = kept[1:]
	}
	// Earlier Status values share the old slice, so it must not be modified.
	t.failures = append(slices.Clone(kept), Attempt{At: now, Route: route, Err: err})
}

func (t *tunnel) status() Status {
	status := Status{
		Tunnel:     t.config,
		Up:         t.oper != operDown,
		Signalling: t.setup.state != setupIdle,
		Since:      t.since,
		Backups:    t.backups,
		Failures:   t.failures,
	}
	if status.Up {
		status.InUse = t.active.path
		status.Reserved = t.active.bandwidth()
		status.Record = t.active.record
	}
	return status
}
