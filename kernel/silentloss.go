package kernel

import (
	"errors"
	"slices"
	"time"

	"golang.org/x/sys/unix"
)

// When a link loses its last address, the kernel deletes in silence our routes over it, and those that
// a BGP daemon has resolved over them. If ours just came back as they were, the daemon would see no
// change, and never install its own again.
//
// So with a protocol that is chosen for such a daemon, the FIB has the kernel announce the loss: it adds
// a blackhole route in the empty slot, and deletes that. The same next hops come back only after a pause.

// lossPause is long enough for zebra and BIRD to act on a deletion, and not to merge it with what follows.
const lossPause = 300 * time.Millisecond

// silentLosses are the plain routes that the kernel may have deleted without a notification.
type silentLosses struct {
	pause    time.Duration // lossPause, except in tests
	suspects []lostRoute
	// paused has the next hops of the routes whose loss has been announced, until pauseEnd.
	paused   map[prefix]hopsID
	pauseEnd time.Time
}

type lostRoute struct {
	key  routeMessage
	hops hopsID
}

// suspectLoss notes that a route, which is still recorded as installed, may be gone. If a link of it is
// down, the daemon sees that for itself.
func (f *FIB) suspectLoss(t *table, id routeID) {
	if t.class != Plain || f.options.protocol() == ProtocolOSPF {
		return
	}
	hops := f.desired.hops.list(t.installed[id])
	isDown := func(hop NextHop) bool { return f.desired.downLinks[hop.Link] }
	if len(hops) == 0 || slices.ContainsFunc(hops, isDown) {
		return
	}
	route := lostRoute{key: f.routeKey(t, id, f.installedMetric(t, id)), hops: t.installed[id]}
	f.losses.suspects = append(f.losses.suspects, route)
}

// announceLosses has the kernel announce the deletion of the suspects that it no longer has. It takes
// few at a time, so that the blackhole routes last only a moment.
func (f *FIB) announceLosses() {
	suspects := f.losses.suspects
	f.losses.suspects = nil
	for step := range slices.Chunk(suspects, maxBatchRequests) {
		lost, err := f.fillEmptySlots(step)
		f.recordUnknownRoutes(err)

		var blackholes []routeMessage
		for _, route := range lost {
			blackholes = append(blackholes, route.key)
			f.pauseRoute(route)
		}
		f.recordUnknownRoutes(f.deleteRoutes(blackholes))
	}
}

// fillEmptySlots adds a blackhole route in place of each suspect that is gone, and returns those.
func (f *FIB) fillEmptySlots(suspects []lostRoute) (lost []lostRoute, err error) {
	answered := 0
	requests := routeBatch{socket: f.socket, onResult: func(_ routeChange, refusal error) {
		if refusal == nil {
			lost = append(lost, suspects[answered])
		} else if !errors.Is(refusal, unix.EEXIST) {
			f.recordError(refusal)
		}
		answered++
	}}
	for _, suspect := range suspects {
		blackhole := suspect.key
		blackhole.kind = unix.RTN_BLACKHOLE
		err := requests.add(unix.RTM_NEWROUTE, unix.NLM_F_CREATE|unix.NLM_F_EXCL, &blackhole, routeChange{})
		if err != nil {
			return lost, err
		}
	}
	err = requests.flush()
	return lost, err
}

// pauseRoute records a route as missing, and keeps it from coming back unchanged for a while.
func (f *FIB) pauseRoute(route lostRoute) {
	if id, known := f.desired.ids[route.key.prefix]; known {
		f.desired.setInstalled(f.desired.table(Plain), id, noHops)
	}
	if f.losses.paused == nil {
		f.losses.paused = make(map[prefix]hopsID)
	}
	f.losses.paused[route.key.prefix] = route.hops
	f.losses.pauseEnd = time.Now().Add(f.losses.pause)
}

// isPaused reports whether a route must not be added with some next hops yet.
func (f *FIB) isPaused(t *table, id routeID, hops hopsID) bool {
	lostHops, isLost := f.losses.paused[f.desired.routes[id].prefix]
	return isLost && hops == lostHops && t.class == Plain && t.installed[id] == noHops
}

// endPauseIfDue marks the paused routes as dirty, once they may come back.
func (f *FIB) endPauseIfDue() {
	if f.losses.paused == nil || time.Now().Before(f.losses.pauseEnd) {
		return
	}
	plain := f.desired.table(Plain)
	for p := range f.losses.paused {
		if id, known := f.desired.ids[p]; known {
			plain.dirty = append(plain.dirty, id)
		}
	}
	f.losses.paused = nil
}
