package ospf_test

import (
	"testing"

	"ospfte/ospf"
	"ospfte/ospf/wire"
)

// priorityRecorder is a fixture that notes the queue into which each type of packet is sent.
type priorityRecorder struct {
	*fixture
	queues map[wire.PacketType]ospf.Priority
}

func (r priorityRecorder) Send(datagram ospf.Datagram, priority ospf.Priority) {
	r.queues[must(wire.Parse(datagram.Payload)).Type] = priority
	r.fixture.Send(datagram, priority)
}

func TestDescriptionsAreSentInOrderWithUpdates(t *testing.T) {
	f := start(t, ospf.PointToPoint)
	recorder := priorityRecorder{fixture: f, queues: make(map[wire.PacketType]ospf.Priority)}
	f.router = ospf.New(f.config, recorder, 1, f.now)
	f.synchronise(f.peer(1, 9))

	equal(t, "types sent", len(recorder.queues), 3)
	equal(t, "queue of descriptions", recorder.queues[wire.TypeDescription], recorder.queues[wire.TypeUpdate])
	equal(t, "queue of Hellos", recorder.queues[wire.TypeHello], ospf.High)
}

func TestGraceLSAPrecedesTheFirstHelloOfAStalledRouter(t *testing.T) {
	f := start(t, ospf.PointToPoint)
	f.router = ospf.New(ospf.Config{ID: us, Tuning: f.config.Tuning}, f, 1, f.now)
	f.sent = nil
	f.router.BeginRestart(gracePeriod, wire.RestartUnknown, f.now)
	f.router.Configure(f.config, f.now)
	f.now = f.now.Add(settle)
	f.peer(1, 9).sendHello()

	equal(t, "first packet", f.sent[0].Type, wire.TypeUpdate)
}
