package ospf

import (
	"time"

	"ospfte/ospf/internal/mono"
)

const (
	// minHelloGap is the least time from any Hello to a triggered one.
	minHelloGap = 20 * time.Millisecond
	// usualDeadInterval is the RouterDeadInterval that most routers use by default.
	usualDeadInterval = 40 * time.Second
)

// helloTimers says when an interface sends Hellos.
type helloTimers struct {
	periodic  mono.Time // the next periodic Hello
	triggered mono.Time // the next triggered Hello, or Never
	poll      mono.Time // from then on, the next Hello also goes to silent configured neighbors
	lastSent  mono.Time
}

// newHelloTimers returns timers whose first Hello is due at the given time.
func newHelloTimers(first mono.Time) helloTimers {
	return helloTimers{periodic: first, triggered: mono.Never, poll: first, lastSent: first.Add(-minHelloGap)}
}

// triggerHello tells the neighbors about a change without waiting for the next periodic Hello.
// Adjacencies then form in milliseconds.
func (i *iface) triggerHello() {
	i.hellos.triggered = i.hellos.lastSent.Add(minHelloGap)
	// This cannot be left to Advance. A Database Description may be sent before then, and the
	// neighbor accepts it only after our Hello.
	i.runHelloTimers()
}

// runHelloTimers sends a Hello if one is due, and returns when the next is.
func (i *iface) runHelloTimers() mono.Time {
	now := i.router.now
	timers := &i.hellos
	if min(timers.periodic, timers.triggered) <= now {
		i.sendHello(i.helloTargets())
		timers.lastSent = now
		timers.triggered = mono.Never
	}
	if timers.periodic <= now {
		timers.periodic = i.router.scheduleHello(i.HelloInterval)
	}
	return min(timers.periodic, timers.triggered)
}

// helloScheduler is what the interfaces share to time their periodic Hellos.
type helloScheduler struct {
	lastChosen    mono.Time     // the time that scheduleHello last drew
	lateness      time.Duration // the worst that NoteLateness has recently reported
	latenessUntil mono.Time     // when that report expires
}

// scheduleHello returns the time of an interface's next periodic Hello.
func (r *Router) scheduleHello(interval time.Duration) mono.Time {
	s := &r.hellos

	// Apply jitter (4.4): choose from 75% to 90% of the interval, which leaves an overloaded router
	// some slack. Reuse the last choice if it is in that range, so that a router with many
	// interfaces wakes once for all their Hellos.
	earliest := r.now.Add(interval * 3 / 4)
	spread := interval * 3 / 20
	if s.lastChosen < earliest || s.lastChosen > earliest.Add(spread) {
		s.lastChosen = earliest.Add(time.Duration(float64(spread) * r.random.Float64()))
	}
	if r.now >= s.latenessUntil {
		return s.lastChosen
	}

	// The host has been calling us late. Allow for three times that, up to 40% of the interval.
	margin := min(3*s.lateness, interval*2/5)
	return s.lastChosen.Add(-margin)
}

// NoteLateness reports by how much a call of Advance is later than was asked for. While the host
// is that slow, Hellos are scheduled earlier, so that they are still sent in time.
func (r *Router) NoteLateness(late time.Duration) {
	s := &r.hellos
	if late >= s.lateness || r.now >= s.latenessUntil {
		s.lateness = max(late, 0)
		s.latenessUntil = r.now.Add(usualDeadInterval)
	}
}
