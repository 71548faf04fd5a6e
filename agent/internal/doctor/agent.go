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

// checkAgent checks the state of a running agent.
func checkAgent(ctx context.Context, agent *api.Client, interfaces []api.Interface) []Finding {
	// The agent has just answered, so errors are unlikely. An empty answer shows no problem.
	neighbors, _ := agent.Neighbors(ctx)
	status, _ := agent.Status(ctx)
	rsvp, _ := agent.RSVP(ctx)

	return slices.Concat(
		checkInterfaces(interfaces),
		checkNeighbors(neighbors),
		checkKernelErrors(status, rsvp),
		checkOverflow(status),
	)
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
				Remedy:  "check: ip address show " + i.Name,
			})
		case i.Neighbors == 0 && i.State != "Passive":
			findings = append(findings, Finding{
				Check:   "interface",
				Verdict: Note,
				Found:   i.Name + " hears no neighbor",
				Remedy:  "let IP protocol 89 through, or make it passive",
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
		Remedy:  "see that it has policy routing and nftables, and that nothing else uses our tables",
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
