package pcep

import (
	"fmt"
	"time"

	"ospfte/te"
)

const (
	// maxTimer is the largest Keepalive or DeadTimer, each of which is one byte of seconds.
	maxTimer = 255 * time.Second
	// deadTimerFactor is the recommended ratio of the DeadTimer to the Keepalive (RFC 5440 7.3).
	deadTimerFactor = 4
)

// Open is the content of an OPEN object: the session characteristics that one side proposes
// (RFC 5440 7.3).
type Open struct {
	Keepalive  time.Duration // whole seconds up to 255; with 0 the sender sends no Keepalives
	DeadTimer  time.Duration // after this much silence, the receiver may declare the sender down
	SessionID  uint8
	Objectives []te.Objective // the OF-List of a PCE (RFC 5541 section 2)
	// SetupTypes adds a PATH-SETUP-TYPE-CAPABILITY TLV that lists only RSVP-TE (RFC 8408).
	// That is the default anyway, but FRR's pathd needs an Open that has some TLV.
	SetupTypes bool
}

// Terms are the limits on the timers that a peer may propose. The zero value accepts any timers.
type Terms struct {
	MinKeepalive time.Duration
	MaxDeadTimer time.Duration // if set, a peer that would never time out is also refused
}

// nearestAcceptable returns an Open that has only timers: the peer's own if they are within the
// limits, and otherwise the nearest that are.
func (t Terms) nearestAcceptable(peer Open) Open {
	timers := Open{Keepalive: peer.Keepalive, DeadTimer: peer.DeadTimer}

	if timers.Keepalive > 0 && timers.Keepalive < t.MinKeepalive {
		timers.Keepalive = t.MinKeepalive
		timers.DeadTimer = min(deadTimerFactor*t.MinKeepalive, maxTimer)
	}

	if t.MaxDeadTimer > 0 && (!timers.hasDeadTimer() || timers.DeadTimer > t.MaxDeadTimer) {
		keepalive := (t.MaxDeadTimer / deadTimerFactor).Truncate(time.Second)
		timers.Keepalive = max(keepalive, t.MinKeepalive, time.Second)
		timers.DeadTimer = t.MaxDeadTimer
	}
	return timers
}

// hasDeadTimer reports whether the sender of the Open can time out. The DeadTimer is ignored if
// the Keepalive is 0 (RFC 5440 7.3).
func (o Open) hasDeadTimer() bool {
	return o.Keepalive > 0 && o.DeadTimer > 0
}

// Message builds the Open message.
func (o Open) Message() Message {
	return Message{Type: MessageOpen, Objects: []Object{o.object()}}
}

// object builds the OPEN object.
func (o Open) object() Object {
	object := newObject(ClassOpen, optional)
	object.Body = []byte{
		version << versionShift,
		uint8(o.Keepalive / time.Second),
		uint8(o.DeadTimer / time.Second),
		o.SessionID,
	}

	if len(o.Objectives) > 0 {
		var list []byte
		for _, objective := range o.Objectives {
			list = be.AppendUint16(list, uint16(objective))
		}
		object = object.withTLV(tlvObjectiveList, list)
	}
	if o.SetupTypes {
		// Three reserved bytes, the number of setup types, and their list padded to a word.
		object = object.withTLV(tlvSetupTypeCapability, []byte{0, 0, 0, 1, setupTypeRSVP, 0, 0, 0})
	}
	return object
}

// ParseOpen decodes the OPEN object of an Open or PCErr message. It skips TLVs that it does not
// know, such as those of a stateful PCE.
func ParseOpen(message Message) (Open, error) {
	object, found := message.find(ClassOpen)
	if !found || object.Type != typeBasic {
		return Open{}, fmt.Errorf("%w: no OPEN object", ErrMalformed)
	}
	ofLists, err := object.tlvs(wordLen, tlvObjectiveList)
	if err != nil {
		return Open{}, err
	}
	if peerVersion := object.Body[0] >> versionShift; peerVersion != version {
		return Open{}, fmt.Errorf("%w: OPEN of version %d", ErrMalformed, peerVersion)
	}
	if len(ofLists) > 1 { // RFC 5541 2.2
		return Open{}, fmt.Errorf("%w: more than one OF-List", ErrMalformed)
	}

	open := Open{
		Keepalive: time.Duration(object.Body[1]) * time.Second,
		DeadTimer: time.Duration(object.Body[2]) * time.Second,
		SessionID: object.Body[3],
	}
	if len(ofLists) == 1 {
		open.Objectives = parseOFList(ofLists[0])
	}
	return open, nil
}

// parseOFList decodes the value of an OF-List TLV (RFC 5541 2.1).
func parseOFList(value []byte) []te.Objective {
	const codeLen = 2

	var objectives []te.Objective
	for len(value) >= codeLen {
		objectives = append(objectives, te.Objective(be.Uint16(value)))
		value = value[codeLen:]
	}
	return objectives
}
