// Package doctor finds what keeps an agent from routing. It checks the host (host.go), the state
// that the agent reports through its control API (agent.go), BGP daemons beside it (bgp.go), and
// segment routing (sr.go).
package doctor

import (
	"context"
	"errors"
	"fmt"

	"ospfte/agent/api"
	"ospfte/kernel"
)

// Verdict is the result of a check.
type Verdict string

// The verdicts. A Note is for information, and is not a fault.
const (
	OK      Verdict = "ok"
	Note    Verdict = "note"
	Problem Verdict = "problem"
)

// Finding is what one check has found, and how to fix it.
type Finding struct {
	Check   string  `json:"check"`
	Verdict Verdict `json:"verdict"`
	Found   string  `json:"found"`
	Remedy  string  `json:"remedy,omitempty"`
}

func passed(check, found string) Finding {
	return Finding{Check: check, Verdict: OK, Found: found}
}

// Examine runs all checks. It must be called in the agent's network namespace. If the agent does not
// answer, that is a finding, and the host is still checked; vrf then says which VRF is meant.
func Examine(ctx context.Context, agent *api.Client, vrf string) []Finding {
	interfaces, agentErr := agent.Interfaces(ctx)
	status, statusErr := agent.Status(ctx)
	if statusErr == nil {
		vrf = status.VRF
	}
	findings := procfs("/proc").checkHost(vrf, interfaces)
	if agentErr != nil {
		return append(findings, explainNoAgent(agentErr, vrf)...)
	}

	findings = append(findings, passed("capabilities", "the agent runs, so it has them"))
	if statusErr == nil { // checkAgent reports the error
		findings = append(findings, procfs("/proc").checkBGPDaemons(status)...)
		findings = append(findings, checkZebraNexthops()...)
	}
	findings = append(findings, checkAgent(ctx, agent, interfaces, status, statusErr)...)
	return append(findings, procfs("/proc").checkSR(ctx, agent, status, interfaces)...)
}

// explainNoAgent reports that the agent does not answer, and whether this user could start one.
func explainNoAgent(agentErr error, vrf string) []Finding {
	if refusal := new(api.Error); errors.As(agentErr, &refusal) {
		return []Finding{{
			Check:   "agent",
			Verdict: Problem,
			Found:   refusal.Message,
			Remedy:  "it runs, but is not ready; see its log",
		}}
	}

	var findings []Finding
	if err := kernel.CheckPrivileges(); err != nil {
		findings = append(findings, Finding{
			Check:   "capabilities",
			Verdict: Problem,
			Found:   err.Error(),
			Remedy:  "run it as root, or by its systemd unit",
		})
	}
	return append(findings, Finding{
		Check:   "agent",
		Verdict: Problem,
		Found:   agentErr.Error(),
		Remedy:  fmt.Sprintf("sudo systemctl start %[1]s, and see journalctl -u %[1]s", unitOf(vrf)),
	})
}
