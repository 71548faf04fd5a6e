package pcep

import (
	"fmt"
	"time"

	"ospfte/te"
)

// Open is what one side proposes for a session (RFC 5440 7.3).
type Open struct {
	Keepalive  time.Duration // whole seconds up to 255; 0 sends none
	DeadTimer  time.Duration // after how much silence the peer may give up on us
	SessionID  uint8
	Objectives []te.Objective // the OF-List of a PCE (RFC 5541 section 2)
	// SetupTypes says outright that paths are for RSVP-TE (RFC 8408), as is
	// assumed anyway. FRR's pathd needs an Open that has some TLV.
	SetupTypes bool
}

// Terms are the timers that we accept of a peer. The zero value accepts any.
type Terms struct {
	MinKeepalive time.Duration
	MaxDeadTimer time.Duration // also refuses a peer that would never time out
}

// amend returns the nearest to an Open that keeps the terms.
func (t Terms) amend(open Open) Open {
	if open.Keepalive > 0 && open.Keepalive < t.MinKeepalive {
		open.Keepalive, open.DeadTimer = t.MinKeepalive, min(4*t.MinKeepalive, 255*time.Second)
	}
	if t.MaxDeadTimer > 0 && (open.Keepalive == 0 || open.DeadTimer == 0 || open.DeadTimer > t.MaxDeadTimer) {
		open.Keepalive, open.DeadTimer = max((t.MaxDeadTimer/4).Truncate(time.Second), t.MinKeepalive, time.Second), t.MaxDeadTimer
	}
	return open
}

// Message builds the Open message.
func (o Open) Message() Message {
	object := newObject(ClassOpen, false,
		version<<29|uint32(uint8(o.Keepalive/time.Second))<<16|uint32(uint8(o.DeadTimer/time.Second))<<8|uint32(o.SessionID))
	if len(o.Objectives) > 0 {
		var list []byte
		for _, objective := range o.Objectives {
			list = be.AppendUint16(list, uint16(objective))
		}
		object = object.withTLV(tlvObjectiveList, list)
	}
	if o.SetupTypes {
		object = object.withTLV(tlvSetupTypes, []byte{0, 0, 0, 1, 0, 0, 0, 0})
	}
	return Message{MessageOpen, []Object{object}}
}

// ParseOpen decodes the OPEN object of an Open or PCErr message. It skips TLVs
// that it does not know, such as those of a stateful PCE.
func ParseOpen(message Message) (Open, error) {
	object, found := message.find(ClassOpen)
	if !found || object.Type != 1 {
		return Open{}, fmt.Errorf("%w: no OPEN object", ErrMalformed)
	}
	lists, err := object.tlvs(4, tlvObjectiveList)
	switch {
	case err != nil:
		return Open{}, err
	case object.Body[0]>>5 != version:
		return Open{}, fmt.Errorf("%w: OPEN of version %d", ErrMalformed, object.Body[0]>>5)
	case len(lists) > 1: // RFC 5541 2.2
		return Open{}, fmt.Errorf("%w: more than one OF-List", ErrMalformed)
	}
	open := Open{
		Keepalive: time.Duration(object.Body[1]) * time.Second,
		DeadTimer: time.Duration(object.Body[2]) * time.Second,
		SessionID: object.Body[3],
	}
	for _, list := range lists {
		for ; len(list) >= 2; list = list[2:] {
			open.Objectives = append(open.Objectives, te.Objective(be.Uint16(list)))
		}
	}
	return open, nil
}
