package pcc

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"ospfte/pcc/pcep"
)

const (
	// maxPending limits the requests of one session that have no reply yet.
	maxPending = 8192
	// cancelTimeout limits the wait to send a cancellation to a PCE that has stopped reading.
	cancelTimeout = 100 * time.Millisecond
)

// pendingBatch is a batch that waits for its replies. The peer's mutex guards it until done is closed.
type pendingBatch struct {
	firstID    pcep.RequestID // its requests have consecutive IDs from this one
	answers    pcep.Answers   // has a place for the reply to each request
	unanswered int            // how many replies are awaited; 0 once the batch has failed
	err        error
	done       chan struct{} // closed when the batch has all its replies, or has failed
}

// request sends a batch to the PCE, and waits for all the replies, an error or the timeout.
func (p *peer) request(ctx context.Context, batch pcep.Batch) (pcep.Answers, error) {
	ctx, cancel := context.WithTimeout(ctx, p.config.Timeout)
	defer cancel()

	conn, pending, err := p.addPending(batch.Requests)
	if err != nil {
		return pcep.Answers{}, err
	}

	messages := renumber(batch, pending.firstID).Messages()
	if err := conn.Send(ctx, messages...); err != nil {
		p.failRequests(err, pending.firstID)
	}

	select {
	case <-pending.done:
	case <-ctx.Done():
		p.cancelBatch(ctx, conn, pending)
	}
	return pending.answers, pending.err
}

// addPending allocates request IDs and records them as pending. It also returns the connection
// on which to send the requests.
func (p *peer) addPending(requests []pcep.Request) (*pcep.Conn, *pendingBatch, error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()

	switch {
	case p.state != sessionUp && p.status.LastError == "":
		return nil, nil, errors.New("the session is not up yet")
	case p.state != sessionUp:
		return nil, nil, errors.New(p.status.LastError)
	case len(p.pending)+len(requests) > maxPending:
		return nil, nil, fmt.Errorf("more than %d requests would be waiting for it", maxPending)
	}

	// Wrap around early, so that the IDs of a batch are consecutive and never 0.
	if p.lastID > math.MaxUint32-maxPending {
		p.lastID = 0
	}
	batch := &pendingBatch{
		firstID:    p.lastID + 1,
		answers:    pcep.Answers{Replies: make([]pcep.Reply, len(requests))},
		unanswered: len(requests),
		done:       make(chan struct{}),
	}
	for range requests {
		p.lastID++
		p.pending[p.lastID] = batch
	}

	p.status.Requests += uint64(len(requests))
	p.status.LastRequest = requests[0]
	return p.conn, batch, nil
}

// renumber returns a copy of the batch whose requests have consecutive IDs from firstID.
func renumber(batch pcep.Batch, firstID pcep.RequestID) pcep.Batch {
	renumbered := pcep.Batch{Requests: slices.Clone(batch.Requests)}
	newIDs := make(map[pcep.RequestID]pcep.RequestID)
	for i := range batch.Requests {
		newID := firstID + pcep.RequestID(i)
		newIDs[batch.Requests[i].ID] = newID
		renumbered.Requests[i].ID = newID
	}

	for _, set := range batch.Sets {
		set.Requests = slices.Clone(set.Requests)
		for i, oldID := range set.Requests {
			set.Requests[i] = newIDs[oldID]
		}
		renumbered.Sets = append(renumbered.Sets, set)
	}
	return renumbered
}

// cancelBatch fails a batch that has timed out, and cancels its unanswered requests with a PCNtf.
func (p *peer) cancelBatch(ctx context.Context, conn *pcep.Conn, batch *pendingBatch) {
	p.mutex.Lock()
	unanswered := p.failBatchLocked(batch, fmt.Errorf("no answer within %v", p.config.Timeout))
	p.status.Cancelled += uint64(len(unanswered))
	p.mutex.Unlock()
	if len(unanswered) == 0 {
		return
	}

	// ctx has ended, so the PCNtf needs a deadline of its own.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cancelTimeout)
	defer cancel()
	notification := pcep.Notice{Kind: pcep.CancelledByPCC, Requests: unanswered}
	_ = conn.Send(ctx, notification.Messages()...) // if this fails, deliver ignores the late replies
}

// failRequests fails the whole batch of each of the given requests that is pending.
func (p *peer) failRequests(err error, ids ...pcep.RequestID) {
	p.mutex.Lock()
	defer p.mutex.Unlock()

	for _, id := range ids {
		if batch := p.pending[id]; batch != nil {
			p.failBatchLocked(batch, err)
		}
	}
}

// failBatchLocked ends a batch with an error, unless it has ended already. It returns the requests
// that had no reply. The caller holds the mutex.
func (p *peer) failBatchLocked(batch *pendingBatch, err error) []pcep.RequestID {
	if batch.unanswered == 0 {
		return nil
	}

	var unanswered []pcep.RequestID
	for i := range batch.answers.Replies {
		id := batch.firstID + pcep.RequestID(i)
		if p.pending[id] == batch {
			unanswered = append(unanswered, id)
			delete(p.pending, id)
		}
	}

	p.status.CountError(err)
	batch.unanswered = 0
	batch.err = err
	close(batch.done)
	return unanswered
}

// deliver adds the content of a PCRep to the pending batches. It returns the request IDs in the
// PCRep that were never allocated. A late reply to a request that has failed is ignored.
func (p *peer) deliver(answers pcep.Answers) []pcep.RequestID {
	p.mutex.Lock()
	defer p.mutex.Unlock()

	// The sets go first, because the last reply hands the batch back to its caller.
	for _, set := range answers.Sets {
		p.deliverSetLocked(set)
	}

	var unknown []pcep.RequestID
	for _, reply := range answers.Replies {
		batch := p.pending[reply.ID]
		if batch == nil {
			if reply.ID == 0 || reply.ID > p.lastID {
				unknown = append(unknown, reply.ID)
			}
			continue
		}

		delete(p.pending, reply.ID)
		p.status.CountReply(reply)
		batch.answers.Replies[reply.ID-batch.firstID] = reply
		batch.unanswered--
		if batch.unanswered == 0 {
			close(batch.done)
		}
	}
	return unknown
}

// deliverSetLocked adds a set to the batch of its first request. The caller holds the mutex.
func (p *peer) deliverSetLocked(set pcep.Set) {
	if len(set.Requests) == 0 {
		return
	}
	batch := p.pending[set.Requests[0]]
	if batch == nil {
		return
	}

	// The limit keeps a PCE that sends SVEC objects without end from using up our memory.
	if len(batch.answers.Sets) <= len(batch.answers.Replies) {
		batch.answers.Sets = append(batch.answers.Sets, set)
	}
}
