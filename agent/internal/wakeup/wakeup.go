// Package wakeup has a signal between goroutines that never blocks its sender.
package wakeup

// Signal merges any number of notifications into one wake-up of the goroutine that receives from it.
type Signal chan struct{}

// New returns a Signal with no notification pending.
func New() Signal { return make(Signal, 1) }

// Notify wakes the receiver, now or when it next listens.
func (s Signal) Notify() {
	select {
	case s <- struct{}{}:
	default:
	}
}
