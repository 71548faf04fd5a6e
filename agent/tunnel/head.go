// Package tunnel is the head end of tunnels: it chooses their paths, has an
// rsvp.Router signal them, and hunts for others when they are refused or fail.
// It does no I/O and reads no clock.
package tunnel

import (
	"cmp"
	"errors"
	"maps"
	"reflect"
	"slices"
	"time"

	"ospfte/pcc/pcep"
	"ospfte/te"
	"ospfte/te/rsvp"
)

// Tunnel is what the operator wants.
type Tunnel struct {
	Name     string
	Request  pcep.Request // the destination, the bandwidth, the objective and the constraints
	Class    te.ClassType
	Selector rsvp.Selector
	Route    []te.Hop // if it is explicit
	PCE      bool
}

// Config is how a Head goes about it.
type Config struct {
	ID        te.Addr
	Admission te.AdmissionPolicy
	// EventDependent ignores advertised bandwidths, and learns from crankback instead.
	EventDependent bool
	Reoptimise     time.Duration // 0 for only when the topology changes
	Protected      map[Pair]te.Bandwidth
	LearnPeriod    time.Duration // 0 keeps Protected as it is
}

// Pair is the tunnels of one class type to one destination.
type Pair struct {
	To    te.Addr
	Class te.ClassType
}

// Question is a request that a PCE should answer.
type Question struct {
	Ticket  uint64
	Request pcep.Request
}

// Attempt is one that has failed.
type Attempt struct {
	At    time.Time
	Route []te.Hop
	Err   error
}

// Status is the state of a tunnel.
type Status struct {
	Tunnel
	Up, Signalling bool
	Since          time.Time
	InUse          Choice
	Reserved       te.Bandwidth
	Record         []rsvp.Recorded
	Backups        [][]te.Hop
	Failures       []Attempt // the last few
}

// Choice is a route, and who chose it.
type Choice struct {
	Route     []te.Hop
	Tail      te.Addr
	By        string
	Alternate bool
}

// Change says that a tunnel has a new path or, given a reason, has lost it.
type Change struct {
	Name string
	Up   bool
	Err  error
}

// Counters are over all tunnels.
type Counters struct{ Setups, Crankbacks uint64 }

const (
	setupTimeout = 10 * time.Second
	// lingerTime lets packets that are on a replaced LSP arrive.
	lingerTime   = 500 * time.Millisecond
	minRetry     = time.Second
	maxRetry     = 30 * time.Second
	keptFailures = 8
)

type lsp struct {
	rsvp.Key
	Choice
	made      Tunnel // what it was made for
	pair      Pair
	bandwidth te.Bandwidth
	deadline  time.Time // to be torn down, once it is replaced
}

type tunnel struct {
	Status
	number, lastID  uint16
	active, pending *lsp
	stale           bool // the active LSP is not what is wanted now
	hunt            *hunt
	due, lastHunt   time.Time
	retry           time.Duration
}

// Head keeps the tunnels of one router. It is not safe for concurrent use.
type Head struct {
	Counters
	config   Config
	router   *rsvp.Router
	now      time.Time
	network  network
	tunnels  map[string]*tunnel
	byNumber map[uint16]*tunnel
	replaced []*lsp
	tickets  uint64

	changes    []Change
	questions  []Question
	remembered map[Pair]Choice // the alternate that last worked
	protection protection
}

// New returns a Head without tunnels.
func New(router *rsvp.Router) *Head {
	return &Head{router: router, tunnels: make(map[string]*tunnel), byNumber: make(map[uint16]*tunnel), remembered: make(map[Pair]Choice)}
}

// Configure replaces the settings.
func (h *Head) Configure(config Config) {
	if !maps.Equal(config.Protected, h.config.Protected) || config.LearnPeriod != h.config.LearnPeriod {
		h.protection.learned = nil
	}
	h.config = config
}

// Set adds a tunnel, or changes it make-before-break.
func (h *Head) Set(wanted Tunnel, now time.Time) {
	t := h.tunnels[wanted.Name]
	if h.now = now; t == nil {
		t = &tunnel{Status: Status{Since: now}, number: uint16(h.tickets)}
		for h.tickets++; h.byNumber[t.number] != nil; {
			t.number++
		}
		h.tunnels[wanted.Name], h.byNumber[t.number] = t, t
	} else if reflect.DeepEqual(t.Tunnel, wanted) {
		return
	}
	h.close(&t.pending)
	t.Tunnel, t.stale, t.hunt, t.due, t.retry = wanted, true, nil, now, 0
}

// Delete tears a tunnel down.
func (h *Head) Delete(name string, now time.Time) {
	if t := h.tunnels[name]; t != nil {
		h.now = now
		h.close(&t.pending)
		h.activate(t, nil)
		delete(h.tunnels, name)
		delete(h.byNumber, t.number)
	}
}

func (h *Head) close(l **lsp) {
	if *l != nil {
		h.router.Close((*l).Key, h.now)
		*l = nil
	}
}

// activate has another LSP, or none, carry a tunnel.
func (h *Head) activate(t *tunnel, next *lsp) {
	if old := t.active; old != nil {
		if h.protection.add(old.pair, -float64(old.bandwidth), h.now); next == nil {
			h.close(&old)
		} else {
			old.deadline, h.replaced = h.now.Add(lingerTime), append(h.replaced, old)
		}
	}
	if t.active = next; t.Up != (next != nil) {
		t.Up, t.Since = next != nil, h.now
	}
	if t.InUse, t.Reserved, t.Record = (Choice{}), 0, nil; next != nil {
		h.protection.add(next.pair, float64(next.bandwidth), h.now)
		t.InUse, t.Reserved = next.Choice, next.bandwidth
	}
}

var errSilence = errors.New("no answer; a router on the way may not speak RSVP")

// Advance does what is due, and returns when it should next be called, or zero.
// Call it after anything has changed the Head or its Router.
func (h *Head) Advance(now time.Time) (next time.Time) {
	h.now = now
	h.protection.learn(&h.config, now)
	for len(h.replaced) > 0 && !now.Before(h.replaced[0].deadline) {
		h.close(&h.replaced[0])
		h.replaced = h.replaced[1:]
	}
	for busy := true; busy; {
		for _, event := range h.router.TakeEvents() {
			h.take(event)
		}
		var due []*tunnel
		for _, t := range h.tunnels {
			if !t.due.IsZero() && !now.Before(t.due) {
				due = append(due, t)
			}
		}
		backups := func(t *tunnel) int { return h.config.Admission.Classes[t.Class].Backups }
		slices.SortFunc(due, func(a, b *tunnel) int { return cmp.Or(backups(b)-backups(a), cmp.Compare(a.Name, b.Name)) })
		for _, t := range due {
			if t.due = (time.Time{}); t.pending != nil {
				h.fail(t, t.pending.Route, errSilence)
				h.close(&t.pending)
			}
			h.proceed(t)
		}
		busy = len(due) > 0
	}
	if len(h.replaced) > 0 {
		next = h.replaced[0].deadline
	}
	for _, t := range h.tunnels {
		if !t.due.IsZero() && (next.IsZero() || t.due.Before(next)) {
			next = t.due
		}
	}
	return next
}

func (h *Head) take(event rsvp.Event) {
	switch t := h.byNumber[event.Tunnel]; {
	case t == nil:
	case t.pending != nil && t.pending.Key == event.Key && event.Failure == nil:
		h.activate(t, t.pending)
		t.pending, t.stale, t.retry, t.Record, h.changes = nil, false, 0, event.Record, append(h.changes, Change{t.Name, true, nil})
		if t.InUse.Alternate && h.config.EventDependent {
			h.remembered[t.active.pair] = t.InUse
		}
		h.rest(t)
	case t.pending != nil && t.pending.Key == event.Key:
		h.Crankbacks++
		h.fail(t, t.pending.Route, *event.Failure)
		t.hunt.avoid(*event.Failure, t.pending.Choice, h.config.ID)
		t.pending, t.due = nil, h.now
	case t.active != nil && t.active.Key == event.Key && event.Failure != nil:
		h.fail(t, t.active.Route, *event.Failure)
		h.close(&t.pending)
		t.hunt = &hunt{backups: t.Backups}
		t.hunt.avoid(*event.Failure, t.InUse, h.config.ID)
		h.activate(t, nil)
		t.Backups, t.due, h.changes = nil, h.now, append(h.changes, Change{t.Name, false, *event.Failure})
	}
}

func (h *Head) fail(t *tunnel, route []te.Hop, err error) {
	if last := len(t.Failures) - 1; last >= 0 && t.Failures[last].Err.Error() == err.Error() && slices.Equal(t.Failures[last].Route, route) {
		t.Failures = t.Failures[:last:last]
	}
	t.Failures = append(slices.Clone(t.Failures[max(len(t.Failures)-keptFailures+1, 0):]), Attempt{h.now, route, err})
}

// rest ends a hunt, and plans the next.
func (h *Head) rest(t *tunnel) {
	t.hunt, t.due, t.lastHunt = nil, time.Time{}, h.now
	if t.active != nil && (t.active.made.Selector != t.Selector || t.active.pair.To != t.Request.Destination) {
		h.activate(t, nil) // better no tunnel than one that takes the wrong packets, or to the wrong place
	}
	if t.active == nil || t.stale {
		t.retry = min(max(2*t.retry, minRetry), maxRetry)
		t.due = h.now.Add(t.retry)
		return
	}
	if t.Backups = h.backupsOf(t); h.config.Reoptimise > 0 {
		// After a change, the TED takes a while to show that the primary path has room again.
		if t.retry = min(max(2*t.retry, 4*minRetry), h.config.Reoptimise); !t.InUse.Alternate {
			t.retry = h.config.Reoptimise
		}
		t.due = h.now.Add(t.retry)
	}
}

func (h *Head) signal(t *tunnel, choice Choice) {
	pair, bandwidth := Pair{t.Request.Destination, t.Class}, t.Request.Bandwidth
	inProgress := h.protection.inProgress(pair) + bandwidth
	if t.active != nil && t.active.pair == pair {
		inProgress -= t.active.bandwidth
	}
	for _, other := range h.tunnels {
		if other.pending != nil && other.pending.pair == pair && other.active == nil {
			inProgress += other.pending.bandwidth
		}
	}
	if t.lastID++; t.active != nil && t.active.ID == t.lastID {
		t.lastID++
	}
	h.Setups++
	key := rsvp.Key{Session: rsvp.Session{Tail: choice.Tail, Head: h.config.ID, Tunnel: t.number}, Sender: rsvp.Sender{Address: h.config.ID, ID: t.lastID}}
	t.pending = &lsp{Key: key, Choice: choice, made: t.Tunnel, pair: pair, bandwidth: bandwidth}
	t.due, t.hunt.tried = h.now.Add(setupTimeout), append(t.hunt.tried, choice.Route)
	claim := te.Claim{Class: t.Class, Bandwidth: bandwidth, Restricted: choice.Alternate || inProgress > h.Protected(pair)}
	h.router.Open(key, rsvp.Spec{Name: t.Name, Claim: claim, Selector: te.Some(t.Selector)}, choice.Route, h.now)
}

// TakeChanges returns those since the last call.
func (h *Head) TakeChanges() []Change {
	changes := h.changes
	h.changes = nil
	return changes
}

// Status returns the state of a tunnel, if there is one of that name.
func (h *Head) Status(name string) (Status, bool) {
	t := h.tunnels[name]
	if t == nil {
		return Status{}, false
	}
	status := t.Status
	status.Signalling = t.hunt != nil
	return status, true
}

// Names returns those of all tunnels, in order.
func (h *Head) Names() []string { return slices.Sorted(maps.Keys(h.tunnels)) }
