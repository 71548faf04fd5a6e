package bfd

import (
	"testing"
	"time"
)

// pair is two sessions on a wire, with a clock that ticks by the millisecond.
type pair struct {
	*testing.T
	ends [2]*Session
	mute [2]bool
	sent [2][]time.Time
	now  time.Time
}

const ms = time.Millisecond

func upPair(t *testing.T) *pair {
	t.Helper()
	p := &pair{T: t, now: time.Unix(1e9, 0), ends: [2]*Session{NewSession(1, Timers{50 * ms, 3}), NewSession(2, Timers{100 * ms, 5})}}
	if p.run(time.Second); p.ends[0].State() != Up || p.ends[1].State() != Up {
		t.Fatalf("states %v and %v", p.ends[0].State(), p.ends[1].State())
	}
	return p
}

func (p *pair) run(duration time.Duration) {
	for end := p.now.Add(duration); p.now.Before(end); p.now = p.now.Add(ms) {
		for i, s := range p.ends {
			s.Advance(p.now, func(packet Packet) {
				parsed, err := Parse(packet.Append(nil))
				if err != nil || parsed != packet || packet.Poll && packet.Final {
					p.Fatalf("sent %+v, which reads as %+v, %v", packet, parsed, err)
				}
				if p.sent[i] = append(p.sent[i], p.now); !p.mute[i] {
					p.ends[1-i].Receive(parsed, p.now)
				}
			})
		}
	}
}

func (p *pair) wantFailure(end int, want bool) {
	p.Helper()
	if _, failed := p.ends[end].TakeFailure(); failed != want {
		p.Errorf("end %d: failed is %v in state %v", end, failed, p.ends[end].State())
	}
}

func TestSendsAtTheSlowerRateWithJitter(t *testing.T) {
	p := upPair(t)
	p.sent[0] = nil
	p.run(5 * time.Second)
	intervals := make(map[time.Duration]bool)
	for i := 1; i < len(p.sent[0]); i++ {
		interval := p.sent[0][i].Sub(p.sent[0][i-1])
		if intervals[interval] = true; interval < 75*ms || interval > 100*ms {
			t.Fatalf("an interval of %v", interval)
		}
	}
	if len(intervals) < 5 {
		t.Errorf("intervals %v", intervals)
	}
}

func TestSilenceIsDetectedInTimeAndToldToTheOtherEnd(t *testing.T) {
	p := upPair(t)
	p.mute[1] = true
	p.run(p.sent[1][len(p.sent[1])-1].Add(500 * ms).Sub(p.now))
	p.wantFailure(0, false)
	p.run(2 * ms)
	p.wantFailure(0, true)
	p.wantFailure(1, true)
	p.mute[1] = false
	if p.run(2 * time.Second); p.ends[0].State() != Up {
		t.Errorf("state %v", p.ends[0].State())
	}
}

func TestNewTimersAndTurningOffAreNoFailure(t *testing.T) {
	p := upPair(t)
	for _, interval := range []time.Duration{2 * time.Second, 10 * ms} {
		p.ends[0].SetTimers(Timers{interval, 3})
		p.run(10 * time.Second)
		if got := p.ends[1].DetectionTime(); got != 3*max(interval, 100*ms) {
			t.Errorf("detection time %v", got)
		}
	}
	p.ends[0].Disable()
	p.run(5 * time.Second)
	p.wantFailure(0, false)
	if p.wantFailure(1, false); p.ends[1].State() != Down {
		t.Errorf("state %v", p.ends[1].State())
	}
}

func TestPacketForAnotherSessionIsIgnored(t *testing.T) {
	p := upPair(t)
	if p.ends[0].Receive(Packet{State: Down, Multiplier: 3, Mine: 2, Yours: 99}, p.now) || p.ends[0].State() != Up {
		t.Error("it was taken")
	}
}

func FuzzPacket(f *testing.F) {
	f.Add(Packet{State: Init, Multiplier: 3, Mine: 2, Yours: 1, Poll: true, DesiredTx: time.Second}.Append(nil))
	f.Fuzz(func(t *testing.T, data []byte) {
		packet, err := Parse(data)
		if err != nil {
			return
		}
		if again, err := Parse(packet.Append(nil)); err != nil || again != packet {
			t.Errorf("%+v came back as %+v, %v", packet, again, err)
		}
		session, now := NewSession(1, Timers{50 * ms, 3}), time.Unix(1e9, 0)
		if session.Receive(packet, now); !session.Advance(now, func(Packet) {}).After(now) {
			t.Error("it wants to be called again at once")
		}
	})
}
