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
	// maxInFlight bounds the unanswered requests of one session.
	maxInFlight = 8192
	// cancelTime is how long a cancellation may wait for a PCE that has stopped reading.
	cancelTime = 100 * time.Millisecond
)

var errCancelled = errors.New("the PCE has cancelled the request")

// call is a batch that waits for its replies. Its requests have the IDs from first up.
type call struct {
	first   pcep.RequestID
	answers pcep.Answers
	open    int
	err     error
	done    chan struct{}
}

func (p *peer) ask(ctx context.Context, batch pcep.Batch) (pcep.Answers, error) {
	ctx, cancel := context.WithTimeout(ctx, p.config.Timeout)
	defer cancel()
	conn, c, err := p.enlist(batch.Requests)
	if err != nil {
		return pcep.Answers{}, err
	}
	if err := conn.Send(ctx, renumber(batch, c.first).Messages()...); err != nil {
		p.fail(err, c.first)
	}
	select {
	case <-c.done:
	case <-ctx.Done():
		p.abandon(ctx, conn, c)
	}
	return c.answers, c.err
}

// abandon ends a call, and tells the PCE not to bother.
func (p *peer) abandon(ctx context.Context, conn *pcep.Conn, c *call) {
	p.mutex.Lock()
	open := p.end(c, fmt.Errorf("no answer within %v", p.config.Timeout))
	p.status.Cancelled += uint64(len(open))
	p.mutex.Unlock()
	if len(open) > 0 {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cancelTime)
		defer cancel()
		_ = conn.Send(ctx, pcep.Notice{Kind: pcep.CancelledByPCC, Requests: open}.Messages()...) // a late reply does no harm
	}
}

func renumber(batch pcep.Batch, first pcep.RequestID) pcep.Batch {
	fresh, ids := pcep.Batch{Requests: slices.Clone(batch.Requests)}, make(map[pcep.RequestID]pcep.RequestID)
	for i := range fresh.Requests {
		ids[batch.Requests[i].ID], fresh.Requests[i].ID = first+pcep.RequestID(i), first+pcep.RequestID(i)
	}
	for _, set := range batch.Sets {
		set.Requests = slices.Clone(set.Requests)
		for i, id := range set.Requests {
			set.Requests[i] = ids[id]
		}
		fresh.Sets = append(fresh.Sets, set)
	}
	return fresh
}

func (p *peer) enlist(requests []pcep.Request) (*pcep.Conn, *call, error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	switch {
	case p.conn == nil && p.status.LastError == "":
		return nil, nil, errors.New("the session is not up yet")
	case p.conn == nil:
		return nil, nil, errors.New(p.status.LastError)
	case len(p.waiting)+len(requests) > maxInFlight:
		return nil, nil, fmt.Errorf("more than %d requests would be waiting for it", maxInFlight)
	case p.lastID > math.MaxUint32-maxInFlight:
		p.lastID = 0
	}
	c := &call{first: p.lastID + 1, open: len(requests), answers: pcep.Answers{Replies: make([]pcep.Reply, len(requests))}, done: make(chan struct{})}
	for range requests {
		p.lastID++
		p.waiting[p.lastID] = c
	}
	p.status.Requests, p.status.LastRequest = p.status.Requests+uint64(len(requests)), requests[0]
	return p.conn, c, nil
}

// end fails a call, unless it is over, and returns its requests that were open. The mutex is held.
func (p *peer) end(c *call, err error) (open []pcep.RequestID) {
	if c.open == 0 {
		return nil
	}
	for i := range pcep.RequestID(len(c.answers.Replies)) {
		if p.waiting[c.first+i] == c {
			open = append(open, c.first+i)
			delete(p.waiting, c.first+i)
		}
	}
	c.open, c.err = 0, err
	p.status.CountError(err)
	close(c.done)
	return open
}

func (p *peer) fail(err error, ids ...pcep.RequestID) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	for _, id := range ids {
		if c := p.waiting[id]; c != nil {
			p.end(c, err)
		}
	}
}

// deliver hands out answers, and returns the IDs among them that we have never used.
func (p *peer) deliver(answers pcep.Answers) (unknown []pcep.RequestID) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	for _, set := range answers.Sets {
		if len(set.Requests) == 0 {
			continue
		}
		if c := p.waiting[set.Requests[0]]; c != nil && len(c.answers.Sets) <= len(c.answers.Replies) {
			c.answers.Sets = append(c.answers.Sets, set)
		}
	}
	for _, reply := range answers.Replies {
		c := p.waiting[reply.ID]
		if c == nil {
			if reply.ID == 0 || reply.ID > p.lastID {
				unknown = append(unknown, reply.ID)
			}
			continue
		}
		delete(p.waiting, reply.ID)
		p.status.CountReply(reply)
		if c.answers.Replies[reply.ID-c.first], c.open = reply, c.open-1; c.open == 0 {
			close(c.done)
		}
	}
	return unknown
}
