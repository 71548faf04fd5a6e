package plan

import (
	"time"

	"ospfte/te/sr"
)

// withdrawalTime is how long an empty global block stays advertised. It allows for several retransmissions.
const withdrawalTime = 30 * time.Second

// srSettings returns what our LSAs are to say about segment routing.
func (p *Planner) srSettings() *sr.Settings {
	settings := p.config.SR
	settings.Withdrawing = !p.sr.withdrawalEnd.IsZero()
	return &settings
}

// advanceWithdrawal withdraws a global block of ours that is in the database while segment routing is
// off. Going by the database covers a reload and a graceful restart alike.
func (p *Planner) advanceWithdrawal(now time.Time) {
	s := &p.sr
	wasWithdrawing := !s.withdrawalEnd.IsZero()
	switch {
	case p.config.SR.Enabled:
		s.withdrawalEnd = time.Time{}
	case s.database.HasGlobalBlock(p.config.Routing.ID):
		s.withdrawalEnd = now.Add(withdrawalTime)
	case !now.Before(s.withdrawalEnd):
		s.withdrawalEnd = time.Time{}
	}

	if isWithdrawing := !s.withdrawalEnd.IsZero(); isWithdrawing != wasWithdrawing {
		p.originateTE = true
	}
}

func (p *Planner) withdrawalDeadline() (at time.Time, scheduled bool) {
	return p.sr.withdrawalEnd, !p.sr.withdrawalEnd.IsZero()
}
