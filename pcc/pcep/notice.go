package pcep

import (
	"slices"
	"time"
)

// NoticeKind is the type and value of a NOTIFICATION object (RFC 5440 7.14).
type NoticeKind uint16

// The notifications.
const (
	CancelledByPCC NoticeKind = 1<<8 | 1
	CancelledByPCE NoticeKind = 1<<8 | 2
	Overloaded     NoticeKind = 2<<8 | 1
	Recovered      NoticeKind = 2<<8 | 2
)

// Notice is one notification, with the requests that it is about.
type Notice struct {
	Kind     NoticeKind
	Requests []RequestID
	Duration time.Duration // of an overload, if the PCE can tell
}

// Messages builds the PCNtfs.
func (n Notice) Messages() []Message {
	object := newObject(ClassNotification, false, uint32(n.Kind))
	if n.Duration > 0 {
		object = object.withTLV(tlvOverloadDuration, be.AppendUint32(nil, uint32(n.Duration/time.Second)))
	}
	return aboutRequests(MessageNotification, n.Requests, object)
}

// aboutRequests builds messages of RP objects, whose P is clear (7.4.1), that each end in one more object.
func aboutRequests(kind MessageType, requests []RequestID, last Object) (messages []Message) {
	const perMessage = 2048
	for {
		message := Message{Type: kind}
		for _, id := range requests[:min(len(requests), perMessage)] {
			message.Objects = append(message.Objects, newObject(ClassRP, false, 0, uint32(id)))
		}
		messages, requests = append(messages, Message{kind, append(message.Objects, last)}), requests[len(message.Objects):]
		if len(requests) == 0 {
			return messages
		}
	}
}

const maxAboutSame = 16

// eachAboutRequests visits the objects of a class, with the run of RP objects that went before each.
func eachAboutRequests(message Message, class Class, visit func(Object, []RequestID)) error {
	var (
		requests []RequestID
		previous Class
		seen     = make(map[uint32]bool)
	)
	for _, object := range message.Objects {
		switch object.Class {
		case ClassRP:
			if err := object.need(8); err != nil {
				return err
			} else if previous != ClassRP {
				requests = nil
				clear(seen)
			}
			requests = append(requests, RequestID(object.word(1)))
		case class:
			if err := object.need(4); err != nil {
				return err
			}
			// A repeated object says nothing new, and would multiply the work.
			if seen[object.word(0)] || len(seen) == maxAboutSame {
				break
			}
			seen[object.word(0)] = true
			visit(object, slices.Clip(requests))
		default:
		}
		previous = object.Class
	}
	return nil
}

// ParseNotices decodes a PCNtf (RFC 5440 6.6).
func ParseNotices(message Message) (notices []Notice, err error) {
	err = eachAboutRequests(message, ClassNotification, func(object Object, requests []RequestID) {
		notice := Notice{Kind: NoticeKind(object.word(0)), Requests: requests}
		if durations, _ := object.tlvs(4, tlvOverloadDuration); len(durations) > 0 && len(durations[0]) == 4 {
			notice.Duration = time.Duration(be.Uint32(durations[0])) * time.Second
		}
		notices = append(notices, notice)
	})
	return notices, err
}
