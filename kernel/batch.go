package kernel

import "golang.org/x/sys/unix"

// The limits of one batch. Even if every request fails, the errors fit the
// default receive buffer.
const (
	batchRequests = 128
	batchBytes    = 64 << 10
)

// batch sends many route requests in one system call. The kernel answers only
// those that fail, and the last.
type batch struct {
	socket    *netlinkSocket
	requests  []byte
	lastStart int
	changes   []change
	// done learns the outcome of each change, in order.
	done func(change, error)
}

// change is a route that is to have other next hops, or none.
type change struct {
	table *table
	route routeID
	hops  hopsID
	err   error
}

func (b *batch) add(kind, flags uint16, route *routeMessage, c change) error {
	b.lastStart = len(b.requests)
	b.requests = route.append(b.socket.appendHeader(b.requests, kind, flags))
	endMessage(b.requests, b.lastStart)
	if b.changes = append(b.changes, c); len(b.changes) < batchRequests && len(b.requests) < batchBytes {
		return nil
	}
	return b.flush()
}

// flush returns an error only if the outcome of the changes is unknown.
func (b *batch) flush() error {
	changes, requests := b.changes, b.requests
	b.changes, b.requests = changes[:0], requests[:0]
	if len(changes) == 0 {
		return nil
	}
	flags := requests[b.lastStart+6:]
	native.PutUint16(flags, native.Uint16(flags)|unix.NLM_F_ACK)
	first := b.socket.sequence - uint32(len(changes)) + 1
	err := b.socket.exchange(requests, func(message netlinkMessage) bool {
		if index := message.sequence - first; message.kind == unix.NLMSG_ERROR && index < uint32(len(changes)) {
			changes[index].err = message.errno()
		}
		return message.sequence != b.socket.sequence
	})
	if err != nil {
		return err
	}
	for _, c := range changes {
		b.done(c, c.err)
	}
	return nil
}
