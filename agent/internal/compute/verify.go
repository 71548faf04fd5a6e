package compute

import (
	"errors"
	"fmt"
	"slices"

	"ospfte/pcc/pcep"
	"ospfte/qosroute"
	"ospfte/te"
)

// ErrUnverifiable means that no local TED has all the links of a path. The path may still be
// good, since a PCE may know more of the network than this router does.
var ErrUnverifiable = errors.New("our TED lacks some of its links")

// Verify measures paths that were found elsewhere, and checks them against every mandatory
// constraint in the batch. The replies must be in the order of the requests.
func Verify(teds []*te.TED, batch pcep.Batch, replies []pcep.Reply) (qosroute.Placement, error) {
	problems, _ := translate(teds, batch, mandatoryExclusions)
	for i := range problems {
		placement, err := problems[i].verify(batch, replies)
		if !errors.Is(err, ErrUnverifiable) {
			return placement, err
		}
	}
	return qosroute.Placement{}, ErrUnverifiable
}

// verify is Verify in one area.
func (p *problem) verify(batch pcep.Batch, replies []pcep.Reply) (qosroute.Placement, error) {
	var placement qosroute.Placement
	for i, reply := range replies {
		request := &p.Requests[i]
		path, known := qosroute.Follow(p.ted, request.From, reply.Route)
		if !known || hasLooseHop(reply.Route) {
			return placement, ErrUnverifiable
		}
		if err := request.Check(p.ted, path); err != nil {
			return placement, fmt.Errorf("the path to %v: %w", batch.Requests[i].Destination, err)
		}
		placement.Paths = append(placement.Paths, path)
	}
	if len(batch.Sets) == 0 {
		return placement, nil
	}

	// The paths of a set must also fit together, be diverse, and keep the bounds on their totals.
	totals, err := qosroute.Audit(p.ted, p.Set, placement.Paths)
	placement.Totals = totals
	return placement, err
}

// hasLooseHop reports whether a route leaves the choice of some links to other routers.
func hasLooseHop(route []te.Hop) bool {
	return slices.ContainsFunc(route, func(hop te.Hop) bool { return hop.Loose })
}
