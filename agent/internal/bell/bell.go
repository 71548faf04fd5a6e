// Package bell has a signal that never blocks its sender.
package bell

// Bell merges any number of rings into one wake-up of whoever receives from it.
type Bell chan struct{}

// New returns a silent Bell.
func New() Bell { return make(Bell, 1) }

// Ring wakes the receiver, now or when it next listens.
func (b Bell) Ring() {
	select {
	case b <- struct{}{}:
	default:
	}
}
