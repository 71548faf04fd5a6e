package labeltable

import (
	"errors"
	"fmt"
	"testing"
	"testing/synctest"

	"github.com/rs/zerolog"

	"ospfte/agent/internal/state"
	"ospfte/agent/internal/wakeup"
	"ospfte/kernel"
)

// fakeFIB takes up a set only when it is told to.
type fakeFIB struct {
	set     *kernel.TunnelSet
	status  kernel.TunnelStatus
	changed wakeup.Signal
}

func (f *fakeFIB) Set(set *kernel.TunnelSet)   { f.set = set }
func (f *fakeFIB) Status() kernel.TunnelStatus { return f.status }
func (f *fakeFIB) Changed() <-chan struct{}    { return f.changed }

// run is one life of an agent.
type run struct {
	*Table
	t   *testing.T
	fib *fakeFIB
}

func openDirectory(t *testing.T) *state.Directory {
	t.Helper()
	directory, err := state.Open(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = directory.Close() })
	return directory
}

func begin(t *testing.T, directory *state.Directory) run {
	t.Helper()
	fib := &fakeFIB{changed: wakeup.New()}
	table := New(fib, "", zerolog.Nop())
	table.Begin(directory)
	return run{Table: table, t: t, fib: fib}
}

// block returns a set with a range of 100 labels.
func block(first kernel.Label, labels ...kernel.Label) *kernel.TunnelSet {
	set := &kernel.TunnelSet{Labels: []kernel.LabelRange{{First: first, End: first + 100}}}
	for _, label := range labels {
		set.CrossConnects = append(set.CrossConnects, kernel.CrossConnect{Label: label})
	}
	return set
}

func (r run) confirm() {
	r.fib.status = kernel.TunnelStatus{Set: r.fib.set}
	r.TakeStatus()
}

// wantFIB compares the ranges and then the labels that the FIB was last given.
func (r run) wantFIB(want string) {
	r.t.Helper()
	got := "nothing"
	if set := r.fib.set; set != nil {
		var labels []kernel.Label
		for _, route := range set.CrossConnects {
			labels = append(labels, route.Label)
		}
		got = fmt.Sprint(set.Labels, labels)
	}
	if got != want {
		r.t.Errorf("the FIB has %s, want %s", got, want)
	}
}

func (r run) wantRecord(want string) {
	r.t.Helper()
	ranges, err := r.directory.LabelRanges(kernel.Instance())
	if got := fmt.Sprint(ranges); err != nil || got != want {
		r.t.Errorf("the file has %s, %v; want %s", got, err, want)
	}
}

func TestLabelsOfACrashedRunStayUntilReleaseAndThenGo(t *testing.T) {
	directory := openDirectory(t)
	first := begin(t, directory)
	first.Release()
	first.wantFIB("[] []")
	first.Set(block(100, 101))

	second := begin(t, directory)
	second.Set(block(300, 301))
	second.wantFIB("nothing")
	second.Release()
	second.wantFIB("[{300 400} {100 200}] [301]")

	// The second has crashed too, before its FIB has done anything. The third runs no segment routing.
	third := begin(t, directory)
	third.Release()
	third.wantFIB("[{100 200} {300 400}] []")
	third.confirm()
	third.wantFIB("[] []")
	third.confirm()
	third.wantRecord("[]")
}

func TestCleanStopLeavesNothingToInherit(t *testing.T) {
	directory := openDirectory(t)
	first := begin(t, directory)
	first.Release()
	first.Set(block(100, 101))
	first.RecordCleanStop()

	second := begin(t, directory)
	second.Release()
	second.wantFIB("[] []")

	given := second.fib.set
	second.Set(&kernel.TunnelSet{})
	if second.fib.set != given {
		t.Error("the FIB has work although segment routing is off")
	}
}

func TestFormerBlockWorksForAWhile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := begin(t, openDirectory(t))
		r.Release()
		r.Set(block(100, 101, 102, 160))
		r.Set(block(100, 101, 160))
		r.wantFIB("[{100 200}] [101 160]")

		r.Set(block(150, 151))
		r.wantFIB("[{150 250} {100 200}] [151 101]") // 160 now stands for another index
		r.Set(&kernel.TunnelSet{})
		r.wantFIB("[{100 200} {150 250}] [101 151]")
		r.confirm()

		<-r.RetiredDue()
		r.RemoveRetired()
		r.wantFIB("[] []")
		r.wantRecord("[{100 200} {150 250}]")
		r.confirm()
		r.wantRecord("[]")
	})
}

func TestBlockThatComesBackHasOnlyItsNewLabels(t *testing.T) {
	r := begin(t, nil)
	r.Release()
	r.Set(block(100, 101, 102))
	r.Set(&kernel.TunnelSet{})
	r.Set(block(100, 101))
	r.wantFIB("[{100 200}] [101]")
}

func TestAwaitEndsWithTheAnswerOrWithout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := begin(t, nil)
		r.Release()
		r.Set(block(100, 101))
		r.Await() // the FIB is busy

		ended := make(chan struct{})
		go func() {
			r.Await()
			close(ended)
		}()
		synctest.Wait()
		select {
		case <-ended:
			t.Error("Await has not waited")
		default:
		}
		r.fib.status.Set = r.fib.set
		r.fib.changed.Notify()
		synctest.Wait()
		select {
		case <-ended:
		default:
			t.Error("Await has missed the answer")
		}
	})
}

func TestOnlyLastingRefusalsAreReported(t *testing.T) {
	r := begin(t, nil)
	r.fib.status = kernel.TunnelStatus{Set: block(100, 101, 102, 103), Refused: map[int]kernel.Refusal{
		1: {Reason: errors.New("taken")},
		2: {Reason: errors.New("down"), Temporary: true},
	}}
	if got := fmt.Sprint(r.Refused()); got != "map[102:taken]" {
		t.Errorf("got %s", got)
	}
}
