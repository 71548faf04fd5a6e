// Package pace decides when LSAs are sent to one neighbor. It has the retransmission list with
// exponential back-off, and the flooding gap (RFC 4222 section 2, (3) and (4)).
package pace

import (
	"maps"
	"time"

	"ospfte/ospf/internal/fifo"
	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/internal/mono"
)

// Backoff defines the retransmission intervals: R(1) = Min, R(i+1) = min(Factor*R(i), Max).
type Backoff struct {
	Min, Max time.Duration
	Factor   float64
	// Allowance is how long each transmission may go unacknowledged before the LSA counts as late.
	// With zero, an LSA is late from its first transmission on, as in the RFC. One burst of loss
	// then keeps the gap wide for as long as the gap itself delays the retransmissions.
	Allowance time.Duration
}

// Flags ask for special treatment of an LSA.
type Flags uint8

const (
	// Urgent sends the LSA ahead of the others.
	Urgent Flags = 1 << iota
	// RetransmitEarly is for an LSA that follows its previous instance so closely that the neighbor
	// may discard it (RFC 2328 13 (5a)). It is retransmitted once as soon as the neighbor's
	// MinLSArrival is over, and backs off from there.
	RetransmitEarly
	// Sent says that we have transmitted the LSA, or will whether or not it stays on the list.
	Sent
	// LeftToDR says that the first transmission is the Designated Router's, and not ours.
	LeftToDR
)

const (
	// earlyInterval is just above the standard MinLSArrival.
	earlyInterval = 1100 * time.Millisecond
	// maxStages bounds the number of timer queues when Factor is close to 1.
	maxStages = 32
	// purgeSlack is by how many the stale entries may outnumber the live ones.
	purgeSlack = 1024
)

// List is a neighbor's link state retransmission list.
//
// Each LSA on it has one live entry, which moves from queue to queue:
//
//	send queue -> allowance stage -> back-off stage i -> send queue -> allowance stage -> ...
//
// No LSA has a timer of its own, and an acknowledgment searches no queue. It only deletes the
// LSA's state, which makes the entry stale. Stale entries are skipped when they reach the front.
type List struct {
	states         map[lsdb.Slot]state
	urgent, normal fifo.Queue[entry] // the send queues
	stages         []stage
	generation     uint32 // of the LSA that was added last
	late           int    // U(t)
	removed        int    // LSAs removed since the last purge, each of which left a stale entry
}

// state is what the list knows about one LSA.
type state struct {
	generation uint32 // tells its entry from stale ones for the same slot
	flags      Flags
	late       bool // it counts towards U(t)
	retries    uint8
}

// entry is an LSA's place in a queue.
type entry struct {
	slot       lsdb.Slot
	generation uint32
	sentAt     mono.Time
}

// stage is a timer queue. Its entries all expire the same time after they were sent, so the one
// in front is always due first.
type stage struct {
	fifo.Queue[entry]
	wait time.Duration
}

// The indexes of List.stages.
const (
	earlyStage        = iota // awaits the early retransmission
	allowanceStage           // sent, and not yet late
	firstBackoffStage        // late, and awaits R(1); the stages for R(2) and so on follow
)

// deadline returns when the entry in front expires. The stage must not be empty.
func (s *stage) deadline() mono.Time { return s.Front().sentAt.Add(s.wait) }

// SetBackoff must be called before any other method, and may be called again at any time.
func (l *List) SetBackoff(backoff Backoff) {
	waits := []time.Duration{
		earlyStage:        min(earlyInterval, backoff.Min),
		allowanceStage:    min(backoff.Allowance, backoff.Min),
		firstBackoffStage: backoff.Min,
	}
	wait := backoff.Min
	for wait < backoff.Max && backoff.Factor > 1 && len(waits) < maxStages {
		wait = min(time.Duration(float64(wait)*backoff.Factor), backoff.Max)
		waits = append(waits, wait)
	}

	// Surplus stages of an earlier Backoff may hold entries. They stay, with the longest wait.
	for len(l.stages) < len(waits) {
		l.stages = append(l.stages, stage{})
	}
	for i := range l.stages {
		l.stages[i].wait = waits[min(i, len(waits)-1)]
	}
}

// Len returns the number of LSAs that are unsent or unacknowledged.
func (l *List) Len() int { return len(l.states) }

// Late returns U(t): the number of LSAs that are unacknowledged beyond the allowance.
func (l *List) Late() int { return l.late }

// LongestWait returns the longest retransmission interval in use.
func (l *List) LongestWait() time.Duration {
	for i := len(l.stages) - 1; i > firstBackoffStage; i-- {
		stage := &l.stages[i]
		l.skipStale(&stage.Queue)
		if stage.Len() > 0 {
			return stage.wait
		}
	}
	return l.stages[firstBackoffStage].wait
}

// All yields the LSAs on the list, in no order.
func (l *List) All(yield func(lsdb.Slot) bool) {
	for slot := range l.states {
		if !yield(slot) {
			return
		}
	}
}

// Has reports whether slot is on the list.
func (l *List) Has(slot lsdb.Slot) bool {
	_, ok := l.states[slot]
	return ok
}

// IsLeftToDR reports whether slot is on the list with that flag.
func (l *List) IsLeftToDR(slot lsdb.Slot) bool { return l.states[slot].flags&LeftToDR != 0 }

// Add adds an LSA that has yet to be sent. It must not be on the list.
func (l *List) Add(slot lsdb.Slot, flags Flags) {
	e := l.newEntry(slot, flags)
	l.sendQueue(flags).Push(e)
}

// AddSent adds an LSA whose first transmission is by other means, such as multicast. It must not
// be on the list.
func (l *List) AddSent(slot lsdb.Slot, flags Flags, now mono.Time) {
	e := l.newEntry(slot, flags)
	l.startTimer(e, flags, now)
}

// RestartTimer records that an LSA has been multicast only now, if it is on the list.
func (l *List) RestartTimer(slot lsdb.Slot, now mono.Time) {
	flags, listed := l.Take(slot)
	if listed {
		l.AddSent(slot, flags|Sent, now)
	}
}

// newEntry creates the state of an LSA, and returns its entry for the caller to queue.
func (l *List) newEntry(slot lsdb.Slot, flags Flags) entry {
	if l.states == nil {
		l.states = make(map[lsdb.Slot]state)
	}
	l.generation++
	l.states[slot] = state{generation: l.generation, flags: flags}
	return entry{slot: slot, generation: l.generation}
}

// Remove takes slot off the list, and reports whether it was there.
func (l *List) Remove(slot lsdb.Slot) bool {
	_, listed := l.Take(slot)
	return listed
}

// Take is Remove, and also returns the LSA's flags.
func (l *List) Take(slot lsdb.Slot) (Flags, bool) {
	s, ok := l.states[slot]
	if !ok {
		return 0, false
	}
	delete(l.states, slot)
	l.setLate(&s, false)

	l.removed++
	if l.removed > len(l.states)+purgeSlack {
		l.purge()
	}
	return s.flags, true
}

// Clear empties the list, and passes each LSA to release.
func (l *List) Clear(release func(lsdb.Slot)) {
	for slot := range l.states {
		release(slot)
	}
	l.states = nil
	l.late = 0
	l.purge()
}

// Next returns the LSA that should be sent next, if any is due.
func (l *List) Next() (lsdb.Slot, bool) {
	queue := l.nextSendQueue()
	if queue == nil {
		return 0, false
	}
	return queue.Front().slot, true
}

// NextIsUrgent reports whether the LSA from Next is Urgent.
func (l *List) NextIsUrgent() bool { return l.nextSendQueue() == &l.urgent }

// MarkSent records that the LSA from Next has been sent. It reports whether that was a
// retransmission. The early retransmission does not count as one.
func (l *List) MarkSent(now mono.Time) bool {
	e := l.nextSendQueue().Pop()
	s := l.states[e.slot]
	s.flags |= Sent
	l.states[e.slot] = s
	l.startTimer(e, s.flags, now)
	return s.retries > 0
}

// startTimer puts an LSA that has just been sent in its first stage.
func (l *List) startTimer(e entry, flags Flags, now mono.Time) {
	first := allowanceStage
	if flags&RetransmitEarly != 0 {
		first = earlyStage
	}
	e.sentAt = now
	l.stages[first].Push(e)
}

// Expire runs the timers. LSAs whose retransmission interval is over become due for sending.
func (l *List) Expire(now mono.Time) {
	for i := range l.stages {
		stage := &l.stages[i]
		l.skipStale(&stage.Queue)
		for stage.Len() > 0 && stage.deadline() <= now {
			l.advance(stage.Pop(), i)
			l.skipStale(&stage.Queue)
		}
	}
}

// advance moves an entry that has expired in a stage to its next queue.
func (l *List) advance(e entry, expiredIn int) {
	s := l.states[e.slot]
	switch expiredIn {
	case earlyStage:
		s.flags &^= RetransmitEarly
		l.sendQueue(s.flags).Push(e)
	case allowanceStage:
		l.setLate(&s, true)
		backoffStage := min(firstBackoffStage+int(s.retries), len(l.stages)-1)
		l.stages[backoffStage].Push(e)
	default:
		// The retransmission gets a new allowance. Without one, the LSA stays late.
		noAllowance := l.stages[allowanceStage].wait == 0
		l.setLate(&s, noAllowance)
		s.retries = min(s.retries+1, maxStages)
		l.sendQueue(s.flags).Push(e)
	}
	l.states[e.slot] = s
}

// Deadline returns when Expire next has work.
func (l *List) Deadline() mono.Time {
	deadline := mono.Never
	for i := range l.stages {
		stage := &l.stages[i]
		l.skipStale(&stage.Queue)
		if stage.Len() > 0 {
			deadline = min(deadline, stage.deadline())
		}
	}
	return deadline
}

// setLate changes whether an LSA counts towards U(t).
func (l *List) setLate(s *state, late bool) {
	if s.late {
		l.late--
	}
	s.late = late
	if s.late {
		l.late++
	}
}

// sendQueue returns the queue in which an LSA waits to be sent.
func (l *List) sendQueue(flags Flags) *fifo.Queue[entry] {
	if flags&Urgent != 0 {
		return &l.urgent
	}
	return &l.normal
}

// nextSendQueue returns the send queue to serve, with a live entry in front, or nil.
func (l *List) nextSendQueue() *fifo.Queue[entry] {
	l.skipStale(&l.urgent)
	if l.urgent.Len() > 0 {
		return &l.urgent
	}
	l.skipStale(&l.normal)
	if l.normal.Len() > 0 {
		return &l.normal
	}
	return nil
}

// isStale reports whether the LSA was removed after the entry was made.
func (l *List) isStale(e entry) bool {
	s, ok := l.states[e.slot]
	return !ok || s.generation != e.generation
}

// skipStale pops entries until the queue is empty or has a live one in front.
func (l *List) skipStale(queue *fifo.Queue[entry]) {
	for queue.Len() > 0 && l.isStale(queue.Front()) {
		queue.Pop()
	}
}

// purge deletes all stale entries. That bounds the queues, and frees the memory of a burst.
func (l *List) purge() {
	l.urgent.DeleteFunc(l.isStale)
	l.normal.DeleteFunc(l.isStale)
	for i := range l.stages {
		l.stages[i].DeleteFunc(l.isStale)
	}
	l.removed = 0

	// A map never shrinks, so it is replaced.
	states := make(map[lsdb.Slot]state, len(l.states))
	maps.Copy(states, l.states)
	l.states = states
}
