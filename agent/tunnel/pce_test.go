package tunnel_test

import (
	"errors"
	"slices"
	"testing"
	"time"

	"ospfte/agent/tunnel"
	"ospfte/pcc/pcep"
	"ospfte/te"
)

func newPCETunnel(name string, bandwidth te.Bandwidth) tunnel.Tunnel {
	t := newTunnel(name, bandwidth)
	t.PCE = true
	return t
}

// request returns the only path request since the last call.
func (f *fixture) request() tunnel.Question {
	f.Helper()
	requests := f.TakeQuestions()
	if len(requests) != 1 {
		f.Fatalf("the requests are %+v, want one", requests)
	}
	return requests[0]
}

// reply answers a request with a path, and lets the signalling finish.
func (f *fixture) reply(request tunnel.Question, path []int) {
	f.Answer(tunnel.Answer{Ticket: request.Ticket, Route: f.route(path), By: "pce"}, f.now)
	f.run(0)
}

func (f *fixture) wantExclusions(request tunnel.Question, want ...pcep.Exclusion) {
	f.Helper()
	if !slices.Equal(request.Request.Exclude, want) {
		f.Errorf("the request excludes %+v, want %+v", request.Request.Exclude, want)
	}
}

func TestPCEsPathIsSignalled(t *testing.T) {
	f := newFixture(t)
	f.set(newPCETunnel("a", 100*te.Mbit))
	request := f.request()
	r := request.Request
	if r.Source != routerID(head) || r.Destination != routerID(tail) || r.Bandwidth != 100*te.Mbit {
		t.Errorf("the request is %+v", r)
	}

	// The Head waits without a timer, and a new View does not make it ask again.
	f.floodTED()
	f.run(time.Minute)
	f.wantIdle()
	if status := f.status("a"); status.Up || !status.Signalling || len(f.TakeQuestions()) != 0 {
		t.Fatalf("before the reply: %+v", status)
	}

	f.reply(request, long)
	if f.wantUp("a", long, "pce").InUse.Alternate {
		t.Error("the PCE's first path is not the primary")
	}
}

func TestRepliesMayComeInAnyOrder(t *testing.T) {
	f := newFixture(t)
	f.set(newPCETunnel("a", te.Mbit))
	first := f.request()
	f.set(newPCETunnel("b", te.Mbit))
	f.reply(f.request(), medium)
	f.reply(first, long)
	f.wantUp("a", long, "pce")
	f.wantUp("b", medium, "pce")
}

func TestControlTunnelAsksAtTheHighestPriority(t *testing.T) {
	f := newFixture(t)
	a := newPCETunnel("a", te.Mbit)
	a.Class = control
	a.Request.Attributes = te.Some(pcep.Attributes{Setup: 7, Holding: 7})
	f.set(a)
	if got := f.request().Request.Attributes; got != te.Some(pcep.Attributes{}) {
		t.Errorf("the attributes are %+v", got)
	}
}

func TestCrankbackAsksThePCEAgain(t *testing.T) {
	f := newFixture(t)
	f.narrow(te.Mbit, short)
	f.set(newPCETunnel("a", 100*te.Mbit))
	f.reply(f.request(), short)
	again := f.request()
	f.wantExclusions(again, pcep.Exclusion{Address: f.lastLink(short).address(short[0])})
	f.reply(again, medium)
	if !f.wantUp("a", medium, "pce").InUse.Alternate {
		t.Error("a path after crankback is not an alternate")
	}
}

func TestRefusedPathIsNotSignalledTwice(t *testing.T) {
	f := newFixture(t)
	f.narrow(te.Mbit, short)
	f.set(newPCETunnel("a", 100*te.Mbit))
	f.reply(f.request(), short)
	f.reply(f.request(), short)
	f.wantCounters(1, 1)
	f.wantNext(time.Second)
}

func TestPCEsPathMustBeRSVPCapable(t *testing.T) {
	f := newFixture(t)
	f.notRSVP[short[0]] = true
	f.floodTED()
	f.set(newPCETunnel("a", te.Mbit))
	f.reply(f.request(), short)
	again := f.request()
	f.wantExclusions(again, pcep.Exclusion{Kind: pcep.ExcludeNode, Address: routerID(short[0])})

	// A PCE that ignores the exclusion is not asked for ever.
	f.reply(again, short)
	for range 31 {
		f.reply(f.request(), short)
	}
	f.wantDown("a", "at 10.255.0.3: it does not speak RSVP")
	f.wantCounters(0, 0)
}

func TestPCEFailure(t *testing.T) {
	f := newFixture(t)
	failure := errors.New("no PCE")
	f.set(newPCETunnel("a", te.Mbit))
	f.Answer(tunnel.Answer{Ticket: f.request().Ticket, Err: failure}, f.now)
	f.wantDown("a", "no PCE")
	f.wantNext(time.Second)

	f.run(time.Second)
	f.Answer(tunnel.Answer{Ticket: f.request().Ticket, Err: failure, FallBack: true}, f.now)
	f.run(0)
	if got := lastError(f.wantUp("a", short, "qos-table")); got != "no PCE" {
		t.Errorf("after the fallback the last error is %q", got)
	}
}

func TestLateReplyIsIgnored(t *testing.T) {
	f := newFixture(t)
	f.set(newPCETunnel("a", te.Mbit))
	beforeChange := f.request()
	f.set(newPCETunnel("a", 2*te.Mbit))
	beforeDelete := f.request()
	f.reply(beforeChange, short)
	f.Delete("a", f.now)
	f.set(newPCETunnel("a", 2*te.Mbit))
	f.reply(beforeDelete, short)
	f.wantCounters(0, 0)

	f.reply(f.request(), medium)
	f.wantUp("a", medium, "pce")
}

func TestReoptimisationAsksThePCE(t *testing.T) {
	f := newFixture(t, reoptimiseEachMinute)
	f.set(newPCETunnel("a", te.Mbit))
	f.reply(f.request(), medium)

	f.run(time.Minute)
	request := f.request()
	if r := request.Request; !slices.Equal(r.Current, f.route(medium)) || r.CurrentBandwidth != te.Mbit {
		t.Errorf("the request is %+v", r)
	}
	f.reply(request, long)

	f.run(time.Minute)
	f.Answer(tunnel.Answer{Ticket: f.request().Ticket, Err: errors.New("no PCE")}, f.now)
	if failures := f.wantUp("a", medium, "pce").Failures; failures != nil {
		t.Errorf("a tunnel that is up has the failures %+v", failures)
	}

	f.run(time.Minute)
	f.reply(f.request(), short)
	f.wantUp("a", short, "pce")
}

func TestFailureCancelsTheOpenRequest(t *testing.T) {
	f := newFixture(t, reoptimiseEachMinute, withoutBackups)
	f.set(newPCETunnel("a", te.Mbit))
	f.reply(f.request(), medium)
	f.run(time.Minute)
	reoptimisation := f.request()

	f.cut(medium)
	f.reply(reoptimisation, short)
	f.wantCounters(1, 0)
	f.reply(f.request(), long)
	f.wantUp("a", long, "pce")
}
