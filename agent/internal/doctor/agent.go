package doctor

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"ospfte/agent/api"
)

// stuckAfter is longer than any state of a healthy database exchange lasts.
const stuckAfter api.Seconds = 30

// checkAgent checks the state of a running agent, whose interfaces and status have been asked for.
func checkAgent(
	ctx context.Context, agent *api.Client, interfaces []api.Interface, status api.Status, statusErr error,
) []Finding {
	neighbors, neighborsErr := agent.Neighbors(ctx)
	rsvp, rsvpErr := agent.RSVP(ctx)

	findings := checkInterfaces(interfaces)
	if neighborsErr == nil {
		findings = append(findings, checkNeighbors(neighbors)...)
	}
	// These find nothing in the empty answer of a call that has failed.
	return slices.Concat(
		findings,
		checkRouterID(status),
		checkKernelErrors(status, rsvp),
		checkSteering(status),
		checkOverflow(status),
		checkAnswered("neighbors", neighborsErr),
		checkAnswered("status", statusErr),
		checkAnswered("RSVP state", rsvpErr),
	)
}

// checkAnswered reports a query that has failed, since the checks that need it were not made.
func checkAnswered(subject string, err error) []Finding {
	if err == nil {
		return nil
	}
	return []Finding{{
		Check:   "agent",
		Verdict: Problem,
		Found:   fmt.Sprintf("cannot check its %s: %v", subject, err),
		Remedy:  "try again, and see journalctl -u ospfte",
	}}
}

// checkRouterID reports if another router has our router ID.
func checkRouterID(status api.Status) []Finding {
	if status.DuplicateRouterID == "" {
		return nil
	}
	return []Finding{{
		Check:   "router ID",
		Verdict: Problem,
		Found:   fmt.Sprintf("duplicate router ID %v: %s", status.RouterID, status.DuplicateRouterID),
		Remedy:  "set a unique router-id on one of the two, and stop and start it; an anycast address will not do",
	}}
}

func checkInterfaces(interfaces []api.Interface) []Finding {
	var findings []Finding
	for _, i := range interfaces {
		switch {
		case i.Problem != "":
			findings = append(findings, Finding{
				Check:   "interface",
				Verdict: Problem,
				Found:   i.Name + ": " + i.Problem,
				Remedy:  "check: ip address show " + i.Name + "; or remove its [[interface]] section",
			})
		case i.Neighbors == 0 && i.State != "Passive":
			findings = append(findings, Finding{
				Check:   "interface",
				Verdict: Note,
				Found:   i.Name + " hears no neighbor",
				Remedy:  "let IP protocol 89 through, or make it passive; if it is unnumbered, set rp_filter to 0",
			})
		}
	}
	return findings
}

// checkNeighbors reports each adjacency that does not come up, or else that all is well.
func checkNeighbors(neighbors []api.Neighbor) []Finding {
	var findings []Finding
	for _, n := range neighbors {
		inGracefulRestart := n.Grace > 0
		if n.State == "Full" || inGracefulRestart {
			continue
		}

		name := fmt.Sprintf("%v on %s", n.Address, n.Interface)
		// 2-Way is the final state between two routers that are neither DR nor BDR.
		isStuck := n.State != "2-Way" && n.InState > stuckAfter
		switch {
		case n.Problem != "":
			findings = append(findings, Finding{
				Check:   "neighbors",
				Verdict: Problem,
				Found:   name + ": " + n.Problem,
				Remedy:  "make the two ends agree",
			})
		case isStuck:
			findings = append(findings, Finding{
				Check:   "neighbors",
				Verdict: Problem,
				Found:   name + " is stuck in " + n.State,
				Remedy:  "check its filters, and that large packets get through",
			})
		}
	}

	if len(findings) == 0 {
		return []Finding{passed("neighbors", fmt.Sprintf("%d, and none is stuck", len(neighbors)))}
	}
	return findings
}

// checkKernelErrors reports if the kernel has rejected routes or the forwarding state of tunnels.
func checkKernelErrors(status api.Status, rsvp api.RSVP) []Finding {
	messages := strings.TrimSpace(status.KernelError + " " + rsvp.KernelError)
	if messages == "" {
		return nil
	}
	return []Finding{{
		Check:   "kernel",
		Verdict: Problem,
		Found:   messages,
		Remedy:  "see that it has policy routing and nftables, and that nothing else uses our tables or labels",
	}}
}

// checkSteering reports if something on the host keeps the router from carrying its QoS classes.
func checkSteering(status api.Status) []Finding {
	if status.Unsteered == "" {
		return nil
	}
	return []Finding{{
		Check:   "QoS classes",
		Verdict: Problem,
		Found:   "not advertised, since " + status.Unsteered,
		Remedy:  status.UnsteeredRemedy,
	}}
}

// checkOverflow reports if the link-state database is in overflow (RFC 1765).
func checkOverflow(status api.Status) []Finding {
	if !status.Overflowing {
		return nil
	}
	return []Finding{{
		Check:   "database",
		Verdict: Problem,
		Found:   "in overflow",
		Remedy:  "redistribute less, or raise the limits of [flooding]",
	}}
}
