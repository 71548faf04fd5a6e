package kernel

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"
)

// Options say where in the kernel our state goes. A FIB touches only routes of
// protocol ospf with this metric in these tables, rules of protocol ospf in
// this range of priorities, nexthop objects of protocol ospf from ID
// 1,880,000,000 on, and the nftables table "ospfte".
type Options struct {
	Table  Table
	Metric Metric
	Source netip.Addr // the preferred source of our routes, if any
	// ShareFrom is how many routes must go the same way to share a nexthop
	// group, which moves them all at once. Zero uses no nexthop objects.
	ShareFrom int

	Classes      []Class
	ClassTables  Table        // a class has this table plus its DSCP
	RulePriority RulePriority // the first of RulePriorities
	MarkMask     Mark         // at least six bits in a row
	Metered      []LinkIndex  // where ReadTraffic is to tell the classes apart
}

func (o *Options) tableOf(class Class) Table {
	if class == Plain {
		return o.Table
	}
	return o.ClassTables + Table(class)
}

// classOf reports whether a route is in a place of ours, and in which class.
func (o *Options) classOf(route *routeMessage) (Class, bool) {
	switch {
	case route.metric != o.Metric:
		return 0, false
	case route.table == o.Table:
		return Plain, true
	}
	return Class(route.table - o.ClassTables), route.table > o.ClassTables && route.table <= o.tableOf(maxClass)
}

// Status is how far the kernel is in line with what we want.
type Status struct {
	Routes    int // installed, in all tables
	Failed    int // refused by the kernel since the last resynchronisation
	Resyncs   uint64
	LastError string
	// Unsteered says that the marks or the rules of the classes are not in place.
	Unsteered bool
	// NexthopGroups is how many the routes share.
	NexthopGroups int
}

const (
	// settleTime gathers the notifications of one event into one resynchronisation.
	settleTime = 20 * time.Millisecond
	minRetry   = 250 * time.Millisecond
	maxRetry   = 30 * time.Second
)

// FIB keeps the kernel's forwarding state as we want it. It applies changes as
// differences, and whenever something else may have touched that state, it
// reads the kernel's and repairs it.
type FIB struct {
	log      zerolog.Logger
	updates  chan Update
	lost     chan LinkIndex
	status   atomic.Pointer[Status]
	steering notifier
	keep     atomic.Bool

	// The rest belongs to Run.
	holding            bool
	options            Options
	previousOptions    []Options // whose state has yet to be swept
	desired            desired
	objects            objects
	socket             *netlinkSocket
	rules              []policyRule // as installed
	current            Status
	rivals             bool // other owners may have routes with our metric
	marksErr, rulesErr error
	inDoubt            bool // only a resynchronisation can bring the kernel in line
}

// NewFIB returns a FIB that wants nothing yet.
func NewFIB(options Options, log zerolog.Logger) *FIB {
	f := &FIB{
		log: log, updates: make(chan Update, 2), lost: make(chan LinkIndex, lostLinks), steering: newNotifier(),
		options: options, desired: newDesired(), objects: newObjects(),
	}
	f.status.Store(&Status{})
	return f
}

// Hold leaves the kernel as an earlier run left it, until an Update says
// Release. What is right by then is not touched at all. It must come before Run.
func (f *FIB) Hold() { f.holding = true }

// Keep makes Run end without removing anything, for the next run to take over.
func (f *FIB) Keep() { f.keep.Store(true) }

// Apply queues an update, and waits while the kernel is more than a few behind.
func (f *FIB) Apply(ctx context.Context, update Update) {
	select {
	case f.updates <- update:
	case <-ctx.Done():
	}
}

// Status may be called from any goroutine.
func (f *FIB) Status() Status { return *f.status.Load() }

// SteeringChanged rings when Status.Unsteered has changed.
func (f *FIB) SteeringChanged() <-chan struct{} { return f.steering }

// Run sweeps what an earlier run left, reconciles until ctx ends, and then
// removes all that it installed.
func (f *FIB) Run(ctx context.Context) error {
	var err error
	if f.socket, err = openNetlink(unix.NETLINK_ROUTE, nil); err != nil {
		return err
	}
	defer f.socket.close()
	group, ctx := errgroup.WithContext(ctx)
	watch, err := f.startWatching(ctx, group)
	if err != nil {
		return err
	}
	group.Go(func() error {
		f.reconcileUntil(ctx, watch)
		return nil
	})
	if err = group.Wait(); f.keep.Load() {
		return err
	}

	f.desired, f.options.Classes, f.rivals, f.holding = newDesired(), nil, false, false
	for range dumpAttempts {
		if f.resync(); !f.inDoubt {
			return err
		}
	}
	return errors.Join(err, fmt.Errorf("removing our routes: %s", f.current.LastError))
}

func (f *FIB) reconcileUntil(ctx context.Context, watch *watchers) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	var (
		due   = time.Now() // of the timer; zero while it is stopped
		retry = minRetry
		cost  time.Duration // of the last resynchronisation
	)
	resyncIn := func(delay time.Duration) {
		if at := time.Now().Add(delay); due.IsZero() || at.Before(due) {
			due = at
			timer.Reset(delay)
		}
	}
	for {
		select {
		case <-ctx.Done():
			return
		case update := <-f.updates:
			f.log.Debug().Int("groups", len(update.Groups)).Int("routes", len(update.Routes)).Msg("applying changes")
			rival := watch.rivalSeen.Swap(false)
			f.rivals, f.holding = f.rivals || rival, f.holding && !update.Release
			if f.desired.apply(update); update.Options != nil {
				f.previousOptions, f.options = append(f.previousOptions, f.options), *update.Options
				f.objects.barred = false
				f.fail(watch.follow(&f.options))
				f.resync()
			} else if rival || update.Release {
				f.resync()
			} else {
				f.reconcile(f.newsWaits)
			}
		case link := <-f.lost:
			f.loseLink(link)
			watch.routing.notify() // it may be back by now
		case <-watch.routing:
			resyncIn(max(settleTime, 2*cost)) // constant meddling gets a third of our time
		case <-watch.firewall:
			f.reconcileMarks()
		case <-timer.C:
			began := time.Now()
			f.rivals = watch.rivalSeen.Swap(false) || f.rivals
			f.resync()
			due, cost, retry = time.Time{}, time.Since(began), min(2*retry, maxRetry)
			f.log.Debug().Int("routes", f.current.Routes).Stringer("took", cost).Msg("read and repaired")
		}
		if f.inDoubt {
			resyncIn(retry)
		} else {
			retry, f.current.LastError = minRetry, ""
		}
		f.publish()
	}
}

func (f *FIB) newsWaits() bool { return len(f.updates)+len(f.lost) > 0 }

func (f *FIB) publish() {
	status := f.current
	status.NexthopGroups = len(f.objects.groups)
	if status.Unsteered = f.marksErr != nil || f.rulesErr != nil; f.status.Swap(&status).Unsteered != status.Unsteered {
		f.steering.notify()
	}
}

// fail notes that the kernel is not as we want it, if err is not nil.
func (f *FIB) fail(err error) {
	if err == nil || f.inDoubt {
		return
	}
	if err.Error() != f.current.LastError {
		f.log.Warn().Err(err).Msg("cannot program the kernel; will try again")
	}
	f.inDoubt, f.current.LastError = true, err.Error()
}
