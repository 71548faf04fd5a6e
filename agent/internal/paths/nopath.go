package paths

import (
	"fmt"
	"strings"

	"ospfte/agent/api"
	"ospfte/agent/internal/pathquery"
	"ospfte/ospf/inet"
	"ospfte/pcc"
	"ospfte/pcc/pcep"
	"ospfte/qosroute"
	"ospfte/te"
)

// NoPath returns the error for a query that has no path.
func NoPath(query *pathquery.Query, reason string) *api.Error {
	return &api.Error{Code: api.NoPath, Message: fmt.Sprintf("no path to %v: %s", query.To, reason)}
}

// notInTED returns the error for a query whose source and destination are not in one area.
func notInTED(query *pathquery.Query) *api.Error {
	if source := inet.AddrFrom(query.From); source != 0 {
		return NoPath(query, fmt.Sprintf("no area has both it and a router with the address %v", source))
	}
	return NoPath(query, "it is not in the TED, and no single router is the way out to it")
}

// explainNoPath returns an error that names the constraints which leave no path, and the most
// bandwidth that is available without them.
func explainNoPath(ted *te.TED, request qosroute.Request, query *pathquery.Query) *api.Error {
	diagnosis := qosroute.Diagnose(ted, request)
	if !diagnosis.Connected {
		return NoPath(query, "no chain of TE links leads there")
	}

	var failed, besidesBandwidth []string
	for _, constraint := range diagnosis.Failed {
		failed = append(failed, string(constraint))
		if constraint != qosroute.OnBandwidth {
			besidesBandwidth = append(besidesBandwidth, string(constraint))
		}
	}

	reason := fmt.Sprintf("%v is wanted, and the widest path has %v", request.Bandwidth, diagnosis.Widest)
	if len(besidesBandwidth) > 0 {
		reason = fmt.Sprintf("%s cannot be met; without that, the widest path has %v",
			strings.Join(besidesBandwidth, " and "), diagnosis.Widest)
	}

	err := NoPath(query, reason)
	err.Failed = failed
	err.Widest = api.BitRate(diagnosis.Widest)
	return err
}

// noPathInAnswer returns the error for an answer that has a NO-PATH reply.
func noPathInAnswer(batch pcep.Batch, answer pcc.Answer) *api.Error {
	summary := fmt.Sprintf("no path to %v", batch.Requests[0].Destination)
	reason := answer.Replies[0].NoPath.Error()
	if len(batch.Sets) > 0 {
		summary = "no paths for the set"
		reason = noPathReasonOfSet(answer.Replies)
	}

	if answer.PCE.IsValid() {
		reason = fmt.Sprintf("the PCE at %v says that %s", answer.PCE, reason)
	}
	return &api.Error{Code: api.NoPath, Message: summary + ": " + reason}
}

// noPathReasonOfSet returns the first specific reason in the replies to a set, or a general one.
func noPathReasonOfSet(replies []pcep.Reply) string {
	for i, reply := range replies {
		if reply.NoPath != 0 {
			return fmt.Sprintf("in demand %d, %v", i+1, reply.NoPath)
		}
	}
	return "no way was found to meet all demands together"
}
