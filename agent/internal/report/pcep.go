package report

import (
	"time"

	"ospfte/agent/api"
	"ospfte/agent/internal/convert"
	"ospfte/pcc/pcep"
	"ospfte/te"
)

// PCEPSessions lists the sessions in which we are the PCC, and then those in which we are the PCE.
func PCEPSessions(asPCC, asPCE []pcep.Status) []api.PCEPSession {
	sessions := []api.PCEPSession{}
	for _, status := range asPCC {
		sessions = append(sessions, pcepSession("pcc", status, status.Peer))
	}
	for _, status := range asPCE {
		sessions = append(sessions, pcepSession("pce", status, status.Local))
	}
	return sessions
}

// pcepSession takes the objective functions from the Open of whichever end is the PCE.
func pcepSession(ourRole string, s pcep.Status, pceOpen pcep.Open) api.PCEPSession {
	shown := api.PCEPSession{
		Role:       ourRole,
		Peer:       s.Address,
		State:      sessionState(s),
		InState:    seconds(time.Since(s.Since).Round(time.Second)),
		Keepalive:  seconds(s.Local.Keepalive),
		DeadTimer:  seconds(s.Peer.DeadTimer),
		Objectives: convert.Each(pceOpen.Objectives, te.Objective.String),
		Requests:   s.Requests,
		Paths:      s.Paths,
		NoPaths:    s.NoPaths,
		Errors:     s.Errors,
		LastError:  s.LastError,
		Cancelled:  s.Cancelled,
		Overloaded: s.Overloaded,
		Discovered: s.Discovered,
		Security:   s.Security,
	}
	if s.Requests > 0 {
		shown.LastRequest = s.LastRequest.String()
	}
	return shown
}

func sessionState(s pcep.Status) string {
	switch {
	case s.Up:
		return "up"
	case s.Opening:
		return "opening"
	default:
		return "down"
	}
}
