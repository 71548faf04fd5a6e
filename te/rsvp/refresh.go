package rsvp

import "time"

// An LSP has no timers of its own. A periodic sweep checks the deadlines of all of them.
const (
	sweepsPerRefresh = 4
	maxSweepInterval = time.Second
)

// maxRefreshPeriod limits how long a neighbor can make us keep state that it does not refresh.
const maxRefreshPeriod = time.Hour

// sweep removes each LSP whose state has expired, and refreshes those that are due.
func (r *Router) sweep() {
	for _, l := range r.lspsByAge() {
		pathExpired := !l.isHeadEnd() && r.now.After(l.pathExpiry)
		resvExpired := !l.isTailEnd() && r.now.After(l.resvExpiry)
		switch {
		case pathExpired || resvExpired:
			r.abort(l, r.outgoingLinkFailure(ErrNoRoute, l))
		case r.now.After(l.nextRefresh):
			l.nextRefresh = r.nextRefreshTime()
			r.sendPath(l, asRefresh)
			r.sendResv(l, asRefresh)
		}
	}
}

// nextRefreshTime returns a random time from 0.5 to 1.5 refresh periods ahead, which keeps the
// refreshes of different routers from synchronising (RFC 2205 3.7).
func (r *Router) nextRefreshTime() time.Time {
	periods := 0.5 + r.random.Float64()
	return r.now.Add(time.Duration(periods * float64(r.config.Refresh)))
}

// expiryTime returns when state that has just been refreshed expires, given the refresh period R of
// its sender. The lifetime is (K + 0.5) * 1.5 * R (RFC 2205 3.7), which for K = 3 is 21/4 * R.
func (r *Router) expiryTime(refreshPeriod time.Duration) time.Time {
	return r.now.Add(min(refreshPeriod, maxRefreshPeriod) * 21 / 4)
}
