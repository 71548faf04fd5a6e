package pcc

import (
	"cmp"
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

// Answer is what a PCE gave. Its replies are in the order of the requests.
type Answer struct {
	pcep.Answers
	PCE netip.AddrPort
}

// Objective returns the objective that the PCE says it has applied.
func (a Answer) Objective() te.Objective {
	if at := slices.IndexFunc(a.Sets, func(set pcep.Set) bool { return set.Objective != 0 }); at >= 0 {
		return a.Sets[at].Objective
	}
	return a.Replies[0].Objective
}

// Compute asks for one path or one set. The requests' IDs need only differ
// from each other. An answer is final, NO-PATH included, unless the policy or
// check, which may be nil, refuses it. Then, or if a PCE fails, the next is asked.
func (c *Client) Compute(ctx context.Context, batch pcep.Batch, check func(Answer) error) (Answer, error) {
	peers := c.currentPeers()
	if len(peers) == 0 || len(batch.Requests) == 0 {
		return Answer{}, fmt.Errorf("%w: none is configured or discovered", ErrNoPCE)
	}
	if !slices.ContainsFunc(peers, (*peer).isUp) {
		c.connectNow(ctx, peers)
	}
	goal := batch.Requests[0].Goal
	if len(batch.Sets) > 0 {
		goal = batch.Sets[0].Goal
	}
	var failures []string
	verdict := ErrNoPCE
	for _, p := range rank(peers, goal.Objective) {
		answer, err := c.consult(ctx, p, batch, goal)
		if err == nil && check != nil {
			err = discard(check(answer))
		}
		c.log.Debug().Stringer("pce", p.Address).Stringer("request", &batch.Requests[0]).Err(err).Msg("asked")
		if err == nil || ctx.Err() != nil {
			return answer, cmp.Or(ctx.Err(), err)
		}
		if errors.As(err, &discarded{}) {
			p.note(func(status *pcep.Status) { status.CountError(err) })
			verdict = ErrRefused
		} else if errors.As(err, &pcep.ErrorCode{}) && p.isUp() {
			verdict = ErrRefused
		}
		failures = append(failures, fmt.Sprintf("%v: %v", p.Address, err))
	}
	return Answer{}, fmt.Errorf("%w: %s", verdict, strings.Join(failures, "; "))
}

// discarded is the reason why an answer is not used.
type discarded struct{ error }

func discard(reason error) error {
	if reason == nil {
		return nil
	}
	return discarded{fmt.Errorf("its answer is discarded: %w", reason)}
}

// lacks is false without an OF-List, which says nothing (RFC 5541 2.2).
func lacks(status pcep.Status, objective te.Objective) bool {
	return objective != 0 && status.Up && len(status.Peer.Objectives) > 0 && !slices.Contains(status.Peer.Objectives, objective)
}

// rank keeps the order of preference, but for PCEs that lack the objective or are overloaded.
func rank(peers []*peer, objective te.Objective) []*peer {
	var suited, unsuited, overloaded []*peer
	for _, p := range peers {
		switch status := p.snapshot(); {
		case status.Overloaded:
			overloaded = append(overloaded, p)
		case lacks(status, objective):
			unsuited = append(unsuited, p)
		default:
			suited = append(suited, p)
		}
	}
	return slices.Concat(suited, unsuited, overloaded)
}

func (c *Client) consult(ctx context.Context, p *peer, batch pcep.Batch, goal pcep.Goal) (Answer, error) {
	if goal.ObjectiveRequired && lacks(p.snapshot(), goal.Objective) {
		return Answer{}, fmt.Errorf("it does not offer the objective %v", goal.Objective)
	}
	answers, err := p.ask(ctx, batch)
	if errors.Is(err, pcep.ErrSupplyForbidden) && !c.config.DiscardUnstated {
		batch.Requests = slices.Clone(batch.Requests)
		for i := range batch.Requests {
			batch.Requests[i].SupplyObjective = false
		}
		answers, err = p.ask(ctx, batch)
	}
	answer := Answer{answers, p.Address}
	if err != nil || !answers.Replies[0].Found {
		return answer, err
	}
	switch applied := answer.Objective(); {
	case applied == 0 && batch.Requests[0].SupplyObjective && c.config.DiscardUnstated:
		err = errors.New("it does not state its objective")
	case applied != 0 && goal.ObjectiveRequired && applied != goal.Objective:
		err = fmt.Errorf("it applied %v, and %v is required", applied, goal.Objective)
	case applied != 0 && !applied.IsKnown() && c.config.DiscardUnknown:
		err = fmt.Errorf("it applied the unknown %v", applied)
	}
	return answer, discard(err)
}

// connectNow cuts the back-off short, since somebody is waiting: the route to
// a PCE may have come only a moment ago.
func (c *Client) connectNow(ctx context.Context, peers []*peer) {
	ctx, cancel := context.WithTimeout(ctx, c.config.Timeout)
	defer cancel()
	var group sync.WaitGroup
	for _, p := range peers {
		group.Go(func() {
			if p.hurry(ctx) {
				cancel()
			}
		})
	}
	group.Wait()
}
