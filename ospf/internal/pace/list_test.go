package pace

import (
	"testing"
	"time"

	"ospfte/ospf/internal/mono"
)

func newList() *List {
	l := &List{}
	l.SetBackoff(Backoff{Min: 5 * time.Second, Max: 40 * time.Second, Factor: 2, Allowance: time.Second})
	return l
}

func TestQueuesStayBoundedWhileNothingIsSent(t *testing.T) {
	l := newList()
	l.Add(1, 0)
	for range 100_000 {
		l.Add(2, 0)
		l.Remove(2)
	}
	if l.normal.Len() > 2000 {
		t.Errorf("%d entries for one LSA", l.normal.Len())
	}
}

func TestEarlyRetransmissionHappensOnce(t *testing.T) {
	l := newList()
	l.Add(1, RetransmitEarly)
	var sent []time.Duration
	for now := mono.Time(0); len(sent) < 4; now = l.Deadline() {
		l.Expire(now)
		if _, due := l.Next(); due {
			l.MarkSent(now)
			sent = append(sent, now.Sub(0))
		}
	}
	if sent[1] != earlyInterval || sent[2]-sent[1] != 5*time.Second || sent[3]-sent[2] != 10*time.Second {
		t.Errorf("sent at %v", sent)
	}
	l.Expire(l.Deadline())
	if l.Late() != 1 || !l.Remove(1) || l.Late() != 0 || l.Deadline() != mono.Never {
		t.Error("an acknowledgment must end it all")
	}
}
