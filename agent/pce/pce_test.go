package pce

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"ospfte/pcc"
	"ospfte/pcc/pcep"
	"ospfte/te"
)

// diamond has three ways from router 1 to router 5: by 2 it is cheap, by 3
// lightly loaded, and by 4 wide.
func diamond() []*te.TED {
	var links []te.Link
	for via, r := range map[te.NodeID]struct {
		metric           te.Metric
		free, reservable te.Bandwidth
	}{1: {1, 50, 100}, 2: {5, 90, 100}, 3: {9, 400, 1000}} {
		resources := te.Resources{Reservable: r.reservable * te.Mbit}
		resources.Unreserved[te.Priorities-1] = r.free * te.Mbit
		links = append(links,
			te.Link{From: 0, To: via, Remote: 101 + te.Addr(via), TEMetric: r.metric, IGPMetric: 10 - r.metric, Resources: resources},
			te.Link{From: via, To: 4, Remote: 201 + te.Addr(via), TEMetric: r.metric, IGPMetric: 10 - r.metric, Resources: resources})
	}
	return []*te.TED{te.NewTED(0, []te.Node{{ID: 1}, {ID: 2}, {ID: 3}, {ID: 4}, {ID: 5}}, links, nil)}
}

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

func serve(t *testing.T, allow string) (server *Server, address netip.AddrPort, stop func()) {
	t.Helper()
	listener, err := net.Listen("tcp4", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	server = New(Config{Allow: []netip.Prefix{netip.MustParsePrefix(allow)}, DefaultObjective: te.MinimumCost}, diamond, zerolog.Nop())
	return server, netip.MustParseAddrPort(listener.Addr().String()), background(t, func(ctx context.Context) { server.Serve(ctx, listener) })
}

func connect(t *testing.T, addresses ...netip.AddrPort) *pcc.Client {
	t.Helper()
	client := pcc.New(pcc.Config{PCEs: addresses, Timeout: time.Minute, Dial: func(ctx context.Context, to netip.AddrPort) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "tcp4", to.String())
	}}, zerolog.Nop())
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

func TestAnswers(t *testing.T) {
	_, address, _ := serve(t, "127.0.0.0/8")
	client := connect(t, address)
	bound := func(metric pcep.MetricType, value float32) []pcep.Metric {
		return []pcep.Metric{{Type: metric, Bound: true, Required: true, Value: value}}
	}
	for name, c := range map[string]struct {
		request pcep.Request
		via     te.Addr // 0 for NO-PATH
		applied te.Objective
	}{
		"default":           {pcep.Request{}, 102, te.MinimumCost},
		"least load":        {pcep.Request{Objective: te.MinimumLoad}, 103, te.MinimumLoad},
		"most bandwidth":    {pcep.Request{Objective: te.MaximumBandwidth, ObjectiveRequired: true}, 104, te.MaximumBandwidth},
		"unknown, optional": {pcep.Request{Objective: 99}, 102, te.MinimumCost},
		"with bandwidth":    {pcep.Request{Bandwidth: 60 * te.Mbit}, 103, te.MinimumCost},
		"by IGP metric":     {pcep.Request{Metrics: []pcep.Metric{{Type: pcep.MetricIGP}}}, 104, te.MinimumCost},
		"bound kept":        {pcep.Request{Metrics: bound(pcep.MetricTE, 2)}, 102, te.MinimumCost},
		"bound on another":  {pcep.Request{Objective: te.MaximumBandwidth, Metrics: bound(pcep.MetricTE, 2)}, 102, te.MaximumBandwidth},
		"bound too tight":   {pcep.Request{Metrics: bound(pcep.MetricTE, 1)}, 0, 0},
		"too wide":          {pcep.Request{Bandwidth: te.Gbit}, 0, 0},
	} {
		c.request.Source, c.request.Destination, c.request.SupplyObjective = 1, 5, true
		want := []pcep.Hop{{Address: c.via}, {Address: c.via + 100}}
		got, err := client.Compute(t.Context(), c.request)
		if err != nil || got.Found != (c.via != 0) || got.Found && !slices.Equal(got.Route, want) || got.Objective != c.applied {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
	if got, err := client.Compute(t.Context(), pcep.Request{Source: 1, Destination: 77}); err != nil || got.NoPath != pcep.UnknownDestination {
		t.Errorf("unknown destination: got %+v, %v", got, err)
	}
	_, err := client.Compute(t.Context(), pcep.Request{Source: 1, Destination: 5, Objective: 99, ObjectiveRequired: true})
	if err == nil || !strings.Contains(err.Error(), "4/4: unsupported parameter") {
		t.Errorf("unknown required objective: %v", err)
	}
	if offered := client.Sessions()[0].Peer.Objectives; !slices.Equal(offered, objectives) {
		t.Errorf("OF-List %v", offered)
	}
}

func TestNoPathIsFinalButADeadPCEIsPassedOver(t *testing.T) {
	first, firstAddress, stopFirst := serve(t, "127.0.0.0/8")
	_, secondAddress, _ := serve(t, "127.0.0.0/8")
	client := connect(t, firstAddress, secondAddress)
	awaitAllUp(t, client)
	if got, err := client.Compute(t.Context(), pcep.Request{Source: 5, Destination: 1}); err != nil || got.Found || got.PCE != firstAddress {
		t.Fatalf("got %+v, %v", got, err)
	}
	if asked, spared := first.Sessions()[0], client.Sessions()[1]; asked.Requests != 1 || asked.NoPaths != 1 || spared.Requests != 0 {
		t.Errorf("the first PCE has %+v, the second %+v", asked, spared)
	}
	stopFirst()
	if got, err := client.Compute(t.Context(), pcep.Request{Source: 1, Destination: 5}); err != nil || !got.Found || got.PCE != secondAddress {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestManyRequestsAtOnce(t *testing.T) {
	_, address, _ := serve(t, "127.0.0.0/8")
	client := connect(t, address)
	var group sync.WaitGroup
	for i := range 600 {
		group.Go(func() {
			got, err := client.Compute(t.Context(), pcep.Request{Source: 1, Destination: 5, Objective: te.Objective(1 + i%3)})
			if err != nil || got.Route[0].Address != te.Addr(102+i%3) {
				t.Errorf("request %d: got %+v, %v", i, got, err)
			}
		})
	}
	group.Wait()
}

func TestStrangersAndSecondSessionsAreRefused(t *testing.T) {
	_, closed, _ := serve(t, "192.0.2.0/24")
	if _, err := connect(t, closed).Compute(t.Context(), pcep.Request{}); !errors.Is(err, pcc.ErrNoPCE) {
		t.Errorf("a stranger gets %v", err)
	}
	server, open, _ := serve(t, "127.0.0.0/8")
	awaitAllUp(t, connect(t, open))
	if _, err := connect(t, open).Compute(t.Context(), pcep.Request{}); !errors.Is(err, pcc.ErrNoPCE) || len(server.Sessions()) != 1 {
		t.Errorf("a second session gets %v", err)
	}
}
