package route

import (
	"testing"
	"time"
)

func TestBackoffFollowsRFC8405(t *testing.T) {
	const ms = time.Millisecond
	backoff := Backoff{InitialDelay: 50 * ms, ShortDelay: 200 * ms, LongDelay: 5000 * ms, TimeToLearn: 500 * ms, HoldDown: 10_000 * ms}
	var timer spfTimer
	start := time.Unix(1e9, 0)
	for _, step := range []struct {
		state      string
		event, spf time.Duration
	}{
		{"quiet", 0, 50 * ms},
		{"short wait, timer running", 20 * ms, 50 * ms},
		{"short wait", 100 * ms, 300 * ms},
		{"long wait", 600 * ms, 5600 * ms},
		{"long wait, timer running", 700 * ms, 5600 * ms},
		{"held down by the last event", 10_650 * ms, 15_650 * ms},
		{"quiet again", 20_700 * ms, 20_750 * ms},
	} {
		timer.expire(start.Add(step.event))
		if timer.event(backoff, start.Add(step.event)); timer.due.Sub(start) != step.spf || timer.expire(timer.due.Add(-1)) {
			t.Errorf("%s: SPF at %v, want %v", step.state, timer.due.Sub(start), step.spf)
		}
	}
}
