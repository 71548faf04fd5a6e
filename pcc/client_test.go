package pcc

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rs/zerolog"

	"ospfte/pcc/pcep"
	"ospfte/te"
)

// actor is a scripted PCE at the far end of a pipe. It writes one byte at a time.
type actor struct {
	net.Conn
	messages chan pcep.Message
}

func (a *actor) write(data []byte) {
	for octet := range slices.Chunk(data, 1) {
		_, _ = a.Write(octet) // the script goes on if the client has left
	}
}

func (a *actor) say(messages ...pcep.Message) {
	for _, message := range messages {
		a.write(message.Append(nil))
	}
}

func (a *actor) listen() {
	defer close(a.messages)
	for stream, buffer := []byte(nil), make([]byte, 4096); ; {
		if message, length, _ := pcep.ParseMessage(stream); length > 0 {
			if stream = stream[length:]; message.Type > pcep.MessageKeepalive {
				a.messages <- message
			}
		} else if length, err := a.Read(buffer); err == nil {
			stream = append(stream, buffer[:length]...)
		} else {
			return
		}
	}
}

// request returns the next one, or one with ID 0 if the client has left.
func (a *actor) request() pcep.Request {
	for message := range a.messages {
		if batch, err := pcep.ParseBatch(message); err == nil && message.Type == pcep.MessageRequest {
			return batch.Requests[0]
		}
	}
	return pcep.Request{}
}

func pathFor(request pcep.Request, applied te.Objective) pcep.Message {
	reply := pcep.Reply{ID: request.ID, Found: true, Route: []te.Hop{{Address: request.Destination}}, Goal: pcep.Goal{Objective: applied}}
	return pcep.Answers{Replies: []pcep.Reply{reply}}.Messages()[0]
}

type script struct {
	offers []te.Objective
	play   func(*actor)
}

func obliging(offers ...te.Objective) script {
	return script{offers, func(a *actor) {
		for request := a.request(); request.ID != 0; request = a.request() {
			a.say(pathFor(request, max(request.Objective, 1)))
		}
	}}
}

// stage runs a test on a simulated clock. The PCE of each script has the port of its place, from 1.
func stage(t *testing.T, config Config, scripts []script, test func(*testing.T, *Client)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		var group sync.WaitGroup
		for i := range scripts {
			config.PCEs = append(config.PCEs, PCE{Address: netip.AddrPortFrom(netip.IPv4Unspecified(), uint16(i+1))})
		}
		config.Timeout, config.Dial = 5*time.Second, func(_ context.Context, pce PCE) (net.Conn, error) {
			near, far := net.Pipe()
			a, s := &actor{far, make(chan pcep.Message, 100)}, scripts[pce.Address.Port()-1]
			group.Go(a.listen)
			group.Go(func() {
				open := pcep.Open{Objectives: s.offers}.Message()
				open.Objects[0].Body = append(open.Objects[0].Body, 0, 16, 0, 4, 0, 0, 0, 5) // as a stateful PCE has
				a.say(open, pcep.Message{Type: pcep.MessageKeepalive})
				s.play(a)
			})
			return near, nil
		}
		client := New(config, zerolog.Nop())
		ctx, cancel := context.WithCancel(t.Context())
		group.Go(func() { client.Run(ctx) })
		synctest.Wait()
		test(t, client)
		cancel()
		group.Wait()
	})
}

func wantFrom(t *testing.T, client *Client, port uint16, request pcep.Request) {
	t.Helper()
	request.SupplyObjective = true
	got, err := client.Compute(t.Context(), pcep.Batch{Requests: []pcep.Request{request}}, nil)
	if err != nil || got.PCE.Port() != port || got.Replies[0].Route[0].Address != request.Destination {
		t.Errorf("got %+v, %v; want a path from PCE %d", got, err, port)
	}
}

func TestRequestInFlightFailsOver(t *testing.T) {
	for says, play := range map[string]func(*actor){
		"no answer within 5s": func(a *actor) { a.request() },
		"closed the connection": func(a *actor) {
			a.write(pathFor(a.request(), 1).Append(nil)[:20])
			_ = a.Close()
		},
		"malformed": func(a *actor) { a.request(); a.write([]byte{0x20, 4, 0, 8, 2, 0x12, 0, 4}) },
		"has cancelled": func(a *actor) {
			a.say(pcep.Notice{Kind: pcep.CancelledByPCE, Requests: []pcep.RequestID{a.request().ID}}.Messages()...)
		},
		"5/3: policy forbids": func(a *actor) {
			a.say(pcep.Complaint{Code: pcep.ErrObjectiveForbidden, Requests: []pcep.RequestID{a.request().ID}}.Messages()...)
		},
		"it applied mbp, and mlp is required": func(a *actor) { a.say(pathFor(a.request(), te.MaximumBandwidth)) },
	} {
		stage(t, Config{}, []script{{play: play}, obliging()}, func(t *testing.T, client *Client) {
			wantFrom(t, client, 2, pcep.Request{Destination: 7, Goal: pcep.Goal{Objective: te.MinimumLoad, ObjectiveRequired: true}})
			if first := client.Sessions()[0]; !strings.Contains(first.LastError, says) {
				t.Errorf("%q does not say %q", first.LastError, says)
			}
		})
	}
}

func TestStalledRequestIsCancelledAndItsLateReplyIgnored(t *testing.T) {
	var heard []pcep.Notice
	stage(t, Config{}, []script{{play: func(a *actor) {
		first := a.request()
		heard, _ = pcep.ParseNotices(<-a.messages)
		a.say(pathFor(first, 1))
		obliging().play(a)
	}}}, func(t *testing.T, client *Client) {
		if _, err := client.Compute(t.Context(), pcep.Batch{Requests: make([]pcep.Request, 1)}, nil); !errors.Is(err, ErrNoPCE) {
			t.Errorf("got %v", err)
		}
		if wantFrom(t, client, 1, pcep.Request{Destination: 9}); len(heard) != 1 || heard[0].Kind != pcep.CancelledByPCC || heard[0].Requests[0] != 1 {
			t.Errorf("the PCE heard %+v", heard)
		}
	})
}

func TestRepliesOutOfOrder(t *testing.T) {
	stage(t, Config{}, []script{{play: func(a *actor) {
		for range 20 {
			defer a.say(pathFor(a.request(), 1))
		}
	}}}, func(t *testing.T, client *Client) {
		var group sync.WaitGroup
		for destination := range te.Addr(20) {
			group.Go(func() { wantFrom(t, client, 1, pcep.Request{Destination: destination + 1}) })
		}
		group.Wait()
	})
}

func TestRFC5541_2_2_NoOFListMeansNoInformation(t *testing.T) {
	stage(t, Config{}, []script{obliging(1), obliging(), obliging(1, 2)}, func(t *testing.T, client *Client) {
		wantFrom(t, client, 1, pcep.Request{Destination: 7, Goal: pcep.Goal{Objective: 1}})
		wantFrom(t, client, 2, pcep.Request{Destination: 7, Goal: pcep.Goal{Objective: 2}})
		wantFrom(t, client, 2, pcep.Request{Destination: 7, Goal: pcep.Goal{Objective: 3, ObjectiveRequired: true}})
	})
}

func TestPolicyForAnUnstatedOrUnknownObjective(t *testing.T) {
	for applied, strict := range map[te.Objective]Config{0: {DiscardUnstated: true}, 99: {DiscardUnknown: true}} {
		scripts := []script{{play: func(a *actor) { a.say(pathFor(a.request(), applied)) }}, obliging()}
		stage(t, Config{}, scripts, func(t *testing.T, client *Client) { wantFrom(t, client, 1, pcep.Request{Destination: 7}) })
		stage(t, strict, scripts, func(t *testing.T, client *Client) { wantFrom(t, client, 2, pcep.Request{Destination: 7}) })
	}
}

func TestOverloadedPCEIsSparedForAsLongAsItSays(t *testing.T) {
	stage(t, Config{}, []script{{play: func(a *actor) {
		a.say(pcep.Notice{Kind: pcep.Overloaded, Duration: time.Minute}.Messages()...)
		obliging().play(a)
	}}, obliging()}, func(t *testing.T, client *Client) {
		wantFrom(t, client, 2, pcep.Request{Destination: 7})
		time.Sleep(time.Minute)
		wantFrom(t, client, 1, pcep.Request{Destination: 7})
	})
}

func TestReconnectionBacksOff(t *testing.T) {
	attempts := make(chan struct{}, 1000)
	stage(t, Config{}, []script{{play: func(a *actor) {
		attempts <- struct{}{}
		for id := range pcep.RequestID(5) {
			a.say(pathFor(pcep.Request{ID: 100 + id}, 1))
		}
	}}}, func(t *testing.T, client *Client) {
		// The waits double from a quarter of a second to 30, and each is at least half of that.
		if time.Sleep(2 * time.Minute); len(attempts) < 9 || len(attempts) > 15 || !strings.Contains(client.Sessions()[0].LastError, "too many unknown requests") {
			t.Errorf("%d attempts, and %+v", len(attempts), client.Sessions())
		}
	})
}
