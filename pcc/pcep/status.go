package pcep

import (
	"net/netip"
	"time"
)

// Status is what an operator is shown of a session, in either role.
type Status struct {
	Address     netip.AddrPort // of the peer
	Up          bool
	Opening     bool   // TCP is connected, and the session not yet up
	Overloaded  bool   // the PCE has said that it is
	Discovered  bool   // the PCE was found through OSPF
	Security    string // "tls", "md5", both or none
	Since       time.Time
	Local, Peer Open

	Requests, Paths, NoPaths, Errors, Cancelled uint64
	LastRequest                                 Request
	LastError                                   string
}

// NameSecurity returns the value of Status.Security.
func NameSecurity(tls, md5 bool) string {
	return map[[2]bool]string{{true, true}: "tls+md5", {true, false}: "tls", {false, true}: "md5"}[[2]bool{tls, md5}]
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
