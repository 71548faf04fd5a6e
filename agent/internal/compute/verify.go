package compute

import (
	"errors"
	"fmt"
	"slices"

	"ospfte/pcc/pcep"
	"ospfte/qosroute"
	"ospfte/te"
)

// ErrUnverifiable means that no TED of ours has all the links. A PCE may know more than we do.
var ErrUnverifiable = errors.New("our TED lacks some of its links")

// Verify measures the paths that a PCE has found, in the order of the
// requests, and checks them against all that was asked.
func Verify(teds []*te.TED, batch pcep.Batch, replies []pcep.Reply) (qosroute.Placement, error) {
	tasks, _ := pose(teds, batch, false)
	for _, t := range tasks {
		var placement qosroute.Placement
		for i, reply := range replies {
			path, known := qosroute.Follow(t.ted, t.Requests[i].From, reply.Route)
			if !known || slices.ContainsFunc(reply.Route, func(hop te.Hop) bool { return hop.Loose }) {
				break
			} else if err := t.Requests[i].Check(t.ted, path); err != nil {
				return placement, fmt.Errorf("the path to %v: %w", batch.Requests[i].Destination, err)
			}
			placement.Paths = append(placement.Paths, path)
		}
		if len(placement.Paths) == len(replies) {
			var err error
			if len(batch.Sets) > 0 {
				placement.Totals, err = qosroute.Audit(t.ted, t.Set, placement.Paths)
			}
			return placement, err
		}
	}
	return qosroute.Placement{}, ErrUnverifiable
}
