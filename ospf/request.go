package ospf

import (
	"fmt"
	"slices"

	"ospfte/ospf/internal/fifo"
	"ospfte/ospf/internal/mono"
	"ospfte/ospf/wire"
)

// requestList is the link state request list: LSAs of which the neighbor has
// described a newer instance than ours.
type requestList struct {
	wanted  map[wire.LSAKey]wire.LSAHeader
	unasked fifo.Queue[wire.LSAKey]
	asked   wire.Request // the one request that is outstanding (10.9)
	askedAt mono.Time
}

func (l *requestList) len() int { return len(l.wanted) }

func (l *requestList) has(key wire.LSAKey) bool {
	_, ok := l.wanted[key]
	return ok
}

func (l *requestList) add(header wire.LSAHeader) {
	if l.wanted == nil {
		l.wanted = make(map[wire.LSAKey]wire.LSAHeader)
	}
	before := len(l.wanted)
	if l.wanted[header.LSAKey] = header; len(l.wanted) > before {
		l.unasked.Push(header.LSAKey)
	}
}

// settleRequest takes an LSA off the request list.
func (n *neighbor) settleRequest(key wire.LSAKey) {
	before := n.requests.len()
	if delete(n.requests.wanted, key); n.requests.len() < before {
		n.exchange.progressed = n.router.now
	}
	n.checkLoadingDone()
}

// sendRequests asks for more once the last request is answered or overdue (10.9).
func (n *neighbor) sendRequests() mono.Time {
	l, now := &n.requests, n.router.now
	if l.len() == 0 {
		return mono.Never
	}
	for len(l.asked) > 0 && !l.has(l.asked[0]) { // answers come in order, as a rule
		l.asked = l.asked[1:]
	}
	if len(l.asked) == 0 || l.askedAt.Add(n.iface.RetransmitInterval) <= now {
		l.asked = slices.DeleteFunc(l.asked, func(key wire.LSAKey) bool { return !l.has(key) })
		for room := n.iface.bodyRoom() / wire.RequestEntryLen; len(l.asked) < room && l.unasked.Len() > 0; {
			if key := l.unasked.Pop(); l.has(key) {
				l.asked = append(l.asked, key)
			}
		}
		n.router.scratch = l.asked.Append(n.router.scratch[:0])
		n.iface.send(wire.TypeRequest, n.destination(), n.router.scratch)
		l.askedAt = now
	}
	return l.askedAt.Add(n.iface.RetransmitInterval)
}

// receiveRequest follows 10.7.
func (n *neighbor) receiveRequest(body []byte) *drop {
	request, err := wire.ParseRequest(body)
	if err != nil {
		return unreadable(err)
	}
	for _, name := range request {
		slot, have := n.router.db.Find(n.iface.keyOf(name))
		if !have || !n.iface.admits(name.Type) {
			n.startExchange(fmt.Sprintf("it asked for %v, which we do not have", name)) // BadLSReq
			return nil
		}
		n.replies.add(&n.router.db, slot)
	}
	return nil
}
