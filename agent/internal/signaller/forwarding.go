package signaller

import (
	"errors"
	"fmt"
	"time"

	"ospfte/kernel"
	"ospfte/te/rsvp"
)

// The FIB installs cross-connects in its own goroutine, and has one set of them in hand at a time.
// RSVP goes on meanwhile. Only the Resv of a new LSP waits for the FIB's answer.

const (
	// fibPatience is how long RSVP's messages wait for the FIB to install a new set. A FIB that is
	// not busy thus stops using an LSP before the next hop gets its PathTear.
	fibPatience = 50 * time.Millisecond
	// refusalShownFor is longer than a head end waits to try again, so a lasting cause stays on show.
	refusalShownFor = time.Minute
)

// forwarding is what the signaller knows of its cross-connects in the FIB.
type forwarding struct {
	set      *kernel.TunnelSet // the last that the FIB was given
	entries  []rsvp.Entry      // those of set
	awaited  bool              // the FIB has not answered for set yet
	outdated bool              // RSVP's state or the Setup has changed since set was made

	lastRefusal refusal
}

// refusal is an LSP that was torn down because the kernel does not forward it.
type refusal struct {
	key rsvp.Key
	err error
	at  time.Time
}

// updateFIB gives the FIB the current cross-connects, if they are new and it has answered for the
// last. It reports whether it has taken in an answer to them.
func (s *State) updateFIB() (answered bool) {
	f := &s.forwarding
	if !f.outdated || f.awaited {
		return false
	}
	f.outdated = false
	f.entries = s.Router.Forwarding()
	s.submit(tunnelSetOf(f.entries, &s.Config, s.appliedSetup.Ports))
	return !f.awaited
}

// withdrawFromFIB leaves the FIB with no cross-connect, queue or label of ours.
func (s *State) withdrawFromFIB() {
	s.forwarding.entries = nil
	s.submit(tunnelSetOf(nil, &s.Config, nil))
}

// submit gives the FIB a set, and waits a short time for the answer.
func (s *State) submit(set *kernel.TunnelSet) {
	s.forwarding.set = set
	s.forwarding.awaited = true
	s.fib.Set(set)

	patience := time.NewTimer(fibPatience)
	defer patience.Stop()
	for s.forwarding.awaited {
		select {
		case <-s.fib.Changed():
			s.takeFIBStatus()
		case <-patience.C:
			return
		}
	}
}

// takeFIBStatus brings up the LSPs that the kernel forwards, and tears down those that it refuses.
// An LSP whose link is down stays as it is: the link may be back at once, and if not, OSPF says so.
func (s *State) takeFIBStatus() {
	f := &s.forwarding
	status := s.fib.Status()
	if status.Set != f.set {
		return
	}
	f.awaited = false

	now := time.Now()
	var installed []rsvp.Entry
	for i, entry := range f.entries {
		refused, isRefused := status.Refused[i]
		switch {
		case !isRefused:
			installed = append(installed, entry)
			if entry.Session == f.lastRefusal.key.Session && entry.ID > f.lastRefusal.key.ID {
				f.lastRefusal = refusal{} // a later attempt has succeeded
			}
		case !refused.Temporary:
			s.refuse(&entry, refused.Reason, now)
		}
	}
	s.Router.Confirm(installed, now)
}

func (s *State) refuse(entry *rsvp.Entry, reason error, now time.Time) {
	s.Router.RefuseBecause(entry.Key, reason.Error(), now)

	// The head end tries again and again, which is logged once.
	err := fmt.Errorf("tunnel %q from %v is refused: %w", entry.Name, entry.Head, reason)
	if last := s.forwarding.lastRefusal.err; last == nil || last.Error() != err.Error() {
		s.log.Warn().Err(err).Msg("the kernel cannot forward a tunnel")
	}
	s.forwarding.lastRefusal = refusal{key: entry.Key, err: err, at: now}
}

// KernelError says what the FIB has failed to install, and why an LSP has lately been refused.
func (s *State) KernelError() error {
	err := s.fib.Status().Err
	if last := s.forwarding.lastRefusal; last.err != nil && time.Since(last.at) < refusalShownFor {
		return errors.Join(err, last.err)
	}
	return err
}
