package pce

import (
	"context"
	"net"
	"net/netip"
	"testing"
	"testing/synctest"

	"github.com/rs/zerolog"

	"ospfte/agent/internal/compute/computetest"
	"ospfte/pcc/pcep"
	"ospfte/te"
)

// steppedServer has one slot of each kind, and its computations last until the test ends them.
type steppedServer struct {
	*Server
	t     *testing.T
	begun chan chan struct{}
}

func newSteppedServer(t *testing.T) *steppedServer {
	s := &steppedServer{t: t, begun: make(chan chan struct{}, 2)}
	s.Server = New(Config{Policy: DefaultPolicy()}, func() []*te.TED {
		end := make(chan struct{})
		s.begun <- end
		select {
		case <-end:
		case <-t.Context().Done():
		}
		return computetest.Diamond()
	}, zerolog.Nop())
	s.singleSlots, s.setSlots = make(semaphore, 1), make(semaphore, 1)
	return s
}

// askAsNewClient returns the session's status, which may be read after synctest.Wait.
func (s *steppedServer) askAsNewClient(batch pcep.Batch) *pcep.Status {
	s.t.Helper()
	near, far := net.Pipe()
	status := &pcep.Status{Address: netip.MustParseAddrPort("127.0.0.1:4189")}
	background(s.t, func(ctx context.Context) { _ = s.serveClient(ctx, far, status, 1) })
	conn, err := pcep.Establish(s.t.Context(), near, pcep.Open{}, pcep.Terms{})
	if err != nil {
		s.t.Fatal(err)
	}
	go func() {
		for open := true; open; {
			_, open = <-conn.Messages()
		}
	}()
	caller{s.t, conn}.send(batch.Messages()...)
	synctest.Wait()
	return status
}

// computation returns what ends the next one that has begun.
func (s *steppedServer) computation() (end func()) {
	s.t.Helper()
	if len(s.begun) == 0 {
		s.t.Fatal("no computation has begun")
	}
	running := <-s.begun
	return func() { close(running); synctest.Wait() }
}

func singles(count int) (batch pcep.Batch) {
	for id := range count {
		batch.Requests = append(batch.Requests, pcep.Request{ID: pcep.RequestID(id + 1), Source: 1, Destination: 5})
	}
	return batch
}

func TestClientWaitsForOneRequestOfAnothersFullBacklog(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := newSteppedServer(t)
		greedy := server.askAsNewClient(singles(maxBacklog + 100))
		modest := server.askAsNewClient(singles(1))
		server.computation()()
		server.computation()()
		if !greedy.Overloaded || greedy.Paths != 1 || modest.Overloaded || modest.Paths != 1 {
			t.Errorf("the greedy client has %+v, the modest one %+v", greedy, modest)
		}
	})
}

func TestSetHoldsUpNoSingleRequestOfAnotherClient(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := newSteppedServer(t)
		slow := server.askAsNewClient(computetest.TwoRequests(te.Mbit, 0))
		endSet := server.computation()
		quick := server.askAsNewClient(singles(1))
		if server.computation()(); quick.Paths != 1 || slow.Paths != 0 {
			t.Errorf("the single request has %d paths, the set %d", quick.Paths, slow.Paths)
		}
		if endSet(); slow.Paths != 2 {
			t.Errorf("the set has %d paths", slow.Paths)
		}
	})
}
