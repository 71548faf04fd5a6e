package kernel

import "time"

// fibState says what a FIB may do to the kernel, and whether it owes it a resynchronisation.
//
//	from            event                                   to
//	fibActive       Hold, before Run                        fibHeld
//	fibHeld         an Update with Release; the end of Run  fibActive, and it resynchronises
//	fibActive       reading or changing the kernel fails    fibNeedsResync
//	fibNeedsResync  a resynchronisation begins              fibActive
//
// A resynchronisation that fails thus ends in fibNeedsResync again.
type fibState uint8

const (
	// fibActive: nothing has failed since the last resynchronisation began. Updates are sent to
	// the kernel as differences.
	fibActive fibState = iota
	// fibNeedsResync: the kernel is not as we want it. Updates are still sent, further errors are
	// not logged, and the resyncTimer runs with back-off.
	fibNeedsResync
	// fibHeld: a graceful restart is in progress. Updates are stored, and the kernel is neither
	// read nor changed.
	fibHeld
)

const (
	// settleTime lets all the notifications of one event arrive, so that the kernel is read once.
	settleTime = 20 * time.Millisecond
	// maxChangeDelay leaves time to repair any change within a second.
	maxChangeDelay = 400 * time.Millisecond

	// The bounds of the back-off after an error.
	minBackoff = 250 * time.Millisecond
	maxBackoff = 30 * time.Second
)

// resyncTimer schedules a FIB's resynchronisations. Of several requests, the earliest counts.
type resyncTimer struct {
	timer        *time.Timer
	due          time.Time     // zero while the timer is not running
	backoff      time.Duration // the delay after an error
	lastDuration time.Duration // of the last resynchronisation that the timer started
}

// newResyncTimer returns a timer that fires at once, for the first resynchronisation.
func newResyncTimer() *resyncTimer {
	return &resyncTimer{timer: time.NewTimer(0), due: time.Now(), backoff: minBackoff}
}

// scheduleAfterChange is called when something else has changed the kernel. It waits twice as long
// as a resynchronisation takes, so that constant changes use at most a third of the FIB's time, but
// no longer than maxChangeDelay. The back-off starts anew, since the next error may be another one.
func (r *resyncTimer) scheduleAfterChange() {
	r.resetBackoff()
	r.schedule(min(max(settleTime, 2*r.lastDuration), maxChangeDelay))
}

// scheduleRetry is called while the FIB is in fibNeedsResync.
func (r *resyncTimer) scheduleRetry() {
	r.schedule(r.backoff)
}

func (r *resyncTimer) schedule(delay time.Duration) {
	due := time.Now().Add(delay)
	if r.due.IsZero() || due.Before(r.due) {
		r.due = due
		r.timer.Reset(delay)
	}
}

// finished is called after the resynchronisation that the timer started. It doubles the back-off;
// the FIB calls resetBackoff if the resynchronisation succeeded.
func (r *resyncTimer) finished(duration time.Duration) {
	r.due = time.Time{}
	r.lastDuration = duration
	r.backoff = min(2*r.backoff, maxBackoff)
}

func (r *resyncTimer) resetBackoff() {
	r.backoff = minBackoff
}
