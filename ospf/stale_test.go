package ospf_test

import (
	"runtime"
	"testing"
	"time"

	"ospfte/ospf"
	"ospfte/ospf/wire"
)

// These tests are about what has been kept for later, and is out of date by then.

func TestOnlyTheLastInstanceThatComesTooSoonIsInstalled(t *testing.T) {
	f, p, _ := twoNeighbors(t)
	for sequence := range wire.Sequence(50) {
		p.deliver(wire.TypeUpdate, updateOf(external(1, sequence+1, 0)))
	}
	f.run(f.config.Tuning.MinLSArrival + moment)
	equal(t, "installed", f.stored(externalKey(99, 1)).Sequence, 50)
}

func TestInstanceThatCameTooSoonDoesNotUndoItsFlush(t *testing.T) {
	f, p, other := twoNeighbors(t)
	f.config.Tuning.MinLSArrival = 5 * time.Second
	f.reconfigure()
	p.sendUpdate(external(1, 1, 0))
	f.run(f.config.Tuning.MinLSArrival - 3*moment)
	p.sendUpdate(external(1, 2, 0))
	f.run(3 * moment)
	p.sendUpdate(external(1, 2, wire.MaxAge))
	other.ackAll()

	f.run(sweep)
	equal(t, "is in the database", f.has(externalKey(99, 1)), false)
}

// onLAN returns a router that is adjacent to a DR and a BDR.
func onLAN(t *testing.T) (f *fixture, dr, bdr *peer) {
	f = start(t, ospf.Broadcast)
	dr = f.join(lanRouter{id: 9, priority: 1, dr: 9, bdr: 8})
	bdr = f.join(lanRouter{id: 8, priority: 1, dr: 9, bdr: 8})
	f.synchronise(dr, bdr)
	return f, dr, bdr
}

// The neighbor forgets the flush, and the originator may start again from the first sequence number.
func TestEarlyAcknowledgmentOfAFlushCoversNoLiveInstance(t *testing.T) {
	_, dr, bdr := onLAN(t)
	bdr.sendAck(external(1, 5, wire.MaxAge).Header())
	dr.sendUpdate(external(1, 1, 0))
	equal(t, "unacknowledged", bdr.status().Unacknowledged, 1)
}

func TestEarlyAcknowledgmentEndsWithTheAdjacency(t *testing.T) {
	f, dr, bdr := onLAN(t)
	bdr.sendAck(external(1, 1, 0).Header())
	bdr.sendDescription(initialFlags, 50) // it has restarted, and lost its database
	f.synchronise(bdr)
	dr.sendUpdate(external(1, 1, 0))
	equal(t, "unacknowledged", bdr.status().Unacknowledged, 1)
}

// backloggedHost is a fixture whose queue of updates is never empty.
type backloggedHost struct {
	*fixture
}

func (backloggedHost) HasBacklog(ospf.LinkID) bool { return true }

func behindBacklog(t *testing.T) (*fixture, *peer) {
	f := start(t, ospf.PointToPoint)
	f.router = ospf.New(f.config, backloggedHost{f}, 1, f.now)
	p := f.peer(1, 9)
	f.synchronise(p)
	return f, p
}

func TestHeldHelloDoesNotKeepADeadNeighborAlive(t *testing.T) {
	f, p := behindBacklog(t)
	p.hello.Neighbors = nil
	p.sendHello()
	p.silent = true
	f.run(deadInterval + time.Second)
	p.wantState(ospf.NeighborDown)
}

func TestHeldHelloDoesNotReviveADroppedNeighbor(t *testing.T) {
	f, p := behindBacklog(t)
	p.sendDescription(initialFlags, 50)
	p.sendHello()
	p.silent = true
	f.run(time.Second)
	f.router.DropNeighbors(func(ospf.NeighborStatus) bool { return true }, "BFD", f.now)
	f.run(deadInterval)
	p.wantState(ospf.NeighborDown)
}

func TestHeldPacketsTakeLittleMemory(t *testing.T) {
	f, p := behindBacklog(t)
	p.sendDescription(initialFlags, 50)
	large := wire.Description{Headers: make([]wire.LSAHeader, 3000)}.Append(nil)
	before := heapInUse()
	for range 200 {
		p.deliver(wire.TypeDescription, large)
	}
	if growth := heapInUse() - before; growth > 4<<20 {
		t.Errorf("they take %d bytes", growth)
	}
	runtime.KeepAlive(f)
}

// The backlog is the link's, so an update from any of its subnets shows how far it has been read.
func TestHeldHelloDoesNotWaitForLaterUpdatesFromAnotherSubnet(t *testing.T) {
	f := start(t, ospf.PointToMultipoint, ospf.PointToMultipoint)
	f.config.Interfaces[1].Link = 1
	f.router = ospf.New(f.config, backloggedHost{f}, 1, f.now)
	p, other := f.peer(1, 8), f.peer(2, 9)
	other.link = 1
	f.synchronise(p, other)

	p.hello.Neighbors = nil
	p.sendHello()
	other.sendUpdate(external(1, 1, 0))
	p.wantState(ospf.NeighborInit)
}
