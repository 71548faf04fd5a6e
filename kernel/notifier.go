package kernel

// notifier wakes a goroutine that receives from it. Any number of calls to notify between two
// receives make one wake-up.
type notifier chan struct{}

func newNotifier() notifier {
	return make(notifier, 1)
}

// notify never blocks.
func (n notifier) notify() {
	select {
	case n <- struct{}{}:
	default:
	}
}
