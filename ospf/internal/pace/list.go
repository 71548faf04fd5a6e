// Package pace decides when LSAs go to one neighbor: the retransmission list
// with exponential back-off, and the flooding gap (RFC 4222 section 2, (3) and (4)).
package pace

import (
	"time"

	"ospfte/ospf/internal/fifo"
	"ospfte/ospf/internal/lsdb"
	"ospfte/ospf/internal/mono"
)

// Backoff shapes the retransmission intervals: R(1) = Min, R(i+1) = min(Factor*R(i), Max).
type Backoff struct {
	Min, Max time.Duration
	Factor   float64
	// Allowance is how long each transmission may go unacknowledged before the
	// LSA counts as late. Without one, it is late from its first transmission
	// on, as the RFC has it. That lets one burst of loss hold the gap wide
	// for as long as the gap itself keeps the retransmissions waiting.
	Allowance time.Duration
}

// Traits are the ways in which an LSA gets special treatment.
type Traits uint8

const (
	// Urgent LSAs are sent ahead of the others.
	Urgent Traits = 1 << iota
	// Hasty LSAs follow their previous instance so closely that the neighbor
	// may discard them (RFC 2328 13 (5a)). They are repeated as soon as its
	// MinLSArrival is over, and back off from there.
	Hasty
	late
)

const (
	hastyRepeat = 1100 * time.Millisecond
	maxLevels   = 32
)

type state struct {
	ticket  uint32
	traits  Traits
	retries uint8
}

// A waiter is void once its ticket no longer matches the LSA's state, so an
// acknowledgment never has to search a queue.
type waiter struct {
	slot   lsdb.Slot
	ticket uint32
	sent   mono.Time
}

// All LSAs in a stage wait equally long, so the oldest is always due first and
// one timer serves them all.
type stage struct {
	fifo.Queue[waiter]
	wait time.Duration
}

const (
	hastyStage = iota
	freshStage
	firstBackoffStage
)

// List is a neighbor's link state retransmission list.
type List struct {
	states         map[lsdb.Slot]state
	urgent, normal fifo.Queue[waiter] // due for sending
	stages         []stage
	tickets        uint32
	late           int
	void           int // waiters made void since the last purge
}

// SetBackoff must come before any other call, and may come again at any time.
func (l *List) SetBackoff(backoff Backoff) {
	waits := []time.Duration{min(hastyRepeat, backoff.Min), min(backoff.Allowance, backoff.Min), backoff.Min}
	for wait := backoff.Min; wait < backoff.Max && backoff.Factor > 1 && len(waits) < maxLevels; {
		wait = min(time.Duration(float64(wait)*backoff.Factor), backoff.Max)
		waits = append(waits, wait)
	}
	for len(l.stages) < len(waits) {
		l.stages = append(l.stages, stage{})
	}
	for i := range l.stages {
		l.stages[i].wait = waits[min(i, len(waits)-1)]
	}
}

// Len returns the number of LSAs that are unsent or unacknowledged.
func (l *List) Len() int { return len(l.states) }

// Late returns U(t): the LSAs that are unacknowledged beyond the allowance.
func (l *List) Late() int { return l.late }

// LongestWait returns the longest retransmission interval now in use.
func (l *List) LongestWait() time.Duration {
	for i := len(l.stages) - 1; i > firstBackoffStage; i-- {
		if l.skipVoid(&l.stages[i].Queue) {
			return l.stages[i].wait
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

// Add lists an LSA that has yet to be sent. It must not be on the list.
func (l *List) Add(slot lsdb.Slot, traits Traits) { l.due(traits).Push(l.admit(slot, traits)) }

// AddSent lists an LSA that has reached the neighbor by other means.
func (l *List) AddSent(slot lsdb.Slot, traits Traits, now mono.Time) {
	l.await(l.admit(slot, traits), now)
}

func (l *List) admit(slot lsdb.Slot, traits Traits) waiter {
	if l.states == nil {
		l.states = make(map[lsdb.Slot]state)
	}
	l.tickets++
	l.states[slot] = state{ticket: l.tickets, traits: traits}
	return waiter{slot: slot, ticket: l.tickets}
}

// Remove takes slot off the list and reports whether it was there.
func (l *List) Remove(slot lsdb.Slot) bool {
	s, ok := l.states[slot]
	if !ok {
		return false
	}
	delete(l.states, slot)
	l.setLate(&s, false)
	if l.void++; l.void > len(l.states)+1024 {
		l.purge()
	}
	return true
}

func (l *List) setLate(s *state, isLate bool) {
	if s.traits&late != 0 {
		l.late--
	}
	if s.traits &^= late; isLate {
		s.traits |= late
		l.late++
	}
}

// purge bounds the queues and lets go of the memory that a burst took.
func (l *List) purge() {
	l.urgent.DeleteFunc(l.isVoid)
	l.normal.DeleteFunc(l.isVoid)
	for i := range l.stages {
		l.stages[i].DeleteFunc(l.isVoid)
	}
	states := make(map[lsdb.Slot]state, len(l.states))
	for slot, s := range l.states {
		states[slot] = s
	}
	l.states, l.void = states, 0
}

// Clear empties the list and passes each LSA to release.
func (l *List) Clear(release func(lsdb.Slot)) {
	for slot := range l.states {
		release(slot)
	}
	l.states, l.late = nil, 0
	l.purge()
}

// Expire makes the LSAs whose wait is over due for sending.
func (l *List) Expire(now mono.Time) {
	for i := range l.stages {
		stage := &l.stages[i]
		for l.skipVoid(&stage.Queue) && stage.Front().sent.Add(stage.wait) <= now {
			w := stage.Pop()
			s := l.states[w.slot]
			switch i {
			case hastyStage:
				s.traits &^= Hasty
				l.due(s.traits).Push(w)
			case freshStage:
				l.setLate(&s, true)
				l.stages[min(firstBackoffStage+int(s.retries), len(l.stages)-1)].Push(w)
			default:
				l.setLate(&s, l.stages[freshStage].wait == 0)
				s.retries = min(s.retries+1, maxLevels)
				l.due(s.traits).Push(w)
			}
			l.states[w.slot] = s
		}
	}
}

// Deadline returns when Expire next has work.
func (l *List) Deadline() mono.Time {
	deadline := mono.Never
	for i := range l.stages {
		if stage := &l.stages[i]; l.skipVoid(&stage.Queue) {
			deadline = min(deadline, stage.Front().sent.Add(stage.wait))
		}
	}
	return deadline
}

// Next returns the LSA that should be sent next, if any is due.
func (l *List) Next() (lsdb.Slot, bool) {
	if queue := l.nextQueue(); queue != nil {
		return queue.Front().slot, true
	}
	return 0, false
}

// NextIsUrgent reports whether the LSA from Next is an Urgent one.
func (l *List) NextIsUrgent() bool { return l.nextQueue() == &l.urgent }

// Sent says that the LSA from Next is on its way. It reports whether that was
// a retransmission.
func (l *List) Sent(now mono.Time) bool {
	w := l.nextQueue().Pop()
	l.await(w, now)
	return l.states[w.slot].retries > 0
}

func (l *List) await(w waiter, now mono.Time) {
	i := freshStage
	if l.states[w.slot].traits&Hasty != 0 {
		i = hastyStage
	}
	w.sent = now
	l.stages[i].Push(w)
}

func (l *List) due(traits Traits) *fifo.Queue[waiter] {
	if traits&Urgent != 0 {
		return &l.urgent
	}
	return &l.normal
}

func (l *List) nextQueue() *fifo.Queue[waiter] {
	switch {
	case l.skipVoid(&l.urgent):
		return &l.urgent
	case l.skipVoid(&l.normal):
		return &l.normal
	}
	return nil
}

func (l *List) isVoid(w waiter) bool {
	s, ok := l.states[w.slot]
	return !ok || s.ticket != w.ticket
}

// skipVoid reports whether queue holds a live waiter, which is then in front.
func (l *List) skipVoid(queue *fifo.Queue[waiter]) bool {
	for queue.Len() > 0 && l.isVoid(queue.Front()) {
		queue.Pop()
	}
	return queue.Len() > 0
}
