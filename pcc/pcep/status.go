package pcep

import (
	"net/netip"
	"time"
)

// Status is what an operator is shown of a session, in either role.
type Status struct {
	Address     netip.AddrPort // of the peer
	Up          bool
	Opening     bool      // TCP is connected, and the session is not Up yet
	Overloaded  bool      // the PCE has announced an overload
	Discovered  bool      // the PCE was found through OSPF
	Security    string    // "tls", "md5", "tls+md5" or empty
	Since       time.Time // when the session last came up or went down
	Local, Peer Open

	// Counters of requests, replies with and without a path, errors, and cancelled requests.
	Requests, Paths, NoPaths, Errors, Cancelled uint64

	LastRequest Request
	LastError   string
}

// NameSecurity returns the value of Status.Security.
func NameSecurity(tls, md5 bool) string {
	switch {
	case tls && md5:
		return "tls+md5"
	case tls:
		return "tls"
	case md5:
		return "md5"
	default:
		return ""
	}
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
