package agent

import (
	"errors"
	"fmt"
	"io/fs"
	"time"

	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/te/sr"
)

// This file finds out whether the kernel can switch the labels of segment routing. If it cannot, we must
// advertise no SID, or the neighbors would send us packets that are dropped.

// mplsInterval is the time between checks, while MPLS is lacking or in doubt.
const mplsInterval = 2 * time.Second

func (l *mainLoop) needsMPLS() bool { return l.config.SR.Enabled && !l.config.SR.DryRun }

// checkMPLS sets noMPLS. It does not ask the kernel without need, since that may load the modules.
func (l *mainLoop) checkMPLS() {
	l.noMPLS = nil
	l.mplsDue = nil
	if l.needsMPLS() {
		l.noMPLS = prepareMPLS(&l.effectiveConfig().SR.Settings, l.links)
	}
	if l.noMPLS != nil {
		l.mplsDue = time.After(mplsInterval)
	}
}

// doubtMPLSIfLabelsFail schedules a check, since the cause may be a new link that takes no labels.
func (l *mainLoop) doubtMPLSIfLabelsFail() {
	if l.mplsDue == nil && l.needsMPLS() && l.services.pipeline.Labels.IsFailing() {
		l.mplsDue = time.After(mplsInterval)
	}
}

// prepareMPLS raises the sysctls that the FIB will need. In a container they are often read-only.
func prepareMPLS(settings *sr.Settings, links []kernel.Link) error {
	if err := kernel.CheckMPLS(); err != nil {
		return err
	}

	end := kernel.Label(max(settings.Global.End(), settings.Local.End()))
	if err := kernel.EnableMPLS(kernel.LabelRange{End: end}); err != nil {
		return fmt.Errorf("the kernel has no room for our labels (%w); set net.mpls.platform_labels to %d", err, end)
	}

	for _, link := range links {
		if _, hasNeighbors := settings.Links[ospf.LinkID(link.Index)]; !hasNeighbors && !link.Loopback {
			continue
		}
		err := kernel.AcceptMPLS(link.Name)
		if err != nil && !errors.Is(err, fs.ErrNotExist) { // or the link has just gone
			return fmt.Errorf("%s accepts no labels (%w); set net/mpls/conf/%[1]s/input to 1", link.Name, err)
		}
	}
	return nil
}
