package pccrole

import (
	"context"
	"errors"

	"ospfte/agent/api"
	"ospfte/agent/internal/apierror"
	"ospfte/agent/internal/compute"
	"ospfte/agent/internal/pathquery"
	"ospfte/agent/internal/paths"
	"ospfte/agent/tunnel"
	"ospfte/pcc"
	"ospfte/pcc/pcep"
)

// Path asks a PCE for a path. If none answers and pcc.fallback is on, it computes the path itself.
func (r *Role) Path(ctx context.Context, network *paths.Network, query pathquery.Query) (api.Path, error) {
	batch, err := network.Single(query)
	if err != nil {
		return api.Path{}, apierror.BadRequest(err)
	}
	current := r.current.Load()
	set, _, askErr := current.ask(ctx, network, batch)
	if askErr == nil {
		return set.Paths[0], nil
	}
	if !current.fallsBack(askErr) {
		return api.Path{}, askErr
	}
	path, err := network.Find(query)
	path.Fallback = askErr.Error()
	return path, err
}

// Paths is Path for a set of demands.
func (r *Role) Paths(ctx context.Context, network *paths.Network, request api.SetRequest) (api.PathSet, error) {
	batch, err := network.Set(request)
	if err != nil {
		return api.PathSet{}, apierror.BadRequest(err)
	}
	current := r.current.Load()
	set, _, askErr := current.ask(ctx, network, batch)
	if !current.fallsBack(askErr) {
		return set, askErr
	}
	set, err = network.FindSet(request)
	set.Fallback = askErr.Error()
	return set, err
}

// TunnelRoute asks a PCE for a tunnel's route. Any fallback is left to the head end,
// which knows the links that earlier attempts have ruled out.
func (r *Role) TunnelRoute(ctx context.Context, network *paths.Network, request tunnel.Question) tunnel.Answer {
	current := r.current.Load()
	_, answer, err := current.ask(ctx, network, pcep.Batch{Requests: []pcep.Request{request.Request}})
	if err != nil {
		return tunnel.Answer{Ticket: request.Ticket, Err: err, FallBack: current.fallsBack(err)}
	}
	return tunnel.Answer{Ticket: request.Ticket, Route: answer.Replies[0].Route, By: answer.PCE.String()}
}

// fallsBack is false for NO-PATH, which is an answer.
func (c *client) fallsBack(err error) bool {
	unanswered := errors.Is(err, pcc.ErrNoPCE) || errors.Is(err, pcc.ErrRefused)
	return unanswered && c.settings.Fallback
}

// ask returns the first answer from a PCE that passes the check against our own TED,
// both in the terms of the API and as it came. NO-PATH is an *api.Error.
func (c *client) ask(ctx context.Context, network *paths.Network, batch pcep.Batch) (api.PathSet, pcc.Answer, error) {
	for i := range batch.Requests {
		batch.Requests[i].SupplyObjective = c.settings.SupplyObjective
	}
	// Both are those of the last answer checked.
	var (
		set    api.PathSet
		noPath error
	)
	// An error from check makes the PCC discard the answer, and ask the next PCE.
	check := func(answer pcc.Answer) error {
		var err error
		set, err = network.Present(batch, answer)
		if _, isNoPath := errors.AsType[*api.Error](err); isNoPath {
			noPath = err
			return nil
		}
		noPath = nil
		if errors.Is(err, compute.ErrUnverifiable) && !c.settings.DiscardUnverified {
			return nil
		}
		return err
	}
	answer, err := c.Compute(ctx, batch, check)
	if err != nil {
		return api.PathSet{}, answer, err
	}
	return set, answer, noPath
}
