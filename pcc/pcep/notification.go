package pcep

import "time"

// NoticeKind is the Notification-type, in the high byte, and the Notification-value of a
// NOTIFICATION object (RFC 5440 7.14).
type NoticeKind uint16

// The notifications of RFC 5440 7.14.
const (
	CancelledByPCC NoticeKind = 1<<8 | 1 // the PCC cancels pending requests
	CancelledByPCE NoticeKind = 1<<8 | 2 // the PCE cancels pending requests
	Overloaded     NoticeKind = 2<<8 | 1 // the PCE is overloaded
	Recovered      NoticeKind = 2<<8 | 2 // the PCE is no longer overloaded
)

// Notice is one notification of a PCNtf message, with the requests that it applies to.
type Notice struct {
	Kind     NoticeKind
	Requests []RequestID
	Duration time.Duration // how long an overload will last; 0 if the PCE does not say
}

// Messages encodes the notification as one or more PCNtf messages.
func (n Notice) Messages() []Message {
	object := newObject(ClassNotification, optional, uint32(n.Kind))
	if n.Duration > 0 {
		seconds := uint32(n.Duration / time.Second)
		object = object.withTLV(tlvOverloadDuration, be.AppendUint32(nil, seconds))
	}
	return messagesWithRPList(MessageNotification, n.Requests, object)
}

// ParseNotices decodes a PCNtf (RFC 5440 6.6).
func ParseNotices(message Message) (notices []Notice, err error) {
	err = visitWithRPList(message, ClassNotification, func(object Object, requests []RequestID) {
		notice := Notice{Kind: NoticeKind(object.word(0)), Requests: requests}

		// The duration is optional, so a malformed TLV is treated as an absent one.
		durations, _ := object.tlvs(wordLen, tlvOverloadDuration)
		if seconds, found := firstWordValue(durations); found {
			notice.Duration = time.Duration(seconds) * time.Second
		}
		notices = append(notices, notice)
	})
	return notices, err
}
