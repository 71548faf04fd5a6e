package ospf

import (
	"fmt"
	"slices"

	"ospfte/ospf/internal/fifo"
	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// requestList is the link state request list: the LSAs of which the neighbor has described a newer
// instance than ours.
//
// An LSA is on the list while it is in described. The two queues may still name LSAs that have
// arrived, which are skipped when a request is built.
type requestList struct {
	described   map[wire.LSAKey]wire.LSAHeader
	unsent      fifo.Queue[wire.LSAKey] // not requested yet
	outstanding wire.Request            // only one request is outstanding at a time (10.9)
	sentAt      mono.Time
}

func (l *requestList) len() int { return len(l.described) }

func (l *requestList) has(key wire.LSAKey) bool {
	_, ok := l.described[key]
	return ok
}

// add puts an LSA on the list, or updates the instance that is expected.
func (l *requestList) add(header wire.LSAHeader) {
	if l.described == nil {
		l.described = make(map[wire.LSAKey]wire.LSAHeader)
	}
	before := l.len()
	l.described[header.LSAKey] = header
	if l.len() > before {
		l.unsent.Push(header.LSAKey)
	}
}

// skipAnswered drops the answered LSAs from the front of the outstanding request. Answers usually
// come in order, so this is enough to notice when all have come.
func (l *requestList) skipAnswered() {
	for len(l.outstanding) > 0 && !l.has(l.outstanding[0]) {
		l.outstanding = l.outstanding[1:]
	}
}

// buildRequest keeps what is unanswered in the outstanding request, and fills it up to capacity.
func (l *requestList) buildRequest(capacity int) {
	l.outstanding = slices.DeleteFunc(l.outstanding, func(key wire.LSAKey) bool { return !l.has(key) })
	for len(l.outstanding) < capacity && l.unsent.Len() > 0 {
		key := l.unsent.Pop()
		if l.has(key) {
			l.outstanding = append(l.outstanding, key)
		}
	}
}

// removeRequest takes an LSA off the request list, if it is there. That may end state Loading.
func (n *neighbor) removeRequest(key wire.LSAKey) {
	before := n.requests.len()
	delete(n.requests.described, key)
	if n.requests.len() < before {
		n.exchange.progressAt = n.router.now
	}
	n.checkLoadingDone()
}

// sendRequests sends a Link State Request once the last one is answered or RxmtInterval has passed
// (10.9). It returns the next deadline.
func (n *neighbor) sendRequests() mono.Time {
	list := &n.requests
	if list.len() == 0 {
		return mono.Never
	}
	r := n.router
	i := n.iface

	list.skipAnswered()
	answered := len(list.outstanding) == 0
	overdue := list.sentAt.Add(i.RetransmitInterval) <= r.now
	if answered || overdue {
		list.buildRequest(i.maxBodyLen() / wire.RequestEntryLen)
		r.scratch = list.outstanding.Append(r.scratch[:0])
		i.send(wire.TypeRequest, n.destination(), r.scratch)
		list.sentAt = r.now
	}
	return list.sentAt.Add(i.RetransmitInterval)
}

// receiveRequest follows 10.7. The LSAs are queued, and sendUpdates sends them.
func (n *neighbor) receiveRequest(body []byte) *dropReason {
	request, err := wire.ParseRequest(body)
	if err != nil {
		return decodeFailure(err)
	}

	db := &n.router.db
	for _, requested := range request {
		slot, found := db.Find(n.iface.keyOf(requested))
		if !found || !n.iface.allowsType(requested.Type) {
			n.enterExStart(fmt.Sprintf("it asked for %v, which we do not have", requested)) // BadLSReq
			return nil
		}
		n.replies.add(db, slot)
		n.holdRepliesFor(requested)
	}
	return nil
}
