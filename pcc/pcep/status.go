package pcep

import (
	"net/netip"
	"time"
)

// Status is what an operator is shown of a session, in either role.
type Status struct {
	Address     netip.AddrPort // of the peer
	Up          bool
	Since       time.Time
	Local, Peer Open

	Requests, Paths, NoPaths, Errors uint64
	LastError                        string
}

// CountReply adds a reply to the counters.
func (s *Status) CountReply(reply Reply) {
	if reply.Found {
		s.Paths++
	} else {
		s.NoPaths++
	}
}

// CountError adds an error to the counters.
func (s *Status) CountError(err error) {
	s.Errors++
	s.LastError = err.Error()
}
