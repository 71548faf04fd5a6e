package restart

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"ospfte/agent/internal/config"
	"ospfte/agent/internal/speaker/speakertest"
	"ospfte/agent/internal/state"
	"ospfte/kernel"
	"ospfte/ospf"
	"ospfte/ospf/wire"
)

var graceful = config.Restart{Graceful: true, GracePeriod: time.Hour}

type fakeFIB struct {
	held      bool
	inherited []kernel.Placement
	placement kernel.Placement
}

func (f *fakeFIB) IsPlaced(placement kernel.Placement) bool { return f.placement.Equal(placement) }

func (f *fakeFIB) Inherit(left kernel.Placement) { f.inherited = append(f.inherited, left) }

func (f *fakeFIB) Hold() { f.held = true }

func (f *fakeFIB) Apply(_ context.Context, update kernel.Update) { f.held = f.held && !update.Release }

func openDirectory(t *testing.T) *state.Directory {
	t.Helper()
	directory, err := state.Open(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = directory.Close() })
	return directory
}

func begin(t *testing.T, id wire.RouterID, directory *state.Directory, settings config.Restart) (*Manager, *fakeFIB) {
	t.Helper()
	fib := &fakeFIB{}
	m := NewManager(id, directory, speakertest.Start(t, id), fib, zerolog.Nop())
	m.Begin(settings, &kernel.Options{Metric: 110})
	return m, fib
}

func TestOnlyTheSameRouterTakesOverRoutesThatWereLeft(t *testing.T) {
	crash := func(*Manager) {}
	plan := func(m *Manager) { _ = m.Plan(graceful) }
	for name, c := range map[string]struct {
		end      func(*Manager)
		nextID   wire.RouterID
		settings config.Restart
		want     Phase
	}{
		"crash":             {crash, 1, graceful, Restarting},
		"planned":           {plan, 1, graceful, Restarting},
		"clean stop":        {(*Manager).RecordCleanStop, 1, graceful, Normal},
		"another router ID": {crash, 2, graceful, Normal},
		"turned off":        {crash, 1, config.Restart{}, Normal},
	} {
		directory := openDirectory(t)
		first, _ := begin(t, 1, directory, graceful)
		if first.Phase() != Normal {
			t.Fatalf("%s: the first run is in phase %d", name, first.Phase())
		}
		c.end(first)
		next, fib := begin(t, c.nextID, directory, c.settings)
		if next.Phase() != c.want || fib.held != (c.want == Restarting) {
			t.Errorf("%s: phase %d, FIB held: %v", name, next.Phase(), fib.held)
		}
	}
}

func TestFIBIsReleasedWhenTheRouterLeavesTheRestart(t *testing.T) {
	directory := openDirectory(t)
	begin(t, 1, directory, graceful)
	m, fib := begin(t, 1, directory, config.Restart{Graceful: true}) // the grace period is over at once
	_ = m.router.Do(func(router *ospf.Router, now time.Time) { router.Configure(speakertest.Config(1), now) })

	m.Poll(t.Context(), false)
	if err := m.Plan(graceful); !fib.held || err == nil {
		t.Fatalf("before the routes are complete, the FIB is held: %v; another restart: %v", fib.held, err)
	}

	for m.Phase() == Restarting {
		<-m.PollDue()
		_ = m.router.Do(func(router *ospf.Router, _ time.Time) { router.TakeChanges(100) })
		m.Poll(t.Context(), true)
	}
	if fib.held || m.PollDue() != nil {
		t.Errorf("afterwards, the FIB is held: %v; polling goes on: %v", fib.held, m.PollDue() != nil)
	}
}

func TestPlanIsRefusedIfTheNextRunCouldNotTakeOver(t *testing.T) {
	withState, _ := begin(t, 1, openDirectory(t), graceful)
	withoutState, _ := begin(t, 1, nil, graceful)
	for want, err := range map[string]error{
		"restart.graceful is off": withState.Plan(config.Restart{}),
		"state-dir":               withoutState.Plan(graceful),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if err := withState.Plan(graceful); err != nil || withState.Phase() != Planned {
		t.Errorf("got %v and phase %d", err, withState.Phase())
	}
}

func TestRoutesOfEarlierConfigurationsAreOursUntilTheyAreReplaced(t *testing.T) {
	directory := openDirectory(t)
	start := func(id wire.RouterID, options kernel.Options, want ...kernel.Options) (*Manager, *fakeFIB) {
		t.Helper()
		fib := &fakeFIB{}
		m := NewManager(id, directory, speakertest.Start(t, id), fib, zerolog.Nop())
		m.Begin(config.Restart{}, &options)
		isSame := func(got kernel.Placement, want kernel.Options) bool { return got.Equal(want.Placement()) }
		if !slices.EqualFunc(fib.inherited, want, isSame) {
			t.Fatalf("with %v, the FIB inherits %v, want %v", options.Placement(), fib.inherited, want)
		}
		return m, fib
	}
	released := kernel.Options{Table: 254, ClassTables: 8900, Metric: 7}
	newProtocol := kernel.Options{Protocol: 89, Table: 254, ClassTables: 8900, Metric: 7}
	newMetrics := kernel.Options{Protocol: 89, Table: 254, ClassTables: 8900, Metric: 8, OtherMetrics: []kernel.Metric{9}}
	newTable := kernel.Options{Protocol: 89, Table: 100, ClassTables: 8900, Metric: 8}
	newClassTables := kernel.Options{Protocol: 89, Table: 100, ClassTables: 9900, Metric: 8}

	// A release that recorded only metrics crashes. So does each later run, before its FIB is done.
	if err := directory.SaveRun(state.Run{Kernel: kernel.Instance(), Metrics: []kernel.Metric{7}}); err != nil {
		t.Fatal(err)
	}
	m, _ := start(1, newProtocol, released)
	m.NotePlacement(&newMetrics)
	m.Poll(t.Context(), true)
	start(2, newTable, released, newProtocol, newMetrics)
	m, fib := start(2, newClassTables, released, newProtocol, newMetrics, newTable)

	fib.placement = newClassTables.Placement()
	for m.PollDue() != nil {
		<-m.PollDue()
		m.Poll(t.Context(), true)
	}
	m, _ = start(2, newClassTables)

	m.RecordCleanStop()
	start(2, released)
}
