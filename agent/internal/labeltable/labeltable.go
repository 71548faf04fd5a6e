// Package labeltable gives the FIB the label routes of segment routing, at the times when that loses
// no packet: not during a graceful restart, and with the labels of a former block kept for a while.
// It records their ranges in the state directory, so that the next run can remove what a crash leaves.
package labeltable

import (
	"errors"
	"slices"
	"time"

	"github.com/rs/zerolog"

	"ospfte/agent/internal/state"
	"ospfte/kernel"
	"ospfte/te/sr"
)

const (
	// retirement is how long the labels of a former block go on working. It is enough for our LSAs to
	// wait out MinLSInterval and be flooded, and for the neighbors to run SPF.
	retirement = 5 * time.Second
	// fibPatience is how long our LSAs wait for the FIB to install the labels that they advertise.
	fibPatience = 50 * time.Millisecond
)

// FIB installs label routes in the background. It is a kernel.TunnelClient.
type FIB interface {
	Set(*kernel.TunnelSet)
	Status() kernel.TunnelStatus
	Changed() <-chan struct{}
}

// Table belongs to the main loop, apart from Refused.
type Table struct {
	fib       FIB
	vrf       string
	log       zerolog.Logger
	directory *state.Directory // nil if there is none to use

	held   bool              // the kernel keeps the last run's labels
	wanted *kernel.TunnelSet // the planner's latest
	given  *kernel.TunnelSet // the last that the FIB was given

	retired    kernel.TunnelSet // the ranges that the planner has given up, and their last routes
	retiredDue <-chan time.Time // nil if there are none

	inherited []kernel.LabelRange // of the last run, until the FIB has emptied them
	recorded  []kernel.LabelRange // where the kernel may have labels of ours
}

// New returns a Table that wants no label. The FIB is told even that, since it goes on claiming the tunnels
// of former options until each client has given it a set.
func New(fib FIB, vrf string, log zerolog.Logger) *Table {
	return &Table{fib: fib, vrf: vrf, log: log, wanted: &kernel.TunnelSet{}}
}

// Begin takes charge of the labels that the last run has left. They stay as they are until Release.
func (t *Table) Begin(directory *state.Directory) {
	t.held = true
	t.directory = directory
	if directory == nil {
		return
	}
	inherited, err := directory.LabelRanges(kernel.Instance())
	if err != nil {
		t.log.Warn().Err(err).Msg(`labels of the last run may stay in the kernel; see "ip -M route"`)
	}
	if errors.Is(err, state.ErrNewerFormat) {
		t.directory = nil
	}
	t.inherited = inherited
	t.recorded = inherited
}

// Release replaces the last run's labels with the planner's. It does nothing the second time.
func (t *Table) Release() {
	if t.held {
		t.held = false
		t.submit()
	}
}

// Set takes the planner's label routes, which must not be modified afterwards.
func (t *Table) Set(set *kernel.TunnelSet) {
	if len(set.Labels) == 0 && len(t.wanted.Labels) == 0 { // it stays off, and the FIB has nothing to do
		return
	}
	if t.given != nil {
		t.retire(t.wanted, set)
	}
	t.wanted = set
	t.submit()
}

// retire keeps what one set has in the ranges that the next lacks.
func (t *Table) retire(last, next *kernel.TunnelSet) {
	for _, former := range last.Labels {
		if slices.Contains(next.Labels, former) {
			continue
		}
		t.retired.Labels = append(t.retired.Labels, former)
		routes := routesIn([]kernel.LabelRange{former}, last.CrossConnects)
		t.retired.CrossConnects = append(t.retired.CrossConnects, routes...)
		t.retiredDue = time.After(retirement)
	}

	// A label in a current range has its new meaning, or none.
	t.retired.CrossConnects = slices.DeleteFunc(t.retired.CrossConnects, func(route kernel.CrossConnect) bool {
		return contain(next.Labels, route.Label)
	})
}

func contain(ranges []kernel.LabelRange, label kernel.Label) bool {
	return slices.ContainsFunc(ranges, func(r kernel.LabelRange) bool { return label >= r.First && label < r.End })
}

func routesIn(ranges []kernel.LabelRange, routes []kernel.CrossConnect) []kernel.CrossConnect {
	return slices.DeleteFunc(slices.Clone(routes), func(route kernel.CrossConnect) bool {
		return !contain(ranges, route.Label)
	})
}

// RetiredDue delivers when RemoveRetired should be called.
func (t *Table) RetiredDue() <-chan time.Time { return t.retiredDue }

// RemoveRetired removes the labels of former blocks.
func (t *Table) RemoveRetired() {
	t.retired = kernel.TunnelSet{}
	t.retiredDue = nil
	t.submit()
}

func (t *Table) submit() {
	if t.held {
		return
	}
	set := *t.wanted
	if former := union(t.inherited, t.retired.Labels); len(former) > 0 {
		// The FIB deletes every label of our protocol in a range, so those of another VRF's agent too.
		former = kernel.UnreservedLabels(t.vrf, former)
		set.Labels = union(set.Labels, former)
		set.CrossConnects = slices.Concat(set.CrossConnects, routesIn(former, t.retired.CrossConnects))
	}

	// A new range is on the disk before a label of it is in the kernel. Only a start or a reload brings one.
	t.record(union(t.recorded, set.Labels))
	t.given = &set
	t.fib.Set(t.given)
}

func union(a, b []kernel.LabelRange) []kernel.LabelRange {
	all := slices.Clone(a)
	for _, labels := range b {
		if !slices.Contains(all, labels) {
			all = append(all, labels)
		}
	}
	return all
}

// record stores the ranges, unless the file has the same.
func (t *Table) record(ranges []kernel.LabelRange) {
	if len(ranges) == len(t.recorded) && len(union(t.recorded, ranges)) == len(ranges) {
		return
	}
	t.recorded = ranges
	if t.directory == nil {
		return
	}
	if err := t.directory.SaveLabelRanges(kernel.Instance(), ranges); err != nil {
		t.log.Warn().Err(err).Msg("a crash could leave labels in the kernel; check state-dir")
	}
}

// Await waits a short time for the FIB to take up the last set.
func (t *Table) Await() {
	patience := time.NewTimer(fibPatience)
	defer patience.Stop()
	for t.fib.Status().Set != t.given { // both are nil during the hold
		select {
		case <-t.fib.Changed():
			t.TakeStatus()
		case <-patience.C:
			return
		}
	}
}

// StatusChanged delivers when TakeStatus should be called.
func (t *Table) StatusChanged() <-chan struct{} { return t.fib.Changed() }

// TakeStatus ends our claim to former ranges once the FIB has emptied them. Any later label there is
// another owner's.
func (t *Table) TakeStatus() {
	if t.given == nil || t.fib.Status().Set != t.given {
		return
	}
	t.record(t.given.Labels)
	if t.inherited != nil {
		t.inherited = nil
		t.submit()
	}
}

// IsFailing reports whether the FIB has failed to do something for our labels, or for those of RSVP.
func (t *Table) IsFailing() bool { return t.fib.Status().Err != nil }

// RecordCleanStop tells the next run that the FIB has removed all our labels.
func (t *Table) RecordCleanStop() { t.record(nil) }

// Refused returns the labels that the kernel does not forward although their links are up, such as
// those that another daemon has, each with the reason. Any goroutine may call it.
func (t *Table) Refused() map[sr.Label]error {
	status := t.fib.Status()
	refused := make(map[sr.Label]error)
	for i, refusal := range status.Refused {
		if !refusal.Temporary {
			refused[sr.Label(status.Set.CrossConnects[i].Label)] = refusal.Reason
		}
	}
	return refused
}
