package ospf

// Totals are the state and the counters of the router as a whole.
type Totals struct {
	LSAs, Bytes, Externals int  // in the database
	Overflowing            bool // in OverflowState (RFC 1765)
	Restarting             bool
	Forming, Waiting       int // neighbors in state Exchange or Loading, and those held back by throttling
	Flushes                int // LSAs that wait to be flushed
	// DuplicateID says what is known of another router that has our router ID. It is "" if none has.
	DuplicateID string

	Retransmissions uint64
	Deferrals       uint64 // adjacencies that throttling has held back
	Evictions       uint64 // database exchanges that were restarted for lack of progress
	Overflows       uint64
	Restored        uint64 // LSAs taken from the Backup
	IDConflicts     uint64 // times that a router with our ID has superseded an LSA of ours
}

// Totals returns the current totals.
func (r *Router) Totals() Totals {
	totals := r.totals
	totals.LSAs = r.db.Len()
	totals.Bytes = r.db.Bytes()
	totals.Externals = r.overflow.externals
	totals.Overflowing = r.overflow.active
	totals.Restarting = r.restart.phase != notRestarting
	totals.Forming = r.exchanging
	totals.Waiting = len(r.throttle.waiting)
	totals.Flushes = r.flushes.slots.Len()
	totals.DuplicateID = r.duplicateEvidence()
	return totals
}
