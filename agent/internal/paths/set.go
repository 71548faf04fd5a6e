package paths

import (
	"cmp"
	"errors"

	"ospfte/agent/api"
	"ospfte/agent/internal/apierror"
	"ospfte/agent/internal/compute"
	"ospfte/agent/plan"
	"ospfte/pcc"
	"ospfte/pcc/pcep"
	"ospfte/te"
)

var errSetTooLarge = errors.New("the set is beyond the limits on diverse groups, waypoints or exclusions")

// FindSet answers a request for a set of paths, as a PCE with the default policy would.
func (n *Network) FindSet(request api.SetRequest) (api.PathSet, error) {
	batch, err := n.Set(request)
	if err != nil {
		return api.PathSet{}, apierror.BadRequest(err)
	}
	if err := checkFailures(n.View.TEDs(), request.Fail); err != nil {
		return api.PathSet{}, apierror.BadRequest(err)
	}
	// A batch from Set has only supported objects, so it can be refused only for its size.
	if compute.CheckSupported(batch) != (pcep.ErrorCode{}) {
		return api.PathSet{}, apierror.BadRequest(errSetTooLarge)
	}

	objective := cmp.Or(compute.GoalOf(batch).Objective, te.MinimumTotalCost)
	batch.Requests[0].SupplyObjective = true // so that the result names the objective

	remaining := n.withFailures(request.Fail)
	answers := compute.Answer(remaining.View.TEDs(), batch, objective)
	return remaining.Present(batch, pcc.Answer{Answers: answers})
}

// withFailures returns a copy of the Network in which the named routers and links are down.
func (n *Network) withFailures(names []string) *Network {
	remaining := *n
	remaining.View = &plan.View{}
	for _, area := range n.View.Areas {
		remaining.View.Areas = append(remaining.View.Areas, plan.Area{TED: afterFailures(area.TED, names)})
	}
	return &remaining
}
