package pcc

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync"

	"ospfte/pcc/pcep"
	"ospfte/te"
)

// Answer is the replies of one PCE to a batch, in the order of the requests.
type Answer struct {
	pcep.Answers
	PCE netip.AddrPort
}

// Objective returns the objective that the PCE says it has applied, or 0 if it does not say.
func (a Answer) Objective() te.Objective {
	for _, set := range a.Sets {
		if set.Objective != 0 {
			return set.Objective
		}
	}
	return a.Replies[0].Objective
}

// Compute requests one path or one set of paths. The request IDs in the batch need only differ
// from each other.
//
// It tries the PCEs in turn. The first answer is final, even if it is NO-PATH, unless it is
// discarded because of its objective or because check returns an error. check may be nil.
func (c *Client) Compute(ctx context.Context, batch pcep.Batch, check func(Answer) error) (Answer, error) {
	peers := c.currentPeers()
	if len(peers) == 0 || len(batch.Requests) == 0 {
		return Answer{}, fmt.Errorf("%w: none is configured or discovered", ErrNoPCE)
	}
	if !slices.ContainsFunc(peers, (*peer).isUp) {
		c.connectAnyNow(ctx, peers)
	}

	goal := batch.Requests[0].Goal
	if len(batch.Sets) > 0 {
		goal = batch.Sets[0].Goal
	}

	var failures []string
	outcome := ErrNoPCE
	for _, p := range rankPeers(peers, goal.Objective) {
		answer, err := c.computeAt(ctx, p, batch, goal)
		if err == nil && check != nil {
			err = discardIfError(check(answer))
		}
		c.log.Debug().Stringer("pce", p.Address).Stringer("request", &batch.Requests[0]).Err(err).Msg("asked")
		if ctx.Err() != nil {
			return answer, ctx.Err()
		}
		if err == nil {
			return answer, nil
		}

		wasDiscarded := errors.As(err, &discardedError{})
		if wasDiscarded {
			p.countError(err)
		}
		// If the session is down, a PCEP error refused the session and not this request.
		gotPCErr := errors.As(err, &pcep.ErrorCode{}) && p.isUp()
		if wasDiscarded || gotPCErr {
			outcome = ErrRefused
		}
		failures = append(failures, fmt.Sprintf("%v: %v", p.Address, err))
	}
	return Answer{}, fmt.Errorf("%w: %s", outcome, strings.Join(failures, "; "))
}

// discardedError says why an answer that did arrive is not used.
type discardedError struct{ error }

// discardIfError wraps a reason in a discardedError. It returns nil if there is no reason.
func discardIfError(reason error) error {
	if reason == nil {
		return nil
	}
	return discardedError{error: fmt.Errorf("its answer is discarded: %w", reason)}
}

// lacksObjective reports whether a PCE is known not to support an objective. A PCE that sends no
// OF-List may support any (RFC 5541 2.2).
func lacksObjective(status pcep.Status, objective te.Objective) bool {
	ofList := status.Peer.Objectives
	if objective == 0 || !status.Up || len(ofList) == 0 {
		return false
	}
	return !slices.Contains(ofList, objective)
}

// rankPeers returns the peers in the order in which to try them. That is the order of preference,
// except that PCEs which lack the objective come after the others, and overloaded PCEs come last.
func rankPeers(peers []*peer, objective te.Objective) []*peer {
	var suitable, lacking, overloaded []*peer
	for _, p := range peers {
		switch status := p.currentStatus(); {
		case status.Overloaded:
			overloaded = append(overloaded, p)
		case lacksObjective(status, objective):
			lacking = append(lacking, p)
		default:
			suitable = append(suitable, p)
		}
	}
	return slices.Concat(suitable, lacking, overloaded)
}

// computeAt sends the batch to one PCE, and checks the objective of its answer.
func (c *Client) computeAt(ctx context.Context, p *peer, batch pcep.Batch, goal pcep.Goal) (Answer, error) {
	if goal.ObjectiveRequired && lacksObjective(p.currentStatus(), goal.Objective) {
		return Answer{}, fmt.Errorf("it does not offer the objective %v", goal.Objective)
	}

	answers, err := p.request(ctx, batch)
	if errors.Is(err, pcep.ErrSupplyForbidden) && !c.config.DiscardUnstated {
		// The PCE's policy is not to state its objective, and ours is to accept that.
		batch = withoutSupplyObjective(batch)
		answers, err = p.request(ctx, batch)
	}

	answer := Answer{Answers: answers, PCE: p.Address}
	if err != nil || !answers.Replies[0].Found {
		return answer, err
	}
	err = c.checkObjective(answer.Objective(), goal, batch.Requests[0].SupplyObjective)
	return answer, discardIfError(err)
}

// withoutSupplyObjective returns a copy of the batch that does not ask which objective is applied.
func withoutSupplyObjective(batch pcep.Batch) pcep.Batch {
	batch.Requests = slices.Clone(batch.Requests)
	for i := range batch.Requests {
		batch.Requests[i].SupplyObjective = false
	}
	return batch
}

// checkObjective returns an error if a path must be discarded because of the objective that the
// PCE applied, which is 0 if the PCE did not state it (RFC 5541 3.3.1).
func (c *Client) checkObjective(applied te.Objective, goal pcep.Goal, askedToState bool) error {
	switch {
	case applied == 0 && askedToState && c.config.DiscardUnstated:
		return errors.New("it does not state its objective")
	case applied == 0:
		return nil
	case goal.ObjectiveRequired && applied != goal.Objective:
		return fmt.Errorf("it applied %v, and %v is required", applied, goal.Objective)
	case !applied.IsKnown() && c.config.DiscardUnknown:
		return fmt.Errorf("it applied the unknown %v", applied)
	default:
		return nil
	}
}

// connectAnyNow makes all peers skip their back-off, since the route to a PCE may have appeared
// only a moment ago. It returns when one session is up, all attempts have failed, or time is up.
func (c *Client) connectAnyNow(ctx context.Context, peers []*peer) {
	ctx, stopWaiting := context.WithTimeout(ctx, c.config.Timeout)
	defer stopWaiting()

	var group sync.WaitGroup
	for _, p := range peers {
		group.Go(func() {
			p.connectNow(ctx)
			if p.isUp() {
				stopWaiting()
			}
		})
	}
	group.Wait()
}
