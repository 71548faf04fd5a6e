package cli

import (
	"fmt"
	"strings"

	"ospfte/agent/api"
)

var pcepColumns = []column[api.PCEPSession]{
	col("ROLE", func(s api.PCEPSession) string { return s.Role }),
	col("PEER", func(s api.PCEPSession) string { return s.Peer.String() }),
	col("STATE", func(s api.PCEPSession) string { return s.State }),
	col("FOR", func(s api.PCEPSession) string { return formatDuration(s.InState) }),
	col("KEEPALIVE/DEAD", func(s api.PCEPSession) string { return formatTimers(s.Keepalive, s.DeadTimer) }),
	col("OBJECTIVES", func(s api.PCEPSession) string { return strings.Join(s.Objectives, ",") }),
	col("REQUESTS", func(s api.PCEPSession) string { return formatInt(s.Requests) }),
	col("PATHS", func(s api.PCEPSession) string { return formatInt(s.Paths) }),
	col("NO PATH", func(s api.PCEPSession) string { return formatInt(s.NoPaths) }),
	col("ERRORS", func(s api.PCEPSession) string { return formatInt(s.Errors) }),
	col("CANCELLED", func(s api.PCEPSession) string { return formatInt(s.Cancelled) }),
	col("SECURITY", func(s api.PCEPSession) string { return s.Security }),
}

func printPCEP(p *printer, sessions []api.PCEPSession) {
	printTable(p, pcepColumns, sessions)

	var notes []string
	for _, s := range sessions {
		if s.Discovered {
			notes = append(notes, fmt.Sprintf("%v was discovered", s.Peer))
		}
		if s.Overloaded {
			notes = append(notes, fmt.Sprintf("%v: the PCE is overloaded", s.Peer))
		}
		if s.LastRequest != "" {
			notes = append(notes, fmt.Sprintf("%v, last request: %s", s.Peer, s.LastRequest))
		}
		if s.LastError != "" {
			notes = append(notes, fmt.Sprintf("%v, last error: %s", s.Peer, s.LastError))
		}
	}
	p.notes(notes)
}
