package kernel

// This file connects the FIB to the tunnels.

// fibTunnels is a FIB's state for tunnels.
type fibTunnels struct {
	wake notifier
}

func newFIBTunnels() *fibTunnels {
	return &fibTunnels{wake: newNotifier()}
}

// serveTunnels does the work on tunnels that is due, and costs next to nothing if there is none. It
// may be called whenever no batch is open and the installed routes are known.
func (f *FIB) serveTunnels() {}

// repairHeldMarks is called after a change in nftables, which a held FIB otherwise ignores.
func (f *FIB) repairHeldMarks() {}

// finishTunnels is called once, after the main loop.
func (f *FIB) finishTunnels() error { return nil }
