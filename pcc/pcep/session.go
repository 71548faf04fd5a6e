package pcep

import (
	"bytes"
	"fmt"
	"time"
)

// State is a state of a Session (RFC 5440 appendix A). A Session begins once TCP is connected,
// so there is no TCPPending state.
type State uint8

// The states of a Session.
const (
	OpenWait State = iota // waiting for an acceptable Open from the peer
	KeepWait              // waiting for the Keepalive with which the peer accepts the local Open
	Up                    // requests and replies may be exchanged
	Closed                // the RFC's Idle, except that a Session is not used again
)

var stateNames = [...]string{OpenWait: "open-wait", KeepWait: "keep-wait", Up: "up", Closed: "closed"}

// String returns the state's name.
func (s State) String() string { return stateNames[s] }

// establishTimeout is the value of both the OpenWait and the KeepWait timer (RFC 5440 4.2.1).
const establishTimeout = time.Minute

// Session is the state machine for one end of a PCEP session. It does no I/O: the caller passes
// received bytes to Receive, calls Advance for the timers, and writes what TakeOutput returns.
type Session struct {
	local, peer Open
	terms       Terms
	state       State
	err         error // why the state is Closed

	// The two sides negotiate their Opens independently, and each may be rejected once.
	localOK         bool // the RFC's LocalOK: the peer has accepted the local Open
	sentProposal    bool // the RFC's OpenRetry: we have rejected the peer's Open, and proposed timers
	adoptedProposal bool // the peer has rejected the local Open, and we have adopted its timers

	waitStarted     time.Time // when the OpenWait or KeepWait timer last started
	lastSent        time.Time
	lastReceived    time.Time
	unknownMessages Tally

	input  []byte // received bytes that do not make a whole message yet
	output []byte // bytes for TakeOutput
}

// NewSession starts a session on a new connection, and queues the local Open.
func NewSession(local Open, terms Terms, now time.Time) *Session {
	s := &Session{local: local, terms: terms, waitStarted: now, lastReceived: now}
	s.Send(local.Message(), now)
	return s
}

// State returns the session's state.
func (s *Session) State() State { return s.state }

// Err says why the session is Closed.
func (s *Session) Err() error { return s.err }

// Opens returns the negotiated characteristics of both sides, once the session is Up.
func (s *Session) Opens() (local, peer Open) { return s.local, s.peer }

// Send queues a message. It does nothing if the session is Closed.
func (s *Session) Send(message Message, now time.Time) {
	if s.state == Closed {
		return
	}
	s.output = message.Append(s.output)
	s.lastSent = now
}

// TakeOutput returns the bytes to write. They are valid until the next call of any method.
func (s *Session) TakeOutput() []byte {
	output := s.output
	s.output = s.output[:0]
	return output
}

// Close queues a Close message and ends the session.
func (s *Session) Close(reason CloseReason, now time.Time) {
	s.Send(closeMessage(reason), now)
	s.end(fmt.Errorf("we closed the session: %w", reason))
}

// refuse queues a PCErr and ends the session.
func (s *Session) refuse(code ErrorCode, now time.Time) {
	s.Send(sessionPCErr(code), now)
	s.end(fmt.Errorf("we refused the session: %w", code))
}

// end moves to Closed without sending anything. The first reason is kept.
func (s *Session) end(reason error) {
	if s.state == Closed {
		return
	}
	s.state = Closed
	s.err = reason
}

// Receive takes any number of bytes from the connection. It returns the PCReq, PCRep, PCNtf and
// PCErr messages that they complete, and handles all other messages itself.
func (s *Session) Receive(data []byte, now time.Time) []Message {
	s.input = append(s.input, data...)

	var messages []Message
	for s.state != Closed {
		message, length, err := ParseMessage(s.input)
		if err != nil {
			s.handleMalformed(now)
			break
		}
		if length == 0 { // the next message is incomplete
			if len(messages) > 0 {
				// The returned messages point into the buffer, so leave it to them.
				s.input = bytes.Clone(s.input)
			}
			break
		}

		s.input = s.input[length:]
		s.lastReceived = now
		if s.state == Up && isForApplication(message.Type) {
			messages = append(messages, message)
		} else {
			s.handleSessionMessage(message, now)
		}
	}
	return messages
}

// isForApplication reports whether a message is a PCReq, a PCRep, a PCNtf or a PCErr.
func isForApplication(kind MessageType) bool {
	return kind >= MessageRequest && kind <= MessageError
}

// handleMalformed ends the session after a message that cannot be decoded.
func (s *Session) handleMalformed(now time.Time) {
	if s.state == Up {
		s.Close(CloseMalformed, now)
	} else {
		s.refuse(ErrInvalidOpen, now)
	}
}

// handleSessionMessage handles a message that is not passed to the application.
func (s *Session) handleSessionMessage(message Message, now time.Time) {
	switch {
	case message.Type == MessageClose:
		s.end(fmt.Errorf("the peer closed the session: %w", parseClose(message)))
	case message.Type == MessageStartTLS:
		s.handleStartTLS(now)
	case s.state != Up:
		s.handleBeforeUp(message, now)
	case message.Type == MessageKeepalive:
		// Receive has already restarted the DeadTimer.
	default:
		s.handleUnknownMessage(now)
	}
}

// handleStartTLS refuses a StartTLS message. If TLS is configured, the function StartTLS has
// exchanged those messages before the Session began.
func (s *Session) handleStartTLS(now time.Time) {
	if s.state == OpenWait && !s.sentProposal { // the peer has sent no Open yet
		s.refuse(ErrNoTLS, now)
	} else {
		s.refuse(ErrLateStartTLS, now)
	}
}

// handleUnknownMessage follows RFC 5440 6.9.
func (s *Session) handleUnknownMessage(now time.Time) {
	s.Send(sessionPCErr(ErrCapability), now)

	tooMany := s.unknownMessages.TooMany(now)
	if tooMany {
		s.Close(CloseUnknownMessages, now)
	}
}

// handleBeforeUp handles a message in the OpenWait or the KeepWait state.
func (s *Session) handleBeforeUp(message Message, now time.Time) {
	switch {
	case message.Type == MessageError:
		s.handleOpenRejected(message, now)
	case message.Type == MessageOpen && s.state == OpenWait:
		s.handleOpen(message, now)
	case message.Type == MessageKeepalive && s.state == KeepWait:
		s.state = Up
	case message.Type == MessageKeepalive && s.sentProposal:
		// The peer accepts the local Open, while we still wait for its second Open.
		s.localOK = true
	default:
		s.refuse(ErrInvalidOpen, now)
	}
}

// handleOpen accepts the peer's Open, or proposes other timers once (RFC 5440 6.2).
func (s *Session) handleOpen(message Message, now time.Time) {
	peer, err := ParseOpen(message)
	if err != nil {
		s.refuse(ErrInvalidOpen, now)
		return
	}

	proposal := s.terms.nearestAcceptable(peer)
	isAcceptable := proposal.Keepalive == peer.Keepalive && proposal.DeadTimer == peer.DeadTimer
	switch {
	case isAcceptable:
		s.acceptOpen(peer, now)
	case s.sentProposal:
		s.refuse(ErrStillUnacceptable, now)
	default:
		s.sendProposal(proposal, now)
	}
}

// acceptOpen acknowledges the peer's Open with a Keepalive, and leaves the OpenWait state.
func (s *Session) acceptOpen(peer Open, now time.Time) {
	s.peer = peer
	s.Send(Message{Type: MessageKeepalive}, now)

	if s.localOK {
		s.state = Up
		return
	}
	s.state = KeepWait
	s.waitStarted = now
}

// sendProposal rejects the peer's Open with a PCErr that carries acceptable timers.
func (s *Session) sendProposal(proposal Open, now time.Time) {
	pcErr := sessionPCErr(ErrNegotiable)
	pcErr.Objects = append(pcErr.Objects, proposal.object())
	s.Send(pcErr, now)

	s.sentProposal = true
	s.waitStarted = now
}

// handleOpenRejected handles a PCErr about the local Open (RFC 5440 6.2). If the peer proposes
// workable timers, they are adopted once and sent in a second Open.
func (s *Session) handleOpenRejected(message Message, now time.Time) {
	pcErrs, err := ParseComplaints(message)
	if err != nil {
		s.refuse(ErrInvalidOpen, now)
		return
	}
	if code := pcErrs[0].Code; code != ErrNegotiable {
		s.end(fmt.Errorf("the peer refused the session: %w", code))
		return
	}

	proposal, err := ParseOpen(message)
	expiresBetweenKeepalives := proposal.hasDeadTimer() && proposal.DeadTimer <= proposal.Keepalive
	if err != nil || s.adoptedProposal || expiresBetweenKeepalives {
		s.refuse(ErrBadProposal, now)
		return
	}

	s.local.Keepalive = proposal.Keepalive
	s.local.DeadTimer = proposal.DeadTimer
	s.adoptedProposal = true
	s.waitStarted = now
	s.Send(s.local.Message(), now)
}

// Advance runs the timers. It returns when to call it again, or zero if no timer is running.
func (s *Session) Advance(now time.Time) time.Time {
	switch s.state {
	case OpenWait:
		return s.runWaitTimer(ErrNoOpen, now)
	case KeepWait:
		return s.runWaitTimer(ErrNoKeepalive, now)
	case Up:
		return s.runUpTimers(now)
	default:
		return time.Time{}
	}
}

// runWaitTimer runs the OpenWait or the KeepWait timer, and returns when it expires. If it has
// expired, the session is refused with the given error.
func (s *Session) runWaitTimer(onExpiry ErrorCode, now time.Time) time.Time {
	deadline := s.waitStarted.Add(establishTimeout)
	if now.Before(deadline) {
		return deadline
	}
	s.refuse(onExpiry, now)
	return time.Time{}
}

// runUpTimers runs the DeadTimer and the Keepalive timer, and returns when the first expires.
func (s *Session) runUpTimers(now time.Time) time.Time {
	var next time.Time
	if s.peer.hasDeadTimer() {
		next = s.lastReceived.Add(s.peer.DeadTimer)
		if !now.Before(next) {
			s.Close(CloseDeadTimer, now)
			return time.Time{}
		}
	}

	if s.local.Keepalive > 0 {
		// Every message that is sent restarts the Keepalive timer.
		if now.Sub(s.lastSent) >= s.local.Keepalive {
			s.Send(Message{Type: MessageKeepalive}, now)
		}
		keepaliveDue := s.lastSent.Add(s.local.Keepalive)
		if next.IsZero() || keepaliveDue.Before(next) {
			next = keepaliveDue
		}
	}
	return next
}
