package pce

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"ospfte/agent/internal/compute"
	"ospfte/pcc/pcep"
)

const (
	// workerQueueLen lets the worker go from one small job to the next without waiting for run.
	workerQueueLen = 8
	// recoveryWeight is the weight to which a full backlog must fall before the overload ends.
	recoveryWeight = maxBacklog / 4
)

// session serves one client whose PCEP session is Up. It goes on reading while its worker computes,
// so that it receives cancellations and can report an overload.
//
// Most failures to send are ignored. They mean that the session is ending, which run notices.
type session struct {
	server *Server
	conn   *pcep.Conn
	status *pcep.Status // guarded by the server's mutex
	policy Policy

	// The worker does not use these.
	backlog         backlog
	overloaded      bool // the client has been notified of an overload, and not yet of its end
	unknownRequests pcep.Tally
}

// run handles the client's messages and feeds the worker. It returns why the session ended.
func (s *session) run(ctx context.Context) error {
	var worker sync.WaitGroup
	defer worker.Wait()
	ctx, stopWorker := context.WithCancel(ctx)
	defer stopWorker()

	jobs := make(chan *job, workerQueueLen)
	worker.Go(func() { s.runWorker(ctx, jobs) })

	for {
		// A channel that stays nil disables its case in the select.
		var nextJob *job
		var toWorker chan<- *job
		if len(s.backlog.ready) > 0 {
			nextJob = s.backlog.ready[0]
			toWorker = jobs
		}
		var syncTimer <-chan time.Time
		if len(s.backlog.incomplete) > 0 {
			syncTimer = time.After(time.Until(s.backlog.incomplete[0].deadline))
		}

		select {
		case message, open := <-s.conn.Messages():
			if !open {
				return s.conn.Close(pcep.CloseNoReason)
			}
			err := s.handleMessage(ctx, message)
			if errors.Is(err, pcep.ErrMalformed) {
				closeErr := s.conn.Close(pcep.CloseMalformed)
				return errors.Join(err, closeErr)
			}
		case toWorker <- nextJob:
			s.backlog.removeFirstReady()
		case now := <-syncTimer:
			s.expireIncompleteSets(ctx, now)
		}

		if s.overloaded && s.backlog.weight <= recoveryWeight {
			s.setOverloaded(ctx, false)
		}
	}
}

// handleMessage handles one message from the client. The caller closes the session if the error
// is pcep.ErrMalformed; any other error has been dealt with.
func (s *session) handleMessage(ctx context.Context, message pcep.Message) error {
	switch message.Type {
	case pcep.MessageRequest:
		return s.handlePCReq(ctx, message)
	case pcep.MessageNotification:
		return s.handlePCNtf(ctx, message)
	case pcep.MessageError:
		return s.handlePCErr(message)
	default: // a PCRep, although this PCE sends no requests
		s.sendPCErr(ctx, pcep.Complaint{Code: pcep.ErrCapability})
		return nil
	}
}

// handlePCReq adds requests to the backlog. If they do not fit, it cancels them and reports
// an overload.
func (s *session) handlePCReq(ctx context.Context, message pcep.Message) error {
	batch, err := pcep.ParseBatch(message)
	if errors.Is(err, pcep.ErrMissingRP) {
		s.sendPCErr(ctx, pcep.Complaint{Code: pcep.ErrMissingRP})
	}
	if err != nil {
		return err
	}
	s.server.withLock(func() {
		s.status.Requests += uint64(len(batch.Requests))
		s.status.LastRequest = batch.Requests[0]
	})

	// A request with ID 0 is an unknown request (RFC 5440 7.4.2). The worker sends its PCErr.
	if slices.ContainsFunc(batch.Requests, func(r pcep.Request) bool { return r.ID == 0 }) {
		tooMany := s.unknownRequests.TooMany(time.Now())
		if tooMany {
			return s.conn.Close(pcep.CloseUnknownRequests)
		}
	}

	syncDeadline := time.Now().Add(s.server.config.SyncTimeout)
	added := s.backlog.add(batch, syncDeadline)
	if !added {
		s.setOverloaded(ctx, true)
		s.sendCancellation(ctx, compute.RequestIDs(batch))
	}
	return nil
}

// handlePCNtf removes the requests that the client has cancelled. A set cannot be computed without
// one of its requests, so the PCE cancels the rest of such a set.
func (s *session) handlePCNtf(ctx context.Context, message pcep.Message) error {
	notifications, err := pcep.ParseNotices(message)

	cancelled := make(map[pcep.RequestID]bool)
	for _, notification := range notifications { // those before a malformed object still count
		if notification.Kind != pcep.CancelledByPCC {
			continue
		}
		for _, id := range notification.Requests {
			cancelled[id] = true
		}
	}
	s.server.withLock(func() { s.status.Cancelled += uint64(len(cancelled)) })

	removed := s.backlog.remove(func(j *job) bool {
		return slices.ContainsFunc(j.Requests, func(r pcep.Request) bool { return cancelled[r.ID] })
	})
	for _, j := range removed {
		others := slices.DeleteFunc(j.receivedIDs(), func(id pcep.RequestID) bool { return cancelled[id] })
		s.sendCancellation(ctx, others)
	}
	return err
}

// handlePCErr records the first error in the client's PCErr.
func (s *session) handlePCErr(message pcep.Message) error {
	pcErrs, err := pcep.ParseComplaints(message)
	if err != nil {
		return err
	}
	s.server.withLock(func() { s.status.CountError(pcErrs[0].Code) })
	return nil
}

// expireIncompleteSets refuses the sets whose SyncTimer has expired before all their requests
// arrived (RFC 5440 7.13.3).
func (s *session) expireIncompleteSets(ctx context.Context, now time.Time) {
	expired := s.backlog.remove(func(j *job) bool {
		return !j.isComplete() && !j.deadline.After(now)
	})
	for _, j := range expired {
		s.sendPCErr(ctx, pcep.Complaint{
			Requests: j.receivedIDs(),
			Code:     pcep.ErrMissingRequest,
			Missing:  slices.Sorted(maps.Keys(j.missing)),
		})
	}
}

// sendPCErr sends an error, and counts it.
func (s *session) sendPCErr(ctx context.Context, pcErr pcep.Complaint) {
	s.server.withLock(func() { s.status.CountError(pcErr.Code) })
	_ = s.conn.Send(ctx, pcErr.Messages()...)
}

// sendCancellation tells the client, in a PCNtf, that these requests will get no reply.
func (s *session) sendCancellation(ctx context.Context, ids []pcep.RequestID) {
	if len(ids) == 0 {
		return
	}
	s.server.withLock(func() { s.status.Cancelled += uint64(len(ids)) })

	notification := pcep.Notice{Kind: pcep.CancelledByPCE, Requests: ids}
	_ = s.conn.Send(ctx, notification.Messages()...)
}

// setOverloaded notifies the client when an overload begins or ends (RFC 5440 7.14).
func (s *session) setOverloaded(ctx context.Context, overloaded bool) {
	if overloaded == s.overloaded {
		return
	}
	s.overloaded = overloaded
	s.server.withLock(func() { s.status.Overloaded = overloaded })

	notification := pcep.Notice{Kind: pcep.Recovered}
	if overloaded {
		notification.Kind = pcep.Overloaded
	}
	_ = s.conn.Send(ctx, notification.Messages()...)
}
