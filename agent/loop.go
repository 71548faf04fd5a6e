package agent

import (
	"cmp"
	"context"
	"errors"
	"reflect"
	"time"

	"github.com/rs/zerolog"

	"ospfte/agent/internal/backup"
	"ospfte/agent/internal/config"
	"ospfte/agent/internal/effective"
	"ospfte/agent/internal/identity"
	"ospfte/agent/internal/loadmeter"
	"ospfte/agent/internal/logging"
	"ospfte/agent/internal/pccrole"
	"ospfte/agent/internal/pcerole"
	"ospfte/agent/internal/pipeline"
	"ospfte/agent/internal/redistribute"
	"ospfte/agent/internal/report"
	"ospfte/agent/internal/restart"
	"ospfte/agent/internal/tasks"
	"ospfte/agent/internal/tenancy"
	"ospfte/agent/internal/tunnelstore"
	"ospfte/agent/internal/web"
	"ospfte/kernel"
	"ospfte/ospf/wire"
)

// reopenInterval is the time between attempts to open a link's sockets.
const reopenInterval = 2 * time.Second

// services are the parts that the Agent's methods use without going through the main loop.
type services struct {
	logs     *logging.Sink
	pipeline *pipeline.Pipeline
	pcc      *pccrole.Role
	pce      *pcerole.Role
	reporter report.Reporter
}

// mainLoop is the goroutine that owns the configuration and the planner. It waits for
// an event, hands it to the part whose job it is, and then advances the pipeline.
type mainLoop struct {
	services services
	tasks    *tasks.Group
	log      zerolog.Logger

	// What the effective configuration is worked out from.
	routerID   wire.RouterID
	config     *config.Config
	links      []kernel.Link // of the agent's VRF
	otherLinks []kernel.Link
	drained    bool
	noMPLS     error // why the kernel cannot switch our labels; nil unless segment routing needs it

	hasWaited         bool  // since Run began
	restartsUnstarted bool  // Restart was called while it waited
	started           bool  // the kernel is being programmed
	lostVRF           error // what to wait for, once the VRF's device has gone or changed

	identity      *identity.Identity
	tenancy       *tenancy.Tenancy
	restart       *restart.Manager
	backup        *backup.Keeper
	redistributor *redistribute.Redistributor
	tunnels       *tunnelstore.Store
	web           *web.Server
	meter         loadmeter.Meter
	stopSignaller func()

	linkEvents chan []kernel.Link
	undrainDue <-chan time.Time // nil except while draining at start
	reopenDue  <-chan time.Time // nil unless a link's sockets would not open
	mplsDue    <-chan time.Time // nil unless MPLS is lacking or in doubt
}

// run serves events and calls until ctx ends, or the VRF is lost.
func (l *mainLoop) run(ctx context.Context, calls <-chan func(*mainLoop)) {
	pipe := l.services.pipeline
	plannerDue := time.NewTimer(0)
	defer plannerDue.Stop()
	housekeeping := time.NewTicker(min(time.Minute, l.config.Restart.BackupInterval))
	defer housekeeping.Stop()

	for {
		select {
		case <-ctx.Done():
			return
		case call := <-calls:
			call(l)

		// The configuration's inputs.
		case links := <-l.linkEvents:
			l.checkVRF(links)
			if l.lostVRF != nil {
				return
			}
			l.links, l.otherLinks = effective.SplitByVRF(links, l.config.VRF)
			l.applyIfChanged()
		case <-pipe.FIB.SteeringChanged():
			l.applyIfChanged()
		case <-l.undrainDue:
			l.setDrained(false)
		case <-l.reopenDue:
			l.apply(l.effectiveConfig())
		case <-l.mplsDue:
			l.checkMPLS()
			l.applyIfChanged()

		// The planner's inputs.
		case <-pipe.Speaker.Changed():
			pipe.TakeChanges()
		case batch := <-l.redistributor.Batches():
			l.redistributor.Apply(batch)
		case <-pipe.Signaller.Reserved:
			pipe.AdvertiseReservations(&l.config.RSVP)
		case <-l.meter.SampleDue():
			pipe.AdvertiseLoad(&l.meter)
		case <-plannerDue.C:
			// Advance does the work, below.

		// The label routes.
		case <-pipe.Labels.StatusChanged():
			pipe.Labels.TakeStatus()
		case <-pipe.Labels.RetiredDue():
			pipe.Labels.RemoveRetired()

		// Stored state.
		case <-l.restart.PollDue():
			l.restart.Poll(ctx, pipe.Planner.Settled() && l.redistributor.Synchronised())
			l.releaseLabelsUnlessRestarting()
		case now := <-housekeeping.C:
			l.saveState(now)
			l.tenancy.Renew()
		}

		pipe.Advance(ctx)
		l.doubtMPLSIfLabelsFail()
		l.redistributor.WarnOfBlockedDetours(l.log)
		l.services.pcc.Discover(pipe.View())
		if deadline := pipe.Planner.Deadline(time.Now()); !deadline.IsZero() {
			plannerDue.Reset(time.Until(deadline))
		}
	}
}

// checkVRF sets lostVRF unless the links have the device that the agent has started with.
func (l *mainLoop) checkVRF(links []kernel.Link) {
	device, missing := tenancy.FindDevice(l.config.VRF, links)
	if missing == nil && device == l.tenancy.Device {
		return
	}
	l.lostVRF = cmp.Or(missing, errors.New("waiting to start again, since the VRF has been replaced"))
	l.log.Warn().Str("vrf", l.config.VRF).Msg("the VRF has gone or is down; withdrawing all routes")
	l.tasks.Interrupt()
}

// releaseLabelsUnlessRestarting keeps the last run's labels for as long as its routes.
func (l *mainLoop) releaseLabelsUnlessRestarting() {
	if l.restart.Phase() != restart.Restarting {
		l.services.pipeline.Labels.Release()
	}
}

func (l *mainLoop) effectiveConfig() *effective.Config {
	pipe := l.services.pipeline // nil during start
	return effective.From(effective.Inputs{
		Config:           l.config,
		ID:               l.routerID,
		Links:            l.links,
		OtherLinks:       l.otherLinks,
		Speed:            kernel.LinkSpeed,
		SaysSpeedUnknown: kernel.LinkSaysSpeedUnknown,
		Drained:          l.drained,
		Unsteered:        pipe != nil && pipe.FIB.Status().Unsteered,
		NoMPLS:           l.noMPLS,
		CryptoEpoch:      l.identity.CryptoEpoch(),
	})
}

func (l *mainLoop) applyIfChanged() {
	if fresh := l.effectiveConfig(); !reflect.DeepEqual(fresh, l.services.pipeline.Config()) {
		l.apply(fresh)
	}
}

// apply puts an effective configuration in force.
func (l *mainLoop) apply(fresh *effective.Config) {
	pipe := l.services.pipeline
	// The first lease must be stored before a packet is sent with a key. saveState renews it, so
	// that a lost link does not wait for the disk.
	if fresh.Authenticates() && !pipe.Config().Authenticates() {
		l.identity.LeaseSequences(time.Now())
	}
	l.meter.SetInterval(fresh.SampleInterval)
	l.reopenDue = nil
	if incomplete := pipe.Configure(l.tasks.Running(), fresh); incomplete {
		l.reopenDue = time.After(reopenInterval)
	}
	l.redistributor.Configure(l.config, l.links, fresh.NonOSPFSubnets)
	pipe.TakeChanges() // so that the SPF that follows knows of a link that has gone
}

func (l *mainLoop) setDrained(drained bool) {
	l.undrainDue = nil
	if drained == l.drained {
		return
	}
	l.drained = drained
	l.log.Info().Bool("drained", drained).Msg("transit traffic")
	l.applyIfChanged()
}

// saveState writes what is due. During a graceful restart the database is
// incomplete, and must not replace the backup.
func (l *mainLoop) saveState(now time.Time) {
	if l.restart.Phase() != restart.Restarting {
		l.backup.SaveIfDue(l.config.Restart, now)
	}
	if l.services.pipeline.Config().Authenticates() {
		l.identity.LeaseSequences(now)
	}
}
