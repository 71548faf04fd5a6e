package pce

import (
	"context"
	"errors"
	"fmt"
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
// lightly loaded, and by 4 wide. The first two share a risk.
func diamond() []*te.TED {
	var links []te.Link
	for via, r := range map[te.NodeID]struct {
		metric           te.Metric
		free, reservable te.Bandwidth
	}{1: {1, 50, 100}, 2: {5, 90, 100}, 3: {9, 400, 1000}} {
		resources := te.Resources{Reservable: r.reservable * te.Mbit, Groups: 1 << via, RiskGroups: []te.RiskGroup{te.RiskGroup(via / 3)}}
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
	server = New(config, diamond, zerolog.Nop())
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

func TestAnswers(t *testing.T) {
	_, address, _ := serve(t, "127.0.0.0/8")
	client := connect(t, address)
	bound := func(objective te.Objective, value float32) pcep.Goal {
		return pcep.Goal{Objective: objective, Metrics: []pcep.Metric{{Type: pcep.MetricTE, Bound: true, Required: true, Value: value}}}
	}
	avoid := func(kind pcep.ExclusionKind, desired bool, addresses ...te.Addr) (request pcep.Request) {
		for _, address := range addresses {
			request.Exclude = append(request.Exclude, pcep.Exclusion{Kind: kind, Address: address, Desired: desired})
		}
		return request
	}
	for name, c := range map[string]struct {
		request pcep.Request
		via     te.Addr // 0 for NO-PATH
	}{
		"with bandwidth":    {pcep.Request{Bandwidth: 60 * te.Mbit}, 103},
		"by IGP metric":     {pcep.Request{Goal: pcep.Goal{Metrics: []pcep.Metric{{Type: pcep.MetricIGP}}}}, 104},
		"bound kept":        {pcep.Request{Goal: bound(0, 2)}, 102},
		"bound on another":  {pcep.Request{Goal: bound(te.MaximumBandwidth, 10)}, 103},
		"bound too tight":   {pcep.Request{Goal: bound(0, 1)}, 0},
		"too wide":          {pcep.Request{Bandwidth: te.Gbit}, 0},
		"group":             {pcep.Request{Attributes: te.Some(pcep.Attributes{IncludeAny: 8, Setup: 7})}, 104},
		"waypoint":          {pcep.Request{Include: []te.Hop{{Address: 3}}}, 103},
		"unknown waypoint":  {pcep.Request{Include: []te.Hop{{Address: 77}}}, 0},
		"excluded node":     {avoid(pcep.ExcludeNode, false, 2), 103},
		"excluded links":    {avoid(pcep.ExcludeLink, false, 202, 103), 104},
		"a link's risks":    {avoid(pcep.ExcludeLinksRisks, false, 102), 104},
		"all excluded":      {avoid(pcep.ExcludeNode, false, 2, 3, 4), 0},
		"all just unwanted": {avoid(pcep.ExcludeNode, true, 2, 3, 4), 102},
		"reoptimisation":    {pcep.Request{Bandwidth: 60 * te.Mbit, Current: []te.Hop{{Address: 102}, {Address: 202}}, CurrentBandwidth: 10 * te.Mbit}, 102},
	} {
		c.request.Source, c.request.Destination = 1, 5
		got, err := ask(t, client, c.request)
		if err != nil || got.Found != (c.via != 0) || got.Found && !slices.Equal(got.Route, []te.Hop{{Address: c.via}, {Address: c.via + 100}}) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
	if got, err := ask(t, client, pcep.Request{Source: 1, Destination: 77}); err != nil || got.NoPath != pcep.UnknownDestination {
		t.Errorf("unknown destination: got %+v, %v", got, err)
	}
}

func TestVerifyRefusesWhatBreaksTheRequest(t *testing.T) {
	by := func(addresses ...te.Addr) (reply pcep.Reply) {
		for _, address := range addresses {
			reply.Route = append(reply.Route, te.Hop{Address: address})
		}
		return reply
	}
	batch := twins(80*te.Mbit, 0)
	for want, replies := range map[string][]pcep.Reply{
		"<nil>": {by(103, 203), by(1, 4, 5)}, "too narrow": {by(102, 202), by(104, 204)}, "overbooks": {by(103, 203), by(103, 203)},
		"it ends at": {by(103), by(104, 204)}, "lacks": {by(103, 203), by(99)},
	} {
		if _, err := Verify(diamond(), batch, replies); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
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
