package tunnel

import (
	"time"

	"ospfte/te"
	"ospfte/te/rsvp"
)

const (
	// resvTimeout is how long an attempt waits for a Resv or a PathErr.
	resvTimeout = 10 * time.Second
	// tearDownDelay keeps a replaced LSP until the packets that are in it have arrived.
	tearDownDelay = 500 * time.Millisecond
)

// lsp is one signalled path of a tunnel.
type lsp struct {
	key    rsvp.Key
	path   Choice
	config Tunnel          // the tunnel's configuration when the LSP was signalled
	record []rsvp.Recorded // from the Resv
}

func (l *lsp) pair() Pair { return Pair{To: l.config.Request.Destination, Class: l.config.Class} }

func (l *lsp) bandwidth() te.Bandwidth { return l.config.Request.Bandwidth }

// replacedLSP is an LSP that make-before-break has replaced, and that waits to be torn down.
type replacedLSP struct {
	key        rsvp.Key
	tearDownAt time.Time
}

// signal sends the Path message of a new LSP, which becomes the tunnel's pending one.
func (h *Head) signal(t *tunnel, path Choice) {
	claim := te.Claim{
		Class:      t.config.Class,
		Bandwidth:  t.config.Request.Bandwidth,
		Restricted: path.Alternate || h.exceedsProtected(t),
	}
	spec := rsvp.Spec{Name: t.config.Name, Claim: claim, Selector: te.Some(t.config.Selector)}

	// The session stays and the LSP ID changes, so the new LSP shares the reservation of the
	// active one on common links (RFC 3209 section 4.6.4).
	key := rsvp.Key{
		Session: rsvp.Session{Tail: path.Tail, Head: h.config.ID, Tunnel: t.id},
		Sender:  rsvp.Sender{Address: h.config.ID, ID: t.newLSPID()},
	}

	t.pending = &lsp{key: key, path: path, config: t.config}
	t.setup.state = setupAwaitingResv
	t.setup.tried = append(t.setup.tried, path.Route)
	t.timer = h.now.Add(resvTimeout)
	h.Setups++
	h.router.Open(key, spec, path.Route, h.now)
}

// newLSPID returns the next LSP ID. After the counter wraps, it skips that of the active LSP.
func (t *tunnel) newLSPID() uint16 {
	t.lastLSPID++
	if t.active != nil && t.active.key.ID == t.lastLSPID {
		t.lastLSPID++
	}
	return t.lastLSPID
}

// handleEvent takes in RSVP's report that an LSP is up or has failed. It ignores an LSP that has
// been replaced or torn down.
func (h *Head) handleEvent(event rsvp.Event) {
	t, exists := h.byID[event.Tunnel]
	if !exists {
		return
	}
	isPending := t.pending != nil && t.pending.key == event.Key
	isActive := t.active != nil && t.active.key == event.Key
	failed := event.Failure != nil

	switch {
	case isPending && !failed:
		h.handleResv(t, event.Record)
	case isPending && failed:
		h.crankBack(t, *event.Failure)
	case isActive && failed:
		h.beginRecovery(t, *event.Failure)
	}
}

// handleResv makes the pending LSP the active one, which ends the setup.
func (h *Head) handleResv(t *tunnel, record []rsvp.Recorded) {
	if t.oper == operDown {
		t.since = h.now
	} else {
		h.protected.release(t.active, h.now)
		h.replaced = append(h.replaced, replacedLSP{key: t.active.key, tearDownAt: h.now.Add(tearDownDelay)})
	}

	t.oper = operUp
	t.active = t.pending
	t.active.record = record
	t.pending = nil
	h.protected.reserve(t.active, h.now)
	h.changes = append(h.changes, Change{Name: t.config.Name, Up: true})

	if t.active.path.Alternate && h.config.EventDependent {
		h.lastAlternates[t.active.pair()] = t.active.path
	}
	t.interval = 0
	h.endSetup(t)
}

// tearDownPending tears down the LSP that is being signalled, if there is one.
func (h *Head) tearDownPending(t *tunnel) {
	if t.pending != nil {
		h.router.Close(t.pending.key, h.now)
		t.pending = nil
	}
}

// tearDownActive takes a tunnel down, if it is not down already.
func (h *Head) tearDownActive(t *tunnel) {
	if t.oper == operDown {
		return
	}
	h.protected.release(t.active, h.now)
	h.router.Close(t.active.key, h.now)
	t.oper = operDown
	t.active = nil
	t.since = h.now
}

// tearDownReplaced tears down the replaced LSPs whose delay is over.
func (h *Head) tearDownReplaced() {
	for len(h.replaced) > 0 && !h.now.Before(h.replaced[0].tearDownAt) {
		h.router.Close(h.replaced[0].key, h.now)
		h.replaced = h.replaced[1:]
	}
}
