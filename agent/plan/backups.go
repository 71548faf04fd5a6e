package plan

import (
	"time"

	"ospfte/agent/internal/segments"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
)

// TI-LFA must never delay a primary route. So it begins only in an Advance after the one that ran SPF and
// the one that built the TEDs, stands still while another SPF is pending, and takes a few exits at a time.

const (
	// backupsPerAdvance is how many exits get their backup before the Planner looks for changes again.
	backupsPerAdvance = 512
	// maxBackupWait is how long backups give way to pending SPFs. By then those are far apart (RFC 8405).
	maxBackupWait = time.Second
)

// backupSchedule says which backups are still to be computed.
type backupSchedule struct {
	owed  bool
	since time.Time    // when they came to be owed
	next  route.ExitID // no exit before it is due
	// forLabels says that a label route has a new backup. Those are sent as a whole, and so only at the end.
	forLabels bool
}

func (s *backupSchedule) owe(from route.ExitID, now time.Time) {
	if !s.owed {
		*s = backupSchedule{owed: true, since: now, next: from}
	}
	s.next = min(s.next, from)
}

func (p *Planner) runsTILFA() bool { return p.config.SR.Enabled && p.config.SR.Protect != 0 }

func (p *Planner) oweBackup(state *exitState, now time.Time) {
	if p.runsTILFA() {
		state.backupDue = true
		p.backups.owe(state.exit.ID, now)
	}
}

// backupDeadline returns when advanceBackups next has work.
func (p *Planner) backupDeadline() (at time.Time, scheduled bool) {
	if p.calculator.SPFPending() || p.tedSchedule.state == tedSPFRan {
		return p.backups.since.Add(maxBackupWait), p.backups.owed
	}
	return p.backups.since, p.backups.owed
}

// advanceBackups computes some of the backups that are owed, if their time has come.
func (p *Planner) advanceBackups(now time.Time) {
	if at, scheduled := p.backupDeadline(); !scheduled || now.Before(at) {
		return
	}

	s := &p.backups
	for done := 0; int(s.next) < len(p.exits.states); s.next++ {
		if done == backupsPerAdvance {
			return
		}
		if state := p.exits.states[s.next]; state != nil && state.backupDue {
			p.computeBackup(state)
			done++
		}
	}
	p.protectAdjacencies()
	p.labelsChanged = p.labelsChanged || s.forLabels
	*s = backupSchedule{}
}

func (p *Planner) computeBackup(state *exitState) {
	state.backupDue = false
	old := state.backupDetour()

	var backup segments.Backup
	if repairs := p.repairsIn(state.exit.Area); repairs != nil {
		to := p.destinationOf(state)
		backup = repairs.Backup(to, state.nextHops())
	}
	// An alternate is on another link, which is worth more than a backup on the same LAN.
	usesAlternate := false
	if backup.IsZero() || state.usesLink(backup.Hop.Link) {
		p.useAlternate(state)
		usesAlternate = !state.Backup.IsZero()
	}
	if !backup.IsZero() && !usesAlternate {
		state.Backup = backup.List
		state.labelBackup = backup.ForLabel
		state.Protects = backup.Protects
	}

	if !old.Equal(state.backupDetour()) {
		p.exits.changed = append(p.exits.changed, state.exit.ID)
		p.backups.forLabels = p.backups.forLabels || mayHaveSID(&state.exit)
	}
}

// repairsIn returns what computes the backups in an area, or nil if TI-LFA is off.
func (p *Planner) repairsIn(id wire.AreaID) *segments.Repairs {
	area := p.sr.areas[id]
	if area == nil || !p.runsTILFA() {
		return nil
	}
	if area.repairs == nil {
		area.repairs = area.network.NewRepairs(p.config.SR.Protect, p.view.tedOf(id))
	}
	return area.repairs
}

// followSRLGs has the backups of an area computed again if its new TED has other SRLGs.
func (p *Planner) followSRLGs(now time.Time) {
	for id, area := range p.sr.areas {
		if area.repairs == nil {
			continue
		}
		repairs := area.network.NewRepairs(p.config.SR.Protect, p.view.tedOf(id))
		if repairs.HasSameSRLGs(area.repairs) {
			continue
		}

		area.repairs = repairs
		for _, state := range p.exits.states {
			if state != nil && state.exit.Area == id {
				p.oweBackup(state, now)
			}
		}
	}
}

// tedOf returns the TED of an area, or nil.
func (v *View) tedOf(id wire.AreaID) *te.TED {
	for _, area := range v.Areas {
		if area.TED.Area == id {
			return area.TED
		}
	}
	return nil
}
