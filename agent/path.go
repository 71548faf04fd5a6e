package agent

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/url"

	"ospfte/agent/api"
	"ospfte/agent/internal/apierror"
	"ospfte/agent/internal/compute"
	"ospfte/agent/internal/config"
	"ospfte/agent/internal/pathquery"
	"ospfte/agent/internal/paths"
	"ospfte/ospf/inet"
	"ospfte/pcc"
	"ospfte/pcc/pcep"
)

// Path finds a path: in the QoS table, by an objective and constraints, or by
// asking a PCE. If there is none, the error is an *api.Error with code NoPath.
func (a *Agent) Path(ctx context.Context, request api.PathRequest) (api.Path, error) {
	query, err := pathquery.Check(request)
	if err != nil {
		return api.Path{}, apierror.BadRequest(err)
	}
	network, settings, err := a.network(ctx, inet.AddrFrom(query.To))
	if err != nil {
		return api.Path{}, err
	} else if !request.PCE {
		return network.Find(query)
	}
	batch, err := network.Single(query)
	if err != nil {
		return api.Path{}, apierror.BadRequest(err)
	}
	set, _, err := a.askPCE(ctx, network, settings, batch)
	if err == nil {
		return set.Paths[0], nil
	} else if !fallsBack(settings, err) {
		return api.Path{}, err
	}
	path, localErr := network.Find(query)
	path.Fallback = err.Error()
	return path, localErr
}

// Paths is Path for a set of demands that share the network.
func (a *Agent) Paths(ctx context.Context, request api.SetRequest) (api.PathSet, error) {
	network, settings, err := a.network(ctx, 0)
	if err != nil {
		return api.PathSet{}, err
	} else if !request.PCE {
		return network.FindSet(request)
	}
	batch, err := network.Set(request)
	if err != nil {
		return api.PathSet{}, apierror.BadRequest(err)
	}
	set, _, err := a.askPCE(ctx, network, settings, batch)
	if !fallsBack(settings, err) {
		return set, err
	}
	set, localErr := network.FindSet(request)
	set.Fallback = err.Error()
	return set, localErr
}

func fallsBack(settings config.PCC, err error) bool {
	return settings.Fallback && (errors.Is(err, pcc.ErrNoPCE) || errors.Is(err, pcc.ErrRefused))
}

func (a *Agent) network(ctx context.Context, to inet.Addr) (network *paths.Network, settings config.PCC, err error) {
	err = a.inController(ctx, func(c *controller) {
		network, settings = &paths.Network{Self: inet.Addr(c.id), View: c.planner.View(), Table: c.config.QoS, Groups: c.config.Groups}, c.config.PCC
		network.Plain, _ = c.planner.Calculator().Lookup(to)
	})
	return network, settings, err
}

func (a *Agent) askPCE(ctx context.Context, network *paths.Network, settings config.PCC, batch pcep.Batch) (api.PathSet, pcc.Answer, error) {
	for i := range batch.Requests {
		batch.Requests[i].SupplyObjective = settings.SupplyObjective
	}
	var (
		set    api.PathSet
		noPath error
	)
	answer, err := a.pcep.client.Load().Compute(ctx, batch, func(answer pcc.Answer) (err error) {
		set, err = network.Present(batch, answer)
		if noPath = nil; errors.As(err, new(*api.Error)) {
			noPath, err = err, nil
		} else if errors.Is(err, compute.ErrUnverifiable) && !settings.DiscardUnverified {
			err = nil
		}
		return err
	})
	if err != nil {
		return api.PathSet{}, answer, err
	}
	return set, answer, noPath
}

func (a *Agent) pathByQuery(ctx context.Context, query url.Values) (api.Path, error) {
	request, err := pathquery.ParseRequest(query)
	if err != nil {
		return api.Path{}, apierror.BadRequest(err)
	}
	return a.Path(ctx, request)
}

func (a *Agent) pathsByBody(ctx context.Context, body io.Reader) (api.PathSet, error) {
	var request api.SetRequest
	decoder := json.NewDecoder(body)
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&request); err != nil {
		return api.PathSet{}, apierror.BadRequest(err)
	}
	return a.Paths(ctx, request)
}
