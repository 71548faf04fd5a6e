package pce

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"ospfte/pcc/pcep"
)

// session serves one client. It goes on reading while a job is computed, so
// that it hears of cancellations, and can say when it has too much.
type session struct {
	*Server
	conn   *pcep.Conn
	status *pcep.Status
	policy Policy

	backlog    backlog
	overloaded bool
	strays     pcep.Tally
}

func (s *session) run(ctx context.Context) error {
	var worker sync.WaitGroup
	defer worker.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	jobs := make(chan *job, 8) // so that the worker need not wait for us between small ones
	worker.Go(func() { s.work(ctx, jobs) })
	for {
		var (
			next    *job
			takes   chan<- *job
			timeout <-chan time.Time
		)
		if len(s.backlog.ready) > 0 {
			next, takes = s.backlog.ready[0], jobs
		}
		if len(s.backlog.forming) > 0 {
			timeout = time.After(time.Until(s.backlog.forming[0].deadline))
		}
		select {
		case message, open := <-s.conn.Messages():
			if !open {
				return s.conn.Close(pcep.CloseNoReason)
			}
			if err := s.take(ctx, message); errors.Is(err, pcep.ErrMalformed) {
				return errors.Join(err, s.conn.Close(pcep.CloseMalformed))
			}
		case takes <- next:
			s.backlog.pop()
		case now := <-timeout:
			for _, j := range s.backlog.drop(func(j *job) bool { return len(j.missing) > 0 && !j.deadline.After(now) }) {
				s.complain(ctx, pcep.Complaint{Requests: j.ids(), Code: pcep.ErrMissingRequest, Missing: slices.Sorted(maps.Keys(j.missing))})
			}
		}
		if s.overloaded && s.backlog.weight <= maxBacklog/4 {
			s.setOverloaded(ctx, false)
		}
	}
}

// Errors in sending mean that the session is over, which run finds out by itself.

func (s *session) complain(ctx context.Context, complaint pcep.Complaint) {
	s.note(func() { s.status.CountError(complaint.Code) })
	_ = s.conn.Send(ctx, complaint.Messages()...)
}

func (s *session) cancel(ctx context.Context, ids []pcep.RequestID) {
	if len(ids) > 0 {
		s.note(func() { s.status.Cancelled += uint64(len(ids)) })
		_ = s.conn.Send(ctx, pcep.Notice{Kind: pcep.CancelledByPCE, Requests: ids}.Messages()...)
	}
}

func (s *session) setOverloaded(ctx context.Context, overloaded bool) {
	if overloaded == s.overloaded {
		return
	}
	notice := pcep.Notice{Kind: pcep.Recovered}
	if s.overloaded = overloaded; overloaded {
		notice.Kind = pcep.Overloaded
	}
	s.note(func() { s.status.Overloaded = overloaded })
	_ = s.conn.Send(ctx, notice.Messages()...)
}

func (s *session) take(ctx context.Context, message pcep.Message) error {
	switch message.Type {
	case pcep.MessageRequest:
		return s.takeRequests(ctx, message)
	case pcep.MessageNotification:
		return s.takeNotices(ctx, message)
	case pcep.MessageError:
		complaints, err := pcep.ParseComplaints(message)
		if err == nil {
			s.note(func() { s.status.CountError(complaints[0].Code) })
		}
		return err
	default: // a reply, though we have asked nothing
		s.complain(ctx, pcep.Complaint{Code: pcep.ErrCapability})
		return nil
	}
}

func (s *session) takeRequests(ctx context.Context, message pcep.Message) error {
	batch, err := pcep.ParseBatch(message)
	if errors.Is(err, pcep.ErrMissingRP) {
		s.complain(ctx, pcep.Complaint{Code: pcep.ErrMissingRP})
	}
	if err != nil {
		return err
	}
	s.note(func() {
		s.status.Requests, s.status.LastRequest = s.status.Requests+uint64(len(batch.Requests)), batch.Requests[0]
	})
	if slices.ContainsFunc(batch.Requests, func(r pcep.Request) bool { return r.ID == 0 }) && s.strays.TooMany(time.Now()) {
		return s.conn.Close(pcep.CloseUnknownRequests)
	}
	if !s.backlog.add(batch, time.Now().Add(s.config.SyncTimeout)) {
		s.setOverloaded(ctx, true)
		s.cancel(ctx, (&job{Batch: batch}).ids())
	}
	return nil
}

// takeNotices drops what the client has cancelled. The rest of a set goes with it.
func (s *session) takeNotices(ctx context.Context, message pcep.Message) error {
	notices, err := pcep.ParseNotices(message)
	cancelled := make(map[pcep.RequestID]bool)
	for _, notice := range notices {
		for i := 0; notice.Kind == pcep.CancelledByPCC && i < len(notice.Requests); i++ {
			cancelled[notice.Requests[i]] = true
		}
	}
	s.note(func() { s.status.Cancelled += uint64(len(cancelled)) })
	for _, j := range s.backlog.drop(func(j *job) bool {
		return slices.ContainsFunc(j.Requests, func(r pcep.Request) bool { return cancelled[r.ID] })
	}) {
		s.cancel(ctx, slices.DeleteFunc(j.ids(), func(id pcep.RequestID) bool { return cancelled[id] }))
	}
	return err
}

func (s *session) work(ctx context.Context, jobs <-chan *job) {
	for ctx.Err() == nil {
		select {
		case j := <-jobs:
			s.compute(ctx, j)
		case <-ctx.Done():
			return
		}
	}
}

func (s *session) compute(ctx context.Context, j *job) {
	turns := s.singleTurns
	if len(j.Sets) > 0 || j.Requests[0].Objective.IsForSets() {
		turns = s.setTurns
	}
	select {
	case turns <- struct{}{}:
	case <-ctx.Done():
		return
	}
	answers, fault := Answer(s.teds(), j.Batch, s.policy)
	s.debug.Debug().Stringer("client", s.status.Address).Stringer("request", &j.Requests[0]).Int("of", len(j.Requests)).Msg("computed")
	if <-turns; fault != (pcep.ErrorCode{}) {
		s.complain(ctx, pcep.Complaint{Requests: j.ids(), Code: fault})
		return
	}
	s.note(func() {
		for _, reply := range answers.Replies {
			s.status.CountReply(reply)
		}
	})
	if s.conn.Send(ctx, answers.Messages()...) != nil { // or it is too long
		s.cancel(ctx, j.ids())
	}
}
