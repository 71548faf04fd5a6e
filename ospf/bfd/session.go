package bfd

import (
	"math/rand/v2"
	"time"
)

// Timers are what the operator chooses.
type Timers struct {
	Interval   time.Duration // at which we want to send, and can receive
	Multiplier uint8         // how many of our packets the neighbor may miss
}

// idleInterval is the fastest that we send until the session is Up (6.8.3).
const idleInterval = time.Second

// Session is one end of a session. Section numbers refer to RFC 5880.
type Session struct {
	timers Timers
	id     Discriminator
	random *rand.Rand

	state      State
	diagnostic Diagnostic
	failed     bool
	remote     Packet // the last one received
	heard      time.Time

	// While polling, the neighbor may still go by the interval before (6.8.3).
	polling  bool
	previous time.Duration

	sent             time.Time
	jitter           float64
	urgent, oweFinal bool
}

// NewSession starts a session in state Down. The ID must be unique and not zero.
func NewSession(id Discriminator, timers Timers) *Session {
	return &Session{
		timers: timers, id: id, random: rand.New(rand.NewPCG(uint64(id), 0)),
		state: Down, remote: Packet{State: Down, RequiredRx: time.Microsecond}, urgent: true,
	}
}

// State returns the session's state.
func (s *Session) State() State { return s.state }

// TakeFailure reports, once, that the path has failed. A neighbor that turns
// BFD off has not failed (RFC 5882 3.2).
func (s *Session) TakeFailure() (Diagnostic, bool) {
	failed := s.failed
	s.failed = false
	return s.diagnostic, failed
}

// SetTimers changes the timers without a flap.
func (s *Session) SetTimers(timers Timers) {
	if timers != s.timers && s.state == Up && !s.polling {
		s.polling, s.previous = true, s.timers.Interval
	}
	s.timers = timers
}

// Disable tells the neighbor that the session ends on purpose (6.8.16).
func (s *Session) Disable() { s.enter(AdminDown, Administrative) }

func (s *Session) enter(state State, diagnostic Diagnostic) {
	s.state, s.diagnostic, s.urgent = state, diagnostic, true
	s.polling, s.previous = state == Up && s.timers.Interval < idleInterval, s.timers.Interval
}

// Receive handles a packet from the neighbor (6.8.6), and reports whether it
// was for this session.
func (s *Session) Receive(p Packet, now time.Time) bool {
	if p.Yours != 0 && p.Yours != s.id {
		return false
	}
	s.remote, s.heard = p, now
	if p.Final {
		s.polling = false
	}
	switch {
	case s.state == AdminDown:
		return true
	case p.State == AdminDown && s.state != Down:
		s.enter(Down, NeighborDown)
	case s.state == Down && p.State == Down:
		s.enter(Init, s.diagnostic)
	case s.state == Down && p.State == Init, s.state == Init && p.State >= Init:
		s.enter(Up, NoDiagnostic)
	case s.state == Up && p.State == Down:
		s.enter(Down, NeighborDown)
		s.failed = true
	}
	s.oweFinal = s.oweFinal || p.Poll
	return true
}

// DetectionTime returns how long the neighbor may be silent (6.8.4).
func (s *Session) DetectionTime() time.Duration {
	interval := max(s.timers.Interval, s.remote.DesiredTx)
	if s.polling {
		interval = max(interval, s.previous)
	}
	return time.Duration(s.remote.Multiplier) * interval
}

func (s *Session) desiredTx() time.Duration {
	if s.state != Up {
		return max(s.timers.Interval, idleInterval)
	}
	return s.timers.Interval
}

// nextPeriodic is when the next packet is due (6.8.7), or zero if none is wanted.
func (s *Session) nextPeriodic() time.Time {
	if s.remote.RequiredRx == 0 || s.remote.Demand && s.state == Up && s.remote.State == Up && !s.polling {
		return time.Time{}
	}
	interval := s.desiredTx()
	if s.polling {
		interval = min(interval, s.previous)
	}
	return s.sent.Add(time.Duration(float64(max(interval, s.remote.RequiredRx)) * s.jitter))
}

// Advance runs the timers, sends what is due, and returns when to call it again.
func (s *Session) Advance(now time.Time, send func(Packet)) time.Time {
	next := now.Add(time.Hour)
	if s.remote.Mine != 0 {
		if expiry := s.heard.Add(s.DetectionTime()); now.Before(expiry) {
			next = expiry
		} else {
			s.expire()
		}
	}
	packet := Packet{
		Diagnostic: s.diagnostic, State: s.state, Multiplier: s.timers.Multiplier,
		Mine: s.id, Yours: s.remote.Mine, DesiredTx: s.desiredTx(), RequiredRx: s.timers.Interval,
	}
	if s.oweFinal {
		final := packet
		final.Final, s.oweFinal = true, false
		send(final)
	}
	if due := s.nextPeriodic(); s.urgent || !due.IsZero() && !now.Before(due) {
		packet.Poll = s.polling
		send(packet)
		s.sent, s.urgent, s.jitter = now, false, 0.75+0.15*s.random.Float64()
	}
	if due := s.nextPeriodic(); !due.IsZero() && due.Before(next) {
		next = due
	}
	return next
}

func (s *Session) expire() {
	s.remote = Packet{State: Down, RequiredRx: time.Microsecond} // 6.8.1, 6.8.18
	if s.state >= Init {
		s.failed = s.state == Up
		s.enter(Down, DetectionTimer)
	}
}
