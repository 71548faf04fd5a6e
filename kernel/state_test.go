package kernel

import (
	"errors"
	"net/netip"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/sys/unix"
)

// The tests of this file need no privileges.

func hopOn(link LinkIndex) NextHop {
	return NextHop{Link: link, Gateway: netip.AddrFrom4([4]byte{10, 0, byte(link), 2})}
}

func TestFIBStates(t *testing.T) {
	f := NewFIB(testOptions(), zerolog.Nop())
	f.Hold()
	f.resync() // it has no socket, so it must not touch the kernel
	f.reconcile(neverInterrupted)
	f.recordError(errors.New("while held"))
	wantEqual(t, f.state, fibHeld)

	f.endHold()
	f.recordError(nil)
	wantEqual(t, f.state, fibActive)

	f.recordError(errors.New("first"))
	f.recordError(errors.New("second"))
	f.endHold()
	wantEqual(t, f.state, fibNeedsResync)
	wantEqual(t, f.status.LastError, "first")
}

func TestResyncTimerBacksOffAndKeepsTheEarliestRequest(t *testing.T) {
	resyncs := newResyncTimer()
	defer resyncs.timer.Stop()
	resyncs.finished(0)
	wantEqual(t, resyncs.backoff, 2*minBackoff)
	for range 10 {
		resyncs.finished(time.Second)
	}
	wantEqual(t, resyncs.backoff, maxBackoff)

	resyncs.scheduleRetry()
	retry := resyncs.due
	resyncs.scheduleAfterChange()
	afterChange := resyncs.due
	wantEqual(t, resyncs.backoff, minBackoff)
	resyncs.schedule(maxBackoff)
	if !afterChange.Before(retry) || !resyncs.due.Equal(afterChange) {
		t.Errorf("due at %v, then at %v, then at %v", retry, afterChange, resyncs.due)
	}
}

func TestGroupSupportStates(t *testing.T) {
	const intact, gone = firstObjectID + 1, firstObjectID + 2
	objects := newNexthopObjects()
	objects.groups[intact] = &nexthopGroup{replaceable: true}

	objects.recordRouteFailure(noHops, hopsID(intact), unix.EEXIST)
	objects.recordRouteFailure(noHops, firstListID, unix.EINVAL)
	wantEqual(t, objects.support, groupsSupported)

	objects.recordRouteFailure(noHops, hopsID(gone), unix.EINVAL)
	wantEqual(t, objects.support, groupsSuspect)
	objects.resolveSuspect()
	wantEqual(t, objects.support, groupsSupported)

	objects.recordRouteFailure(noHops, hopsID(intact), unix.EOPNOTSUPP)
	objects.resolveSuspect()
	objects.resolveSuspect()
	wantEqual(t, objects.support, groupsUnsupported)
	objects.retryIfUnsupported()
	wantEqual(t, objects.support, groupsSupported)
}

func TestOnlyChangedRoutesBecomeDirty(t *testing.T) {
	f := NewFIB(testOptions(), zerolog.Nop())
	d := &f.desired
	plain := d.table(Plain)
	// program plays the kernel's part, and returns how many routes had to be written.
	program := func(update Update) int {
		d.apply(update)
		f.updateTargets()
		written := 0
		for _, id := range plain.takeUrgent() {
			if wanted := d.wanted(plain, id); wanted != plain.installed[id] {
				d.setInstalled(plain, id, wanted)
				written++
			}
		}
		d.releaseIDs()
		return written
	}
	via := func(id GroupID, link LinkIndex) Group { return Group{ID: id, NextHops: []NextHop{hopOn(link)}} }

	wantEqual(t, program(Update{Groups: []Group{via(1, 1), via(2, 1)}, Routes: block(1, 10, 1)}), 10)
	wantEqual(t, program(Update{Routes: block(1, 4, 2)}), 0) // to a group with the same next hops
	wantEqual(t, program(Update{Groups: []Group{via(1, 1), via(2, 2)}}), 4)
	wantEqual(t, program(Update{Routes: block(1, 5, NoGroup)}), 5)
	wantEqual(t, program(Update{Routes: block(2, 5, 2)}), 5)
	wantEqual(t, plain.installedRoutes(), 10)
	wantEqual(t, len(d.routes), 10) // the IDs of the withdrawn routes were used again
}

func TestLargestUsersKeepTheirNexthopGroup(t *testing.T) {
	const shareFrom, id = 10, firstObjectID + 1
	oldHops, newHops := nextHopSet{primary: firstListID}, nextHopSet{primary: firstListID + 1}
	staying, moving := groupUsers{current: id, needed: oldHops}, groupUsers{current: id, needed: newHops}
	objects := newNexthopObjects()
	objects.groups[id] = &nexthopGroup{installed: oldHops, replaceable: true}

	got := objects.assign(map[groupUsers]int{staying: 9, moving: 100}, shareFrom)
	if got.groups[moving] != id || got.groups[staying] != 0 || len(got.toReplace) != 1 || !got.missing.isEmpty() {
		t.Errorf("when most routes move: %+v", got)
	}
	got = objects.assign(map[groupUsers]int{staying: 100, moving: 10}, shareFrom)
	if got.groups[staying] != id || len(got.toReplace) != 0 || got.missing != newHops {
		t.Errorf("when enough routes for a new group move: %+v", got)
	}
	for routes, want := range map[int]objectID{5: id, 4: 0} {
		got = objects.assign(map[groupUsers]int{staying: routes}, shareFrom)
		wantEqual(t, got.groups[staying], want)
	}
}
