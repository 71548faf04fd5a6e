package plan

import (
	"cmp"
	"slices"

	"ospfte/agent/internal/segments"
	"ospfte/kernel"
	"ospfte/ospf/route"
	"ospfte/ospf/wire"
	"ospfte/te"
)

// carryOverBackup lets a new route keep the earlier one's backup, if that still fits.
func (e *classEntry) carryOverBackup(earlier *ClassRoute) {
	// If our link is lost and the TED does not know yet, the kernel is using the backup already.
	onBackup := len(e.NextHops) == 0 && e.Hops > 0 && !earlier.Backup.IsZero()
	if onBackup {
		e.useTemporarily(earlier.Backup)
	}
	if onBackup || slices.Equal(e.NextHops, earlier.NextHops) {
		e.Backup = earlier.Backup
		e.Protects = earlier.Protects
	}
}

// classBackupsAreDue is false until the classes have their routes, and the IGP routes their backups.
func (p *Planner) classBackupsAreDue() bool {
	isBusy := p.classes.steering.outdated || p.tedSchedule.state == tedSPFRan || p.backups.owed
	return len(p.classes.backupsDue) > 0 && !isBusy
}

// computeClassBackups computes those that are due, and returns the groups in which they have changed.
func (p *Planner) computeClassBackups() []kernel.Group {
	var groups []kernel.Group
	for key := range p.classes.backupsDue {
		entry := p.classes.entries[key]
		var backup segments.Backup
		if repairs := p.repairsIn(entry.area); repairs != nil {
			backup = repairs.Backup(p.tunnelDestination(entry.exit, entry.area), p.usableHops(entry.NextHops))
		}

		changed := !backup.List.Equal(entry.Backup)
		entry.Backup = backup.List
		entry.Protects = backup.Protects
		if changed {
			groups = append(groups, p.groupOfEntry(key, entry))
		}
	}
	clear(p.classes.backupsDue)

	slices.SortFunc(groups, func(a, b kernel.Group) int {
		return cmp.Or(cmp.Compare(a.ID, b.ID), cmp.Compare(a.Class, b.Class))
	})
	return groups
}

// tunnelDestination is for the lists of a class that follow the IGP's costs, whatever the bandwidth.
func (p *Planner) tunnelDestination(exit route.Exit, area wire.AreaID) segments.Destination {
	to := segments.Destination{Tunnel: true}
	if exit.Kind != route.IntraArea {
		to.Egresses = slices.Concat(p.tunnelEnds(exit, p.sr.areas[area].network)...)
	} else if ted := p.view.tedOf(area); ted != nil {
		for _, stub := range ted.StubsOf(exit.Prefix) {
			to.Egresses = append(to.Egresses, route.Egress{Router: te.RouterID(ted.Nodes[stub.Router].ID)})
		}
	}
	return to
}
