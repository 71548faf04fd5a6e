package pcep

import (
	"bytes"
	"fmt"
	"slices"
	"time"
)

// State is a state of a Session (RFC 5440 appendix A).
type State uint8

// The states, from the moment that TCP is connected.
const (
	OpenWait State = iota
	KeepWait
	Up
	Closed
)

func (s State) String() string { return [...]string{"open-wait", "keep-wait", "up", "closed"}[s] }

// establishTimeout is the OpenWait and the KeepWait timer (RFC 5440 4.2.1).
const establishTimeout = time.Minute

// Session is one end of a session. It adopts the timers that the peer proposes for us.
type Session struct {
	local, peer Open
	terms       Terms
	state       State
	err         error

	localOK  bool // the peer has accepted our Open
	proposed bool // we have refused the peer's Open once
	yielded  bool // we have given in to a proposal once

	entered, lastSent, lastReceived time.Time
	unknown                         Tally

	input, output []byte
}

// NewSession starts a session on a fresh connection, by queueing our Open.
func NewSession(local Open, terms Terms, now time.Time) *Session {
	s := &Session{local: local, terms: terms, entered: now, lastReceived: now}
	s.Send(local.Message(), now)
	return s
}

// State returns the session's state.
func (s *Session) State() State { return s.state }

// Err says why the session is Closed.
func (s *Session) Err() error { return s.err }

// Opens returns what the two sides have settled on, once the session is Up.
func (s *Session) Opens() (local, peer Open) { return s.local, s.peer }

// Send queues a message.
func (s *Session) Send(message Message, now time.Time) {
	if s.state != Closed {
		s.output, s.lastSent = message.Append(s.output), now
	}
}

// TakeOutput returns the bytes to write. They are valid until the next call of any method.
func (s *Session) TakeOutput() []byte {
	output := s.output
	s.output = s.output[:0]
	return output
}

// Close queues a Close message and ends the session.
func (s *Session) Close(reason CloseReason, now time.Time) {
	s.Send(Message{MessageClose, []Object{newObject(ClassClose, false, uint32(reason))}}, now)
	s.end(fmt.Errorf("we closed the session: %w", reason))
}

func (s *Session) refuse(code ErrorCode, now time.Time) {
	s.Send(Complaint{Code: code}.Messages()[0], now)
	s.end(fmt.Errorf("we refused the session: %w", code))
}

func (s *Session) end(err error) {
	if s.state != Closed {
		s.state, s.err = Closed, err
	}
}

// Receive takes any number of bytes from the connection, and returns the
// requests, replies, notifications and errors that they complete.
func (s *Session) Receive(data []byte, now time.Time) []Message {
	var messages []Message
	s.input = append(s.input, data...)
	for s.state != Closed {
		message, length, err := ParseMessage(s.input)
		switch {
		case err != nil && s.state == Up:
			s.Close(CloseMalformed, now)
		case err != nil:
			s.refuse(ErrInvalidOpen, now)
		case length == 0:
			if len(messages) > 0 { // they point into the old buffer
				s.input = bytes.Clone(s.input)
			}
			return messages
		default:
			s.input, s.lastReceived = s.input[length:], now
			if s.handle(message, now) {
				messages = append(messages, message)
			}
		}
	}
	return messages
}

// handle reports whether the message is for the application.
func (s *Session) handle(message Message, now time.Time) bool {
	switch {
	case message.Type == MessageClose:
		reason := CloseNoReason
		if object, found := message.find(ClassClose); found && object.need(4) == nil {
			reason = CloseReason(object.Body[3])
		}
		s.end(fmt.Errorf("the peer closed the session: %w", reason))
	case message.Type == MessageStartTLS && s.state == OpenWait && !s.proposed:
		s.refuse(ErrNoTLS, now)
	case message.Type == MessageStartTLS:
		s.refuse(ErrLateStartTLS, now)
	case s.state != Up:
		s.establish(message, now)
	case message.Type == MessageKeepalive:
	case message.Type >= MessageRequest && message.Type <= MessageError:
		return true
	default:
		if s.Send(Complaint{Code: ErrCapability}.Messages()[0], now); s.unknown.TooMany(now) {
			s.Close(CloseUnknownMessages, now)
		}
	}
	return false
}

func (s *Session) establish(message Message, now time.Time) {
	switch {
	case message.Type == MessageError:
		s.considerRefusal(message, now)
	case s.state == OpenWait && message.Type == MessageOpen:
		s.considerOpen(message, now)
	case s.state == KeepWait && message.Type == MessageKeepalive:
		s.state = Up
	case s.proposed && message.Type == MessageKeepalive: // it crossed our proposal
		s.localOK = true
	default:
		s.refuse(ErrInvalidOpen, now)
	}
}

func (s *Session) considerOpen(message Message, now time.Time) {
	peer, err := ParseOpen(message)
	switch proposal := s.terms.amend(Open{Keepalive: peer.Keepalive, DeadTimer: peer.DeadTimer}); {
	case err != nil:
		s.refuse(ErrInvalidOpen, now)
	case proposal.Keepalive == peer.Keepalive && proposal.DeadTimer == peer.DeadTimer:
		if s.peer, s.state, s.entered = peer, KeepWait, now; s.localOK {
			s.state = Up
		}
		s.Send(Message{Type: MessageKeepalive}, now)
	case s.proposed:
		s.refuse(ErrStillUnacceptable, now)
	default:
		objects := slices.Concat(Complaint{Code: ErrNegotiable}.Messages()[0].Objects, proposal.Message().Objects)
		s.proposed, s.entered = true, now
		s.Send(Message{MessageError, objects}, now)
	}
}

// considerRefusal answers a PCErr about our Open (RFC 5440 6.2).
func (s *Session) considerRefusal(message Message, now time.Time) {
	complaints, err := ParseComplaints(message)
	if err != nil {
		s.refuse(ErrInvalidOpen, now)
		return
	}
	if complaints[0].Code != ErrNegotiable {
		s.end(fmt.Errorf("the peer refused the session: %w", complaints[0].Code))
		return
	}
	proposal, err := ParseOpen(message)
	if err != nil || s.yielded || proposal.Keepalive > 0 && proposal.DeadTimer > 0 && proposal.DeadTimer <= proposal.Keepalive {
		s.refuse(ErrBadProposal, now)
		return
	}
	s.local.Keepalive, s.local.DeadTimer, s.yielded, s.entered = proposal.Keepalive, proposal.DeadTimer, true, now
	s.Send(s.local.Message(), now)
}

// Advance runs the timers and returns when to call it again, or zero for never.
func (s *Session) Advance(now time.Time) time.Time {
	switch deadline := s.entered.Add(establishTimeout); {
	case s.state == Up:
		return s.keepAlive(now)
	case s.state == Closed:
	case now.Before(deadline):
		return deadline
	case s.state == OpenWait:
		s.refuse(ErrNoOpen, now)
	default:
		s.refuse(ErrNoKeepalive, now)
	}
	return time.Time{}
}

func (s *Session) keepAlive(now time.Time) (next time.Time) {
	if s.peer.Keepalive > 0 && s.peer.DeadTimer > 0 { // RFC 5440 7.3
		if next = s.lastReceived.Add(s.peer.DeadTimer); !now.Before(next) {
			s.Close(CloseDeadTimer, now)
			return time.Time{}
		}
	}
	if s.local.Keepalive > 0 {
		if now.Sub(s.lastSent) >= s.local.Keepalive {
			s.Send(Message{Type: MessageKeepalive}, now)
		}
		if due := s.lastSent.Add(s.local.Keepalive); next.IsZero() || due.Before(next) {
			next = due
		}
	}
	return next
}
