package kernel

import "golang.org/x/sys/unix"

// The limits of one batch. Even if every request fails, the errors fit in a socket's default
// receive buffer.
const (
	maxBatchRequests = 128
	maxBatchBytes    = 64 << 10
)

// batch sends many route requests in one system call. The kernel answers only the requests that
// fail, and the last one. No other request may be made on the socket between add and flush.
//
// A Change says what a request does, so that its outcome can be recorded.
type batch[Change any] struct {
	socket    *netlinkSocket
	requests  []byte
	lastStart int                     // the offset of the last request in requests
	changes   []pendingChange[Change] // one for each request
	// onResult is called with the outcome of each change, in order.
	onResult func(Change, error)
}

type pendingChange[Change any] struct {
	change Change
	err    error // the kernel's refusal, which flush fills in
}

// routeBatch is a batch for IPv4 routes.
type routeBatch = batch[routeChange]

type routeChange struct {
	table  *table
	route  routeID
	hops   hopsID // noHops if the route is deleted
	metric Metric
}

// add appends a request for an IPv4 route, and flushes the batch if it is then full.
func (b *batch[Change]) add(kind, flags uint16, route *routeMessage, change Change) error {
	b.beginRequest(kind, flags)
	b.requests = route.append(b.requests)
	return b.endRequest(change)
}

// addLabel is add for an MPLS route.
func (b *batch[Change]) addLabel(kind, flags uint16, route *labelMessage, change Change) error {
	b.beginRequest(kind, flags)
	b.requests = route.append(b.requests)
	return b.endRequest(change)
}

func (b *batch[Change]) beginRequest(kind, flags uint16) {
	b.lastStart = len(b.requests)
	b.requests = b.socket.appendHeader(b.requests, kind, flags)
}

func (b *batch[Change]) endRequest(change Change) error {
	endMessage(b.requests, b.lastStart)
	b.changes = append(b.changes, pendingChange[Change]{change: change})

	if len(b.changes) < maxBatchRequests && len(b.requests) < maxBatchBytes {
		return nil
	}
	return b.flush()
}

// flush sends the requests and reports the outcome of each to onResult. It returns an error only if
// the outcomes are unknown. Either way the batch is empty afterwards.
func (b *batch[Change]) flush() error {
	changes := b.changes
	requests := b.requests
	b.changes = b.changes[:0]
	b.requests = b.requests[:0]
	if len(changes) == 0 {
		return nil
	}

	// The kernel handles requests in order, so the answer to the last one ends the exchange.
	lastFlags := requests[b.lastStart+headerFlagsOffset:]
	native.PutUint16(lastFlags, native.Uint16(lastFlags)|unix.NLM_F_ACK)

	// The requests have consecutive sequence numbers, which tell whose answer a reply is.
	lastSequence := b.socket.sequence
	firstSequence := lastSequence - uint32(len(changes)) + 1
	err := b.socket.exchange(requests, func(reply netlinkMessage) bool {
		index := reply.sequence - firstSequence
		if reply.kind == unix.NLMSG_ERROR && index < uint32(len(changes)) {
			changes[index].err = reply.errno()
		}
		return reply.sequence != lastSequence
	})
	if err != nil {
		return err
	}

	for _, pending := range changes {
		b.onResult(pending.change, pending.err)
	}
	return nil
}
