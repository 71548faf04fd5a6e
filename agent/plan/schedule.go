package plan

import "time"

// tedHoldDown is the least time between two updates of the TEDs, unless SPF has run in between.
const tedHoldDown = 50 * time.Millisecond

// tedState says how the TEDs of the View relate to the link-state database.
//
//	state           event                                         next state
//	tedCurrent      an LSA that the TEDs use changes              tedLSAsChanged
//	tedCurrent      SPF runs                                      tedSPFRan
//	tedLSAsChanged  SPF runs                                      tedSPFRan
//	tedLSAsChanged  the hold-down is over, and no SPF is pending  tedCurrent
//	tedSPFRan       the next Advance finds no SPF pending         tedCurrent
//	tedSPFRan       SPF runs again                                tedCurrent
//
// Each transition to tedCurrent updates the TEDs. They wait for a pending SPF because they hold
// only the routers that SPF reaches. They do not wait past a second SPF run, or a network that
// keeps changing would never get new ones.
type tedState uint8

const (
	// tedCurrent means that the TEDs match the database.
	tedCurrent tedState = iota
	// tedLSAsChanged means that LSAs have changed but SPF has not run since. If only link
	// attributes differ, the TEDs can be refreshed instead of rebuilt.
	tedLSAsChanged
	// tedSPFRan means that other routers may be reachable, so the TEDs must be rebuilt. That is
	// left to a later Advance, so that the IGP routes reach the kernel first.
	tedSPFRan
)

// tedSchedule decides when the TEDs are updated.
type tedSchedule struct {
	state       tedState
	holdDownEnd time.Time
}

// lsasChanged records a change of an LSA that the TEDs use.
func (s *tedSchedule) lsasChanged() {
	if s.state == tedCurrent {
		s.state = tedLSAsChanged
	}
}

// spfRan records an SPF run, which also cancels the hold-down.
func (s *tedSchedule) spfRan(now time.Time) {
	s.state = tedSPFRan
	s.holdDownEnd = now
}

// updated records an update of the TEDs, and starts the hold-down.
func (s *tedSchedule) updated(now time.Time) {
	s.state = tedCurrent
	s.holdDownEnd = now.Add(tedHoldDown)
}

// isDue reports whether the current call of Advance must update the TEDs. ranSPF says that this
// call has run SPF, and spfPending that a topology change still waits for the SPF back-off.
func (s *tedSchedule) isDue(ranSPF, spfPending bool, now time.Time) bool {
	switch s.state {
	case tedLSAsChanged:
		return !ranSPF && !spfPending && !now.Before(s.holdDownEnd)
	case tedSPFRan:
		return ranSPF || !spfPending
	default:
		return false
	}
}

// deadline returns when the TEDs are to be updated. They need no timer while SPF is pending.
func (s *tedSchedule) deadline(spfPending bool) (at time.Time, scheduled bool) {
	return s.holdDownEnd, s.state != tedCurrent && !spfPending
}

// tableState says whether the QoS tables were precomputed from the latest TEDs.
//
//	state         event                                                     next state
//	tableCurrent  the TEDs are updated                                      tableStale
//	tableStale    TableConfig.Period has passed since the last computation  tableCurrent
type tableState uint8

const (
	tableCurrent tableState = iota
	tableStale
)

// tableSchedule decides when the QoS tables are precomputed.
type tableSchedule struct {
	state      tableState
	computedAt time.Time
}

// tedsUpdated records that the tables are out of date.
func (s *tableSchedule) tedsUpdated() { s.state = tableStale }

// computed records a precomputation, and starts the period.
func (s *tableSchedule) computed(now time.Time) {
	s.state = tableCurrent
	s.computedAt = now
}

// resetPeriod lets the next precomputation happen without waiting for the period.
func (s *tableSchedule) resetPeriod() { s.computedAt = time.Time{} }

// deadline returns when the tables are to be precomputed.
func (s *tableSchedule) deadline(period time.Duration) (at time.Time, scheduled bool) {
	return s.computedAt.Add(period), s.state == tableStale
}
