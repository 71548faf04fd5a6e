package bfd

import (
	"math/rand/v2"
	"time"
)

// Timers are the configurable parameters of a session.
type Timers struct {
	Interval   time.Duration // both the desired transmit interval and the required receive interval
	Multiplier uint8         // how many of our packets the neighbor may miss
}

const (
	// slowInterval is the shortest transmit interval while the session is not Up (RFC 5880 6.8.3).
	slowInterval = time.Second

	// Each transmit interval is reduced to between 75% and 90%. RFC 5880 6.8.7 requires this range
	// if the multiplier is 1, and allows it with any other.
	minJitter   = 0.75
	jitterRange = 0.15

	// maxSleep is how far ahead Advance asks to be called if no timer is running.
	maxSleep = time.Hour
)

// Session is our end of a BFD session (RFC 5880 6.8).
type Session struct {
	timers Timers
	id     Discriminator // bfd.LocalDiscr
	random *rand.Rand    // for jitter

	state          State      // bfd.SessionState
	diagnostic     Diagnostic // bfd.LocalDiag
	failurePending bool       // the path has failed, and TakeFailure has not yet reported it

	// The last packet received holds the RFC's variables about the remote system.
	remote       Packet
	lastReceived time.Time
	independent  bool // its C bit, which is kept when the detection time expires

	// A Poll Sequence (RFC 5880 6.5) announces new timers. Until it ends, the neighbor may still be
	// using the old interval (6.8.3).
	polling     bool
	oldInterval time.Duration

	lastSent  time.Time
	jitter    float64 // the factor for the interval that began at lastSent
	sendNow   bool    // the state has changed, so the next packet does not wait for the interval
	sendFinal bool    // a Poll has been received and not yet answered
}

// NewSession starts a session in state Down. The ID must be unique and not zero.
func NewSession(id Discriminator, timers Timers) *Session {
	return &Session{
		timers:  timers,
		id:      id,
		random:  rand.New(rand.NewPCG(uint64(id), 0)),
		state:   Down,
		remote:  unknownRemote(),
		sendNow: true,
	}
}

// unknownRemote returns the initial values of the variables about the remote system (RFC 5880 6.8.1).
func unknownRemote() Packet {
	return Packet{State: Down, RequiredRx: time.Microsecond}
}

// State returns the session's state.
func (s *Session) State() State { return s.state }

// TakeFailure reports whether the path has failed since the last call, and why. It is not a failure
// if the neighbor disables BFD administratively (RFC 5882 3.2).
func (s *Session) TakeFailure() (Diagnostic, bool) {
	failed := s.failurePending
	s.failurePending = false
	return s.diagnostic, failed
}

// RemoteIndependent reports whether the neighbor's last packet had the Control Plane Independent bit.
// A failure then means that it does not forward, even if it is restarting (RFC 5882 4.3.1).
func (s *Session) RemoteIndependent() bool { return s.independent }

// SetTimers changes the timers. A session that is Up stays Up, and announces them in a Poll Sequence.
func (s *Session) SetTimers(timers Timers) {
	if timers != s.timers && s.state == Up && !s.polling {
		s.polling = true
		s.oldInterval = s.timers.Interval
	}
	s.timers = timers
}

// Disable moves the session to AdminDown, which tells the neighbor that the path has not failed
// (RFC 5880 6.8.16).
func (s *Session) Disable() { s.setState(AdminDown, Administrative) }

// setState changes the state, and makes the next Advance tell the neighbor.
func (s *Session) setState(state State, diagnostic Diagnostic) {
	s.state = state
	s.diagnostic = diagnostic
	s.sendNow = true

	// On coming Up, the transmit interval drops from slowInterval to the configured one. That
	// change needs a Poll Sequence (RFC 5880 6.8.3).
	s.polling = state == Up && s.timers.Interval < slowInterval
	s.oldInterval = s.timers.Interval
}

// Receive handles a packet from the neighbor (RFC 5880 6.8.6), and reports whether it was for this
// session.
func (s *Session) Receive(p Packet, now time.Time) bool {
	if p.Yours != 0 && p.Yours != s.id {
		return false
	}

	s.remote = p
	s.independent = p.Independent
	s.lastReceived = now
	if p.Final {
		s.polling = false
	}
	if s.state == AdminDown {
		return true
	}

	s.followRemoteState(p.State)
	if p.Poll {
		s.sendFinal = true
	}
	return true
}

// followRemoteState runs the state machine (RFC 5880 6.2) on the state in a received packet.
func (s *Session) followRemoteState(remote State) {
	switch {
	case remote == AdminDown:
		if s.state != Down {
			s.setState(Down, NeighborDown)
		}
	case s.state == Down && remote == Down:
		s.setState(Init, s.diagnostic)
	case s.state == Down && remote == Init:
		s.setState(Up, NoDiagnostic)
	case s.state == Init && remote >= Init:
		s.setState(Up, NoDiagnostic)
	case s.state == Up && remote == Down:
		s.setState(Down, NeighborDown)
		s.failurePending = true
	}
}

// DetectionTime returns how long the neighbor may be silent before the session goes down
// (RFC 5880 6.8.4).
func (s *Session) DetectionTime() time.Duration {
	interval := max(s.timers.Interval, s.remote.DesiredTx)
	if s.polling {
		// A shorter receive interval applies only once the neighbor has confirmed it (6.8.3).
		interval = max(interval, s.oldInterval)
	}
	return time.Duration(s.remote.Multiplier) * interval
}

// desiredTx returns bfd.DesiredMinTxInterval.
func (s *Session) desiredTx() time.Duration {
	if s.state != Up {
		return max(s.timers.Interval, slowInterval)
	}
	return s.timers.Interval
}

// nextPeriodic returns when the next periodic packet is due, or zero if the neighbor wants none
// (RFC 5880 6.8.7).
func (s *Session) nextPeriodic() time.Time {
	remoteDemandMode := s.remote.Demand && s.state == Up && s.remote.State == Up
	if s.remote.RequiredRx == 0 || (remoteDemandMode && !s.polling) {
		return time.Time{}
	}

	interval := s.desiredTx()
	if s.polling {
		// A longer transmit interval applies only once the neighbor has confirmed it (6.8.3).
		interval = min(interval, s.oldInterval)
	}
	interval = max(interval, s.remote.RequiredRx)
	return s.lastSent.Add(time.Duration(float64(interval) * s.jitter))
}

// Advance runs the timers, sends the packets that are due, and returns when to call it again.
func (s *Session) Advance(now time.Time, send func(Packet)) time.Time {
	next := now.Add(maxSleep)

	// The detection timer runs only while we know the neighbor's discriminator.
	if s.remote.Mine != 0 {
		expiry := s.lastReceived.Add(s.DetectionTime())
		if now.Before(expiry) {
			next = expiry
		} else {
			s.detectionTimeExpired()
		}
	}

	s.transmit(now, send)
	if due := s.nextPeriodic(); !due.IsZero() && due.Before(next) {
		next = due
	}
	return next
}

// transmit sends the answer to a Poll, and then the periodic packet if it is due (RFC 5880 6.8.7).
// They are separate because no packet may have both the Poll and the Final bit (6.5).
func (s *Session) transmit(now time.Time, send func(Packet)) {
	packet := Packet{
		Diagnostic: s.diagnostic,
		State:      s.state,
		Multiplier: s.timers.Multiplier,
		Mine:       s.id,
		Yours:      s.remote.Mine,
		DesiredTx:  s.desiredTx(),
		RequiredRx: s.timers.Interval,
	}

	if s.sendFinal {
		s.sendFinal = false
		final := packet
		final.Final = true
		send(final)
	}

	due := s.nextPeriodic()
	periodicDue := !due.IsZero() && !now.Before(due)
	if s.sendNow || periodicDue {
		packet.Poll = s.polling
		send(packet)
		s.lastSent = now
		s.sendNow = false
		s.jitter = minJitter + jitterRange*s.random.Float64()
	}
}

// detectionTimeExpired discards what we know of a silent neighbor (RFC 5880 6.8.1 and 6.8.18), and
// takes the session down (6.8.4). That is a failure only if the session was Up.
func (s *Session) detectionTimeExpired() {
	s.remote = unknownRemote()
	if s.state == Init || s.state == Up {
		s.failurePending = s.state == Up
		s.setState(Down, DetectionTimer)
	}
}
