package route

import "time"

// spfTimer is the state machine of RFC 8405 section 5. Its three states follow
// from two moments, so only the SPF timer needs to be a timer.
type spfTimer struct {
	firstEvent, lastEvent time.Time // of the current unquiet period
	due                   time.Time
	running               bool
}

func (t *spfTimer) event(backoff Backoff, now time.Time) {
	delay := backoff.LongDelay // LONG_WAIT
	switch {
	case t.lastEvent.IsZero() || now.Sub(t.lastEvent) >= backoff.HoldDown: // QUIET
		t.firstEvent, delay = now, backoff.InitialDelay
	case now.Sub(t.firstEvent) < backoff.TimeToLearn: // SHORT_WAIT
		delay = backoff.ShortDelay
	}
	t.lastEvent = now
	if !t.running {
		t.running, t.due = true, now.Add(delay)
	}
}

// expire reports whether SPF should run now.
func (t *spfTimer) expire(now time.Time) bool {
	if !t.running || now.Before(t.due) {
		return false
	}
	t.running = false
	return true
}
