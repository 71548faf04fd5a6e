package route

import "time"

// backoffState is a state of the SPF back-off state machine (RFC 8405 section 5).
type backoffState uint8

const (
	stateQuiet     backoffState = iota // no event for the hold-down interval
	stateShortWait                     // events began less than the time to learn ago
	stateLongWait                      // events have continued beyond the time to learn
)

// spfTimer schedules SPF as RFC 8405 specifies. The RFC's LEARN_TIMER and HOLDDOWN_TIMER only
// change the state, so the state is derived from the times of events, and only SPF_TIMER needs to
// run.
type spfTimer struct {
	firstEvent time.Time // the event that ended the last QUIET state
	lastEvent  time.Time
	due        time.Time // when SPF runs; valid only while running
	running    bool
}

func (t *spfTimer) state(backoff Backoff, now time.Time) backoffState {
	switch {
	case t.lastEvent.IsZero() || now.Sub(t.lastEvent) >= backoff.HoldDown:
		return stateQuiet
	case now.Sub(t.firstEvent) < backoff.TimeToLearn:
		return stateShortWait
	default:
		return stateLongWait
	}
}

// event records an IGP event, and schedules SPF unless it is already scheduled.
func (t *spfTimer) event(backoff Backoff, now time.Time) {
	var delay time.Duration
	switch t.state(backoff, now) {
	case stateQuiet:
		t.firstEvent = now
		delay = backoff.InitialDelay
	case stateShortWait:
		delay = backoff.ShortDelay
	case stateLongWait:
		delay = backoff.LongDelay
	}
	t.lastEvent = now

	if !t.running {
		t.running = true
		t.due = now.Add(delay)
	}
}

// expire stops the timer if it is due, and reports whether SPF should run now.
func (t *spfTimer) expire(now time.Time) bool {
	if !t.running || now.Before(t.due) {
		return false
	}
	t.running = false
	return true
}
