package tunnel

import (
	"fmt"
	"time"

	"ospfte/pcc/pcep"
	"ospfte/te"
)

// maxExclusions ends a setup whose PCE keeps returning routers that are not RSVP-capable. Such
// paths are never signalled, so they do not count towards maxAttempts.
const maxExclusions = 2 * maxAttempts

// Question is a path request that the caller must send to a PCE.
type Question struct {
	Ticket  uint64 // the request ID, which the Answer must repeat
	Request pcep.Request
}

// Answer is the reply to a Question, or the reason why there is none.
type Answer struct {
	Ticket   uint64   // the request ID of the Question
	Route    []te.Hop // the PCE's path, unless Err is set
	By       string   // the name of the PCE
	Err      error    // the PCE has no path, refuses the request, or is unreachable
	FallBack bool     // compute the path here instead; Err must say why
}

// TakeQuestions returns the path requests since the last call. Each must get exactly one Answer,
// because its tunnel waits without a timeout.
func (h *Head) TakeQuestions() []Question {
	requests := h.requests
	h.requests = nil
	return requests
}

// requestPath queues a request for a tunnel's next path.
func (h *Head) requestPath(t *tunnel) {
	h.sequence++
	t.setup.state = setupAwaitingPCE
	t.setup.requestID = h.sequence
	h.requests = append(h.requests, Question{Ticket: t.setup.requestID, Request: h.pathRequest(t)})
}

// Answer continues the setup that made a path request. It ignores the reply if that setup is over,
// as it is when the tunnel has been changed or deleted, or its LSP has failed.
func (h *Head) Answer(answer Answer, now time.Time) {
	h.now = now
	for _, t := range h.tunnels {
		if t.setup.state != setupIdle && t.setup.requestID == answer.Ticket {
			h.handleReply(t, answer)
		}
	}
}

func (h *Head) handleReply(t *tunnel, reply Answer) {
	if reply.FallBack {
		t.recordFailure(nil, reply.Err, h.now)
		h.attemptLocalPath(t)
		return
	}
	if reply.Err != nil {
		h.failSetup(t, reply.Err)
		return
	}
	if router, found := h.network.findNotRSVPCapable(reply.Route); found {
		h.retryWithout(t, router, reply.Route)
		return
	}
	h.signalIfWorthwhile(t, Choice{Route: reply.Route, Tail: h.tailOf(t), By: reply.By, Alternate: t.setup.rerouting})
}

// retryWithout rejects a PCE's route because one of its routers is not RSVP-capable, which the
// PCE does not check. The next request excludes that router.
func (h *Head) retryWithout(t *tunnel, router te.Addr, route []te.Hop) {
	if len(t.setup.excluded) >= maxExclusions {
		h.endSetup(t)
		return
	}
	if t.oper == operDown {
		t.recordFailure(route, fmt.Errorf("at %v: it does not speak RSVP", router), h.now)
	}
	t.setup.excludeRouter(router)
	h.scheduleAttempt(t)
}
