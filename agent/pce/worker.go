package pce

import (
	"context"

	"ospfte/pcc/pcep"
)

// runWorker answers the session's jobs one at a time, until ctx ends.
func (s *session) runWorker(ctx context.Context, jobs <-chan *job) {
	for ctx.Err() == nil {
		select {
		case j := <-jobs:
			s.answerJob(ctx, j)
		case <-ctx.Done():
			return
		}
	}
}

// answerJob waits for a computation slot, computes the job, and sends the PCRep or the PCErr.
func (s *session) answerJob(ctx context.Context, j *job) {
	slots := s.server.slotsFor(j)
	select {
	case slots <- struct{}{}:
	case <-ctx.Done():
		return
	}

	answers, code := Answer(s.server.teds(), j.Batch, s.policy)
	s.server.debugLog.Debug().
		Stringer("client", s.status.Address).
		Stringer("request", &j.Requests[0]).
		Int("of", len(j.Requests)).
		Msg("computed")

	// Free the slot before sending, so that a client that is slow to read delays no other client.
	<-slots

	if code != noError {
		s.sendPCErr(ctx, pcep.Complaint{Requests: j.receivedIDs(), Code: code})
		return
	}

	s.server.withLock(func() {
		for _, reply := range answers.Replies {
			s.status.CountReply(reply)
		}
	})
	if err := s.conn.Send(ctx, answers.Messages()...); err != nil {
		// A reply may be too long for a PCEP message. The client should not go on waiting for it.
		s.sendCancellation(ctx, j.receivedIDs())
	}
}

// slotsFor returns the semaphore for a job. A single request with an objective for sets runs the
// algorithm for sets, so it counts as a set.
func (s *Server) slotsFor(j *job) semaphore {
	if len(j.Sets) > 0 || j.Requests[0].Objective.IsForSets() {
		return s.setSlots
	}
	return s.singleSlots
}
