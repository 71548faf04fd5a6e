package kernel

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"
)

// Status says how far the kernel is in line with the desired state.
type Status struct {
	Routes    int    // installed, in all tables
	Failed    int    // route changes that the kernel has refused since the last resynchronisation
	Resyncs   uint64 // resynchronisations so far
	LastError string // empty while the kernel is in line
	// Unsteered says that some packets of the QoS classes may not take their class routes here, so
	// other routers must not rely on that. Obstacle says why.
	Unsteered bool
	Obstacle  Obstacle
	// NexthopGroups is the number of nexthop groups that the routes share.
	NexthopGroups int
}

const (
	// updateQueueLen updates can wait for the FIB before Apply blocks.
	updateQueueLen = 2
	// linkDownQueueLen link-down events can wait for the FIB. It learns of any more from the
	// resynchronisation that follows, or from the routing protocol.
	linkDownQueueLen = 256
)

// FIB reconciles the kernel's routes, nexthop objects, rules, marks and tunnels with a desired state.
// It sends updates to the kernel as differences. After an error, and whenever something else may
// have changed that state, it resynchronises: it reads what is in doubt and repairs it.
type FIB struct {
	log             zerolog.Logger
	updates         chan Update
	linkDowns       chan LinkIndex
	neighbors       neighborInbox
	published       atomic.Pointer[Status]
	placement       atomic.Pointer[Placement] // nil while some routes may have an earlier one
	steeringChanged notifier
	inbox           newsInbox
	routeDumps      atomic.Uint64 // how often the routes have been read
	keepOnExit      atomic.Bool
	tunnels         *fibTunnels

	// The other fields belong to Run.
	state   fibState
	options Options
	// previousOptions are those whose routes and rules may still be in the kernel.
	previousOptions []Options
	previousSwept   bool // a resynchronisation has removed those, except the tunnels'
	socket          *netlinkSocket
	desired         desired
	objects         nexthopObjects
	steering        steering
	meters          nftTable
	metersFailed    bool
	// superseded are routes that wait to be deleted, because their prefix has another metric now.
	superseded []routeMessage
	losses     silentLosses
	// routesUnknown says that the record of installed routes cannot be trusted. The next
	// resynchronisation must then read them.
	routesUnknown bool
	rulesUnknown  bool // the last attempt to read the rules has failed

	status Status // the next to be published
}

// NewFIB returns a FIB whose desired state is empty.
func NewFIB(options Options, log zerolog.Logger) *FIB {
	f := &FIB{
		log:             log,
		updates:         make(chan Update, updateQueueLen),
		linkDowns:       make(chan LinkIndex, linkDownQueueLen),
		neighbors:       neighborInbox{changed: newNotifier()},
		steeringChanged: newNotifier(),
		tunnels:         newFIBTunnels(),
		losses:          silentLosses{pause: lossPause},
		routesUnknown:   true,
		options:         options,
		desired:         newDesired(),
		objects:         newNexthopObjects(),
		steering:        steering{markTable: options.markTable(), hasClasses: true},
	}
	f.resetOverrides()
	f.published.Store(&Status{})
	return f
}

// Hold is for a graceful restart. The FIB leaves the kernel as an earlier run left it until an
// Update says Release, and then changes only what differs. Hold must be called before Run.
func (f *FIB) Hold() {
	f.state = fibHeld
}

// Keep makes Run end without removing anything, so that the next run can take the routes over.
func (f *FIB) Keep() {
	f.keepOnExit.Store(true)
}

// Apply queues an update. It blocks while the queue is full, unless ctx ends.
func (f *FIB) Apply(ctx context.Context, update Update) {
	select {
	case f.updates <- update:
	case <-ctx.Done():
	}
}

// Status may be called from any goroutine.
func (f *FIB) Status() Status {
	return *f.published.Load()
}

// SteeringChanged returns a channel that receives a value when Status.Unsteered has changed.
func (f *FIB) SteeringChanged() <-chan struct{} {
	return f.steeringChanged
}

// Run removes what an earlier run left behind, and reconciles the kernel until ctx ends. Then it
// removes all that it installed, unless Keep has been called.
func (f *FIB) Run(ctx context.Context) error {
	socket, err := openNetlink(unix.NETLINK_ROUTE, nil)
	if err != nil {
		return err
	}
	defer socket.close()
	f.socket = socket

	tasks, ctx := errgroup.WithContext(ctx)
	watch, err := f.startWatchers(ctx, tasks)
	if err != nil {
		return err
	}
	tasks.Go(func() error {
		f.handleEvents(ctx, watch)
		return nil
	})
	runErr := tasks.Wait()
	runErr = errors.Join(runErr, f.finishTunnels())

	if f.keepOnExit.Load() {
		return runErr
	}
	if err := f.removeAll(); err != nil {
		return errors.Join(runErr, err)
	}
	return runErr
}

// removeAll resynchronises the kernel with an empty desired state.
func (f *FIB) removeAll() error {
	f.desired = newDesired()
	f.options.Classes = nil
	f.endHold()

	for range dumpAttempts {
		f.resyncAll()
		if f.state == fibActive {
			return nil
		}
	}
	return fmt.Errorf("removing our routes: %s", f.status.LastError)
}

// handleEvents is the FIB's main loop.
func (f *FIB) handleEvents(ctx context.Context, watch *watchers) {
	resyncs := newResyncTimer()
	defer resyncs.timer.Stop()
	defer f.steering.tables.running.Wait()
	f.followTables(ctx)
	for {
		resyncsBefore := f.status.Resyncs
		optionsBefore := len(f.previousOptions)
		transitBefore := f.steering.hasTransitTunnel()
		select {
		case <-ctx.Done():
			return
		case update := <-f.updates:
			f.repairLabels() // a failure may be waiting too
			f.handleUpdate(update, watch)
		case link := <-f.linkDowns:
			f.handleLinkDown(link)
			f.inbox.doubtLinks() // it may be up again already
			resyncs.scheduleAfterChange()
		case <-f.neighbors.changed:
			f.handleFailedNeighbors()
		case <-watch.routingChanged:
			resyncs.scheduleAfterChange()
		case <-watch.firewallChanged:
			f.handleFirewallChange()
			f.repairHeldMarks()
		case <-f.tunnels.wake:
			// serveTunnels follows every event.
		case report := <-f.steering.tables.reports:
			f.handleTableReport(report)
		case <-resyncs.timer.C:
			f.handleResyncTimer(resyncs)
		}
		f.serveTunnels()
		f.forgetPreviousOptions(ctx)

		if f.status.Resyncs != resyncsBefore || len(f.previousOptions) != optionsBefore ||
			f.steering.hasTransitTunnel() != transitBefore {
			f.followTables(ctx)
		}

		if f.losses.paused != nil {
			resyncs.schedule(time.Until(f.losses.pauseEnd))
		}
		switch f.state {
		case fibActive:
			resyncs.resetBackoff()
			f.status.LastError = ""
		case fibNeedsResync:
			resyncs.scheduleRetry()
		case fibHeld:
			resyncs.resetBackoff()
		}
		f.inbox.awaitsSlot.Store(f.status.Failed > 0)
		f.publishStatus()
	}
}

// handleUpdate stores an update, and sends the kernel the difference. It resynchronises instead if
// what we know of the kernel may not be enough for that.
func (f *FIB) handleUpdate(update Update, watch *watchers) {
	f.log.Debug().Int("groups", len(update.Groups)).Int("routes", len(update.Routes)).Msg("applying changes")

	if f.status.Resyncs == 0 {
		f.resync() // the update has overtaken the timer, and nothing is known of the kernel yet
	}
	if update.Release {
		f.endHold()
	}
	f.desired.apply(update)
	if update.Options != nil {
		f.changeOptions(*update.Options, watch)
	}

	if update.Release || update.Options != nil || f.inbox.isIncomplete() || f.desired.hops.isBloated() {
		f.resyncAll()
	} else {
		f.reconcile(f.eventsPending)
	}
}

// changeOptions must be followed by resyncAll, which moves the routes and rules.
func (f *FIB) changeOptions(options Options, watch *watchers) {
	f.previousOptions = append(f.previousOptions, f.options)
	f.previousSwept = false
	f.placement.Store(nil)
	f.options = options
	f.resetOverrides()
	f.objects.retryIfUnsupported()
	f.recordError(watch.setFilter(&options))
}

func (f *FIB) handleResyncTimer(resyncs *resyncTimer) {
	began := time.Now()
	f.resync()

	took := time.Since(began)
	resyncs.finished(took)
	f.log.Debug().Int("routes", f.desired.installedRoutes()).Stringer("took", took).Msg("read and repaired")
}

// endHold must be followed by resyncAll.
func (f *FIB) endHold() {
	if f.state == fibHeld {
		f.state = fibActive
	}
}

// eventsPending reports whether an update, a link-down event or news of neighbors is waiting to be handled.
func (f *FIB) eventsPending() bool {
	return len(f.updates) > 0 || len(f.linkDowns) > 0 || len(f.neighbors.changed) > 0
}

func (f *FIB) publishStatus() {
	status := f.status
	status.Routes = f.desired.installedRoutes()
	status.NexthopGroups = len(f.objects.groups)
	if len(f.options.Classes) > 0 {
		status.Obstacle = f.steering.obstacle
		status.Unsteered = !status.Obstacle.isZero()
	}

	previous := f.published.Swap(&status)
	if previous.Unsteered != status.Unsteered {
		f.steeringChanged.notify()
	}
	if status.Unsteered && previous.Obstacle != status.Obstacle {
		obstacle := status.Obstacle
		f.log.Warn().Str("remedy", obstacle.Remedy).Msg("not advertising the QoS classes: " + obstacle.Reason)
	}
}

// recordError notes that the kernel is not as we want it, unless err is nil. Only the first error
// since the last resynchronisation is kept, and it is logged only if it differs from the one before.
func (f *FIB) recordError(err error) {
	if err == nil || f.state == fibNeedsResync {
		return
	}
	if err.Error() != f.status.LastError {
		f.log.Warn().Err(err).Msg("cannot program the kernel; will try again")
	}
	f.status.LastError = err.Error()

	// A held FIB stays held. It resynchronises anyway when it is released.
	if f.state == fibActive {
		f.state = fibNeedsResync
	}
}

// recordUnknownRoutes is recordError for an error after which the kernel may have routes of ours
// that we do not know of. The next resynchronisation then reads the routes.
func (f *FIB) recordUnknownRoutes(err error) {
	if err == nil {
		return
	}
	f.routesUnknown = true
	f.objects.usersUnknown = true
	f.recordError(err)
}
