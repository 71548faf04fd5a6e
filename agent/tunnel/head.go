package tunnel

import (
	"cmp"
	"maps"
	"reflect"
	"slices"
	"time"

	"ospfte/te"
	"ospfte/te/rsvp"
)

// Config is the settings that apply to all tunnels of a Head.
type Config struct {
	ID        te.Addr // our router ID
	Admission te.AdmissionPolicy
	// EventDependent selects event-dependent routing, which ignores the advertised unreserved
	// bandwidths and learns from crankback instead.
	EventDependent bool
	// Reoptimise is how often a tunnel that is up looks for a better path. With 0 it does so only
	// when the topology changes.
	Reoptimise time.Duration
	// Protected is the protected bandwidth of some pairs. That of the others is unlimited.
	Protected map[Pair]te.Bandwidth
	// LearnPeriod is how often the protected bandwidths are adapted to the load. With 0 they stay
	// as configured.
	LearnPeriod time.Duration
}

// Counters are totals over all tunnels. Setups counts the LSPs that were signalled, and Crankbacks
// those of them that were refused.
type Counters struct{ Setups, Crankbacks uint64 }

// Head keeps the tunnels that begin at one router. It is not safe for concurrent use.
type Head struct {
	Counters
	config  Config
	router  *rsvp.Router
	now     time.Time // as given to the method that is running
	network network

	tunnels  map[string]*tunnel
	byID     map[uint16]*tunnel
	sequence uint64        // the source of both tunnel IDs and request IDs
	replaced []replacedLSP // oldest first

	lastAlternates map[Pair]Choice // the alternate path that last worked, in event-dependent routing
	protected      protectedBandwidth

	// What waits for TakeChanges and TakeQuestions.
	changes  []Change
	requests []Question
}

// New returns a Head without tunnels that signals through router. It takes all of that router's
// events.
func New(router *rsvp.Router) *Head {
	return &Head{
		router:         router,
		tunnels:        make(map[string]*tunnel),
		byID:           make(map[uint16]*tunnel),
		lastAlternates: make(map[Pair]Choice),
	}
}

// Configure replaces the settings. A change of Protected or LearnPeriod discards the protected
// bandwidths that were learned.
func (h *Head) Configure(config Config) {
	if !maps.Equal(config.Protected, h.config.Protected) || config.LearnPeriod != h.config.LearnPeriod {
		h.protected.forgetLearned()
	}
	h.config = config
}

// Set adds a tunnel, or changes it make-before-break. The next Advance begins the setup.
func (h *Head) Set(wanted Tunnel, now time.Time) {
	h.now = now
	t, exists := h.tunnels[wanted.Name]
	if exists && reflect.DeepEqual(t.config, wanted) {
		return
	}
	if !exists {
		t = &tunnel{id: h.newTunnelID(), since: now}
		h.tunnels[wanted.Name] = t
		h.byID[t.id] = t
	}

	t.config = wanted
	if t.oper == operUp {
		t.oper = operModified
	}

	// Abandon any setup for the old configuration, and start again without back-off.
	h.tearDownPending(t)
	t.setup = setup{state: setupIdle}
	t.interval = 0
	t.timer = now
}

// newTunnelID returns a tunnel ID that is not in use. IDs keep rising, so a new tunnel is unlikely
// to share its session with the remaining state of a deleted one.
func (h *Head) newTunnelID() uint16 {
	id := uint16(h.sequence)
	h.sequence++
	for h.byID[id] != nil {
		id++
	}
	return id
}

// Delete tears a tunnel down and forgets it.
func (h *Head) Delete(name string, now time.Time) {
	t, exists := h.tunnels[name]
	if !exists {
		return
	}
	h.now = now
	h.tearDownPending(t)
	h.tearDownActive(t)
	delete(h.tunnels, name)
	delete(h.byID, t.id)
}

// Advance does what is due, and returns when it should next be called, or zero if it need not be.
// Call it after anything has changed the Head or its rsvp.Router.
func (h *Head) Advance(now time.Time) (next time.Time) {
	h.now = now
	h.protected.learn(&h.config, now)
	h.tearDownReplaced()

	// Our own router can refuse an attempt at once, which makes the next attempt due. So repeat
	// until no tunnel is.
	for {
		for _, event := range h.router.TakeEvents() {
			h.handleEvent(event)
		}
		due := h.dueTunnels()
		if len(due) == 0 {
			return h.deadline()
		}
		for _, t := range due {
			h.handleTimer(t)
		}
	}
}

// dueTunnels returns the tunnels whose timers have expired, in order of restoration priority:
// class types with more backup paths first, and then by name.
func (h *Head) dueTunnels() []*tunnel {
	var due []*tunnel
	for _, t := range h.tunnels {
		if !t.timer.IsZero() && !h.now.Before(t.timer) {
			due = append(due, t)
		}
	}
	slices.SortFunc(due, func(a, b *tunnel) int {
		moreBackupsFirst := cmp.Compare(h.policyOf(b).Backups, h.policyOf(a).Backups)
		return cmp.Or(moreBackupsFirst, cmp.Compare(a.config.Name, b.config.Name))
	})
	return due
}

// deadline returns the earliest of all timers, or zero if none runs.
func (h *Head) deadline() time.Time {
	var earliest time.Time
	if len(h.replaced) > 0 {
		earliest = h.replaced[0].tearDownAt
	}
	for _, t := range h.tunnels {
		if !t.timer.IsZero() && (earliest.IsZero() || t.timer.Before(earliest)) {
			earliest = t.timer
		}
	}
	return earliest
}

// policyOf returns the admission policy of a tunnel's class type.
func (h *Head) policyOf(t *tunnel) te.ClassPolicy { return h.config.Admission.Classes[t.config.Class] }

// TakeChanges returns the changes since the last call.
func (h *Head) TakeChanges() []Change {
	changes := h.changes
	h.changes = nil
	return changes
}

// Status returns the state of a tunnel, if there is one of that name.
func (h *Head) Status(name string) (Status, bool) {
	t, exists := h.tunnels[name]
	if !exists {
		return Status{}, false
	}
	return t.status(), true
}

// Names returns the names of all tunnels, sorted.
func (h *Head) Names() []string { return slices.Sorted(maps.Keys(h.tunnels)) }
