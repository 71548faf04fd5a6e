package pce

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"ospfte/agent/internal/compute/computetest"
	"ospfte/pcc"
	"ospfte/pcc/pcep"
	"ospfte/qosroute"
	"ospfte/te"
)

// background runs a loop until the test ends or the result is called.
func background(t *testing.T, loop func(context.Context)) (stop func()) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	var group sync.WaitGroup
	group.Go(func() { loop(ctx) })
	stop = func() { cancel(); group.Wait() }
	t.Cleanup(stop)
	return stop
}

func serve(t *testing.T, allow string, changes ...func(*Config)) (server *Server, address netip.AddrPort, stop func()) {
	t.Helper()
	listener, err := net.Listen("tcp4", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	config := Config{Allow: []netip.Prefix{netip.MustParsePrefix(allow)}, Policy: DefaultPolicy(), SyncTimeout: time.Hour}
	for _, change := range changes {
		change(&config)
	}
	server = New(config, computetest.Diamond, zerolog.Nop())
	return server, netip.MustParseAddrPort(listener.Addr().String()), background(t, func(ctx context.Context) { server.Serve(ctx, listener) })
}

// answer is a Reply with who gave it.
type answer struct {
	pcep.Reply
	PCE netip.AddrPort
}

func ask(t *testing.T, client *pcc.Client, request pcep.Request) (answer, error) {
	t.Helper()
	got, err := client.Compute(t.Context(), pcep.Batch{Requests: []pcep.Request{request}}, nil)
	if err != nil {
		return answer{}, err
	}
	return answer{got.Replies[0], got.PCE}, nil
}

func connect(t *testing.T, addresses ...netip.AddrPort) *pcc.Client {
	t.Helper()
	config := pcc.Config{Timeout: time.Minute, Dial: func(ctx context.Context, to pcc.PCE) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "tcp4", to.Address.String())
	}}
	for _, address := range addresses {
		config.PCEs = append(config.PCEs, pcc.PCE{Address: address})
	}
	client := pcc.New(config, zerolog.Nop())
	background(t, client.Run)
	return client
}

func awaitAllUp(t *testing.T, client *pcc.Client) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); slices.ContainsFunc(client.Sessions(), func(s pcep.Status) bool { return !s.Up }); {
		if time.Sleep(time.Millisecond); time.Now().After(deadline) {
			t.Fatalf("sessions: %v", client.Sessions())
		}
	}
}

func TestNoPathSaysWhichEndIsUnknown(t *testing.T) {
	_, address, _ := serve(t, "127.0.0.0/8")
	got, err := ask(t, connect(t, address), pcep.Request{Source: 1, Destination: 77})
	if err != nil || got.NoPath != pcep.UnknownDestination {
		t.Errorf("got %+v, %v", got, err)
	}
}

// The package's own functions and error stand for those of package compute.
func TestLocalComputation(t *testing.T) {
	teds := computetest.Diamond()
	request := pcep.Request{Source: 1, Destination: 5, Goal: pcep.Goal{Objective: te.MinimumCost}}
	request.Metrics = []pcep.Metric{{Type: pcep.MetricIGP}}
	if got := MeasureOf(request); got != qosroute.ByIGPMetric {
		t.Errorf("the measure is %v", got)
	}
	if got := Route(teds, request); !slices.Equal(got, []te.Hop{{Address: 104}, {Address: 204}}) {
		t.Errorf("the route is %v", got)
	}

	batch := pcep.Batch{Requests: []pcep.Request{request}}
	if _, err := Verify(teds, batch, []pcep.Reply{{Route: []te.Hop{{Address: 99}}}}); !errors.Is(err, ErrUnverifiable) {
		t.Errorf("an unknown hop gives %v", err)
	}
}

func TestNoPathIsFinalButADeadPCEIsPassedOver(t *testing.T) {
	first, firstAddress, stopFirst := serve(t, "127.0.0.0/8")
	_, secondAddress, _ := serve(t, "127.0.0.0/8")
	client := connect(t, firstAddress, secondAddress)
	awaitAllUp(t, client)
	if got, err := ask(t, client, pcep.Request{Source: 5, Destination: 1}); err != nil || got.Found || got.PCE != firstAddress {
		t.Fatalf("got %+v, %v", got, err)
	}
	if asked, spared := first.Sessions()[0], client.Sessions()[1]; asked.Requests != 1 || asked.NoPaths != 1 || spared.Requests != 0 {
		t.Errorf("the first PCE has %+v, the second %+v", asked, spared)
	}
	stopFirst()
	if got, err := ask(t, client, pcep.Request{Source: 1, Destination: 5}); err != nil || !got.Found || got.PCE != secondAddress {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestManyRequestsAtOnce(t *testing.T) {
	_, address, _ := serve(t, "127.0.0.0/8")
	client := connect(t, address)
	var group sync.WaitGroup
	for i := range 600 {
		group.Go(func() {
			got, err := ask(t, client, pcep.Request{Source: 1, Destination: 5, Goal: pcep.Goal{Objective: te.Objective(1 + i%3)}})
			if err != nil || got.Route[0].Address != te.Addr(102+i%3) {
				t.Errorf("request %d: got %+v, %v", i, got, err)
			}
		})
	}
	group.Wait()
}

func TestStrangersAndSecondSessionsAreRefused(t *testing.T) {
	_, closed, _ := serve(t, "192.0.2.0/24")
	if _, err := ask(t, connect(t, closed), pcep.Request{}); !errors.Is(err, pcc.ErrNoPCE) {
		t.Errorf("a stranger gets %v", err)
	}
	server, open, _ := serve(t, "127.0.0.0/8")
	awaitAllUp(t, connect(t, open))
	if _, err := ask(t, connect(t, open), pcep.Request{}); !errors.Is(err, pcc.ErrNoPCE) || len(server.Sessions()) != 1 {
		t.Errorf("a second session gets %v", err)
	}
}
